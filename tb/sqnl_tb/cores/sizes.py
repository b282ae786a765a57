"""Sizes for `Core.reach` and `Core.limits`. They hold every R and every N, though not every pair of the two."""

from collections.abc import Iterable

from sqnl import curves
from sqnl.params import R_MAX, R_MIN, STAGES_MAX
from sqnl_tb.description import Params

WIDTHS = range(R_MIN, R_MAX + 1)


def terms(R: int, most: int) -> int:
    """An N that is legal at R. As R grows it takes every value from 2 to 2^most."""
    return 2 << ((R - R_MIN) % most)


def every_size(most: int) -> list[Params]:
    """A pipeline at every R and at every N from 8; a counter, whose time grows with N, up to N = 2^most."""
    pipelines: list[Params] = [{"R": R, "N": 1 << (R - 1), "PIPELINED": 1} for R in WIDTHS]
    pipelines += [{"R": R_MAX, "N": N, "PIPELINED": 1} for N in (2, 4, 32, 512)]
    return [*({"R": R, "N": terms(R, most), "PIPELINED": 0} for R in WIDTHS), *pipelines]


def staged(counts: Iterable[int], **size: int) -> list[Params]:
    """A pipeline of this size with each of these numbers of stages."""
    return [{**size, "PIPELINED": 1, "STAGES": count} for count in counts]


def deepest(**size: int) -> list[Params]:
    """A pipeline of this size with the most stages that there can be."""
    return staged([STAGES_MAX], **size)


# A cell at every R, with states of many widths: its counter, its pipeline, and both with the true curves.
CELLS: list[Params] = [{"R": R, "N": terms(R, 7), "CW": R + (R % 9), "PIPELINED": 0} for R in WIDTHS]
PIPED_CELLS: list[Params] = [{**size, "PIPELINED": 1} for size in CELLS]
TRUE_CELLS: list[Params] = [{"R": R, "CW": R + (R % 5), "TANH": 1} for R in curves.WIDTHS]
# A pipeline at the rest of N.
FINE_CELLS: list[Params] = [{"R": R, "N": 1 << (R - 1), "PIPELINED": 1} for R in WIDTHS if R > 8]

# The rest of a counter's N, up to the largest that there is.
LONG_COUNTS: list[Params] = [{"R": R, "N": 1 << (R - 1), "PIPELINED": 0} for R in (12, 16, R_MAX)]
