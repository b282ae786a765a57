"""A PyTorch module that holds bit-exact modules from `sqnl.torch`.

Their integer arithmetic cannot be traced. So while the whole is read, each computes a mark, tanh(tag * tanh(x)), and a
cell then runs in float. No neighbour can be folded through a mark, and its tag says whose it is. Afterwards each mark
is replaced by the module's own arithmetic.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any, TypeAlias

import numpy as np
import torch

from sqnl.errors import InputError
from sqnl.networks import compiled
from sqnl.networks.compiled import BOUNDED, STRAIGHT, Scaling
from sqnl.params import unit
from sqnl.torch import GRU, LSTM, Asymmetric, Gated, Logistic, Shaped, Symmetric
from sqnl_compiler.graph import bit_exact, floats

BitExact: TypeAlias = LSTM | GRU | Shaped
Named: TypeAlias = Sequence[tuple[str, BitExact]]  # each with its title for messages

_CLASSES = (LSTM, GRU, Shaped, Symmetric, Logistic, Asymmetric, Gated)

# The tags are exact in float32, and are no numbers that a model would scale by.
_FIRST_TAG = 1 + 1237 / 2**14
_TAG_SPACING = 2**-10


def find(module: torch.nn.Module) -> Named:
    """Return the bit-exact modules inside a module. Raises InputError for one that the engine does not have."""
    found: list[tuple[str, BitExact]] = []
    for name, part in module.named_modules():
        kind = next((kind for kind in _CLASSES if isinstance(part, kind)), None)
        if kind is None:
            continue
        title = f"sqnl.torch.{kind.__name__} {name!r}" if name else f"sqnl.torch.{kind.__name__}"
        if not isinstance(part, LSTM | GRU | Shaped):
            raise InputError(f"{title} is a core that sqnl_engine has only inside its cells: use sqnl.torch.Shaped")
        subclass_overrides = type(part).forward is not kind.forward
        instance_overrides = "forward" in vars(part)
        if subclass_overrides or instance_overrides:
            raise InputError(f"{title} has a forward of its own: hold it in another module, and call it from there")
        if isinstance(part, Shaped) and not isinstance(part.curve, str):
            raise InputError(f"{title} has a fitted curve, and sqnl_engine has only the named ones")
        found.append((title, part))
    return found


def _tag(index: int) -> float:
    return _FIRST_TAG + index * _TAG_SPACING


def _marked_forward(index: int, title: str, part: BitExact, input: Any, hx: Any = None) -> Any:
    if not isinstance(input, torch.Tensor):
        raise InputError(f"{title} is given a {type(input).__name__}, and only a tensor can be traced")
    mark = torch.tanh(_tag(index) * torch.tanh(input))
    if isinstance(part, Shaped):
        return mark
    return part._FLOAT.forward(part, mark, hx)  # type: ignore[arg-type]


@contextmanager
def marked(named: Named) -> Iterator[None]:
    """Make each bit-exact module compute its mark, until the block ends."""
    try:
        for index, (title, part) in enumerate(named):
            vars(part)["forward"] = partial(_marked_forward, index, title, part)
        yield
    finally:
        for _, part in named:
            vars(part).pop("forward", None)


def _is_scaled_identity(layer: floats.Dense, factor: float) -> bool:
    return not layer.biases.any() and np.array_equal(layer.weights, factor * np.eye(layer.inputs))


def _owner_of_mark(layer: floats.Layer, named: Named) -> tuple[str, BitExact] | None:
    """The module whose tag this layer applies, as the outer half of a mark."""
    if isinstance(layer, floats.Dense) and layer.activation == "tanh":
        for index, owner in enumerate(named):
            if _is_scaled_identity(layer, _tag(index)):
                return owner
    return None


def _scales_each_column(layer: floats.Dense) -> bool:
    scales = layer.weights.diagonal()
    return bool(scales.all()) and np.array_equal(layer.weights, np.diag(scales))


def _can_give_the_words(layer: floats.Layer, cell: LSTM | GRU) -> bool:
    """Whether the layer's results can have the scale of the cell's input words."""
    activation = layer.activation if isinstance(layer, floats.Dense) else "tanh"  # h is scaled as a tanh is
    return activation in STRAIGHT or (activation in BOUNDED and cell.input_scale == 1)


def _input_words(earlier: Sequence[floats.Layer], feed: floats.Dense, cell: LSTM | GRU) -> tuple[bool, Scaling]:
    """Whether the linear layer `feed` is needed to make a cell's input words, and what those words stand for.

    It is not if the host can do its work while it encodes the inputs, or if it changes nothing.
    """
    step = np.full(feed.outputs, cell.input_scale / unit(cell.precision.R))
    zeros = np.zeros(feed.outputs)
    if not earlier and _scales_each_column(feed):
        scales = feed.weights.diagonal()
        return False, Scaling(step / scales, zeros - feed.biases / scales)
    is_needless = bool(earlier) and _is_scaled_identity(feed, 1.0) and _can_give_the_words(earlier[-1], cell)
    return not is_needless, Scaling(step, zeros)


def _integer_layers(cell: LSTM | GRU) -> list[compiled.Rows]:
    if isinstance(cell, GRU) or cell._for_engine:
        return list(cell.to_compiled().layers)
    layers = cell.to_network().layers  # those of sqnl_lstm_layer, which has one shift for all its rows
    return [compiled.LSTM(layer.weights, layer.biases, np.full_like(layer.biases, layer.SHIFT)) for layer in layers]


def _exact_cells(title: str, cell: LSTM | GRU, traced: Sequence[floats.Layer], reads: Scaling) -> list[floats.Layer]:
    """The traced layers of a cell, with its integers. They may be fewer than it has, if an inner layer's h is used."""
    for layer in traced:
        if any(getattr(layer, field, None) is not None for field in ("initial_h", "initial_state")):
            raise InputError(f"{title} is given an initial state, and a bit-exact cell starts from zero")
    try:
        widths, integers = cell._widths(), _integer_layers(cell)
        for rows in integers:
            rows.check(widths)
    except InputError as error:
        raise InputError(f"{title} does not fit sqnl_engine: {error}") from error

    kind = bit_exact.LSTM if isinstance(cell, LSTM) else bit_exact.GRU
    exact: list[floats.Layer] = []
    for layer, rows in zip(traced, integers, strict=False):
        fields: dict[str, Any] = vars(layer) | {"name": title}
        exact.append(kind(**fields, rows=rows, widths=widths, reads=reads, ties_away=not cell._for_engine))
        reads = Scaling.plain(cell.hidden_size, widths.R)
    return exact


def _exact_curve(title: str, curve: Shaped, feed: floats.Dense) -> floats.Layer:
    gain = 2 if curve.curve == "sigmoid" else 1  # the hardware's sigmoid takes half of the ordinary one's argument
    return bit_exact.Shaped(gain * feed.weights, gain * feed.biases, str(curve.curve), title, R=curve.R)


def _is_cell(layer: floats.Layer) -> bool:
    return not isinstance(layer, floats.Dense)


def restored(model: floats.Model, named: Named) -> floats.Model:
    """Return the model that was read with marks, with the bit-exact layers in their places. Raises InputError."""
    done: list[floats.Layer] = []
    pending = list(model.layers)
    while pending:
        layer = pending.pop(0)
        owner = _owner_of_mark(pending[0], named) if pending else None
        if owner is None or not isinstance(layer, floats.Dense):
            done.append(layer)
            continue

        # This layer ends in the inner tanh of a mark, and the next is the outer one.
        del pending[0]
        title, part = owner
        feed = replace(layer, activation="linear")
        if isinstance(part, Shaped):
            done.append(_exact_curve(title, part, feed))
            continue
        needs_feed, reads = _input_words(done, feed, part)
        if needs_feed:
            done.append(feed)
        else:  # it goes into the cell's float weights, so that these still describe the cell
            pending[0] = floats.folded([feed, pending[0]]).layers[-1]
        traced = list(takewhile(_is_cell, pending))[: part.num_layers]
        done += _exact_cells(title, part, traced, reads)
        del pending[: len(traced)]

    if model.last_from is None:
        return replace(model, layers=tuple(done))
    after_last_cell = max((index + 1 for index, layer in enumerate(done) if _is_cell(layer)), default=0)
    return replace(model, layers=tuple(done), last_from=after_last_cell)
