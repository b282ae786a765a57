"""The constants of a shaped curve, and the results that they give.

    general:  y = up(c + sum of w(k) min(n, b(k)))
    odd:      y = sign(n) up(sum of w(k) min(|n|, b(k)))

`up` rounds ties upwards. Each weight w is plus or minus a power of two, at most 1. n and y have R + 1 bits, and
y saturates.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sqnl.errors import InputError
from sqnl.params import Ints, check_range, unit
from sqnl.rounding import away, clip, up

WIDTHS = range(6, 17)
MOST_TERMS, MOST_SHIFT = 400, 15
SPAN_BITS = 11  # the bounds cut the operands into at most 2^SPAN_BITS spans
_MOST_OFFSET = 1 << 30
_MOST_KNOT_BITS = 8  # below one LSB, in the curve's value at a bound
REACH = 16  # before it saturates, a curve stays within plus or minus this


def check_width(R: int) -> int:
    return check_range("R", R, WIDTHS[0], WIDTHS[-1], " for a shaped curve")


def operands(R: int) -> Ints:
    """Every n, from -4Q to 4Q - 1."""
    return np.arange(-4 * unit(R), 4 * unit(R))


def grids(R: int, odd: bool) -> range:
    """The legal values of a curve's `grid`."""
    operand_bits = R if odd else R + 1  # an odd curve has spans only from zero up
    return range(max(0, operand_bits - SPAN_BITS), R - 1)


class Term(NamedTuple):
    """sign * 2^-shift * min(n, bound)"""

    bound: int
    sign: int
    shift: int


@dataclass(frozen=True)
class Curve:
    """A curve at one word width. Its bounds are multiples of 2^grid, so over each such span it is one line."""

    R: int
    odd: bool
    grid: int
    fraction: int  # bits of the sum below one LSB: no shift is larger
    offset: int  # c, in units of 2^(grid - fraction)
    terms: tuple[Term, ...]  # by rising bound

    def __post_init__(self) -> None:
        legal = grids(check_width(self.R), self.odd is True)
        if not isinstance(self.odd, bool):
            raise InputError(f"odd={self.odd!r} is not legal: use true or false")
        check_range("grid", self.grid, legal[0], legal[-1])
        check_range("fraction", self.fraction, self.grid + 1, min(self.grid + _MOST_KNOT_BITS, MOST_SHIFT))
        largest_offset = 0 if self.odd else _MOST_OFFSET
        check_range("offset", self.offset, -largest_offset, largest_offset)
        check_range("the number of terms", len(self.terms), 2, MOST_TERMS)
        least = self.lowest + (1 << self.grid)
        for bound, sign, shift in self.terms:
            least = check_range("bound", bound, least, 4 * unit(self.R), ", in rising order")
            check_range("shift", shift, 0, self.fraction)
            if bound % (1 << self.grid):
                raise InputError(f"bound={bound} is not a multiple of 2^grid = {1 << self.grid}")
            if not check_range("sign", sign, -1, 1):
                raise InputError("sign=0 is not legal: use -1 or 1")
        if np.abs(self.unclipped).max() >= REACH * unit(self.R):
            raise InputError(f"the terms add up to {REACH} or more, far beyond the results' range of -4 to 4")

    @property
    def lowest(self) -> int:
        """Where the first span starts."""
        return 0 if self.odd else -4 * unit(self.R)

    def slopes(self, least_shift: int = 0) -> Ints:
        """The rise after each n from `lowest` up, of the terms with at least that shift, in units of 2^-fraction."""
        weights = np.zeros(4 * unit(self.R) - self.lowest, np.int64)
        for bound, sign, shift in self.terms:
            if shift >= least_shift:
                weights[bound - self.lowest - 1] += sign << (self.fraction - shift)
        return weights[::-1].cumsum()[::-1]  # a term rises at every n below its bound

    def sums(self, least_shift: int = 0) -> Ints:
        """For every n, c and those terms."""
        n, slopes = operands(self.R), self.slopes(least_shift)
        values = np.append(0, slopes.cumsum()) + (self.offset << self.grid) + slopes[0] * self.lowest
        sums: Ints = np.sign(n) * values[np.abs(n)] if self.odd else values[:-1]
        return sums

    @property
    def unclipped(self) -> Ints:
        sign = np.sign(operands(self.R)) if self.odd else 1
        results: Ints = sign * up(sign * self.sums(), self.fraction)
        return results

    @cached_property
    def table(self) -> Ints:
        """The result for every n, from -4Q up. Read only."""
        return _frozen(clip(self.unclipped, self.R + 1))

    @cached_property
    def halved(self) -> Ints:
        """Like `table`, for Q/2 plus half of the curve, rounded once. It makes the sigmoid of tanh."""
        return _frozen(unit(self.R) // 2 + away(self.sums(), self.fraction + 1))


def _frozen(results: Ints) -> Ints:
    results.flags.writeable = False
    return results
