"""What the directed cases share: a network with its inputs, and how to fit one into a given engine."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sqnl.engine import Engine, misfits
from sqnl.engine.layout import stores
from sqnl.engine.parameters import needs
from sqnl.networks.compiled import Compiled, Dense, Layer, Scaling
from sqnl.networks.limits import MAX_UNITS
from sqnl.params import Ints, signed_range


class Case(NamedTuple):
    """A network to load, and one sequence to run through it."""

    network: Compiled
    x: Ints  # steps by inputs


class Row(NamedTuple):
    """A unit of a dense layer with one input. Its netsum is (weight * x + bias) >> shift."""

    bias: int
    shift: int = 0
    weight: int = 1


def chain(engine: Engine, *layers: Layer) -> Compiled:
    """The network of these layers, at the engine's widths. It gives outputs on every step."""
    inputs = Scaling.plain(layers[0].INPUTS, engine.R)
    outputs = Scaling.plain(layers[-1].UNITS, engine.R)
    return Compiled(layers, engine.widths, inputs, outputs)


def _weight_bytes(network: Compiled, engine: Engine) -> int:
    word_bytes, _ = stores(engine)["WEIGHTS_FILE"]
    return word_bytes * needs(network, engine.PARALLEL)["WORDS"]


def largest(
    engine: Engine, make: Callable[[int], Compiled], most: int = MAX_UNITS, most_bytes: float = np.inf
) -> Compiled | None:
    """`make(size)` at the largest size up to `most` that the engine holds, or None if it does not hold size 1.

    Each byte of an image takes a cycle to load, so a size above 1 must also keep its weights within `most_bytes`.
    """
    best = make(1)
    if misfits(best, engine):
        return None
    fitting, too_large = 1, min(most, engine.UNITS, MAX_UNITS) + 1
    while too_large - fitting > 1:
        size = (fitting + too_large) // 2
        network = make(size)
        if misfits(network, engine) or _weight_bytes(network, engine) > most_bytes:
            too_large = size
        else:
            fitting, best = size, network
    return best


def probes(
    engine: Engine, rows: Sequence[Row], x: Sequence[int], networks: int, activation: str = "linear", shift: int = 0
) -> Iterator[Case]:
    """Dense layers that put each `x` through each row, and then through `activation` with that result shift.

    Rows whose bias does not fit are left out. So are the last ones, if more than `networks` layers would be needed.
    """
    lowest, highest = signed_range(engine.widths.bias)
    legal = [row for row in rows if lowest <= row.bias <= highest]
    units = min(engine.UNITS, engine.ROWS, engine.WORDS * engine.PARALLEL, MAX_UNITS)
    first_rows = range(0, len(legal), units)  # of each layer
    for start in first_rows[:networks]:
        biases, shifts, weights = np.array(legal[start : start + units]).T
        layer = Dense(weights[:, None], biases, shifts, activation, shift)
        yield Case(chain(engine, layer), np.array(x)[:, None])


def copier(engine: Engine, units: int = 1) -> Compiled:
    """A network whose every output is its one input. With one unit it has the shortest image that there is."""
    zeros = np.zeros(units, dtype=np.int64)
    return chain(engine, Dense(np.ones((units, 1), dtype=np.int64), zeros, zeros))
