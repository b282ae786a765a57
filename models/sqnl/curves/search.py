"""The best terms for a curve on one grid, by dynamic programming.

Between two bounds the curve is a line, so it is a path through one knot at each multiple of 2^grid. A knot can take
only a few values near the target. A span costs the squared error of its rounded results, and a knot costs one term
for each set bit in its change of slope. The cheapest path is found exactly, with two knots as the state.
"""

from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.curves.terms import MOST_TERMS, Curve, Term
from sqnl.params import Ints, signed_range, unit
from sqnl.rounding import clip, up

_KNOT_REACH = 0.7  # LSB from the target, within which a knot may lie
_BEYOND = 1e6  # the cost of one LSB beyond the limit: a path passes it only if every path does


@dataclass(frozen=True)
class Goal:
    R: int
    odd: bool
    target: Reals  # in LSB, for each n from 0 if odd, or else from -4Q, up to and with 4Q
    care: Reals  # the weight of each one's squared error
    price: float  # of a term, in those weighted squares
    limit: float  # the largest error that is let by, in LSB
    halved: bool = False  # half of the curve counts too, as the sigmoid does for tanh


def _span_costs(goal: Goal, span: slice, sums: Ints, fraction: int) -> Reals:
    """The cost of each line whose unrounded values are along the last axis."""
    target, care = np.clip(goal.target[span], *signed_range(goal.R + 1)), goal.care[span]
    squares = np.square(clip(up(sums, fraction), goal.R + 1) - target)
    costs: Reals = squares @ care + _BEYOND * np.maximum(np.sqrt(squares.max(axis=-1)) - goal.limit, 0)
    if goal.halved:
        costs += 2 * np.square(up(sums, fraction + 1) - target / 2) @ care
    return costs


def _path(goal: Goal, grid: int, fraction: int) -> Ints:
    """The knots, in units of 2^(grid - fraction) LSB. So their differences are slopes, in units of 2^-fraction."""
    size, scale = 1 << grid, 1 << (fraction - grid)
    reach = int(_KNOT_REACH * scale) + 1
    near = np.arange(-reach, reach + 1)
    knots = np.rint(goal.target[::size] * scale).astype(np.int64)[:, None] + near
    steps = np.diff(goal.target)
    rising, falling, concave = (steps >= 0).all(), (steps <= 0).all(), (np.diff(steps) <= 1e-9).all()
    set_bits = np.array([change.bit_count() for change in range(1 << fraction)])

    def bends(change: Ints) -> Reals:
        terms = (np.abs(change) >> fraction) + set_bits[np.abs(change) % (1 << fraction)]
        costs: Reals = np.where(concave & (change < 0), _BEYOND, goal.price) * terms  # concave: no subtracter
        return costs

    choices, best, before = [], np.zeros(0), np.zeros(0, np.int64)
    for j in range(len(knots) - 1):
        slopes = knots[j + 1] - knots[j][:, None]
        sums = (knots[j] << grid)[:, None, None] + slopes[:, :, None] * np.arange(size)
        costs = _span_costs(goal, slice(j * size, (j + 1) * size), sums, fraction)
        costs[(rising & (slopes < 0)) | (falling & (slopes > 0))] = np.inf
        if j:
            ways = best[:, :, None] + bends(before[:, :, None] - slopes)
            choices.append(ways.argmin(axis=0))
            costs += ways.min(axis=0)
        elif goal.odd:
            costs[knots[0] != 0] = np.inf
        best, before = costs, slopes
    last_but_one, last = divmod(int((best + bends(before)).argmin()), len(near))
    path = [last, last_but_one]  # it is followed back from its end
    for choice in reversed(choices):
        path.append(int(choice[path[-1], path[-2]]))
    chosen: Ints = knots[np.arange(len(knots)), path[::-1]]
    return chosen


def search(goal: Goal, grid: int, fraction: int) -> Curve | None:
    """The cheapest curve on this grid; None if it has too many terms."""
    knots, top = _path(goal, grid, fraction), 4 * unit(goal.R)
    changes = -np.diff(np.diff(knots), append=0)
    if (np.abs(changes) >> fraction).sum() > MOST_TERMS:
        return None
    terms = []
    for bound, change in zip(range(top, -top, -(1 << grid)), changes[::-1].tolist(), strict=False):
        whole, part = divmod(abs(change), 1 << fraction)
        shifts = [0] * whole + [shift for shift in range(1, fraction + 1) if (part >> (fraction - shift)) & 1]
        terms += [Term(bound, 1 if change > 0 else -1, shift) for shift in shifts]
    if len(terms) < 2:  # a counter takes two steps at least
        terms += [Term(top, sign, fraction) for sign in (-1, 1)]
    if len(terms) > MOST_TERMS:
        return None
    offset = 0 if goal.odd else int(knots[0] + (knots[1] - knots[0]) * (top >> grid))  # the first line, at n = 0
    while fraction > max(grid + 1, *(term.shift for term in terms)) and offset % 2 == 0:
        fraction, offset = fraction - 1, offset // 2
    return Curve(goal.R, goal.odd, grid, fraction, offset, tuple(sorted(terms)))
