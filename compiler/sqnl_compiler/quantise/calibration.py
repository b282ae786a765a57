"""What the float model does with the samples: every value that will need a range."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.limits import COMPILED_INPUTS, COMPILED_LAYERS, COMPILED_UNITS
from sqnl.networks.steps import Lengths
from sqnl.params import Ints
from sqnl_compiler.graph import floats, tapped
from sqnl_compiler.graph.tapped import Signals, TapModel
from sqnl_compiler.quantise.samples import Mask, Samples
from sqnl_compiler.quantise.schedule import schedule

_LARGEST = 1e100  # squares and their sums stay finite


@dataclass(frozen=True, eq=False)
class Seen:
    """One layer on the samples. Each array has a row for each of the layer's results."""

    signals: Signals
    index: int
    inner: Reals  # a dense layer's pre-activations; for a cell, the size of its largest value of CW bits, as a column
    input_rows: Ints  # the row of the samples at which each result is complete

    @property
    def layer(self) -> floats.Layer:
        """The float layer."""
        return self.signals.model.layers[self.index].layer

    @property
    def lengths(self) -> Lengths:
        """How many results the layer has in each sequence."""
        return self.signals.lengths(self.index)

    @property
    def x(self) -> Reals:
        """What the layer reads. It is gathered each time, as that of a convolution is large."""
        return self.signals.x(self.index)

    @property
    def y(self) -> Reals:
        """What the layer gives."""
        return self.signals.values[self.index]

    def setting(self, held: Mask) -> Mask:
        """Return which results set the scales, given which rows of the samples are held out."""
        setting = ~held[self.input_rows]
        return setting if setting.any() else ~setting  # if all are held out, all set the scales


@dataclass(frozen=True, eq=False)
class Survey:
    """A model, and all its layers on the samples."""

    model: TapModel
    samples: Samples
    layers: tuple[Seen, ...]
    extremes: dict[int, Reals] = field(default_factory=dict)  # as `Copies.extremes`, if the ranges must hold those too


def judged(model: TapModel, lengths: Lengths, enough: int) -> Mask:
    """Return which of the last layer's results count, given how many it has in each sequence.

    For a chain that reads only its last step, with under `enough` sequences, the later steps stand in for last ones.
    """
    steps_left = np.repeat(lengths.counts, lengths.counts) - 1 - lengths.positions
    if model.last_from is None:
        return np.ones(len(steps_left), np.bool_)
    if len(lengths.counts) >= enough:
        is_last: Mask = steps_left == 0
        return is_last
    return steps_left <= lengths.positions  # the later half of each sequence


def previous(h: Reals, lengths: Lengths) -> Reals:
    """Return the h that each step starts from, taking that of a first step as zero."""
    before = np.roll(h, 1, axis=0)
    before[lengths.starts] = 0
    return before


def check_size(model: TapModel) -> None:
    """Raise InputError if the model has more layers, or a larger one, than the engine can be built for."""
    if len(model.layers) > COMPILED_LAYERS:
        raise InputError(f"the model has {len(model.layers)} layers: the limit is {COMPILED_LAYERS}")
    for each in model.layers:
        inputs, units = sum(tap.count for tap in each.taps), each.layer.outputs
        if inputs > COMPILED_INPUTS or units > COMPILED_UNITS:
            raise InputError(
                f"{each.layer.name} has {inputs:,} inputs and {units:,} units: "
                f"the limits are {COMPILED_INPUTS:,} and {COMPILED_UNITS:,}"
            )
    schedule(model)  # refuses a model that reaches too far back


def _h_and_state(cell: floats.LSTM, x: Reals) -> Reals:
    return np.concatenate(cell.run_with_states(x), axis=-1)


def _inner(signals: Signals, index: int) -> Reals:
    """Return `Seen.inner`. An LSTM's results still have its state beside them, and lose it here."""
    layer = signals.model.layers[index].layer
    if isinstance(layer, floats.Dense):
        return layer.netsums(signals.x(index))
    if isinstance(layer, floats.LSTM):
        h, wide = np.hsplit(signals.values[index], 2)
        signals.values[index] = np.ascontiguousarray(h)
    else:
        n = slice(2 * layer.units, None)  # the rows of a GRU's candidate, after those of r and z
        h = previous(signals.values[index], signals.lengths(index))
        xn = signals.x(index) @ layer.input_weights[n].T + layer.input_biases[n]
        hn = h @ layer.recurrent_weights[n].T + layer.recurrent_biases[n]
        wide = np.hstack([xn, hn])
    sizes: Reals = np.abs(wide).max(axis=1, keepdims=True)
    return sizes


def take(model: TapModel, samples: Samples) -> Survey:
    """Run the samples through the model. Raises InputError if a value grows too large to compute with."""
    with_states = {
        index: partial(_h_and_state, each.layer)
        for index, each in enumerate(model.layers)
        if isinstance(each.layer, floats.LSTM)
    }
    with np.errstate(all="ignore"):
        signals = tapped.run(model, samples.rows, samples.lengths, with_states)
        inners = [_inner(signals, index) for index in range(len(model.layers))]

    largest_input = np.abs(samples.rows).max()
    for each, inner in zip(model.layers, inners, strict=True):
        if not len(inner):
            raise InputError(f"the samples are too short to give {each.layer.name} a result")
        if not (largest_input < _LARGEST and np.abs(inner).max() < _LARGEST):
            raise InputError(f"on these samples, {each.layer.name} meets values beyond {_LARGEST:g}")
    layers = (Seen(signals, index, inner, signals.input_rows(index)) for index, inner in enumerate(inners))
    return Survey(model, samples, tuple(layers))
