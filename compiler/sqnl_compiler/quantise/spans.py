"""The reals that a layer's words must hold, and how far to reach beyond the values that the samples show."""

import math
from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks.compiled import Scaling
from sqnl.params import Ints, signed_range
from sqnl_compiler.quantise.samples import Mask

_QUANTILE_ROWS = 20_000  # enough to estimate a quantile from
_POOL = 4  # columns that are enough to learn from each other
_TINY = 1e-300
_OFF_GRID = 0.01  # of a step: float32 may move a value this far from its grid

# An end of a range moves out by _TAIL_LEAST + _TAIL_FEW / n^(1/4) times its tail, for n effective samples, and by
# _ROOM / sqrt(sequences) times the whole range.
_TAIL_LEAST, _TAIL_FEW, _LEAST_SAMPLES = 0.4, 10, 16
_ROOM = 0.5

_STILL = 1e-12  # a column whose range is under this share of its size does not move
_STILL_RANGE = 1e-9  # and gets this share
_NO_GAIN = 1e-30  # a weight up to this size counts as zero
_EFFECT_IF_ALL_STILL = 2.0  # stands in for the usual weight times range, if no column that is read moves


@dataclass(frozen=True, eq=False)
class Span:
    """By column, the reals that R bits must hold."""

    low: Reals
    high: Reals
    usual: Reals  # gets a word of its own, so that a value which keeps coming is not always rounded the same way

    @property
    def half(self) -> Reals:
        """Half of each column's range."""
        return (self.high - self.low) / 2

    def scaling(self, R: int) -> Scaling:
        """Return what words of R bits stand for."""
        _, highest_word = signed_range(R)
        return self._scaling_by(self.half / (highest_word - 1))  # a word is spare, as the word 0 may be off the middle

    def _scaling_by(self, scale: Reals) -> Scaling:
        """The word 0 is as near to the middle as it can be while `usual` has a word."""
        words_to_middle = np.rint((self.low + self.half - self.usual) / scale)
        return Scaling(scale, self.usual + words_to_middle * scale)

    def beyond(self, values: Reals) -> Mask:
        """Return which values would saturate."""
        return (values < self.low) | (values > self.high)


@dataclass(frozen=True, eq=False)
class BinarySpan(Span):
    """A span whose scales are powers of two. A weight of 1 between two such spans is exact."""

    def scaling(self, R: int) -> Scaling:
        next_power_of_two = 2 ** np.ceil(np.log2(self.half))
        return self._scaling_by(next_power_of_two / 2 ** (R - 1))


@dataclass(frozen=True, eq=False)
class CappedSpan(Span):
    """The span of a ReLU with a ceiling. Its highest word is exactly `high`, so saturation does the clipping."""

    def scaling(self, R: int) -> Scaling:
        _, highest_word = signed_range(R)
        return Scaling(self.high / highest_word, np.zeros_like(self.high))


@dataclass(frozen=True, eq=False)
class TrainedSpan(Span):
    """The inputs of a bit-exact cell, whose words were settled in training."""

    words: Scaling

    @classmethod
    def of(cls, words: Scaling, R: int) -> "TrainedSpan":
        """Return the span that words of R bits cover, with the scaling `words`."""
        half = np.abs(words.scale) * 2 ** (R - 1)
        return cls(words.offset - half, words.offset + half, words.offset, words)

    def scaling(self, R: int) -> Scaling:
        return self.words


@dataclass(frozen=True, eq=False)
class GridSpan(Span):
    """The span of inputs that came from an ADC or a PCM file. Where R bits allow, each of their values gets a word."""

    step: Reals  # between neighbouring values; 0 in a column that has no grid
    middle: Reals  # of the samples' values, on the grid
    steps_to_ends: Reals  # from there

    @classmethod
    def of(cls, span: Span, values: Reals) -> "GridSpan":
        """Return `span` with the grid that `values`, of (rows, columns), lie on."""
        step = np.array([_grid_step(column) for column in values.T])
        lowest = values.min(axis=0)
        steps_across = np.ptp(values, axis=0) / np.where(step > 0, step, np.inf)  # 0 where there is no grid
        steps_to_ends = np.ceil(steps_across / 2)
        return cls(span.low, span.high, span.usual, step, lowest + steps_to_ends * step, steps_to_ends)

    def scaling(self, R: int) -> Scaling:
        plain = super().scaling(R)
        _, highest_word = signed_range(R)
        fits = (self.step > 0) & (self.steps_to_ends <= highest_word)
        words_in_a_step = np.maximum(np.floor(self.step / plain.scale), 1)
        scale = np.where(fits, self.step / words_in_a_step, plain.scale)
        return Scaling(scale, np.where(fits, self.middle, plain.offset))


def _grid_step(values: Reals) -> float:
    """Return the step of which all differences between the values are multiples, or 0 if there is none."""
    gaps = np.diff(np.unique(values))
    if not len(gaps):
        return 0.0
    multiples = np.rint(gaps / gaps.min())
    if np.abs(gaps / gaps.min() - multiples).max() > _OFF_GRID:
        return 0.0
    return float(gaps.sum() / multiples.sum())


@dataclass(frozen=True, eq=False)
class CopiedSpan(Span):
    """The span of a layer that only passes words on. It keeps their scaling, so that they are not rounded again."""

    sources: tuple[Span, ...]
    columns: Ints  # of the sources, laid end to end

    @classmethod
    def of(cls, sources: tuple[Span, ...], columns: Ints) -> "CopiedSpan":
        """Return the span of some columns of the sources, which are counted end to end."""
        low = np.concatenate([source.low for source in sources])
        high = np.concatenate([source.high for source in sources])
        usual = np.concatenate([source.usual for source in sources])
        return cls(low[columns], high[columns], usual[columns], sources, columns)

    def scaling(self, R: int) -> Scaling:
        scalings = [source.scaling(R) for source in self.sources]
        scale = np.concatenate([scaling.scale for scaling in scalings])
        offset = np.concatenate([scaling.offset for scaling in scalings])
        return Scaling(scale[self.columns], offset[self.columns])


def fixed(columns: int, size: float) -> Span:
    """Return the span from -size to size, for a power of two."""
    return BinarySpan(np.full(columns, -size), np.full(columns, size), np.zeros(columns))


def about_zero(size: Reals) -> Span:
    """Return the span from -size to size, whose word 0 stands for 0.0."""
    return Span(-size, size, np.zeros_like(size))


def _pooled(ends: Reals, deviation: Reals) -> Reals:
    """How far each column's furthest sample lies is partly luck. None counts as much nearer than its neighbours'."""
    moving = deviation > 0
    if np.count_nonzero(moving) < _POOL:
        return ends
    usual_deviations = np.quantile(ends[moving] / deviation[moving], 0.75)
    usual_ends = usual_deviations * deviation
    return np.maximum(ends, np.minimum(usual_ends, 2 * ends))  # an end moves out to the usual, but at most doubles


def _heavier(tail: Reals, bulk: Reals) -> Reals:
    """A tail that is long beside the middle half of the values will go on further, so it counts up to twice."""
    heaviness = tail / np.where(bulk > 0, 2 * bulk, np.inf)  # 0 where the middle half has no width
    return tail * np.clip(heaviness, 1, 2)


@dataclass(frozen=True)
class Margins:
    """How far a span reaches, beside the values that the samples show."""

    headroom: float = 1.0  # the share of the usual room beyond them
    reach: float = math.inf  # no end lies further from the median than this many times the width of their bulk


def observed(values: Reals, sequences: int, margins: Margins) -> Span:
    """Return a span for `values`, of (rows, columns), which come from `sequences` independent sequences.

    Each end moves out in proportion to its tail beyond the quartile, and further when the samples are few.
    """
    some = values[:: math.ceil(len(values) / _QUANTILE_ROWS)]
    bottom, lower, median, upper, top = np.quantile(some, [0.01, 0.25, 0.5, 0.75, 0.99], axis=0, method="nearest")
    mean, deviation = some.mean(axis=0), some.std(axis=0)
    low = mean - _pooled(mean - values.min(axis=0), deviation)
    high = mean + _pooled(values.max(axis=0) - mean, deviation)

    # A sequence's steps are far from independent, so the effective samples are the geometric mean of the two counts.
    tails = _TAIL_LEAST + _TAIL_FEW / max(_LEAST_SAMPLES, sequences * len(values)) ** 0.25
    tails *= margins.headroom
    room = margins.headroom * _ROOM / math.sqrt(sequences) * (high - low)
    low = low - tails * _heavier(lower - low, upper - lower) - room
    high = high + tails * _heavier(high - upper, upper - lower) + room

    furthest = np.where(top > bottom, np.maximum(top - bottom, _TINY) * margins.reach, np.inf)
    return Span(np.maximum(low, median - furthest), np.minimum(high, median + furthest), median)


def widened(span: Span, gains: Reals | None) -> Span:
    """Return the span with the columns that hardly moved widened, as far as costs their readers no precision.

    `gains` is the largest weight on each column, or None if no layer reads them.
    """
    size = np.maximum(np.abs(span.low), np.abs(span.high))
    still = span.half <= _STILL * size
    least = np.where(still, _STILL_RANGE * np.where(size > 0, size, 1.0), 0.0)
    if gains is not None:
        moving = ~still & (gains > 0)
        usual_effect = np.median((gains * span.half)[moving]) if moving.any() else _EFFECT_IF_ALL_STILL
        least = np.maximum(least, usual_effect / np.where(gains > _NO_GAIN, gains, np.inf))
    more = np.maximum(least - span.half, 0)
    return Span(span.low - more, span.high + more, span.usual)
