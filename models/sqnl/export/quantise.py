"""From the float weights of an ordinary LSTM to integer layers. Every way in ends here."""

from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.export.layer import Layer, bias_width
from sqnl.export.network import Network
from sqnl.functions import GATE_FACTORS
from sqnl.networks.precision import Precision, check_input_scale
from sqnl.networks.reals import finite, nearest
from sqnl.params import check_cw, signed_range, unit

__all__ = ["GATE_FACTORS", "FloatLayer", "FloatNetwork", "Precision", "quantise", "quantise_layer"]


@dataclass(frozen=True, eq=False)
class FloatLayer:
    """A sigmoid and tanh LSTM layer. Rows are whole gates, in the order i, f, g, o."""

    input_weights: Reals  # (4 * UNITS, INPUTS)
    recurrent_weights: Reals  # (4 * UNITS, UNITS)
    biases: Reals | None = None  # (4 * UNITS,); where a framework keeps two vectors, their sum
    initial_h: Reals | None = None  # (UNITS,)
    initial_state: Reals | None = None  # (UNITS,)


@dataclass(frozen=True, eq=False)
class FloatNetwork:
    """What an importer found: the layers, and a note on everything else in the file."""

    layers: tuple[FloatLayer, ...]
    notes: tuple[str, ...] = ()


def _vector(name: str, values: Reals | None, length: int) -> Reals:
    vector = np.zeros(length) if values is None else finite(name, values)
    if vector.shape != (length,):
        raise InputError(f"{name} has shape {vector.shape}, not {(length,)}")
    return vector


def _matrix(source: FloatLayer, input_scale: float) -> Reals:
    """Both weight matrices side by side, as (4, UNITS, INPUTS + UNITS)."""
    direct = finite("the input weight matrix", source.input_weights)
    recurrent = finite("the recurrent weight matrix", source.recurrent_weights)
    if direct.ndim != 2 or recurrent.ndim != 2 or not 0 < len(direct) == len(recurrent) == 4 * recurrent.shape[1]:
        raise InputError(
            f"weights of shapes {direct.shape} and {recurrent.shape} are not an LSTM's, "
            "(4 * UNITS, INPUTS) and (4 * UNITS, UNITS). A GRU or a plain RNN is not supported"
        )
    return np.hstack([direct * input_scale, recurrent]).reshape(4, recurrent.shape[1], -1)


def _finest_shift(weights: Reals, biases: Reals, R: int, WW: int) -> int:
    """The largest SHIFT at which no weight or bias saturates; 0 if there is none."""
    shift = R + WW
    for values, width in ((weights, WW), (biases, bias_width(R, WW))):
        low, high = signed_range(width)
        least, most = float(values.min()), float(values.max())
        while shift and not (low - 0.5 < least * 2**shift and most * 2**shift < high + 0.5):
            shift -= 1
    return shift


def quantise_layer(source: FloatLayer, precision: Precision, input_scale: float = 1.0) -> tuple[Layer, list[str]]:
    """The nearest integer layer, and a note on whatever did not fit it."""
    R, WW, CW, Q = precision.R, precision.WW, check_cw(precision.CW, precision.R), unit(precision.R)
    factors = np.array(GATE_FACTORS)[:, None]
    weights = _matrix(source, check_input_scale(input_scale)) * factors[:, None]
    units = weights.shape[1]
    biases = _vector("the bias", source.biases, 4 * units).reshape(4, units) * factors * Q
    shift = _finest_shift(weights, biases, R, WW)

    fields, notes = {}, []
    for name, values, width in (
        ("weights", weights * 2**shift, WW),
        ("biases", biases * 2**shift, bias_width(R, WW)),
        ("initial_h", _vector("the initial h", source.initial_h, units) * Q, R),
        ("initial_state", _vector("the initial state", source.initial_state, units) * Q, CW),
    ):
        fields[name], saturated = nearest(values, width)
        if saturated:
            notes.append(f"{name}: {saturated} of {values.size} saturated at {width} bits")
    present = int(np.count_nonzero(weights))
    lost = present - int(np.count_nonzero(fields["weights"]))
    if 4 * lost > present:
        notes.append(f"weights: {lost} of {present} rounded to zero beside the largest; a wider WW would keep more")
    return Layer(**fields, SHIFT=shift, R=R, N=precision.N, CW=CW, WW=WW), notes


def quantise(source: FloatNetwork, precision: Precision, input_scale: float = 1.0) -> Network:
    """The integer network. The input scale is folded into the first layer's weights."""
    layers, notes = [], list(source.notes)
    for index, float_layer in enumerate(source.layers):
        try:
            layer, found = quantise_layer(float_layer, precision, 1.0 if index else input_scale)
        except InputError as error:
            raise InputError(f"layer {index}: {error}") from error
        layers.append(layer)
        notes += [f"layer {index}: {note}" for note in found]
    return Network(tuple(layers), input_scale, tuple(notes))
