"""From float layers and their ranges to the integer network at given widths."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sqnl.closed_form import Reals
from sqnl.functions import GATE_FACTORS
from sqnl.networks import tapped as integer
from sqnl.networks.compiled import GRU, LSTM, RISING, STRAIGHT, Compiled, Dense, Layer, Scaling, Widths
from sqnl.networks.reals import nearest
from sqnl.params import CW_MAX, Ints, signed_range, unit
from sqnl_compiler.graph import bit_exact, floats
from sqnl_compiler.graph.tapped import INPUT, Elementwise, Source, Tap
from sqnl_compiler.quantise.calibration import Seen, Survey, previous
from sqnl_compiler.quantise.ranges import UNIT_SPAN, Ranges
from sqnl_compiler.quantise.schedule import schedule
from sqnl_compiler.quantise.weights import Columns, round_rows

_SIGMOID_FACTOR = 0.5  # the hardware's sigmoid takes half of the ordinary one's pre-activation
_CELL_ROWS = 4  # for each unit of an LSTM or a GRU
_LEAST_POWER = 2  # CW is at least R + 1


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
        """Return the narrowest CW that holds every layer's wide values."""
        return min(R - 1 + max(_LEAST_POWER, *self.ranges.powers), CW_MAX)


class _RealRows(NamedTuple):
    """A `Block`, before the samples have shown its columns."""

    weights: Reals
    biases: Reals
    reads: slice


def _real_rows(layer: floats.Layer) -> list[_RealRows]:
    """Return the weights and biases of each of the layer's blocks, and the columns that it reads."""
    everything = slice(None)
    if isinstance(layer, floats.Dense):
        factor = _SIGMOID_FACTOR if layer.activation == "sigmoid" else 1.0
        weights, biases = layer.weights * factor, layer.biases * factor
        if not isinstance(layer, Elementwise):
            return [_RealRows(weights, biases, everything)]
        units = layer.outputs  # each is a block, which reads its own value of every term
        return [_RealRows(weights[[u]], biases[[u]], slice(u, None, units)) for u in range(units)]
    weights = np.hstack([layer.input_weights, layer.recurrent_weights])
    if isinstance(layer, floats.LSTM):
        factors = np.repeat(GATE_FACTORS, layer.units)
        return [_RealRows(weights * factors[:, None], layer.biases * factors, everything)]
    # A GRU's r and z read x and h together. Its n has a block for each, as r multiplies only the sum over h.
    gates, n = slice(2 * layer.units), slice(2 * layer.units, None)
    biases = layer.input_biases + layer.recurrent_biases
    return [
        _RealRows(weights[gates] * _SIGMOID_FACTOR, biases[gates] * _SIGMOID_FACTOR, everything),
        _RealRows(layer.input_weights[n], layer.input_biases[n], slice(layer.inputs)),
        _RealRows(layer.recurrent_weights[n], layer.recurrent_biases[n], slice(layer.inputs, None)),
    ]


def _blocks(seen: Seen, survey: Survey, ranges: Ranges) -> tuple[Block, ...]:
    layer, taps, setting = seen.layer, survey.model.layers[seen.index].taps, seen.setting(ranges.held)
    low = np.concatenate([ranges.of(tap.source).low[tap.columns] for tap in taps])
    high = np.concatenate([ranges.of(tap.source).high[tap.columns] for tap in taps])
    values, half = np.clip(seen.x[setting], low, high), (high - low) / 2
    if isinstance(layer, Elementwise) and layer.combine != "sum":
        values, half = layer.terms(values)[:, 0], ranges.of(seen.index).half
    elif not isinstance(layer, floats.Dense):
        values = np.hstack([values, previous(seen.y, seen.lengths)[setting]])
        half = np.concatenate([half, np.full(layer.units, UNIT_SPAN)])
    return tuple(
        Block(weights, biases, reads, Columns.of(values[:, reads], half[reads], survey.samples.independent))
        for weights, biases, reads in _real_rows(layer)
    )


def plan(survey: Survey, ranges: Ranges) -> Plan:
    """Return what lowering needs to know at any widths."""
    return Plan(survey, ranges, tuple(_blocks(seen, survey, ranges) for seen in survey.layers))


def _result_shift(plan: Plan, index: int, widths: Widths) -> int:
    """Return the shift that fits a rising curve's results into R bits, and 0 for any other layer."""
    layer = plan.survey.layers[index].layer
    if not isinstance(layer, floats.Dense) or layer.activation not in RISING:
        return 0
    wanted = int(np.log2(plan.ranges.of(index).high[0] / UNIT_SPAN))
    return min(wanted, widths.CW - widths.R)


def scalings(plan: Plan, widths: Widths) -> list[Scaling]:
    """Return what the words stand for: the inputs', then each layer's results'."""
    found = [plan.ranges.of(INPUT).scaling(widths.R)]
    for seen in plan.survey.layers:
        if isinstance(seen.layer, floats.Dense) and seen.layer.activation in STRAIGHT:
            found.append(plan.ranges.of(seen.index).scaling(widths.R))
        else:
            found.append(Scaling.plain(seen.layer.outputs, widths.R - _result_shift(plan, seen.index, widths)))
    return found


def read_by(taps: tuple[Tap, ...], stand_for: list[Scaling]) -> Scaling:
    """Return what the words that some taps read stand for, given the result of `scalings`."""
    by_source = dict(enumerate(stand_for, start=INPUT))
    scale = np.concatenate([by_source[tap.source].scale[tap.columns] for tap in taps])
    offset = np.concatenate([by_source[tap.source].offset[tap.columns] for tap in taps])
    return Scaling(scale, offset)


def _round_block(block: Block, words: Scaling, sums: Scaling, widths: Widths) -> tuple[Ints, Ints, Ints]:
    """Return the weights, biases and shifts that take `words` to `sums`."""
    scale, offset = words.scale[block.reads], words.offset[block.reads]
    weights = block.weights * scale / sums.scale[:, None]
    biases = (block.biases + block.weights @ offset - sums.offset) / sums.scale
    mean_words = (block.columns.mean - offset) / scale
    return round_rows(weights, biases, mean_words, block.columns, widths)


def _rows(blocks: tuple[Block, ...], words: Scaling, sums: Scaling, widths: Widths) -> tuple[Ints, Ints, Ints]:
    """Return the rows of all the blocks. A block's weights are zero on the columns that it does not read."""
    found = []
    for block in blocks:
        weights, biases, shifts = _round_block(block, words, sums, widths)
        padded = np.zeros((len(weights), len(words.scale)), np.int64)
        padded[:, block.reads] = weights
        found.append((padded, biases, shifts))
    all_weights, all_biases, all_shifts = map(np.concatenate, zip(*found, strict=True))
    return all_weights, all_biases, all_shifts


def _elementwise(plan: Plan, index: int, layer: Elementwise, x: Scaling, sums: Scaling, widths: Widths) -> Layer:
    terms, product_shift = x, 0
    if layer.combine == "max":  # its taps share a scaling
        terms = Scaling(x.scale[: layer.outputs], x.offset[: layer.outputs])
    elif layer.combine == "product":
        # The products are cut to R bits, by the least shift that leaves room for every unit's range.
        span = plan.ranges.of(index)
        product_scale = x.scale.reshape(2, -1).prod(axis=0)  # the first tap's scales times the second's
        largest = np.max(np.maximum(-span.low, span.high) / product_scale)
        needed = math.ceil(math.log2(largest / 2 ** (widths.R - 1)))
        product_shift = min(max(needed, 0), widths.R - 1)
        terms = Scaling(product_scale * 2**product_shift, np.zeros(layer.outputs))

    rows = [
        _round_block(block, terms, Scaling(sums.scale[[u]], sums.offset[[u]]), widths)
        for u, block in enumerate(plan.blocks[index])
    ]
    weights, biases, shifts = map(np.concatenate, zip(*rows, strict=True))
    result_shift = _result_shift(plan, index, widths)
    return integer.Elementwise(weights, biases, shifts, layer.activation, result_shift, layer.combine, product_shift)


def _layer(plan: Plan, index: int, x: Scaling, y: Scaling, widths: Widths) -> Layer:
    layer, blocks = plan.survey.layers[index].layer, plan.blocks[index]
    if isinstance(layer, floats.Dense):
        sums = y if layer.activation in STRAIGHT else Scaling.plain(layer.outputs, widths.R)
        if isinstance(layer, Elementwise):
            return _elementwise(plan, index, layer, x, sums, widths)
        return Dense(*_rows(blocks, x, sums, widths), layer.activation, _result_shift(plan, index, widths))

    kind = LSTM if isinstance(layer, floats.LSTM) else GRU
    if isinstance(layer, bit_exact.Cell):
        return kind(*layer.engine_rows())
    x_and_h = Scaling(np.append(x.scale, y.scale), np.append(x.offset, y.offset))
    rows = _rows(blocks, x_and_h, Scaling.plain(1, widths.R), widths)
    return kind(*(array.reshape(_CELL_ROWS, layer.units, *array.shape[1:]) for array in rows))


def _fill_words(source: Source, scaling: Scaling, R: int) -> Ints | None:
    """Return the words that a tap reads outside the sequence, or None if they are all 0."""
    if source.fill is None:
        return None
    lowest_word, _ = signed_range(R)  # stands for the minus infinity with which a max pooling is padded
    exact = np.nan_to_num((source.fill - scaling.offset) / scaling.scale, neginf=lowest_word)
    words, _ = nearest(exact, R)
    return words if words.any() else None


def _state_words(layer: floats.Layer, widths: Widths) -> Ints | None:
    """Return an LSTM's initial state as words, or None if it has none."""
    if not isinstance(layer, floats.LSTM) or layer.initial_state is None:
        return None
    words, _ = nearest(layer.initial_state * unit(widths.R), min(widths.CW, widths.bias))
    return words


def lower(plan: Plan, widths: Widths) -> Compiled:
    """Return the integer network at these widths: of version 1 for a chain, and otherwise of version 2."""
    model, stand_for = plan.survey.model, scalings(plan, widths)
    inputs, *results = stand_for
    layers = tuple(
        _layer(plan, index, read_by(each.taps, stand_for), results[index], widths)
        for index, each in enumerate(model.layers)
    )
    outputs = Scaling(results[-1].scale * model.gain, model.outputs(results[-1].offset))
    if model.is_chain:
        return Compiled(layers, widths, inputs, outputs, model.last_from)

    wiring = tuple(
        replace(own, fill=_fill_words(each.result, scaling, widths.R), state=_state_words(each.layer, widths))
        for own, each, scaling in zip(schedule(model), model.layers, results, strict=True)
    )
    input_fill = _fill_words(model.input, inputs, widths.R)
    return integer.TappedNetwork(layers, widths, inputs, outputs, wiring=wiring, input_fill=input_fill)
