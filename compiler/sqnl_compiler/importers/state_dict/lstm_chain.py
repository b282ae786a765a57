"""Reads the LSTM out of a PyTorch state dict whose tensors are NumPy arrays. Needs no PyTorch."""

import re
from collections.abc import Mapping
from dataclasses import replace

from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.export.quantise import FloatLayer, FloatNetwork
from sqnl.networks.reals import finite
from sqnl_compiler.importers.state_dict.tensors import effective

PARAMETER = re.compile(r"(?:(?P<module>.*)\.)?(?:weight|bias)_(?:ih|hh|hr)(?:_l(?P<layer>\d{1,4}))?(?:_reverse)?")
INITIAL = {"h_0": "initial_h", "c_0": "initial_state"}


def _choose(modules: list[str], wanted: str | None) -> str:
    if not modules:
        raise InputError("there is no LSTM here: no name ends in weight_ih_l0 or weight_ih")
    names = ", ".join(map(repr, modules))
    if wanted is None and len(modules) > 1:
        raise InputError(f"there are several recurrent modules, {names}: choose one with --module")
    if wanted is not None and wanted not in modules:
        raise InputError(f"there is no LSTM called {wanted!r}, only {names}")
    return modules[0] if wanted is None else wanted


def suffixes(names: list[str]) -> list[str]:
    """What ends the names of each layer of one module, such as _l0."""
    for name in names:
        if name.endswith("_reverse"):
            raise InputError(f"a bidirectional LSTM is not supported, nor such a GRU ({name!r})")
        if name.rpartition(".")[2].startswith("weight_hr"):
            raise InputError(f"an LSTM with projections is not supported ({name!r})")
    numbers = [int(match["layer"]) for name in names if (match := PARAMETER.fullmatch(name)) and match["layer"]]
    return [f"_l{number}" for number in range(max(numbers) + 1)] if numbers else [""]


def parameters(arrays: Mapping[str, ArrayLike], prefix: str, suffix: str) -> list[Reals]:
    """A layer's input and recurrent weights, then its two biases if it has them."""
    names = [f"{prefix}{kind}{suffix}" for kind in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")]
    if not any(name in arrays for name in names[2:]):
        del names[2:]
    for name in names:
        if name not in arrays:
            raise InputError(f"{name!r} is missing")
    direct, recurrent, *biases = (finite(repr(name), arrays[name]) for name in names)
    if biases and biases[0].shape != biases[1].shape:
        raise InputError(
            f"{names[2]!r} and {names[3]!r} have different shapes, {biases[0].shape} and {biases[1].shape}"
        )
    return [direct, recurrent, *biases]


def _layer(arrays: Mapping[str, ArrayLike], prefix: str, suffix: str) -> FloatLayer:
    direct, recurrent, *biases = parameters(arrays, prefix, suffix)
    return FloatLayer(direct, recurrent, biases[0] + biases[1] if biases else None)


def initial_rows(name: str, values: ArrayLike, count: int, units: tuple[int, ...]) -> Reals:
    rows = finite(name, values)
    if rows.shape not in ((count, *units), (count, 1, *units)) and (count, rows.shape) != (1, units):
        raise InputError(f"{name} has shape {rows.shape}, not {(count, *units)}: one row a layer, for every sequence")
    return rows.reshape(count, -1)


def _with_initial(layers: list[FloatLayer], name: str, values: ArrayLike) -> list[FloatLayer]:
    rows = initial_rows(name, values, len(layers), layers[0].recurrent_weights.shape[-1:])
    return [replace(layer, **{INITIAL[name]: row}) for layer, row in zip(layers, rows, strict=True)]


def read(arrays: Mapping[str, ArrayLike], module: str | None = None) -> FloatNetwork:
    """The layers of one `nn.LSTM` or `nn.LSTMCell`. Arrays named h_0 and c_0 are its initial state."""
    arrays, applied = effective(arrays)
    matches = {name: match for name in arrays if (match := PARAMETER.fullmatch(name))}
    module = _choose(sorted({match["module"] or "" for match in matches.values()}), module)
    own = [name for name, match in matches.items() if (match["module"] or "") == module]
    layers = [_layer(arrays, f"{module}." if module else "", suffix) for suffix in suffixes(own)]
    for name in INITIAL:
        if name in arrays:
            layers = _with_initial(layers, name, arrays[name])

    others = ", ".join(repr(name) for name in arrays if name not in own and name not in INITIAL)
    note = f"not exported, so yours to apply before or after the LSTM: {others}"
    return FloatNetwork(tuple(layers), (*applied, note) if others else applied)
