"""Seeded random networks for the engine: of a given shape, or of any shape that a given engine holds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from sqnl.engine import Engine, misfits
from sqnl.networks.compiled import GRU, LSTM, RISING, STRAIGHT, Compiled, Dense, Layer, Scaling, Widths
from sqnl.networks.limits import MAX_INPUTS, MAX_LAYERS, MAX_UNITS
from sqnl.params import Ints, signed_range

Shape: TypeAlias = Sequence[tuple[str, int]]  # each layer's kind (a cell or an activation) and units

CELLS: dict[str, type[LSTM] | type[GRU]] = {"lstm": LSTM, "gru": GRU}

# The shares of rows that are not typical.
EXTREME_WEIGHTS, ANY_SHIFT, EXTREME_BIAS = 0.06, 0.12, 0.04
CELL_ODDS = 3  # how many more times a cell is in the draw for a layer's kind


def normal_words(rng: np.random.Generator, deviation: Ints | float, width: int, shape: tuple[int, ...]) -> Ints:
    """Normally distributed signed words of `width` bits. Their deviation is at least 1."""
    values = np.rint(rng.normal(0, np.maximum(deviation, 1), shape))
    words: Ints = np.clip(values, *signed_range(width)).astype(np.int64)
    return words


def _ends(rng: np.random.Generator, width: int, shape: tuple[int, ...]) -> Ints:
    """Each is the least or the greatest word of `width` bits."""
    return np.array(signed_range(width))[rng.integers(0, 2, shape)]


def random_layer(rng: np.random.Generator, widths: Widths, kind: str, inputs: int, units: int) -> Layer:
    """Most rows are scaled so that their pre-activations lie on the curves. About one in five is extreme instead."""
    rows = (4, units) if kind in CELLS else (units,)
    columns = inputs + units if kind in CELLS else inputs

    # A random sum grows with the square root of its length. This shift brings it back to the size of an input.
    typical_shift = widths.WW - 2 + columns.bit_length() // 2
    less = rng.integers(0, 4, rows) // 2 + rng.integers(0, 2, rows)
    shifts = np.clip(typical_shift - less, 0, widths.max_shift)
    weights = normal_words(rng, 2.0 ** (widths.WW - 2), widths.WW, (*rows, columns))
    biases = normal_words(rng, 1 << (shifts + widths.R - 3), widths.bias, rows)  # about a half, once shifted

    extreme = rng.random(rows) < EXTREME_WEIGHTS
    any_shift = rng.random(rows) < ANY_SHIFT
    large_bias = rng.random(rows) < EXTREME_BIAS
    weights[extreme] = _ends(rng, widths.WW, rows)[extreme][:, None]
    shifts = np.where(any_shift | large_bias, rng.integers(0, widths.max_shift + 1, rows), shifts)
    biases = np.where(large_bias, _ends(rng, widths.bias, rows) >> rng.integers(0, 8, rows), biases)
    if kind == "gru":
        weights[2, :, inputs:] = 0  # xn reads no h
        weights[3, :, :inputs] = 0  # and hn reads no x
    if kind in CELLS:
        return CELLS[kind](weights, biases, shifts)
    result_shift = int(rng.integers(0, min(widths.CW - widths.R, 3) + 1)) if kind in RISING else 0
    return Dense(weights, biases, shifts, kind, result_shift)


def shaped_like(
    rng: np.random.Generator, widths: Widths, inputs: int, shape: Shape, last_from: int | None = None
) -> Compiled:
    """A random network with these layers."""
    sizes = [inputs, *(units for _, units in shape)]
    layers = tuple(
        random_layer(rng, widths, kind, before, units) for before, (kind, units) in zip(sizes, shape, strict=False)
    )
    return Compiled(layers, widths, Scaling.plain(inputs, widths.R), Scaling.plain(sizes[-1], widths.R), last_from)


def _cells(engine: Engine) -> list[str]:
    return [name for name, is_built in (("lstm", engine.LSTM), ("gru", engine.GRU)) if is_built]


def kinds(engine: Engine) -> list[str]:
    """All that the engine's layers can be, the cells first."""
    return [*_cells(engine), *engine.curves, *STRAIGHT]


def _smaller(inputs: int, shape: Shape) -> tuple[int, Shape]:
    """The inputs and layers, with a quarter off whichever is largest, or else with one layer fewer."""
    widest = max(range(len(shape)), key=lambda index: shape[index][1])
    kind, units = shape[widest]
    if inputs > units:
        return inputs * 3 // 4, shape
    if units > 1:
        return inputs, [*shape[:widest], (kind, units * 3 // 4), *shape[widest + 1 :]]
    return inputs, shape[:-1] or [("linear", 1)]


def fitting(rng: np.random.Generator, engine: Engine, kind: str, largest: bool = False) -> Compiled:
    """A network that the engine holds, with a layer of `kind` if there is room for one.

    With `largest` it starts from all the engine's inputs and units, and shrinks only until it fits.
    """
    units = min(engine.UNITS, engine.ROWS, engine.WORDS * engine.PARALLEL)
    count = int(rng.integers(1, min(engine.LAYERS, units, MAX_LAYERS) + 1))
    offered = kinds(engine) + _cells(engine) * CELL_ODDS
    chosen = [kind, *rng.choice(offered, count - 1).tolist()]
    rng.shuffle(chosen)
    inputs = min(engine.INPUTS, MAX_INPUTS)
    if not largest:
        inputs, units = int(rng.integers(1, inputs + 1)), int(rng.integers(count, units + 1))
    shares = rng.dirichlet([1] * count)
    sizes = 1 + rng.multinomial(units - count, shares)  # one unit to each layer, and the rest by those shares
    shape: Shape = list(zip(chosen, np.minimum(sizes, MAX_UNITS).tolist(), strict=True))
    while misfits(network := shaped_like(rng, engine.widths, inputs, shape), engine):
        inputs, shape = _smaller(inputs, shape)

    # Half of the networks pass on only a sequence's last step, from some layer at or after the last cell.
    cells = [number for number, (name, _) in enumerate(shape, start=1) if name in CELLS]
    last_from = int(rng.integers(max(cells, default=1), len(shape) + 1))
    return replace(network, last_from=last_from) if rng.random() < 0.5 else network
