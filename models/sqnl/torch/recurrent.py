"""What the hardware-exact LSTM and GRU share: PyTorch's ways of calling them, and the way to `sqnl_engine`."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import PackedSequence, pack_padded_sequence, pack_sequence, pad_packed_sequence

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks import compiled, drift, error
from sqnl.networks.compiled import Compiled, Scaling, Widths
from sqnl.networks.limits import MAX_INPUTS, MAX_UNITS
from sqnl.networks.precision import Precision, check_input_scale
from sqnl.networks.steps import as_sequences
from sqnl.params import check_cw, check_range, unit
from sqnl.torch.arithmetic import check_float, to_word
from sqnl.torch.laws import Law
from sqnl.torch.rows import Rows

States = Sequence[Tensor]  # h, and for an LSTM its state


class Recurrent(nn.RNNBase):
    """Tensors hold real numbers: multiply an output by Q for the RTL's integers.

    Inputs saturate at twice `input_scale`. The parameters are quantised on every call.
    """

    _FLOAT: ClassVar[type[nn.LSTM] | type[nn.GRU]]
    _FLOAT_CELL: ClassVar[type[nn.RNNCellBase]]
    _LAYER: ClassVar[type[compiled.LSTM] | type[compiled.GRU]]
    _STATES: ClassVar[tuple[str, ...]]

    def _configure(self, precision: Precision, tanh: bool, input_scale: float) -> None:
        if self.bidirectional:
            raise InputError(f"a bidirectional {self.mode} is not supported")
        if self.proj_size:
            raise InputError(f"an LSTM with projections is not supported (proj_size={self.proj_size})")
        self.precision, self.tanh, self.input_scale = precision, bool(tanh), check_input_scale(input_scale)
        check_range("INPUTS", self.input_size, 1, MAX_INPUTS)
        check_range("UNITS", self.hidden_size, 1, MAX_UNITS)
        if self._for_engine:
            self._widths()

    @property
    def _for_engine(self) -> bool:
        return True

    def _law(self) -> Law:
        return Law(self.precision.R, self.precision.N, check_cw(self.precision.CW, self.precision.R), self.tanh)

    def _widths(self) -> Widths:
        law = self._law()
        return Widths(law.R, self.precision.WW, law.CW, int(law.tanh), law.N)

    def extra_repr(self) -> str:
        text = f"{super().extra_repr()}, {self.precision}, input_scale={self.input_scale}"
        return f"{text}, tanh=True" if self.tanh else text

    # ---- From a float module ----

    @classmethod
    def _copy(cls, module: Any, **options: Any) -> Self:
        name = cls._FLOAT.__name__
        if not isinstance(module, cls._FLOAT | cls._FLOAT_CELL):
            raise InputError(f"{type(module).__name__} is not supported: pass an nn.{name} or an nn.{name}Cell")
        if type(module).forward not in (cls._FLOAT.forward, cls._FLOAT_CELL.forward, cls.forward):
            raise InputError(f"{type(module).__name__} has a forward of its own, which cannot be imported")
        stacked = isinstance(module, nn.RNNBase)
        settings = ["input_size", "hidden_size", "bias"]
        if stacked:
            settings += ["num_layers", "batch_first", "dropout", "bidirectional"]
        if isinstance(module, nn.LSTM):
            settings.append("proj_size")
        like = next(module.parameters())
        options |= {"device": like.device, "dtype": like.dtype}
        copy = cls(**{setting: getattr(module, setting) for setting in settings}, **options)
        with torch.no_grad():
            for key, parameter in copy.named_parameters():
                parameter.copy_(getattr(module, key if stacked else key.removesuffix("_l0")))
        return copy.train(module.training)

    @staticmethod
    def _sequences(module: nn.Module, samples: Any) -> list[Reals] | None:
        """Samples laid out as `module` takes them, or a list, as one (steps, inputs) a sequence."""
        if getattr(samples, "ndim", 0) == 3 and not getattr(module, "batch_first", True):
            samples = samples.swapaxes(0, 1)
        return None if samples is None else as_sequences(samples)

    def _error(self, sequences: Sequence[Reals]) -> float:
        like, training = next(self.parameters()), self.training
        x = pack_sequence([like.new_tensor(sequence) for sequence in sequences], enforce_sorted=False)
        self.eval()
        with torch.no_grad():
            got, want = self(x)[0], self._FLOAT.forward(self, x)[0]  # type: ignore[call-overload]
        self.train(training)
        return error.relative(got.data.double().cpu().numpy(), want.data.double().cpu().numpy())

    def _drift(self, samples: Sequence[Reals] | None) -> drift.Drift:
        """How far the engine's bits are from these same parameters in floating point."""
        weights = sum(parameter.numel() for parameter in self.parameters())
        advice = "Use `sqnl.compile`, which chooses the widths, or give tanh=True and more bits, or train it further"
        return drift.compare(self._error, self.input_size, self.input_scale, weights, samples, advice)

    # ---- To the engine ----

    def _real_rows(self, direct: Tensor, recurrent: Tensor, bias_x: Tensor, bias_h: Tensor) -> tuple[Tensor, Tensor]:
        """A layer's parameters as the engine's rows and their biases."""
        raise NotImplementedError

    def _real_layer(self, index: int) -> tuple[Tensor, Tensor]:
        direct, recurrent, *biases = (getattr(self, name).double() for name in self._all_weights[index])
        bias_x, bias_h = biases or direct.new_zeros(2, len(direct))
        return self._real_rows(direct * (1.0 if index else self.input_scale), recurrent, bias_x, bias_h)

    def _rows(self, index: int) -> Rows:
        return Rows.rounded(*self._real_layer(index), self._widths())

    def to_compiled(self) -> Compiled:
        """The integer layers that `forward` computes from a state of zero, for `sqnl_engine`."""
        if not self._for_engine:
            raise InputError("the square-law LSTM has the bits of sqnl_lstm_layer: use to_network, or engine=True")
        R = self.precision.R
        layers = tuple(self._LAYER(*self._rows(index).integers()) for index in range(self.num_layers))
        inputs = Scaling(np.full(self.input_size, self.input_scale / unit(R)), np.zeros(self.input_size))
        return Compiled(layers, self._widths(), inputs, Scaling.plain(self.hidden_size, R))

    # ---- Forward ----

    def _layers(self) -> Sequence[Any]:
        """What `_run_layer` needs of each layer."""
        return [self._rows(index) for index in range(self.num_layers)]

    def _run_layer(self, index: int, layer: Any, x: Tensor, initial: States) -> States:
        """Each state after every step, in LSB."""
        raise NotImplementedError

    def _forward(self, input: Any, hx: States | None) -> tuple[Any, States]:
        if isinstance(input, PackedSequence):
            return self._forward_packed(input, hx)
        if input.dim() not in (2, 3):
            raise InputError(f"the input has shape {tuple(input.shape)}: it needs 2 or 3 dimensions")
        if input.dim() == 2:
            output, final = self._forward_padded(input.unsqueeze(1), hx and [part.unsqueeze(1) for part in hx])
            return output.squeeze(1), [part.squeeze(1) for part in final]
        output, final = self._forward_padded(input.transpose(0, 1) if self.batch_first else input, hx)
        return output.transpose(0, 1) if self.batch_first else output, final

    def _forward_packed(self, packed: PackedSequence, hx: States | None) -> tuple[PackedSequence, States]:
        x, lengths = pad_packed_sequence(packed)
        output, final = self._forward_padded(x, hx, lengths)
        if packed.sorted_indices is not None:
            output, lengths = output[:, packed.sorted_indices], lengths[packed.sorted_indices.cpu()]
        data = pack_padded_sequence(output, lengths).data
        return PackedSequence(data, packed.batch_sizes, packed.sorted_indices, packed.unsorted_indices), final

    def _initial(self, x: Tensor, hx: States | None) -> States:
        law, shape = self._law(), (self.num_layers, x.shape[1], self.hidden_size)
        given = hx or [x.new_zeros(shape) for _ in self._STATES]
        if [part.shape for part in given] != [shape] * len(self._STATES):
            shapes = " and ".join(str(tuple(part.shape)) for part in given)
            verb = "have shapes" if len(self._STATES) > 1 else "has shape"
            raise InputError(f"{' and '.join(self._STATES)} {verb} {shapes}, not {shape}")
        return [to_word(part, law.Q, width) for part, width in zip(given, (law.R, law.CW), strict=False)]

    def _forward_padded(self, x: Tensor, hx: States | None, lengths: Tensor | None = None) -> tuple[Tensor, States]:
        """x is (steps, batch, inputs). The final state is taken at each sequence's own length."""
        law = self._law()
        check_float("the input", x, law.CW)
        steps, batch, inputs = x.shape
        if inputs != self.input_size or not steps:
            raise InputError(f"the input has {steps} steps of {inputs} values, not 1 or more of {self.input_size}")
        initial, finals = self._initial(x, hx), []
        last = -1 if lengths is None else (lengths - 1, torch.arange(batch))
        if self._for_engine:  # as `Compiled.encode` divides: a product could fall on the other side of a tie
            values = to_word(x.double() / (self.input_scale / law.Q), 1, law.R)
        else:
            values = to_word(x, law.Q / self.input_scale, law.R)
        for index, layer in enumerate(self._layers()):
            if index and self.training and self.dropout:
                values = to_word(nn.functional.dropout(values, self.dropout), 1, law.R)
            states = self._run_layer(index, layer, values, [part[index] for part in initial])
            values = states[0]
            finals.append([part[last] for part in states])
        output, *final = (
            (words / law.Q).to(x.dtype) for words in (values, *map(torch.stack, zip(*finals, strict=True)))
        )
        return output, final
