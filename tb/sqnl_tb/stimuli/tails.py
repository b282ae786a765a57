"""Cases for a dense layer's curves: both sides of each breakpoint, the far tails, and every shift of a result."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from sqnl.engine import Engine
from sqnl.networks.compiled import RISING
from sqnl.params import signed_range, unit
from sqnl_tb.stimuli.cases import Case, Row, probes

TAIL_SHIFT = 3  # with this result shift, no curve saturates below n = 10


def _near(engine: Engine, rng: np.random.Generator, curve: str, shift: int, networks: int) -> Iterator[Case]:
    """Netsums from -10 to 10. The breakpoints are at 3.5, 4 and 6, and below zero at their mirror images."""
    Q = unit(engine.R)
    rows = [Row(centre * Q) for centre in (-4, 4, 0, -8, 8)]
    offsets = [-2 * Q, -Q // 2 - 1, -Q // 2, -1, 0, Q // 2, 2 * Q - 1, *rng.integers(-2 * Q, 2 * Q, 2).tolist()]
    return probes(engine, rows, offsets, networks, curve, shift)


def _far(engine: Engine, curve: str, networks: int) -> Iterator[Case]:
    """Each high bit of a netsum by itself, with low bits that look like 0 and like 4: logic that ignores it shows."""
    Q = unit(engine.R)
    bits = range(engine.R + 1, engine.CW + 1)
    biases = [bias for bit in bits for bias in (-(1 << bit) - 4 * Q - 1, 1 << bit)]
    return probes(engine, [Row(bias, weight=-2) for bias in biases], [0, -2 * Q], networks, curve)


def _shifted(engine: Engine, rng: np.random.Generator, curve: str, shift: int, networks: int) -> Iterator[Case]:
    """A tie, a result that just saturates, the highest netsum, and a negative one."""
    Q, half = unit(engine.R), 1 << (shift - 1)
    tie = (int(rng.integers(Q, 3 * Q // 2)) << shift) + half
    biases = [tie, (2 * Q << shift) - half, signed_range(engine.CW)[1], -Q]
    return probes(engine, [Row(bias) for bias in biases], [-1, 0], networks, curve, shift)


def tails(engine: Engine, rng: np.random.Generator, networks: int) -> Iterator[Case]:
    """Each curve of the engine over all the netsums that it reads. The rising ones take the result shifts in turn."""
    most_shift = engine.CW - engine.R
    for curve in engine.curves:
        yield from _near(engine, rng, curve, 0, networks)
        yield from _far(engine, curve, networks)
    rising = [curve for curve in engine.curves if curve in RISING]
    for curve in rising:
        yield from _near(engine, rng, curve, min(TAIL_SHIFT, most_shift), networks)
        yield from _shifted(engine, rng, curve, most_shift, networks)
    for curve, shift in zip(cycle(rising), range(1, most_shift)):
        yield from _shifted(engine, rng, curve, shift, networks)
