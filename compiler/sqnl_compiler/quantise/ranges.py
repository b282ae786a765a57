"""The range that each value gets: what the samples show, and room for what they do not."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks.compiled import BOUNDED, STRAIGHT, Scaling
from sqnl.params import signed_range
from sqnl_compiler.graph import bit_exact, floats
from sqnl_compiler.quantise.calibration import Seen, Survey
from sqnl_compiler.quantise.samples import Mask

_QUANTILE_ROWS = 20_000
_POOL = 4  # columns that are enough to learn from each other


@dataclass(frozen=True, eq=False)
class Span:
    """By column, the reals that R bits must hold."""

    low: Reals
    high: Reals
    usual: Reals  # gets a word of its own, so that a value which keeps coming is not always rounded the same way

    @classmethod
    def fixed(cls, columns: int, size: float) -> "Span":
        return cls(np.full(columns, -size), np.full(columns, size), np.zeros(columns))

    @property
    def half(self) -> Reals:
        return (self.high - self.low) / 2

    def scaling(self, R: int) -> Scaling:
        scale = self.half / (signed_range(R)[1] - 1)
        return Scaling(scale, self.usual + np.rint((self.low + self.half - self.usual) / scale) * scale)

    def beyond(self, values: Reals) -> Mask:
        return (values < self.low) | (values > self.high)


@dataclass(frozen=True, eq=False)
class _Trained(Span):
    """The inputs of a twin cell, whose words were settled in training."""

    words: Scaling

    @classmethod
    def of(cls, cell: bit_exact.Cell) -> "_Trained":
        middle, half = cell.reads.offset, np.abs(cell.reads.scale) * 2 ** (cell.widths.R - 1)
        return cls(middle - half, middle + half, middle, cell.reads)

    def scaling(self, R: int) -> Scaling:
        return self.words


@dataclass(frozen=True, eq=False)
class Ranges:
    spans: tuple[Span, ...]  # of the inputs, then of each layer's results
    powers: tuple[int, ...]  # by layer: its values of CW bits stay within ±2^power. 0 if it has none
    held: Mask  # the steps that set none of this


def _pooled(ends: Reals, deviation: Reals) -> Reals:
    """How far each column's furthest sample lies is partly luck. None counts as much nearer than its neighbours'."""
    moving = deviation > 0
    if np.count_nonzero(moving) < _POOL:
        return ends
    usual = np.quantile(ends[moving] / deviation[moving], 0.75)
    return np.maximum(ends, np.minimum(usual * deviation, 2 * ends))


def _heavier(tail: Reals, bulk: Reals) -> Reals:
    """A tail that is long beside the middle half of the values will go on further, so it counts up to twice."""
    return tail * np.clip(tail / np.where(bulk > 0, 2 * bulk, np.inf), 1, 2)


def _observed(values: Reals, independent: int, reach: float) -> Span:
    """Each end moves out in proportion to its tail beyond the quartile, and further when the samples are few.

    No end lies further from the median than `reach` times the width of the bulk, which leaves outliers to saturate.
    """
    low, high = values.min(axis=0), values.max(axis=0)
    some = values[:: -(-len(values) // _QUANTILE_ROWS)]
    bottom, lower, median, upper, top = np.quantile(some, [0.01, 0.25, 0.5, 0.75, 0.99], axis=0, method="nearest")
    mean, deviation = some.mean(axis=0), some.std(axis=0)
    low, high = mean - _pooled(mean - low, deviation), mean + _pooled(high - mean, deviation)
    tails = 0.4 + 10 / max(16, independent * len(values)) ** 0.25  # a sequence's steps are far from independent
    room = 0.5 / math.sqrt(independent) * (high - low)
    furthest = np.where(top > bottom, np.maximum(top - bottom, 1e-300) * reach, np.inf)
    below, above = (_heavier(tail, upper - lower) for tail in (lower - low, high - upper))
    low, high = low - tails * below - room, high + tails * above + room
    return Span(np.maximum(low, median - furthest), np.minimum(high, median + furthest), median)


def _widened(span: Span, reader: floats.Layer | None) -> Span:
    """Widen the columns that hardly moved, as far as costs the layer that reads them no precision."""
    size = np.maximum(np.abs(span.low), np.abs(span.high))
    least = np.where(span.half > 1e-12 * size, 0.0, np.where(size > 0, 1e-9 * size, 1e-9))
    if reader is not None:
        pull = np.abs(reader.weights if isinstance(reader, floats.Dense) else reader.input_weights).max(axis=0)
        moving = (least == 0) & (pull > 0)
        effect = np.median((pull * span.half)[moving]) if moving.any() else 2.0
        wanted = effect / np.where(pull > 1e-30, pull, np.inf)
        least = np.maximum(least, wanted)
    more = np.maximum(least - span.half, 0)
    return Span(span.low - more, span.high + more, span.usual)


def _power(size: float, least: int) -> int:
    return max(least, math.ceil(math.log2(max(size, 1.0))))


def grows(seen: Seen, survey: Survey) -> bool:
    """Whether an LSTM's state is still growing when the samples end, as a counter's is."""
    lengths = survey.samples.lengths
    early = 2 * lengths.positions < lengths.counts.max()
    return isinstance(seen.layer, floats.LSTM) and bool(seen.inner.max() > max(8, 1.5 * seen.inner[early].max()))


def _of_layer(survey: Survey, index: int, setting: Mask, reach: float) -> tuple[Span, int]:
    seen, layer = survey.layers[index], survey.layers[index].layer
    if not isinstance(layer, floats.Dense):
        peak = float(seen.inner[setting].max()) * (8 if grows(seen, survey) else 2)
        return Span.fixed(layer.outputs, 2.0), _power(peak, 3)
    if layer.activation in BOUNDED:
        return Span.fixed(layer.outputs, 2.0), 0
    span = _observed(seen.inner[setting], survey.samples.independent, reach)
    if layer.activation not in STRAIGHT:
        power = _power(float(max(span.high.max(), floats.ACTIVATIONS[layer.activation](span.high).max())), 1)
        power = min(power, 2) if isinstance(layer, bit_exact.Shaped) else power  # a twin saturates at 4
        return Span.fixed(layer.outputs, 2.0**power), max(power, 3)
    if layer.activation == "relu":
        top = np.maximum(span.high, 0)
        span = Span(-top, top, np.zeros_like(top))
    return _widened(span, survey.layers[index + 1].layer if index + 1 < len(survey.layers) else None), 0


def _fitted(survey: Survey, held: Mask, reach: float) -> Ranges:
    first = _widened(_observed(survey.samples.rows[~held], survey.samples.independent, reach), survey.layers[0].layer)
    spans, powers = zip(*(_of_layer(survey, index, ~held, reach) for index in range(len(survey.layers))), strict=True)
    read = zip((first, *spans), (*(seen.layer for seen in survey.layers), None), strict=True)
    return Ranges(tuple(_Trained.of(by) if isinstance(by, bit_exact.Cell) else span for span, by in read), powers, held)


def saturating(survey: Survey, ranges: Ranges) -> dict[str, Mask]:
    """For each kind of value that has a range, which of the float model's lie beyond it: (steps, columns)."""
    found = {"the inputs": ranges.spans[0].beyond(survey.samples.rows)}
    for index, seen in enumerate(survey.layers):
        if isinstance(seen.layer, floats.Dense):
            found[f"the results of layer {index}"] = ranges.spans[index + 1].beyond(seen.y)
        else:
            what = "state" if isinstance(seen.layer, floats.LSTM) else "xn or hn"
            found[f"the steps, in the {what} of layer {index}"] = seen.inner > 2.0 ** ranges.powers[index]
    return found


def stopped(survey: Survey, ranges: Ranges, power: int) -> Ranges:
    """The same, with no LSTM's state beyond ±2^power."""
    pairs = zip(survey.layers, ranges.powers, strict=True)
    powers = (min(own, power) if isinstance(seen.layer, floats.LSTM) else own for seen, own in pairs)
    return replace(ranges, powers=tuple(powers))


def choose(survey: Survey, reach: float = math.inf) -> Ranges:
    """Held-out steps that would saturate show that the range is too small, so they join those that set it."""
    held = survey.samples.held
    ranges = _fitted(survey, held, math.inf)
    within = held & ~np.any([beyond.any(axis=1) for beyond in saturating(survey, ranges).values()], axis=0)
    if within.any() and (within != held).any():
        return _fitted(survey, within, reach)
    return ranges if reach == math.inf else _fitted(survey, held, reach)
