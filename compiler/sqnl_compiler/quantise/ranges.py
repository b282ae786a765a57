"""The range that each layer's results get."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks.compiled import BOUNDED, RISING
from sqnl_compiler.graph import bit_exact, floats
from sqnl_compiler.graph.tapped import INPUT, Elementwise, Source, TapLayer, TapModel
from sqnl_compiler.quantise import spans
from sqnl_compiler.quantise.calibration import Seen, Survey
from sqnl_compiler.quantise.samples import Mask
from sqnl_compiler.quantise.spans import Margins, Span

UNIT_SPAN = 2.0  # R bits reach ±2 where Q stands for 1.0, as in h and after a bounded curve
LEAST_WIDE_POWER = 3  # values of CW bits reach at least ±8
_BIT_EXACT_POWER = 2  # a bit-exact curve saturates at 4

# A cell's values of CW bits get this many times their largest size.
_STATE_ROOM, _GROWING_STATE_ROOM = 2, 8
# A state is still growing if it ends above this size, and this many times as large as in the first half.
_GROWN_SIZE, _GROWN_RATIO = 8, 1.5


@dataclass(frozen=True, eq=False)
class Ranges:
    """A range for every value of a model."""

    spans: tuple[Span, ...]  # of the inputs, then of each layer's results
    powers: tuple[int, ...]  # by layer: its values of CW bits stay within ±2^power. 0 if it has none
    held: Mask  # the rows of the samples that set none of this
    margins: Margins

    def of(self, source: int) -> Span:
        """Return the span of a layer's results, or of INPUT."""
        return self.spans[source - INPUT]  # INPUT is -1, and its span comes first


def _gains(model: TapModel) -> dict[int, Reals]:
    """Return, for each source that is read, the largest weight that any reader has on each of its columns.

    An element-wise layer has a scale for each column, so what counts is its weight times that of its own readers.
    """
    gains: dict[int, Reals] = {}
    # The element-wise layers go last, and from the output backwards, so that their readers' gains are known.
    last_first = list(enumerate(model.layers))[::-1]
    for index, reader in sorted(last_first, key=lambda pair: isinstance(pair[1].layer, Elementwise)):
        layer = reader.layer
        if isinstance(layer, Elementwise):
            onward = 1.0 if layer.activation in BOUNDED + RISING else gains.get(index, 1.0)
            by_column = np.tile(np.abs(layer.weights).max(axis=1) * onward, len(reader.taps))
        else:
            weights = layer.weights if isinstance(layer, floats.Dense) else layer.input_weights
            by_column = np.abs(weights).max(axis=0)
        ends = np.cumsum([tap.count for tap in reader.taps])
        for tap, own in zip(reader.taps, np.split(by_column, ends[:-1]), strict=True):
            known = gains.setdefault(tap.source, np.zeros(model.source(tap.source).width))
            known[tap.columns] = np.maximum(known[tap.columns], own)
    return gains


def _for_readers(span: Span, source: Source, about_zero: bool) -> Span:
    """Return the span with room for the source's fill, and with no offset if it must have none."""
    if source.fill is not None:
        given = np.isfinite(source.fill)
        usual = np.where(given, source.fill, span.usual)
        span = Span(np.minimum(span.low, usual), np.maximum(span.high, usual), usual)
    if about_zero or source.zero_offset:
        return spans.about_zero(np.maximum(np.abs(span.low), np.abs(span.high)))
    return span


def _copied(tapped: TapLayer, earlier: dict[int, Span]) -> Span | None:
    """Return the sources' own span if the layer only picks among their words, and if that span suits its readers."""
    layer, taps = tapped.layer, tapped.taps
    if not isinstance(layer, floats.Dense) or layer.activation != "linear" or layer.biases.any():
        return None
    picks_one = np.all(np.count_nonzero(layer.weights, axis=1) == 1) and np.all(layer.weights.sum(axis=1) == 1)
    if not picks_one or any(tap.source not in earlier for tap in taps):
        return None
    if isinstance(layer, Elementwise):
        if layer.combine == "product":
            return None
        # The taps lie end to end, and unit u reads value u of the tap on which its weight is 1.
        picked = layer.weights.argmax(axis=1) * layer.outputs + np.arange(layer.outputs)
    else:
        picked = layer.weights.argmax(axis=1)

    sources = tuple(earlier[tap.source] for tap in taps)
    starts = np.cumsum([0, *(len(source.low) for source in sources[:-1])])
    # The column behind each value that the taps read, with the sources laid end to end.
    read = np.concatenate([start + tap.first + np.arange(tap.count) for start, tap in zip(starts, taps, strict=True)])
    span = spans.CopiedSpan.of(sources, read[picked])

    fill = tapped.result.fill
    holds_fill = fill is None or not np.any(span.beyond(fill) & np.isfinite(fill))
    has_offset = span.usual.any() or np.any(span.low != -span.high)
    if not holds_fill or (tapped.result.zero_offset and has_offset):
        return None
    return span


def _power(size: float, least: int) -> int:
    """Return the smallest power, from `least` up, for which 2^power reaches `size`."""
    return max(least, math.ceil(math.log2(max(size, 1.0))))


def grows(seen: Seen) -> bool:
    """Return whether the layer is an LSTM whose state is still growing when the samples end, as a counter's is."""
    if not isinstance(seen.layer, floats.LSTM):
        return False
    first_half = 2 * seen.lengths.positions < seen.lengths.counts.max()
    return bool(seen.inner.max() > max(_GROWN_SIZE, _GROWN_RATIO * seen.inner[first_half].max()))


class _Fitter:
    """The ranges that the rows outside `held` ask for."""

    def __init__(self, survey: Survey, held: Mask, margins: Margins) -> None:
        self.survey, self.held, self.margins = survey, held, margins
        self.model = survey.model
        self.gains = _gains(self.model)
        self.in_loops = self.model.in_loops()
        self.spans: dict[int, Span] = {}

    def fit(self) -> Ranges:
        inputs = _for_readers(self._observed(self.survey.samples.rows[~self.held]), self.model.input, about_zero=False)
        self.spans[INPUT] = spans.widened(inputs, self.gains.get(INPUT))
        if self.margins.headroom < 1:  # bits are short, so the inputs had better not be rounded at all
            self.spans[INPUT] = spans.GridSpan.of(self.spans[INPUT], self.survey.samples.rows)
        powers = []
        for seen in self.survey.layers:
            self.spans[seen.index], power = self._of_layer(seen)
            powers.append(power)
        for tapped in self.model.layers:
            if isinstance(tapped.layer, bit_exact.Cell):
                self.spans[tapped.taps[0].source] = spans.TrainedSpan.of(tapped.layer.reads, tapped.layer.widths.R)
        return Ranges(tuple(self.spans.values()), tuple(powers), self.held, self.margins)

    def _observed(self, values: Reals) -> Span:
        return spans.observed(values, self.survey.samples.independent, self.margins)

    def _of_layer(self, seen: Seen) -> tuple[Span, int]:
        """Return the span of the layer's results, and the power of its values of CW bits."""
        layer, inner = seen.layer, seen.inner[seen.setting(self.held)]
        if not isinstance(layer, floats.Dense):
            peak = float(inner.max()) * (_GROWING_STATE_ROOM if grows(seen) else _STATE_ROOM)
            if isinstance(layer, floats.LSTM) and layer.initial_state is not None and not self.model.is_chain:
                peak = max(peak, float(np.abs(layer.initial_state).max()))
            return spans.fixed(layer.outputs, UNIT_SPAN), _power(peak, LEAST_WIDE_POWER)
        if layer.activation in BOUNDED:
            return spans.fixed(layer.outputs, UNIT_SPAN), 0
        if layer.activation in RISING:
            high = self._observed(inner).high
            highest_result = floats.ACTIVATIONS[layer.activation](high).max()
            power = _power(float(max(high.max(), highest_result)), least=1)
            if isinstance(layer, bit_exact.Shaped):
                power = min(power, _BIT_EXACT_POWER)
            return spans.fixed(layer.outputs, 2.0**power), max(power, LEAST_WIDE_POWER)
        copied = None if self.model.is_chain else _copied(self.model.layers[seen.index], self.spans)
        if copied is not None:
            return copied, 0
        return self._of_straight_layer(seen.index, self._observed(inner), is_relu=layer.activation == "relu"), 0

    def _of_straight_layer(self, index: int, span: Span, is_relu: bool) -> Span:
        """Return the span of a linear or ReLU layer, from that of its pre-activations."""
        tapped = self.model.layers[index]
        has_usual_margins = self.margins == Margins()
        if index in self.survey.extremes and has_usual_margins:
            least, greatest = self.survey.extremes[index]
            span = Span(np.minimum(span.low, least), np.maximum(span.high, greatest), span.usual)
        if is_relu:
            span = spans.about_zero(np.maximum(span.high, 0))
        span = spans.widened(_for_readers(span, tapped.result, about_zero=is_relu), self.gains.get(index))
        if tapped.ceiling is not None:
            top = np.minimum(span.high, tapped.ceiling)
            return spans.CappedSpan(-top, top, span.usual)
        if index in self.in_loops:  # an error in a weight of 1 would be multiplied in at every step
            return spans.BinarySpan(span.low, span.high, span.usual)
        return span


def _beyond_range(seen: Seen, ranges: Ranges) -> Mask:
    if isinstance(seen.layer, floats.Dense):
        return ranges.of(seen.index).beyond(seen.y)
    return seen.inner > 2.0 ** ranges.powers[seen.index]


def saturating(survey: Survey, ranges: Ranges) -> dict[str, Mask]:
    """Return, for each kind of value that has a range, which of the float model's lie beyond it: (rows, columns)."""
    found = {"the inputs": ranges.of(INPUT).beyond(survey.samples.rows)}
    for seen in survey.layers:
        if isinstance(seen.layer, floats.Dense):
            what = "the results"
        elif isinstance(seen.layer, floats.LSTM):
            what = "the steps, in the state"
        else:
            what = "the steps, in the xn or hn"
        found[f"{what} of layer {seen.index}"] = _beyond_range(seen, ranges)
    return found


def stopped(survey: Survey, ranges: Ranges, power: int) -> Ranges:
    """Return the same ranges, with no LSTM's state beyond ±2^power."""
    pairs = zip(survey.layers, ranges.powers, strict=True)
    powers = (min(own, power) if isinstance(seen.layer, floats.LSTM) else own for seen, own in pairs)
    return replace(ranges, powers=tuple(powers))


def choose(survey: Survey, margins: Margins) -> Ranges:
    """Return the ranges for a survey.

    Held-out steps that would saturate show that a range is too small, so they join those that set it.
    """
    held = survey.samples.held
    unlimited_reach = Margins(headroom=margins.headroom)
    ranges = _Fitter(survey, held, unlimited_reach).fit()
    still_held = held & ~ranges.of(INPUT).beyond(survey.samples.rows).any(axis=1)
    for seen in survey.layers:
        saturates = _beyond_range(seen, ranges).any(axis=1)
        still_held[seen.input_rows[saturates]] = False
    some_outputs_still_held = still_held[survey.layers[-1].input_rows].any()
    if some_outputs_still_held and np.any(still_held != held):
        return _Fitter(survey, still_held, margins).fit()
    return ranges if ranges.margins == margins else _Fitter(survey, held, margins).fit()
