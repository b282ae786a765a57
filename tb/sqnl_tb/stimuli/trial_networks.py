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


def random_layer(rng: np.random.Generator, widths: Widths, kind: str, inputs: int, units: int) -> Layer:
    """Most rows are scaled so that their netsums lie on the curves. About one in eight is extreme instead."""
    rows, columns = ((4, units), inputs + units) if kind in CELLS else ((units,), inputs)

    def spread(deviation: Ints | float, width: int, shape: tuple[int, ...]) -> Ints:
        return np.clip(np.rint(rng.normal(0, np.maximum(deviation, 1), shape)), *signed_range(width)).astype(np.int64)

    def extremes(width: int) -> Ints:
        return np.array(signed_range(width))[rng.integers(0, 2, rows)]

    level = widths.WW - 2 + columns.bit_length() // 2
    shifts = np.clip(level - rng.integers(0, 4, rows) // 2 - rng.integers(0, 2, rows), 0, widths.max_shift)
    weights = spread(2.0 ** (widths.WW - 2), widths.WW, (*rows, columns))
    biases = spread(1 << (shifts + widths.R - 3), widths.bias, rows)
    extreme, any_shift, any_bias = (rng.random(rows) < chance for chance in (0.06, 0.12, 0.04))
    weights[extreme] = extremes(widths.WW)[extreme][:, None]
    shifts = np.where(any_shift | any_bias, rng.integers(0, widths.max_shift + 1, rows), shifts)
    biases = np.where(any_bias, extremes(widths.bias) >> rng.integers(0, 8, rows), biases)
    if kind == "gru":
        weights[2, :, inputs:] = weights[3, :, :inputs] = 0
    if kind in CELLS:
        return CELLS[kind](weights, biases, shifts)
    result_shift = int(rng.integers(0, min(widths.CW - widths.R, 3) + 1)) if kind in RISING else 0
    return Dense(weights, biases, shifts, kind, result_shift)


def shaped_like(
    rng: np.random.Generator, widths: Widths, inputs: int, shape: Shape, last_from: int | None = None
) -> Compiled:
    sizes = [inputs, *(units for _, units in shape)]
    layers = tuple(
        random_layer(rng, widths, kind, before, units) for before, (kind, units) in zip(sizes, shape, strict=False)
    )
    return Compiled(layers, widths, Scaling.plain(inputs, widths.R), Scaling.plain(sizes[-1], widths.R), last_from)


def kinds(engine: Engine) -> list[str]:
    """All that the engine's layers can be, the cells first."""
    return [*["lstm"] * engine.LSTM, *["gru"] * engine.GRU, *engine.curves, *STRAIGHT]


def fitting(rng: np.random.Generator, engine: Engine, kind: str, largest: bool = False) -> Compiled:
    """A network that the engine holds, with a layer of `kind` if there is room for one.

    With `largest` it starts from all the engine's inputs and units, and shrinks only until it fits.
    """
    units = min(engine.UNITS, engine.ROWS, engine.WORDS * engine.PARALLEL)
    count = int(rng.integers(1, min(engine.LAYERS, units, MAX_LAYERS) + 1))
    offered = kinds(engine)
    chosen = [kind, *rng.choice(offered + offered[: engine.LSTM + engine.GRU] * 3, count - 1).tolist()]
    rng.shuffle(chosen)
    inputs = min(engine.INPUTS, MAX_INPUTS)
    if not largest:
        inputs, units = int(rng.integers(1, inputs + 1)), int(rng.integers(count, units + 1))
    sizes = np.minimum(rng.multinomial(units - count, rng.dirichlet([1] * count)) + 1, MAX_UNITS).tolist()
    shape = list(zip(chosen, sizes, strict=True))
    while misfits(network := shaped_like(rng, engine.widths, inputs, shape), engine):
        widest = max(range(len(shape)), key=lambda k: shape[k][1])
        if inputs > shape[widest][1]:
            inputs = inputs * 3 // 4
        elif shape[widest][1] > 1:
            shape[widest] = (shape[widest][0], shape[widest][1] * 3 // 4)
        else:
            shape = shape[:-1] or [("linear", 1)]
    cells = [number for number, (name, _) in enumerate(shape, start=1) if name in CELLS]
    last_from = int(rng.integers(max(cells, default=1), len(shape) + 1))
    return replace(network, last_from=last_from) if rng.random() < 0.5 else network
