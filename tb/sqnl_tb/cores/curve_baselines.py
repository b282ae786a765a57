"""The designs that the true curves are compared with: one entry each."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from sqnl import baselines, curve_baselines
from sqnl.curve_baselines import NEGATED, ODD, WHOLE
from sqnl.curves import NAMES
from sqnl.curves.terms import check_width
from sqnl.cycle.handshake import Pipeline
from sqnl.params import Ints, check_range, signed_range, unit
from sqnl_tb.cores.baselines import hex_words
from sqnl_tb.cores.shaped import SHAPED
from sqnl_tb.description import Config, Core, Params

_RANGES = {"FOLD": (WHOLE, NEGATED), "ERROR": (50, 100), "ROWS": (0, 24), "CUTS": (1, 7)}


def _check(p: Params, names: Sequence[str] = NAMES) -> None:
    check_width(p["R"])
    check_range("CURVE", p["CURVE"], 0, len(names) - 1, f", or a name: {', '.join(names)}")
    if "SEGMENTS" in p:
        baselines.check_segments(p["SEGMENTS"], p["R"])
    for name in _RANGES.keys() & p.keys():
        check_range(name, p[name], *_RANGES[name])


def _name(c: Config) -> str:
    return NAMES[c["CURVE"]]


def _model(table: Callable[..., Ints], *parameters: str) -> Callable[[Config, Ints], list[Ints]]:
    """A model that looks n up in `table(curve, R, *parameters)`, which has a result for each n from the least up."""

    def model(c: Config, n: Ints) -> list[Ints]:
        results = table(_name(c), c["R"], *(c[name] for name in parameters))
        least, _ = signed_range(c["R"] + 1)
        return [results[n - least]]

    return model


def _table_file(c: Config) -> dict[str, str]:
    width = c["R"] + 1
    if c["FOLD"] and _name(c) in ODD:  # only magnitudes are kept: up to 1 for tanh, and a half for the sigmoid
        width = c["R"] - 2 if _name(c) == "sigmoid" else c["R"] - 1
    return {"TABLE_FILE": hex_words(curve_baselines.table_words(_name(c), c["R"], c["FOLD"], c["ERROR"]), width)}


def _lines_file(c: Config) -> dict[str, str]:
    """A word for each segment, with its slope in the low bits. The first is the segment that starts at zero."""
    R, N, odd = c["R"], c["SEGMENTS"], _name(c) in ODD
    position_bits = R - N.bit_length() + 1  # of n within a segment
    slope_bits = position_bits + (1 if odd else 2)
    intercept_bits = position_bits + (R if odd else R + 2)
    slopes, intercepts = curve_baselines.lines(_name(c), R, N)
    # The end of sqnl_lines expects an odd curve one LSB low, and the sigmoid about its half.
    offset = -1 if odd else 0
    if _name(c) == "sigmoid":
        offset += unit(R) // 2
    intercepts = intercepts + (offset << position_bits)
    words = (intercepts << slope_bits) | (slopes % (1 << slope_bits))
    return {"TABLE_FILE": hex_words(np.roll(words, N), intercept_bits + slope_bits)}


_baseline = partial(Core, operands=SHAPED.operands, results=SHAPED.results, baseline=True)

CURVE_TABLE = _baseline(
    "curve_table",
    defaults={"R": 8, "CURVE": 0, "FOLD": 1, "ERROR": 100, "CUTS": 5},
    model=_model(curve_baselines.tabled, "FOLD", "ERROR"),
    timing=lambda c: Pipeline(c["CUTS"].bit_count()),
    regression=[],
    reach=[
        {"R": 8, "CURVE": 1, "FOLD": 2, "ERROR": 60, "CUTS": 7},
        {"R": 6, "CURVE": 5, "FOLD": 1, "CUTS": 4},
        {"R": 7, "CURVE": 6, "FOLD": 0, "CUTS": 3},
    ],
    check=_check,
    memories=_table_file,
)

LINES = _baseline(
    "lines",
    defaults={"R": 8, "CURVE": 0, "SEGMENTS": 8, "ROWS": 2},
    model=_model(curve_baselines.segmented, "SEGMENTS"),
    timing=lambda c: Pipeline(curve_baselines.line_stages(_name(c), c["R"], c["SEGMENTS"], c["ROWS"])),
    regression=[],
    reach=[{"R": 8, "CURVE": 1}, {"R": 6, "CURVE": 2, "SEGMENTS": 4, "ROWS": 0}, {"R": 7, "CURVE": 6, "ROWS": 1}],
    check=_check,
    memories=_lines_file,
)

PLAN = _baseline(
    "plan",
    defaults={"R": 8, "CURVE": 0},
    model=_model(curve_baselines.plan),
    timing=lambda c: Pipeline(2),
    regression=[],
    reach=[{"R": 6, "CURVE": 1}, {"R": 12}],
    check=partial(_check, names=ODD),
)

CORES = (CURVE_TABLE, LINES, PLAN)
