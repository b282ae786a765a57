"""What the float model does with the samples: every value that will need a range."""

from dataclasses import dataclass, replace

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.limits import MAX_INPUTS, MAX_LAYERS, MAX_UNITS
from sqnl.networks.steps import Lengths
from sqnl_compiler.graph import floats
from sqnl_compiler.quantise.samples import Mask, Samples

_LARGEST = 1e100  # squares and their sums stay finite


@dataclass(frozen=True, eq=False)
class Seen:
    """One layer, at every step of the samples."""

    layer: floats.Layer
    x: Reals
    y: Reals
    inner: Reals  # a dense layer's netsums; for a cell, the size of its largest value of CW bits, as one column


@dataclass(frozen=True, eq=False)
class Survey:
    samples: Samples
    layers: tuple[Seen, ...]
    last_from: int | None
    gain: Reals  # a scaling after the last layer, which the host applies: outputs = gain * y + offset
    offset: Reals

    def outputs(self, y: Reals) -> Reals:
        return y * self.gain + self.offset

    def judged(self, lengths: Lengths, enough: int) -> Mask:
        """The steps whose outputs count. With under `enough` last steps, the later ones stand in for them."""
        left = np.repeat(lengths.counts, lengths.counts) - 1 - lengths.positions
        if self.last_from is None:
            return left >= 0
        return left <= (0 if len(lengths.counts) >= enough else lengths.positions)


def run_layer(layer: floats.Layer, x: Reals, lengths: Lengths) -> Reals:
    return layer.run(x) if isinstance(layer, floats.Dense) else lengths.scan(layer.run, x)


def previous(h: Reals, lengths: Lengths) -> Reals:
    """The h that each step starts from."""
    before = np.roll(h, 1, axis=0)
    before[lengths.starts] = 0
    return before


def _seen(layer: floats.Layer, x: Reals, lengths: Lengths) -> Seen:
    if isinstance(layer, floats.Dense):
        netsums = layer.netsums(x)
        return Seen(layer, x, layer.activate(netsums), netsums)
    if isinstance(layer, floats.LSTM):
        y, wide = np.hsplit(lengths.scan(lambda batch: np.concatenate(layer.run_with_states(batch), axis=-1), x), 2)
    else:
        y, n = lengths.scan(layer.run, x), slice(2 * layer.units, None)
        xn = x @ layer.input_weights[n].T + layer.input_biases[n]
        wide = np.hstack([xn, previous(y, lengths) @ layer.recurrent_weights[n].T + layer.recurrent_biases[n]])
    return Seen(layer, x, np.ascontiguousarray(y), np.abs(wide).max(axis=1, keepdims=True))


def _scales_by_column(layer: floats.Layer) -> bool:
    if not isinstance(layer, floats.Dense) or layer.activation != "linear" or layer.inputs != layer.outputs:
        return False
    return bool(layer.weights.diagonal().all() and np.count_nonzero(layer.weights) == layer.inputs)


def check_size(model: floats.Model) -> None:
    if len(model.layers) > MAX_LAYERS:
        raise InputError(f"the model has {len(model.layers)} layers: the limit is {MAX_LAYERS}")
    for layer in model.layers:
        if layer.inputs > MAX_INPUTS or layer.outputs > MAX_UNITS:
            raise InputError(
                f"{layer.name} has {layer.inputs:,} inputs and {layer.outputs:,} units: "
                f"the limits are {MAX_INPUTS:,} and {MAX_UNITS:,}"
            )


def take(model: floats.Model, samples: Samples) -> Survey:
    layers, gain, offset = list(model.layers), np.ones(model.outputs), np.zeros(model.outputs)
    if len(layers) > 1 and isinstance(last := layers[-1], floats.Dense) and _scales_by_column(last):
        gain, offset = last.weights.diagonal(), last.biases
        layers.pop()
    check_size(replace(model, layers=tuple(layers), last_from=None))
    found, x = [], samples.rows
    for layer in layers:
        with np.errstate(all="ignore"):
            found.append(seen := _seen(layer, x, samples.lengths))
        if not max(np.abs(x).max(), np.abs(seen.inner).max()) < _LARGEST:
            raise InputError(f"on these samples, {layer.name} meets values beyond {_LARGEST:g}")
        x = seen.y
    last_from = None if model.last_from is None else min(max(model.last_from, 1), len(layers))
    return Survey(samples, tuple(found), last_from, gain, offset)
