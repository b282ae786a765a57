"""From a function to the constants of a shaped curve."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.curves.search import Goal, search
from sqnl.curves.terms import MOST_SHIFT, MOST_TERMS, Curve, check_width, grids, operands
from sqnl.errors import InputError
from sqnl.params import Ints, signed_range, unit

Function = Callable[[Reals], Reals]

_FOLLOWED = 4.75  # results saturate at 4, so a curve that goes beyond this need not be followed there
_ODD_WITHIN = 0.1  # LSB: a function that is this near to odd is fitted as odd
_SMALL_SIGNAL = 0.25
_CARE_NEAR_ZERO, _CARE_AT_ZERO = 3, 1000  # further weight on the squared error, which elsewhere has 1
_KNOT_BITS = 3  # below one LSB, in the curve's value at a bound
_PRICE = 0.05  # of a term, over 2^(R/2): beyond this, more terms hardly lower the RMS error


@dataclass(frozen=True)
class Errors:
    """Of the results against a function that saturates as they do, in LSB, over every operand."""

    worst: float
    at: int  # the n of the worst
    rms: float
    mean: float
    rounded: float  # the share of results that are the nearest integer


def errors(results: Ints, function: Function, R: int) -> Errors:
    n, Q = operands(R), unit(R)
    error = results - np.clip(Q * function(n / Q), *signed_range(R + 1))
    size = np.abs(error)
    rms, rounded = np.sqrt(np.mean(error**2)), np.mean(size <= 0.5 + 1e-9)
    return Errors(float(size.max()), int(n[size.argmax()]), float(rms), float(error.mean()), float(rounded))


def goal(function: Function, R: int, price: float = _PRICE, limit: float = 0.9) -> Goal:
    """Errors near zero count most, for small signals meet them again and again."""
    Q = unit(check_width(R))
    x = np.arange(-4 * Q, 4 * Q + 1) / Q
    y = np.asarray(function(x), dtype=np.float64)
    if y.shape != x.shape or not np.isfinite(y).all():
        raise InputError("the function must give one finite number for each x from -4 to 4")
    target = Q * y.clip(-_FOLLOWED, _FOLLOWED)
    odd = bool(np.abs(target + target[::-1]).max() < _ODD_WITHIN)
    if odd:
        x, target = x[4 * Q :], (target - target[::-1])[4 * Q :] / 2
    near_zero = np.exp(-((x / _SMALL_SIGNAL) ** 2))
    care = 1 + _CARE_NEAR_ZERO * near_zero + np.where(x == 0, _CARE_AT_ZERO, 0)
    return Goal(R, odd, target, care, price * 2 ** (R / 2), limit)


def usual_grid(R: int) -> int:
    """The coarsest on which tanh's chords are near enough: each bit more of span is a row more in the pipeline."""
    return R // 2


def fit(function: Function, R: int = 8) -> Curve:
    """The constants that come nearest to a function of x, from -4 to 4. `errors` says how near.

    It takes the coarsest grid that is within 1 LSB; if none is, the one with the least worst error.
    """
    wanted, found = goal(function, R), list[tuple[float, Curve]]()
    legal = grids(R, wanted.odd)
    for grid in (*range(usual_grid(R), legal[0] - 1, -1), *range(usual_grid(R) + 1, legal[-1] + 1)):
        if found and grid > usual_grid(R):
            break  # a coarser grid helps only where the finer ones take too many terms
        if curve := search(wanted, grid, min(grid + _KNOT_BITS, MOST_SHIFT)):
            found.append((errors(curve.table, function, R).worst, curve))
            if found[-1][0] <= 1:
                break
    if not found:
        raise InputError(f"the curve bends too much to follow with {MOST_TERMS} terms")
    return min(found, key=lambda pair: round(pair[0], 2))[1]
