"""From float layers and their ranges to the integer network at given widths."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sqnl.closed_form import Reals
from sqnl.functions import GATE_FACTORS
from sqnl.networks.compiled import GRU, LSTM, RISING, STRAIGHT, Compiled, Dense, Layer, Scaling, Widths
from sqnl.params import CW_MAX, Ints, unit
from sqnl_compiler.graph import bit_exact, floats
from sqnl_compiler.quantise.calibration import Seen, Survey, previous
from sqnl_compiler.quantise.ranges import Ranges, Span
from sqnl_compiler.quantise.weights import Columns, round_rows


@dataclass(frozen=True, eq=False)
class Block:
    """Rows that read the same columns of [x, h]. Those that feed a sigmoid are halved, as the hardware takes them."""

    weights: Reals
    biases: Reals
    reads: slice
    columns: Columns


@dataclass(frozen=True, eq=False)
class Plan:
    """All that does not depend on the widths."""

    survey: Survey
    ranges: Ranges
    blocks: tuple[tuple[Block, ...], ...]  # by layer

    def CW(self, R: int) -> int:
        """The narrowest that holds every layer's wide values."""
        return min(R - 1 + max(2, *self.ranges.powers), CW_MAX)


def _real_rows(layer: floats.Layer) -> list[tuple[Reals, Reals, slice]]:
    everything = slice(None)
    if isinstance(layer, floats.Dense):
        factor = 0.5 if layer.activation == "sigmoid" else 1.0
        return [(layer.weights * factor, layer.biases * factor, everything)]
    weights = np.hstack([layer.input_weights, layer.recurrent_weights])
    if isinstance(layer, floats.LSTM):
        factors = np.repeat(GATE_FACTORS, layer.units)
        return [(weights * factors[:, None], layer.biases * factors, everything)]
    gates, n = slice(2 * layer.units), slice(2 * layer.units, None)
    return [
        (weights[gates] / 2, (layer.input_biases + layer.recurrent_biases)[gates] / 2, everything),
        (layer.input_weights[n], layer.input_biases[n], slice(layer.inputs)),
        (layer.recurrent_weights[n], layer.recurrent_biases[n], slice(layer.inputs, None)),
    ]


def _blocks(seen: Seen, span: Span, survey: Survey, ranges: Ranges) -> tuple[Block, ...]:
    setting, independent = ~ranges.held, survey.samples.independent
    values, half = np.clip(seen.x[setting], span.low, span.high), span.half
    if not isinstance(seen.layer, floats.Dense):
        values = np.hstack([values, previous(seen.y, survey.samples.lengths)[setting]])
        half = np.concatenate([half, np.full(seen.layer.units, 2.0)])
    return tuple(
        Block(weights, biases, reads, Columns.of(values[:, reads], half[reads], independent))
        for weights, biases, reads in _real_rows(seen.layer)
    )


def plan(survey: Survey, ranges: Ranges) -> Plan:
    blocks = (_blocks(seen, span, survey, ranges) for seen, span in zip(survey.layers, ranges.spans, strict=False))
    return Plan(survey, ranges, tuple(blocks))


def _result_shift(plan: Plan, index: int, widths: Widths) -> int:
    layer = plan.survey.layers[index].layer
    rising = isinstance(layer, floats.Dense) and layer.activation in RISING
    return min(int(np.log2(plan.ranges.spans[index + 1].high[0])) - 1, widths.CW - widths.R) if rising else 0


def scalings(plan: Plan, widths: Widths) -> list[Scaling]:
    """What the words stand for: the inputs', then each layer's results'."""
    found = [plan.ranges.spans[0].scaling(widths.R)]
    for index, (seen, span) in enumerate(zip(plan.survey.layers, plan.ranges.spans[1:], strict=True)):
        if isinstance(seen.layer, floats.Dense) and seen.layer.activation in STRAIGHT:
            found.append(span.scaling(widths.R))
        else:
            found.append(Scaling.plain(seen.layer.outputs, widths.R - _result_shift(plan, index, widths)))
    return found


def _rows(blocks: tuple[Block, ...], words: Scaling, sums: Scaling, widths: Widths) -> tuple[Ints, Ints, Ints]:
    """Rows that take `words` to `sums`. A block's weights are zero on the columns that it does not read."""
    found = []
    for block in blocks:
        scale, offset = words.scale[block.reads], words.offset[block.reads]
        weights = block.weights * scale / sums.scale[:, None]
        biases = (block.biases + block.weights @ offset - sums.offset) / sums.scale
        rounded, *rest = round_rows(weights, biases, (block.columns.mean - offset) / scale, block.columns, widths)
        padded = np.zeros((len(rounded), len(words.scale)), np.int64)
        padded[:, block.reads] = rounded
        found.append((padded, *rest))
    all_weights, all_biases, shifts = map(np.concatenate, zip(*found, strict=True))
    return all_weights, all_biases, shifts


def _layer(plan: Plan, index: int, x: Scaling, y: Scaling, widths: Widths) -> Layer:
    layer, blocks, netsums = plan.survey.layers[index].layer, plan.blocks[index], Scaling.plain(1, widths.R)
    if isinstance(layer, floats.Dense):
        rows = _rows(blocks, x, y if layer.activation in STRAIGHT else netsums, widths)
        return Dense(*rows, layer.activation, _result_shift(plan, index, widths))
    if isinstance(layer, bit_exact.Cell):
        return (LSTM if isinstance(layer, floats.LSTM) else GRU)(*layer.engine_rows())
    words = Scaling(np.append(x.scale, np.full(layer.units, 1 / unit(widths.R))), np.append(x.offset, y.offset))
    by_gate = (array.reshape(4, layer.units, *array.shape[1:]) for array in _rows(blocks, words, netsums, widths))
    return LSTM(*by_gate) if isinstance(layer, floats.LSTM) else GRU(*by_gate)


def lower(plan: Plan, widths: Widths) -> Compiled:
    survey, stand_for = plan.survey, scalings(plan, widths)
    layers = (_layer(plan, index, x, y, widths) for index, (x, y) in enumerate(pairwise(stand_for)))
    outputs = Scaling(stand_for[-1].scale * survey.gain, survey.outputs(stand_for[-1].offset))
    return Compiled(tuple(layers), widths, stand_for[0], outputs, survey.last_from)
