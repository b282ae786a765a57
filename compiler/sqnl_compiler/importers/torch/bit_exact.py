"""A PyTorch module that holds twins from `sqnl.torch`.

Their integer arithmetic cannot be traced. So while the module is read, each twin computes tanh(tag * tanh(x)) instead,
and a cell then runs as its float kin. No neighbour can be folded through that mark, and the tag tells the twins apart.
Afterwards each mark gives way to its twin's own arithmetic.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import torch

from sqnl.errors import InputError
from sqnl.networks import compiled
from sqnl.networks.compiled import BOUNDED, STRAIGHT, Scaling
from sqnl.params import unit
from sqnl.torch import GRU, LSTM, Asymmetric, Gated, Logistic, Shaped, Symmetric
from sqnl_compiler.graph import bit_exact, floats

Twin: TypeAlias = LSTM | GRU | Shaped
Named: TypeAlias = Sequence[tuple[str, Twin]]


def find(module: torch.nn.Module) -> Named:
    """The module's twins, each with its title. One that the engine does not have is refused."""
    found: list[tuple[str, Twin]] = []
    for name, part in module.named_modules():
        kinds = LSTM, GRU, Shaped, Symmetric, Logistic, Asymmetric, Gated
        if (kind := next((kind for kind in kinds if isinstance(part, kind)), None)) is None:
            continue
        title = f"sqnl.torch.{kind.__name__}" + f" {name!r}" * bool(name)
        if not isinstance(part, LSTM | GRU | Shaped):
            raise InputError(f"{title} is a core that sqnl_engine has only inside its cells: use sqnl.torch.Shaped")
        if type(part).forward is not kind.forward or "forward" in vars(part):
            raise InputError(f"{title} has a forward of its own: hold the twin in a module, and call it from there")
        if isinstance(part, Shaped) and not isinstance(part.curve, str):
            raise InputError(f"{title} has a fitted curve, and sqnl_engine has only the named ones")
        found.append((title, part))
    return found


def _tag(index: int) -> float:
    return 1 + (1237 + 16 * index) / 2**14  # exact in float32, and no number that a model would scale by


def _marked(index: int, title: str, twin: Twin, input: Any, hx: Any = None) -> Any:
    if not isinstance(input, torch.Tensor):
        raise InputError(f"{title} is given a {type(input).__name__}, and only a tensor can be traced")
    mark = torch.tanh(_tag(index) * torch.tanh(input))
    return mark if isinstance(twin, Shaped) else twin._FLOAT.forward(twin, mark, hx)  # type: ignore[arg-type]


@contextmanager
def marked(named: Named) -> Iterator[None]:
    try:
        for index, (title, twin) in enumerate(named):
            vars(twin)["forward"] = partial(_marked, index, title, twin)
        yield
    finally:
        for _, twin in named:
            vars(twin).pop("forward", None)


def _is_mark(layer: floats.Layer, index: int) -> bool:
    if not isinstance(layer, floats.Dense) or layer.activation != "tanh" or layer.biases.any():
        return False
    return np.array_equal(layer.weights, _tag(index) * np.eye(layer.inputs))


def _by_column(layer: floats.Dense) -> bool:
    scales = layer.weights.diagonal()
    return bool(scales.all()) and np.array_equal(layer.weights, np.diag(scales))


def _fed(before: Sequence[floats.Layer], feed: floats.Dense, twin: LSTM | GRU) -> tuple[list[floats.Layer], Scaling]:
    """The layer that makes a twin's input words, unless the host or the layer before can, and what they stand for."""
    step, zeros = twin.input_scale / unit(twin.precision.R), np.zeros(feed.outputs)
    if not before and _by_column(feed):
        scales = feed.weights.diagonal()
        return [], Scaling(step / scales, zeros - feed.biases / scales)
    curve = getattr(before[-1], "activation", "tanh") if before else None  # a cell's h is scaled as a tanh is
    direct = curve in STRAIGHT or (curve in BOUNDED and twin.input_scale == 1)
    unchanged = not feed.biases.any() and np.array_equal(feed.weights, np.eye(feed.inputs))
    return [] if direct and unchanged else [feed], Scaling(zeros + step, zeros)


def _integers(twin: LSTM | GRU) -> list[compiled.Rows]:
    if isinstance(twin, GRU) or twin._for_engine:
        return list(twin.to_compiled().layers)
    layers = twin.to_network().layers
    return [compiled.LSTM(one.weights, one.biases, np.full_like(one.biases, one.SHIFT)) for one in layers]


def _cells(title: str, twin: LSTM | GRU, traced: Sequence[floats.Layer], reads: Scaling) -> Iterator[floats.Layer]:
    if any(getattr(one, name, None) is not None for one in traced for name in ("initial_h", "initial_state")):
        raise InputError(f"{title} is given an initial state, and sqnl_engine starts from zero")
    try:
        widths, layers = twin._widths(), _integers(twin)
        for rows in layers:
            rows.check(widths)
    except InputError as error:
        raise InputError(f"{title} does not fit sqnl_engine: {error}") from error
    kind = bit_exact.LSTM if isinstance(twin, LSTM) else bit_exact.GRU
    for layer, rows in zip(traced, layers, strict=False):  # the module may use an inner layer's last h
        fields: dict[str, Any] = vars(layer) | {"name": title}
        yield kind(**fields, rows=rows, widths=widths, reads=reads, ties_away=not twin._for_engine)
        reads = Scaling.plain(twin.hidden_size, widths.R)


def restored(model: floats.Model, named: Named) -> floats.Model:
    """The model that was read with marks, with the twins in their places."""
    done: list[floats.Layer] = []
    todo = list(model.layers)
    while todo:
        layer = todo.pop(0)
        marks = (pair for index, pair in enumerate(named) if todo and _is_mark(todo[0], index))
        if not isinstance(layer, floats.Dense) or (pair := next(marks, None)) is None:
            done.append(layer)
            continue
        (title, twin), todo = pair, todo[1:]
        if isinstance(twin, Shaped):
            gain = 2 if twin.curve == "sigmoid" else 1
            done.append(bit_exact.Shaped(gain * layer.weights, gain * layer.biases, str(twin.curve), title, R=twin.R))
            continue
        feed, reads = _fed(done, linear := replace(layer, activation="linear"), twin)
        if not feed:  # so that the cell's float weights still describe it
            todo[0] = floats.folded([linear, todo[0]]).layers[-1]
        count = next((at for at, one in enumerate(todo) if isinstance(one, floats.Dense)), len(todo))
        cells = list(_cells(title, twin, todo[: min(count, twin.num_layers)], reads))
        done, todo = [*done, *feed, *cells], todo[len(cells) :]
    head = max((index + 1 for index, one in enumerate(done) if not isinstance(one, floats.Dense)), default=0)
    return replace(model, layers=tuple(done), last_from=None if model.last_from is None else head)
