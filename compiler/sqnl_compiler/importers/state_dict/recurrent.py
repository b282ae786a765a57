"""The names and shapes under which a state dict holds an LSTM or a GRU."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.reals import finite
from sqnl_compiler.graph.floats import GRU, LSTM

PARAMETER = re.compile(
    r"""
    (?:(?P<module>.*)\.)?
    (?:weight|bias)_(?:ih|hh|hr)    # on the input, on h, or the projection of h
    (?:_l(?P<layer>\d{1,4}))?       # an LSTMCell or a GRUCell has no layer number
    (?:_reverse)?
    """,
    re.VERBOSE,
)
INITIAL = {"h_0": "initial_h", "c_0": "initial_state"}  # the arrays that give an initial state, and the layers' fields


def _layer_suffixes(names: list[str]) -> list[str]:
    """What ends the names of each layer of one module, such as _l0."""
    for name in names:
        if name.endswith("_reverse"):
            raise InputError(f"a bidirectional LSTM is not supported, nor such a GRU ({name!r})")
        if name.rpartition(".")[2].startswith("weight_hr"):
            raise InputError(f"an LSTM with projections is not supported ({name!r})")
    numbers = [int(match["layer"]) for name in names if (match := PARAMETER.fullmatch(name)) and match["layer"]]
    return [f"_l{number}" for number in range(max(numbers) + 1)] if numbers else [""]


def _array(arrays: Mapping[str, ArrayLike], name: str) -> Reals:
    if name not in arrays:
        raise InputError(f"{name!r} is missing")
    return finite(repr(name), arrays[name])


def _biases(arrays: Mapping[str, ArrayLike], prefix: str, suffix: str, rows: int) -> tuple[Reals, Reals]:
    """A layer has both of its biases, or neither."""
    names = f"{prefix}bias_ih{suffix}", f"{prefix}bias_hh{suffix}"
    if not any(name in arrays for name in names):
        return np.zeros(rows), np.zeros(rows)
    on_input, on_h = (_array(arrays, name) for name in names)
    if on_input.shape != on_h.shape:
        raise InputError(f"{names[0]!r} and {names[1]!r} have different shapes, {on_input.shape} and {on_h.shape}")
    return on_input, on_h


def _layer(arrays: Mapping[str, ArrayLike], module: str, suffix: str, is_stacked: bool) -> LSTM | GRU:
    """The number of gates tells an LSTM from a GRU."""
    prefix = f"{module}." if module else ""
    direct = _array(arrays, f"{prefix}weight_ih{suffix}")
    recurrent = _array(arrays, f"{prefix}weight_hh{suffix}")
    gates = 0.0
    if recurrent.ndim == 2 and recurrent.size:
        rows, units = recurrent.shape
        gates = rows / units
    if gates not in (LSTM.GATES, GRU.GATES):
        title = repr(module) if module else "the module"
        hint = ". A state dict does not hold a simple RNN's activation: give it as ONNX or as a module"
        raise InputError(
            f"{title} is not an LSTM or a GRU: its recurrent weights have shape {recurrent.shape}"
            + (hint if gates == 1 else "")
        )
    input_biases, recurrent_biases = _biases(arrays, prefix, suffix, len(recurrent))
    number = suffix if is_stacked else ""
    if gates == LSTM.GATES:
        return LSTM(direct, recurrent, input_biases + recurrent_biases, name=(module or "lstm") + number)
    return GRU(direct, recurrent, input_biases, recurrent_biases, name=(module or "gru") + number)


def _initial_rows(name: str, values: ArrayLike, layers: int, units: int) -> Reals:
    """A row for each layer. PyTorch's own shape, with a batch of one, will do too."""
    rows = finite(name, values)
    shapes: list[tuple[int, ...]] = [(layers, units), (layers, 1, units)]
    if layers == 1:
        shapes.append((units,))
    if rows.shape not in shapes:
        raise InputError(f"{name} has shape {rows.shape}, not {shapes[0]}: one row a layer, for every sequence")
    return rows.reshape(layers, units)


def layers_of(module: str, own: Mapping[str, ArrayLike]) -> list[LSTM | GRU]:
    """Return the layers of one recurrent module, first to last. Raises InputError.

    `module` is its name, or "" if it has none. `own` has its arrays, by their names within it.
    """
    prefix = f"{module}." if module else ""
    arrays = {prefix + key: values for key, values in own.items() if key not in INITIAL}
    suffixes = _layer_suffixes(list(arrays))
    layers = [_layer(arrays, module, suffix, is_stacked=len(suffixes) > 1) for suffix in suffixes]
    for key, field in INITIAL.items():
        if key in own:
            rows = _initial_rows(key, own[key], len(layers), layers[0].units)
            if not all(hasattr(layer, field) for layer in layers):
                raise InputError(f"{key} is given, but a GRU has no such state")
            layers = [replace(layer, **{field: row}) for layer, row in zip(layers, rows, strict=True)]
    return layers
