"""Where a large error arises, and why: every layer's words are set beside its float values."""

from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks import error, tapped_player
from sqnl.networks.compiled import Compiled, Scaling
from sqnl.networks.steps import Lengths
from sqnl.networks.tapped import TappedNetwork, as_tapped
from sqnl.params import signed_range
from sqnl_compiler.accuracy.measurement import Measurement
from sqnl_compiler.graph import floats, folding, tapped

_STEPS = 20_000  # of the worst sequences are looked into
_ROUNDING = 12**-0.5  # the RMS error of rounding, in words
_EXPLAINS = 0.5  # of a layer's error, for a cause to be named
_STARTS = 0.3  # of the last layer's error: the first layer with that much is where the error arises
_FAINT = 0.3  # of the outputs' spread on the samples
_GROWS = 1.5  # the error's growth from the start of a long sequence to its end
_LIKE_THESE = "Compile with samples like these"


@dataclass(frozen=True, eq=False)
class _Values:
    """The inputs or the results of a layer, in float and as the network holds them."""

    title: str
    layer: floats.Layer | None  # None for the inputs
    want: Reals
    got: Reals
    scaling: Scaling
    R: int

    @property
    def distance(self) -> float:
        """The RMS difference from float, in words."""
        return error.rms((self.got - self.want) / self.scaling.scale)

    @property
    def spread(self) -> float:
        """The float values' RMS about their means, in words."""
        return error.rms((self.want - self.want.mean(axis=0)) / self.scaling.scale)

    @property
    def error(self) -> float:
        return self.distance / max(self.spread, _ROUNDING)

    @property
    def excess(self) -> Reals:
        """How far each float value lies beyond the range of a word, in words."""
        words = (self.want - self.scaling.offset) / self.scaling.scale
        beyond: Reals = np.abs(words - np.clip(words, *signed_range(self.R)))
        return np.where(beyond > 1, beyond, 0.0)


def _worst_sequences(measured: Measurement) -> list[Reals]:
    chosen, steps = [], 0
    for index in np.argsort(-measured.by_sequence):
        chosen.append(measured.sequences[index])
        steps += len(chosen[-1])
        if steps >= _STEPS:
            break
    return chosen


def _trace(measured: Measurement, signals: tapped.Signals) -> dict[int, _Values]:
    """The inputs, then each layer's results, by their indices, on the sequences of `signals`."""
    network, rows, lengths = measured.network, signals.values[tapped.INPUT], signals.lengths(tapped.INPUT)
    words, _ = network.encode(rows)
    scaling = network.inputs
    trace = {tapped.INPUT: _Values("the input", None, rows, words * scaling.scale + scaling.offset, scaling, network.R)}
    indices = range(len(network.layers))
    results = tapped_player.layer_results(as_tapped(network), lengths.split(words), indices)
    for index, by_sequence, scaling in zip(indices, results, measured.reference.scalings, strict=True):
        layer, got, want = signals.model.layers[index].layer, np.concatenate(by_sequence), signals.values[index]
        if len(got) < len(want):  # a chain's head runs only on the last step, and in float on all
            want = want[signals.lengths(index).lasts]
        real = got * scaling.scale + scaling.offset
        trace[index] = _Values(f"layer {index} ({layer.name})", layer, want, real, scaling, network.R)
    return trace


def _saturation(values: _Values, network: Compiled) -> str | None:
    has_a_range = values.layer is None or isinstance(values.layer, floats.Dense)
    excess = values.excess
    if not has_a_range or not excess.any() or error.rms(excess) < _EXPLAINS * values.distance:
        return None
    row, column = np.unravel_index(np.argmax(excess), excess.shape)
    ends = np.sort(np.array(signed_range(values.R)) * values.scaling.scale[column] + values.scaling.offset[column])
    place = f"unit {column} (from 0)"
    if values.layer is None:
        place = f"input {column} (from 0)" + (f" {network.columns[column]!r}" if network.columns else "")
    return (
        f"{values.title} saturates: {place} reaches {values.want[row, column]:.5g}, "
        f"and its range is {ends[0]:.5g} to {ends[1]:.5g}. {_LIKE_THESE}"
    )


def _state_saturation(values: _Values, signals: tapped.Signals, index: int, network: Compiled) -> str | None:
    if not isinstance(layer := values.layer, floats.LSTM):
        return None
    states = signals.lengths(index).scan(lambda batch: layer.run_with_states(batch)[1], signals.x(index))
    largest = np.abs(states).max()
    reach = 2 ** (network.widths.CW - network.R + 1)  # a state has CW signed bits, of which R - 2 are its fraction
    if largest <= reach:
        return None
    return f"the state of {values.title} saturates: it reaches {largest:,.0f}, and holds ±{reach:,}. {_LIKE_THESE}"


def _grows_with_length(measured: Measurement) -> bool:
    """Whether the error is clearly larger beyond the length of the samples than within it."""
    judged = measured.network.judged_steps
    lengths = Lengths.of(measured.sequences)
    if not judged or lengths.counts.max() <= judged:
        return False
    if len(measured.want) != lengths.counts.sum():
        return True  # there is no output on each step to tell by
    late = lengths.positions >= judged
    return error.rms(measured.by_row[late]) > _GROWS * error.rms(measured.by_row[~late])


def _rounding(values: _Values, measured: Measurement) -> str:
    """The cause of an error that no saturation explains."""
    share = measured.spread / measured.reference.spread
    if values.layer is None:
        return (
            f"rounding the input takes much of a faint signal, whose spread is only {values.spread:.2g} of the "
            f"{2**values.R:,} levels. Check the units, or compile with samples like these alone"
        )
    if share < _FAINT:
        return (
            f"rounding in {values.title} takes much of a faint signal: the outputs vary {error.percent(share)} as much "
            "as on the samples. Check the units, or compile with samples like these alone"
        )
    if _grows_with_length(measured):
        return (
            f"the error of {values.title} grows with length, and the samples had at most "
            f"{measured.network.judged_steps:,} steps. Compile with samples as long"
        )
    return f"{values.title} magnifies its rounding errors on these inputs. {_LIKE_THESE}, or with a lower --tolerance"


def find(measured: Measurement) -> str:
    """Return a sentence that names the layer in which the error arises, the cause, and what to do."""
    network = measured.network
    model = folding.tap_model(measured.reference.model, chain_only=not isinstance(network, TappedNetwork))
    if [each.layer.outputs for each in model.layers] != [layer.UNITS for layer in network.layers]:
        return f"another release compiled this folder, so the layer cannot be found. {_LIKE_THESE}"
    sequences = _worst_sequences(measured)
    with np.errstate(all="ignore"):
        signals = tapped.run(model, np.concatenate(sequences), Lengths.of(sequences))
        trace = _trace(measured, signals)
        last = max(trace)  # the index of the last layer
        final = min(trace[last].error, measured.error)
        wrong = [index for index, values in trace.items() if values.error >= _STARTS * final]
        if not wrong:
            wrong = [last]
        for index in wrong:
            if cause := _saturation(trace[index], network):
                return cause
        first = wrong[0]
        return _state_saturation(trace[first], signals, first, network) or _rounding(trace[first], measured)
