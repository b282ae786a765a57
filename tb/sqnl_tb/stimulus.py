"""Rows of operands for any core: all of them, or a seeded draw that favours the corners."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from math import prod
from typing import TypeAlias

import numpy as np

from sqnl.params import Ints, signed_range, unit
from sqnl_tb.description import Config, Field

Pins: TypeAlias = Mapping[str, Sequence[int]]  # operands that are confined to these values

CANDIDATES = 20_000  # random rows from which the corners are picked
BRIEF_CANDIDATES = 500
MIX = {"uniform": 0.5, "small": 0.2, "beside a power of two": 0.15, "at an end": 0.15}  # the shares of random values


def _uniform(rng: np.random.Generator, part: Field, count: int) -> Ints:
    low, high = part.limits
    return rng.integers(low, high, count, endpoint=True)


@cache
def _beside_powers_of_two(part: Field) -> Ints:
    """Zero and each power of two, of both signs, with their neighbours, as far as the field holds them."""
    powers = [sign << bit for bit in range(part.width) for sign in (1, -1)]
    low, high = part.limits
    neighbours = [value + step for value in (0, *powers) for step in (-1, 0, 1)]
    return np.array(sorted({min(max(value, low), high) for value in neighbours}))


def _column(rng: np.random.Generator, part: Field, count: int) -> Ints:
    """Random values for one field, in the shares of MIX."""
    plain = _uniform(rng, part, count)
    if part.kind == "unsigned":
        return plain
    low, high = part.limits
    if part.kind == "level":
        Q = 1 << (part.width - 1)
        uniform, ends = plain % (Q + 1), [0, 1, Q - 1, Q, Q + 1, high]
    else:
        uniform, ends = plain, [low, low + 1, -1, 0, high - 1, high]
    small = plain >> rng.integers(0, part.width, count)
    kinds = [uniform, small, rng.choice(_beside_powers_of_two(part), count), rng.choice(np.array(ends), count)]
    column: Ints = np.choose(rng.choice(len(MIX), count, p=list(MIX.values())), kinds)
    return column


def draw(config: Config, rng: np.random.Generator, count: int, pins: Pins) -> Ints:
    """`count` rows of random operands. Pinned values take turns, so all of them occur if `count` allows."""
    columns = []
    for part in config.operands:
        if part.name in pins:
            in_turn = np.resize(np.array(pins[part.name]), count)
            columns.append(rng.permutation(in_turn))
        else:
            columns.append(_column(rng, part, count))
    if config.core.aim:
        config.core.aim(config, rng, *columns)
    return np.stack(columns, axis=1)


def directed(config: Config, rng: np.random.Generator, pins: Pins, each: int, candidates: int = CANDIDATES) -> Ints:
    """From a large draw, up to `each` rows for every coverage bin. A core with no bins gets one row."""
    rows = draw(config, rng, candidates, pins)
    bins = config.core.bins(config, *rows.T) if config.core.bins else {}
    picked = {int(row) for hits in bins.values() for row in np.flatnonzero(hits)[:each]}
    return rows[sorted(picked)] if picked else rows[:1]


def brief(config: Config, rng: np.random.Generator, count: int, pins: Pins) -> Ints:
    """`count` rows, up to half of them corners. For a stateful core they start with a sequence of two steps."""
    rows = draw(config, rng, count, pins)
    if config.core.stateful:
        two_steps = 2 * config.params.get("INPUTS", 1)
        tlast = rows[:two_steps, -1]
        tlast[:] = np.arange(len(tlast)) == two_steps - 1
        return rows
    corners = rng.permutation(directed(config, rng, pins, 1, BRIEF_CANDIDATES))[: count // 2]
    return rng.permutation(np.concatenate([corners, rows[len(corners) :]]))


def _axes(config: Config, pins: Pins, above_q: bool) -> list[Sequence[int]]:
    """All the values of each operand."""
    axes: list[Sequence[int]] = []
    for part in config.operands:
        low, high = part.limits
        if part.kind == "level" and not above_q:
            high = 1 << (part.width - 1)
        axes.append(pins.get(part.name, range(low, high + 1)))
    return axes


def _length(axis: Sequence[int]) -> int:
    return axis.stop - axis.start if isinstance(axis, range) else len(axis)  # len() cannot give 2^64


def space(config: Config, pins: Pins, above_q: bool = False) -> int:
    """How many rows `every` goes through."""
    return prod(map(_length, _axes(config, pins, above_q)))


def every(config: Config, pins: Pins, above_q: bool = False, chunk: int = 1 << 20) -> Iterator[Ints]:
    """Every operand, in chunks. Without `above_q`, levels stop at Q and rows that add nothing are left out."""
    axes = [np.array(axis) for axis in _axes(config, pins, above_q)]
    total = space(config, pins, above_q)
    for start in range(0, total, chunk):
        numbers = np.arange(start, min(start + chunk, total))
        indices = np.unravel_index(numbers, [len(axis) for axis in axes])
        rows = np.stack([axis[index] for axis, index in zip(axes, indices, strict=True)], axis=1)
        if config.core.distinct and not above_q:
            rows = rows[config.core.distinct(config, *rows.T)]
        yield rows


def aim_at_breakpoints(config: Config, rng: np.random.Generator, *columns: Ints) -> None:
    """Move a third of the n, the last operand but one, to within an LSB of +-Q +- level."""
    n, level = columns[-2:]
    sign_of_q, sign_of_level = rng.choice([-1, 1], (2, len(n)))
    Q = unit(config["R"])
    near = sign_of_q * Q + sign_of_level * np.minimum(level, Q) + rng.integers(-1, 2, len(n))
    moved = rng.random(len(n)) < 1 / 3
    n[moved] = np.clip(near, *signed_range(config["R"]))[moved]


def aim_at_roundings(config: Config, rng: np.random.Generator, x: Ints, *others: Ints) -> None:
    """Move half of the x to within an LSB of a tie, many of them at the ends of the result's range."""
    SHIFT, (low, high) = config["SHIFT"], signed_range(config["R"])
    rows = np.flatnonzero(rng.random(len(x)) < 0.5)
    # The whole part below the tie: at either end of the range, anywhere in it, or where x is now.
    anywhere = rng.integers(low, high + 1, len(rows))
    choices = np.broadcast_arrays(low - 1, low, high - 1, high, anywhere, x[rows] >> SHIFT)
    whole = np.choose(rng.integers(0, len(choices), len(rows)), choices)
    half = (1 << SHIFT) // 2
    off_by = rng.integers(-1, 2, len(rows))
    near = (whole.astype(object) << SHIFT) + half + off_by.astype(object)  # Python's integers, as it outgrows 64 bits
    x[rows] = np.clip(near, *signed_range(config["W"]))


def recurrent(config: Config, rng: np.random.Generator, steps: int) -> Ints:
    """A sequence for an LSTM cell: h feeds the next pre-activations, and the state comes back.

    It starts beside the upper rail and pushes into it, forgets, runs free, and ends pushing down.
    """
    low, high = signed_range(config["R"])
    weights = rng.integers(-3, 4, 4)
    h, state = 0, signed_range(config["CW"])[1] - unit(config["R"]) // 2
    rows = []
    for step in range(steps):
        i, f, g, o = np.clip(weights * h // 2 + rng.integers(low, high + 1, 4), low, high)
        if step < steps // 10:
            i, f, g = high, high, high
        elif step >= steps * 3 // 4:
            i, f, g = high, high, low
        rows.append([i, f, g, o, state])
        [[h, state]] = config.expect(np.array(rows[-1:])).tolist()
    return np.array(rows)
