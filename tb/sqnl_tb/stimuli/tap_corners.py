"""Directed networks of version 2, for the corners that random ones seldom reach. Each is sized from its engine."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import TypeAlias

import numpy as np

from sqnl.engine import Engine, misfits
from sqnl.networks.compiled import Dense, Layer
from sqnl.networks.limits import COMPILED_STEPS
from sqnl.networks.tapped import INPUT, LAST_STEP, Elementwise, Tap, TappedNetwork, Wiring
from sqnl.params import Ints, signed_range
from sqnl_tb.stimuli.trial_graphs import connected, random_words
from sqnl_tb.stimuli.trial_networks import random_layer

Case: TypeAlias = tuple[TappedNetwork, Ints]  # a network, and a sequence for it

PRIMING_CYCLES = 45  # a little more than `every_phase` takes before a sequence
_MOST = 200  # units, terms or steps, so that a very large engine is still quick to test


def _zeros(count: int) -> Ints:
    return np.zeros(count, dtype=np.int64)


def _copy(units: int) -> Elementwise:
    """A layer that passes its words on unchanged."""
    return Elementwise(np.ones((units, 1), dtype=np.int64), _zeros(units), _zeros(units))


def _one_layer(engine: Engine, inputs: int, layer: Layer, taps: list[Tap]) -> TappedNetwork:
    return connected(engine.widths, inputs, [layer], [Wiring(tuple(taps))])


def every_phase(engine: Engine, rng: np.random.Generator) -> TappedNetwork:
    """The sum of three steps, with "same" padding: fills before and after a sequence, and an extra step."""
    layer = Elementwise(np.array([[1, -1, 1]]), _zeros(1), np.ones(1, dtype=np.int64))
    wiring = Wiring(tuple(Tap(INPUT, back, 0, 1) for back in range(3)), start=1, delay=1)
    return connected(engine.widths, 1, [layer], [wiring], random_words(rng, engine.R, 1))


def _largest_sums(engine: Engine) -> Iterator[Case]:
    """As many terms as a row may have, each the largest product of either sign. The result shows its top bits."""
    widths, terms = engine.widths, min(engine.INPUTS, engine.WORDS, engine.VALUES - 1, _MOST)
    low, high = signed_range(engine.R)
    for weight in signed_range(engine.WW):
        shift = min(engine.WW + terms.bit_length() - 1, widths.max_shift)
        layer = Dense(np.full((1, terms), weight), _zeros(1), np.array([shift]))
        yield _one_layer(engine, terms, layer, [Tap(INPUT, 0, 0, terms)]), np.repeat([[low], [high]], terms, axis=1)


def _crossed_extremes(engine: Engine, rng: np.random.Generator) -> Iterator[Case]:
    """Every pair of extreme and small words, in a maximum, and in products with the least and the largest shifts."""
    low, high = signed_range(engine.R)
    pairs = np.array(list(product((low, -1, 0, 1, high, high // 2 + 1), repeat=2)))
    units = 6
    # A step holds six pairs: all their first words, and then all their second words.
    x = pairs.reshape(-1, units, 2).swapaxes(1, 2).reshape(-1, 2 * units)
    taps = [Tap(INPUT, 0, 0, units), Tap(INPUT, 0, units, units)]
    yield _one_layer(engine, 2 * units, replace(_copy(units), combine="max"), taps), x
    for shift in (0, int(rng.integers(1, engine.R - 1)), engine.R - 1):
        yield _one_layer(engine, 2 * units, replace(_copy(units), combine="product", product_shift=shift), taps), x


def _full_memories(engine: Engine, rng: np.random.Generator) -> Iterator[Case]:
    """The widest input, the widest layers, and a ring that takes all the values and wraps."""
    widths, most = engine.widths, min(engine.VALUES - 1, _MOST)
    ends = [Tap(INPUT, 0, 0, 1), Tap(INPUT, 0, most - 1, 1)]
    difference = Dense(np.array([[1, -1]]), _zeros(1), np.ones(1, dtype=np.int64))
    yield _one_layer(engine, most, difference, ends), random_words(rng, engine.R, (2, most))

    units = min(most, engine.ROWS, engine.WORDS * engine.PARALLEL)
    fan_out = random_layer(rng, widths, "linear", 1, units)
    yield _one_layer(engine, 1, fan_out, [Tap(INPUT, 0, 0, 1)]), random_words(rng, engine.R, (2, 1))

    half = (units + 1) // 2
    yield _one_layer(engine, half, _copy(half), [Tap(INPUT, 0, 0, half)]), random_words(rng, engine.R, (2, half))

    inputs = max(most // 4, 1)
    depth = most // inputs
    oldest_and_newest = [Tap(INPUT, depth - 1, inputs - 1, 1), Tap(INPUT, 0, 0, 1)]
    yield (
        _one_layer(engine, inputs, difference, oldest_and_newest),
        random_words(rng, engine.R, (2 * depth + 1, inputs)),
    )


def _long_waits(engine: Engine, rng: np.random.Generator) -> Iterator[Case]:
    """The most fills before a sequence, and the top bit of a start, a period and a delay."""
    newest, x = Tap(INPUT, 0, 0, 1), random_words(rng, engine.R, (2, 1))
    oldest = Tap(INPUT, min(engine.VALUES - 1, _MOST) - 1, 0, 1)
    yield connected(engine.widths, 1, [_copy(1)], [Wiring((oldest,))], random_words(rng, engine.R, 1)), x

    top = (COMPILED_STEPS + 1) // 2  # only the top bit of a count of steps
    for timing in (Wiring((newest,), start=top), Wiring((newest,), every=top + 1), Wiring((newest,), delay=top)):
        wiring = [replace(timing, fill=np.array([1])), Wiring((Tap(0, 0, 0, 1),), delay=1)]
        yield connected(engine.widths, 1, [_copy(1), _copy(1)], wiring), x


def _stored_states(engine: Engine, rng: np.random.Generator) -> Iterator[Case]:
    """A cell with a stored first state, whose states lie after another's, and which runs on the last step alone."""
    widths = engine.widths
    first_units = min(engine.UNITS - 2, 4)
    orders = (("gru", "lstm"), ("lstm", "gru")) if first_units > 0 else ()  # none, if two cells do not fit
    for first, second in orders:
        layers = [random_layer(rng, widths, first, 1, first_units), random_layer(rng, widths, second, 1, 2)]
        wiring = []
        for source, layer in enumerate(layers, start=INPUT):
            state = random_words(rng, min(widths.CW, widths.bias), layer.UNITS) if layer.kind == "lstm" else None
            every = LAST_STEP if layer is layers[-1] and second == "lstm" else 1
            fill = random_words(rng, engine.R, layer.UNITS)
            wiring.append(Wiring((Tap(source, 0, 0, 1),), every=every, fill=fill, state=state))
        yield connected(widths, 1, layers, wiring), random_words(rng, engine.R, (2, 1))


def cases(engine: Engine, rng: np.random.Generator) -> Iterator[Case]:
    """All those that the engine holds."""
    every = [
        *_largest_sums(engine),
        *_crossed_extremes(engine, rng),
        *_full_memories(engine, rng),
        *_long_waits(engine, rng),
        *_stored_states(engine, rng),
    ]
    return ((network, x) for network, x in every if not misfits(network, engine))
