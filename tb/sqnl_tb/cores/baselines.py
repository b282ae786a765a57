"""The designs that the cores are compared with: one entry each."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sqnl import baselines
from sqnl.baselines import HARD, LINEAR, SOFTPLUS, SQLU, SQNL, TABLE
from sqnl.cycle.handshake import Counter, Pipeline
from sqnl.params import Ints, check_range, signed_range, unit
from sqnl_tb import stimulus
from sqnl_tb.cores import SYMMETRIC
from sqnl_tb.cores.lstm_cell import LSTM_CELL
from sqnl_tb.description import Bins, Config, Core, Params

_RANGES = {"FUNCTION": (SQNL, SOFTPLUS), "ACTIVATION": (LINEAR, HARD), "ROWS": (0, 24), "FOLD": (0, 1), "CUTS": (1, 7)}


def _check(p: Params) -> None:
    if "SEGMENTS" in p:
        baselines.check_segments(p["SEGMENTS"], p["R"])
    for name in _RANGES:
        if name in p:
            check_range(name, p[name], *_RANGES[name])


def hex_words(words: Ints, width: int) -> str:
    """The text of a memory file, with each word in two's complement."""
    return "".join(f"{word:x}\n" for word in (words % (1 << width)).tolist())


@lru_cache(maxsize=16)
def _function_words(R: int, function: int, fold: bool) -> str:
    """The words of sqnl_table: each at the address that the low bits of its n give."""
    Q = unit(R)
    if fold:  # only the half of the range on which the function is curved
        first = {SQNL: 0, SQLU: -2 * Q, SOFTPLUS: -Q}[function]
        n = np.arange(first, first + 2 * Q)
    else:
        n = np.arange(-2 * Q, 2 * Q)
    by_address = n[np.argsort(n % len(n))]
    return hex_words(baselines.tabled(by_address, function, R=R, fold=fold), R - 2 if fold else R)


@lru_cache(maxsize=16)
def _tanh_words(R: int, N: int, activation: int) -> str:
    if activation == TABLE:
        return hex_words(baselines.tanh(np.arange(2 * unit(R)), TABLE, R=R), R - 2)
    slope, intercept = baselines.segments(R=R, N=N)
    words = intercept * 2 * N + slope  # the slope in the low bits
    by_address = np.roll(words, N)  # a negative n has a high address
    slope_width = N.bit_length()
    intercept_width = R - 1 + N.bit_length()
    return hex_words(by_address, intercept_width + slope_width)


def _cell_memories(c: Config) -> dict[str, str]:
    return {} if c["ACTIVATION"] == HARD else {"TABLE_FILE": _tanh_words(c["R"], c["SEGMENTS"], c["ACTIVATION"])}


def _multiplied(c: Config, n: Ints) -> Sequence[Ints]:
    return [baselines.multiplied(n, c["FUNCTION"], R=c["R"], N=c["SEGMENTS"])]


def _plain_cell(c: Config, i: Ints, f: Ints, g: Ints, o: Ints, state: Ints) -> Sequence[Ints]:
    return baselines.plain_cell(i, f, g, o, state, c["ACTIVATION"], R=c["R"], N=c["SEGMENTS"], CW=c["CW"])


def _booth_timing(c: Config) -> Counter:
    """A radix-4 Booth multiplier takes two bits of its operand in each cycle."""
    operand_width = c["SEGMENTS"].bit_length()
    return Counter((operand_width + 1) // 2)


def _table_timing(c: Config) -> Pipeline:
    """Each set bit of CUTS adds a register: on the address, on the word, or on the result."""
    return Pipeline(c["CUTS"].bit_count())


def _breakpoints(c: Config, n: Ints) -> Bins:
    """Both ends of the word, and both sides of every place where a function changes its formula."""
    Q = unit(c["R"])
    marks = [*signed_range(c["R"]), *(at + side for at in (-Q, 0, Q) for side in (-1, 0))]
    return {f"n = {mark}": n == mark for mark in marks}


BOOTH = Core(
    "booth",
    defaults={"R": 8, "SEGMENTS": 4, "FUNCTION": SQNL},
    operands=SYMMETRIC.operands,
    results=SYMMETRIC.results,
    model=_multiplied,
    timing=_booth_timing,
    regression=[
        {"R": 8, "SEGMENTS": 64, "FUNCTION": SQNL},
        {"R": 4, "SEGMENTS": 4, "FUNCTION": SQLU},
        {"R": 12, "SEGMENTS": 32, "FUNCTION": SOFTPLUS},
    ],
    check=_check,
    bins=_breakpoints,
    baseline=True,
)

MULTIPLY = Core(
    "multiply",
    defaults={"R": 8, "SEGMENTS": 4, "FUNCTION": SQNL, "ROWS": 0},
    operands=SYMMETRIC.operands,
    results=SYMMETRIC.results,
    model=_multiplied,
    timing=lambda c: Pipeline(baselines.multiplier_stages(c["SEGMENTS"].bit_length(), c["ROWS"])),
    regression=[
        {"R": 12, "SEGMENTS": 16, "FUNCTION": SQNL, "ROWS": 2},
        {"R": 16, "SEGMENTS": 16384, "FUNCTION": SQNL, "ROWS": 0},
        {"R": 8, "SEGMENTS": 64, "FUNCTION": SQLU, "ROWS": 1},
        {"R": 9, "SEGMENTS": 8, "FUNCTION": SOFTPLUS, "ROWS": 0},
    ],
    check=_check,
    bins=_breakpoints,
    baseline=True,
)

LOOKUP = Core(
    "table",
    defaults={"R": 8, "FUNCTION": SQNL, "FOLD": 1, "CUTS": 5},
    operands=SYMMETRIC.operands,
    results=SYMMETRIC.results,
    model=lambda c, n: [baselines.tabled(n, c["FUNCTION"], R=c["R"], fold=bool(c["FOLD"]))],
    timing=_table_timing,
    regression=[
        {"R": 8, "FUNCTION": SQNL, "FOLD": 1, "CUTS": 7},
        {"R": 8, "FUNCTION": SQNL, "FOLD": 0, "CUTS": 2},
        {"R": 4, "FUNCTION": SQLU, "FOLD": 1, "CUTS": 4},
        {"R": 9, "FUNCTION": SOFTPLUS, "FOLD": 1, "CUTS": 5},
    ],
    check=_check,
    bins=_breakpoints,
    memories=lambda c: {"TABLE_FILE": _function_words(c["R"], c["FUNCTION"], bool(c["FOLD"]))},
    baseline=True,
)

PLAIN_CELL = Core(
    "plain_cell",
    defaults={"R": 8, "SEGMENTS": 4, "CW": None, "ACTIVATION": HARD, "ROWS": 2},
    operands=LSTM_CELL.operands,
    results=LSTM_CELL.results,
    model=_plain_cell,
    timing=lambda c: Pipeline(baselines.plain_cell_stages(c["R"], c["SEGMENTS"], c["ACTIVATION"], c["ROWS"])),
    regression=[
        {"R": 8, "SEGMENTS": 8, "ACTIVATION": LINEAR, "ROWS": 2},
        {"R": 4, "SEGMENTS": 4, "CW": 4, "ACTIVATION": LINEAR, "ROWS": 0},
        {"R": 8, "ACTIVATION": TABLE, "ROWS": 3},
        {"R": 6, "ACTIVATION": TABLE, "ROWS": 0},
        {"R": 12, "ACTIVATION": HARD, "ROWS": 3},
    ],
    check=_check,
    feedback=stimulus.recurrent,
    memories=_cell_memories,
    baseline=True,
)

CORES = (BOOTH, MULTIPLY, LOOKUP, PLAIN_CELL)
