"""Cases that fill the engine's accumulators, and that take every shift and every bit of a sum."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sqnl.engine import Engine
from sqnl.networks.compiled import GRU, LSTM, Compiled, Dense
from sqnl.networks.limits import MAX_INPUTS
from sqnl.params import Ints, signed_range
from sqnl_tb.stimuli.cases import Case, Row, chain, copier, largest, probes

WEIGHT_BYTES = 400  # of a worst case, unless its inputs alone need more
STEPS_TO_FILL_H = 4  # tanh(3) is within 1% of its limit, and the fourth step reads it
FINE_SHIFTS = 4  # the engine shifts by a multiple of this, and then by the rest


def _extreme(signs: Ints, width: int) -> Ints:
    """The highest value of that width where a sign is positive, and elsewhere the lowest."""
    lowest, highest = signed_range(width)
    return np.where(signs > 0, highest, lowest)


def _full_dense(engine: Engine, inputs: int, units: int, first_sign: int) -> Dense:
    """With every input at its lowest, the units' sums are in turn the highest and the lowest that there can be.

    Each is shifted just far enough to fit a result, so that a wrong bit of it is not hidden by saturation.
    """
    signs = first_sign * (-1) ** np.arange(units)
    weights = np.repeat(_extreme(-signs, engine.WW)[:, None], inputs, axis=1)
    biases = _extreme(signs, engine.widths.bias)
    largest_product = 1 << (engine.R + engine.WW - 2)
    largest_bias = 1 << (engine.widths.bias - 1)
    size = inputs * largest_product + largest_bias
    shift = min(size.bit_length() - (engine.R - 1), engine.widths.max_shift)
    return Dense(weights, biases, np.full(units, shift))


def _on_the_inputs(engine: Engine, inputs: int, sign: int, units: int) -> Compiled:
    return chain(engine, _full_dense(engine, inputs, units, sign))


def _behind_a_wide_layer(engine: Engine, units: int) -> Compiled:
    return chain(engine, *copier(engine, units).layers, _full_dense(engine, units, 1, 1))


def _full_cell(engine: Engine, kind: str, inputs: int, h_sign: int, units: int) -> Compiled:
    """With every input at its lowest, each h goes to its limit, and then all the terms of a row have one sign.

    A bias of that sign could hide a sum that wraps, so only every other unit has one.
    """
    # An LSTM's i, f and o are open. A GRU's r is open and its z is shut.
    row_signs = np.array([1, 1, h_sign, 1] if kind == "lstm" else [1, -1, h_sign, h_sign])
    signs = np.repeat(row_signs[:, None], units, axis=1)
    on_x = np.repeat(_extreme(-signs, engine.WW)[..., None], inputs, axis=-1)
    on_h = np.repeat(_extreme(signs * h_sign, engine.WW)[..., None], units, axis=-1)
    parity_with_bias = 0 if h_sign < 0 else 1  # so each unit has a bias in one of the two cases
    has_bias = np.arange(units) % 2 == parity_with_bias
    biases = _extreme(signs, engine.widths.bias) * has_bias
    if kind == "gru":
        on_h[2] = 0  # row xn reads only x
        on_x[3] = 0  # row hn reads only h
    cell = LSTM if kind == "lstm" else GRU
    return chain(engine, cell(np.concatenate([on_x, on_h], axis=-1), biases, np.zeros_like(biases)))


def worst_cases(engine: Engine) -> Iterator[Case]:
    """In each kind of layer and in both signs, rows whose inputs, weights, h and bias all push the same way."""
    lowest, highest = signed_range(engine.R)
    inputs = min(engine.INPUTS, engine.WORDS, MAX_INPUTS)
    if network := largest(engine, partial(_behind_a_wide_layer, engine), most_bytes=WEIGHT_BYTES):
        yield Case(network, np.array([[lowest], [highest]]))
    for sign in (1, -1):
        network = largest(engine, partial(_on_the_inputs, engine, inputs, sign), engine.PARALLEL)
        if network and network.OUTPUTS == 1:
            yield Case(network, np.full((1, inputs), lowest))
        elif network and sign > 0:  # the second step gives each lane the other sign
            yield Case(network, np.full((2, inputs), [[lowest], [highest]]))
        for kind in ("lstm", "gru"):
            if network := largest(engine, partial(_full_cell, engine, kind, inputs, sign), most_bytes=WEIGHT_BYTES):
                yield Case(network, np.full((STEPS_TO_FILL_H, inputs), lowest))


def every_shift(engine: Engine, rng: np.random.Generator, networks: int) -> Iterator[Case]:
    """Each shift of a sum that fits a result, and then each single bit that makes a sum too large to fit.

    An input of -1 takes each sum just under a multiple of its last place.
    """
    widths = engine.widths
    shifts = rng.permutation(widths.max_shift + 1).tolist()
    sizes = []
    for shift in shifts:
        bits = min(widths.R - 1, widths.bias - 1 - shift)  # it must fit a result, and once shifted up, a bias
        sizes.append(int(rng.integers(1, 1 << bits)) << shift)
    signs = rng.choice([-1, 1], len(shifts)).tolist()
    fitting = [
        Row(turn * sign * size, shift)
        for turn in (1, -1)
        for shift, size, sign in zip(shifts, sizes, signs, strict=True)
    ]
    too_large = [
        Row(sign << bit, shift)
        for shift in range(FINE_SHIFTS)
        for bit in range(widths.R - 1 + shift, widths.bias - 1)
        for sign in (1, -1)
    ]
    shuffled = [too_large[index] for index in rng.permutation(len(too_large))]
    return probes(engine, fitting + shuffled, [-1, 0], networks)
