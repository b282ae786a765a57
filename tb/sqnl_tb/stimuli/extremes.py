"""Cases at the ends of what an engine holds: its widest and deepest networks, and its cells' widest values."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sqnl.engine import Engine
from sqnl.networks.compiled import GRU, LSTM, Compiled, Dense
from sqnl.networks.limits import MAX_LAYERS
from sqnl.params import signed_range, unit
from sqnl_tb.stimuli.cases import Case, chain, largest

MOST_RISING_STEPS = 18  # the state gains at most 1.0 a step, so this takes it past 16
FALLING_STEPS = 7  # each halves the state


def _telling(engine: Engine, rng: np.random.Generator, inputs: int, units: int) -> Dense:
    """A linear layer that seldom saturates, and in which every input counts: a wrong one reaches the outputs."""
    weights = rng.choice([-1, 1], (units, inputs))
    biases = rng.integers(-unit(engine.R) // 2, unit(engine.R) // 2, units)
    shift = inputs.bit_length() // 2  # a sum of terms with random signs grows as the square root of their number
    return Dense(weights, biases, np.full(units, shift))


def largest_networks(engine: Engine, rng: np.random.Generator) -> Iterator[Case]:
    """The layer with the most units, read by another if there is room, and then the most layers."""

    def wide(units: int) -> Compiled:
        reader = [_telling(engine, rng, units, 1)] if engine.LAYERS > 1 else []
        return chain(engine, _telling(engine, rng, 1, units), *reader)

    def deep(layers: int) -> Compiled:
        return chain(engine, *(_telling(engine, rng, 1, 1) for _ in range(layers)))

    Q = unit(engine.R)
    for network in filter(None, (largest(engine, wide), largest(engine, deep, MAX_LAYERS))):
        yield Case(network, rng.integers(-Q // 2, Q // 2, (2, 1)))


def _integrator(engine: Engine, units: int) -> Compiled:
    """The lowest input adds 1.0 to the first unit's state and -1.0 to the second's. An input of 0 halves both."""
    weights = np.zeros((4, units, 1 + units), dtype=np.int64)
    weights[1, :, 0] = -2  # f
    weights[2, :, 0] = [-2, 1][:units]  # g
    biases = np.zeros((4, units), dtype=np.int64)
    biases[[0, 3]] = 4 * unit(engine.R)  # i and o are open
    return chain(engine, LSTM(weights, biases, np.zeros_like(biases)))


def _cancelling(engine: Engine, bit: int, units: int) -> Compiled:
    """A GRU whose xn and hn are as large as that bit, and opposite. Only if both are whole does h follow x."""
    weights = np.zeros((4, units, 1 + units), dtype=np.int64)
    weights[2, :, 0] = 1  # the rows are r, z, xn and hn, and only xn reads the input
    size, signs = 1 << bit, (-1) ** np.arange(units)
    biases = np.stack([np.full(units, size), np.full(units, -size), signs * size, -signs * size])
    return chain(engine, GRU(weights, biases, np.zeros_like(biases)))


def widest_values(engine: Engine) -> Iterator[Case]:
    """An LSTM's state as far towards both rails as it goes in a short run, and a GRU's sums at and beyond theirs."""
    if network := largest(engine, partial(_integrator, engine), 2):
        rail = 1 << (engine.CW - engine.R + 1)  # the state's limit as a real number, and so the steps to reach it
        rising = [signed_range(engine.R)[0]] * min(rail + 2, MOST_RISING_STEPS)
        yield Case(network, np.array(rising + [0] * FALLING_STEPS)[:, None])
    Q = unit(engine.R)
    for bit in sorted({min(bit, engine.widths.bias - 2) for bit in (engine.CW - 2, engine.CW - 1, engine.CW)}):
        if network := largest(engine, partial(_cancelling, engine, bit), 2):
            yield Case(network, np.array([[Q // 2], [-Q // 2]]))
