"""An LSTM that is called like `torch.nn.LSTM` and gives exactly the hardware's bits."""

import warnings
from collections.abc import Sequence
from copy import deepcopy
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.export.layer import Layer, check_shape
from sqnl.export.network import Network
from sqnl.export.quantise import FloatLayer, FloatNetwork, Precision, quantise
from sqnl.functions import GATE_FACTORS
from sqnl.networks import compiled, drift
from sqnl.networks.reals import finite
from sqnl.networks.steps import Lengths
from sqnl.params import unit
from sqnl.torch.arithmetic import trained_as
from sqnl.torch.recurrence import engine_lstm, recur
from sqnl.torch.recurrent import Recurrent, States
from sqnl.torch.rows import Rows

State = tuple[Tensor, Tensor]


def _array(name: str, tensor: Tensor) -> Reals:
    return finite(name, tensor.detach().cpu().double().numpy())


class LSTM(Recurrent, nn.LSTM):
    """The parameters have the names, shapes and meaning of `nn.LSTM`'s.

    By the square law it is `sqnl_lstm_layer`, with one shift a layer. With `tanh` it is the TANH=1 cell in
    `sqnl_engine`, with a shift for each row. With `engine` it is the square law in `sqnl_engine`, likewise.
    """

    _FLOAT, _FLOAT_CELL, _LAYER, _STATES = nn.LSTM, nn.LSTMCell, compiled.LSTM, ("h_0", "c_0")
    tanh = engine = False  # for a module that was pickled without them

    def __init__(
        self,
        *args: Any,
        R: int = 8,
        N: int = 8,
        CW: int | None = None,
        WW: int = 8,
        input_scale: float = 1.0,
        tanh: bool = False,
        engine: bool = False,
        **kwargs: Any,
    ) -> None:
        nn.LSTM.__init__(self, *args, **kwargs)
        self.engine = bool(engine)
        self._configure(Precision(R, N, CW, WW), tanh, input_scale)
        if not self._for_engine:
            check_shape(R=R, WW=WW, SHIFT=0, INPUTS=self.input_size, UNITS=self.hidden_size)

    @property
    def _for_engine(self) -> bool:
        return self.tanh or self.engine

    def extra_repr(self) -> str:
        return super().extra_repr() + (", engine=True" if self.engine else "")

    @classmethod
    def from_torch(
        cls,
        module: nn.LSTM | nn.LSTMCell,
        R: int = 8,
        N: int = 8,
        *,
        CW: int | None = None,
        WW: int = 8,
        input_scale: float = 1.0,
        tanh: bool = False,
        engine: bool = False,
        samples: Any = None,
    ) -> Self:
        """A copy of a trained module, with a warning for whatever does not fit. A cell becomes one layer.

        Prints its error against the module, and warns if that is large. It is measured on `samples`, which are laid
        out as the module takes them or are a list of (steps, inputs), or else on made-up sequences.
        """
        copy = cls._copy(module, R=R, N=N, CW=CW, WW=WW, input_scale=input_scale, tanh=tanh, engine=engine)
        sequences, notes = cls._sequences(module, samples), list[str]()
        if copy._for_engine:
            measured = copy._drift(sequences)
        else:
            network = copy.to_network()
            measured, notes = copy._network_drift(network, sequences), list(network.notes)
        print(measured.line)
        for note in filter(None, (*notes, measured.warning)):
            warnings.warn(note, stacklevel=2)
        return copy

    def to_network(self, initial: State | None = None) -> Network:
        """The integer layers that `forward` computes. `initial` is (h_0, c_0), each (num_layers, hidden_size)."""
        if self.tanh:
            raise InputError("sqnl_lstm_layer has only the square law: with tanh=True, use to_compiled")
        if self.engine:
            raise InputError("sqnl_lstm_layer has only one shift a layer: with engine=True, use to_compiled")
        return quantise(self._floats(initial), self.precision, self.input_scale)

    def _floats(self, initial: State | None = None) -> FloatNetwork:
        starts: list[tuple[Reals, ...]] = [()] * self.num_layers
        if initial is not None:
            starts = list(zip(self._by_layer("h_0", initial[0]), self._by_layer("c_0", initial[1]), strict=True))
        layers = []
        for names, start in zip(self._all_weights, starts, strict=True):
            direct, recurrent, *biases = (_array(repr(name), getattr(self, name)) for name in names)
            layers.append(FloatLayer(direct, recurrent, biases[0] + biases[1] if biases else None, *start))
        return FloatNetwork(tuple(layers))

    def _by_layer(self, name: str, values: Tensor) -> Reals:
        """A part of the initial state, as (layers, units). It may have a batch of one, or no axis for its one layer."""
        rows, layers, units = _array(name, values), self.num_layers, self.hidden_size
        if np.atleast_2d(rows).shape not in ((layers, units), (layers, 1, units)):
            raise InputError(
                f"{name} has shape {rows.shape}, not {(layers, units)}: one row a layer, for every sequence"
            )
        return rows.reshape(layers, units)

    def _network_drift(self, network: Network, samples: Sequence[Reals] | None) -> drift.Drift:
        """How far the bits of `sqnl_lstm_layer` are from these same parameters in floating point."""
        reference = deepcopy(self).cpu().double().eval().requires_grad_(False)
        reference.batch_first = True

        def in_float(batch: Reals) -> Reals:
            return _array("the float output", nn.LSTM.forward(reference, torch.tensor(batch))[0])

        def error_on(sequences: Sequence[Reals]) -> float:
            return network.error(sequences, Lengths.of(sequences).scan(in_float, np.concatenate(sequences)))

        weights = sum(layer.weights.size for layer in network.layers)
        return drift.compare(error_on, network.INPUTS, network.input_scale, weights, samples)

    def forward(self, input: Any, hx: State | None = None) -> tuple[Any, State]:
        output, (h, state) = self._forward(input, hx)
        return output, (h, state)

    def _real_rows(self, direct: Tensor, recurrent: Tensor, bias_x: Tensor, bias_h: Tensor) -> tuple[Tensor, Tensor]:
        factors = direct.new_tensor(GATE_FACTORS).repeat_interleave(self.hidden_size)
        return torch.cat([direct, recurrent], 1) * factors[:, None], (bias_x + bias_h) * factors

    def _layers(self) -> Sequence[Layer | Rows]:
        return super()._layers() if self._for_engine else self.to_network().layers

    def _run_layer(self, index: int, layer: Layer | Rows, x: Tensor, initial: States) -> States:
        h, state = initial
        if isinstance(layer, Rows):
            return engine_lstm(layer.drive(x), layer.recurrent, h, state, self._law())
        weights, biases = self._rounded(index, layer)
        return self._recur(x @ weights[:, : layer.INPUTS].T + biases, weights[:, layer.INPUTS :], h, state, layer)

    def _rounded(self, index: int, layer: Layer) -> tuple[Tensor, Tensor]:
        """The layer's integers over 2^SHIFT, each with the gradient of the parameter that it came from."""
        weights, biases = self._real_layer(index)
        return (
            trained_as(weights.new_tensor(layer.weights).flatten(0, 1) / 2**layer.SHIFT, weights),
            trained_as(biases.new_tensor(layer.biases).flatten() / 2**layer.SHIFT, biases * unit(layer.R)),
        )

    _recur = staticmethod(recur)
