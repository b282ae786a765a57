"""The designs that the cores are compared with, bit for bit, and the real functions they stand for.

N here is the SEGMENTS of the Verilog.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sqnl import closed_form
from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.params import Ints, check_cw, check_range, signed_range, unit, word
from sqnl.rounding import clip, up

SQNL, SQLU, SOFTPLUS = range(3)
FUNCTIONS = ("SQNL", "SQLU", "SQ_Softplus")
LINEAR, TABLE, HARD = range(3)
ACTIVATIONS = ("piecewise-linear", "table", "hard")


def check_segments(N: int, R: int) -> int:
    if not isinstance(N, int | np.integer) or not 4 <= N <= unit(R) or N & (N - 1):
        raise InputError(f"SEGMENTS={N} is not legal: use a power of two from 4 to {unit(R)} at R={R}")
    return int(N)


def fewest_segments(R: int) -> int:
    """The smallest N at which `multiplied` is within 1 LSB of the parabola."""
    return max(4, 1 << ((R - 3) // 2))


def parabola(n: ArrayLike, function: int, *, R: int = 8) -> Reals:
    """The closed form of one of FUNCTIONS."""
    if check_range("FUNCTION", function, SQNL, SOFTPLUS) == SQNL:
        return closed_form.symmetric(n, R=R)
    return closed_form.asymmetric(n, unit(R) if function == SQLU else 0, R=R)


def multiplied(n: ArrayLike, function: int, *, R: int = 8, N: int = 4) -> Ints:
    """The closed form with x^2 taken as x^2 - e^2, where e is x's distance to the nearest multiple of M/N.

    Rounding is offset by half of the largest e^2, in steps of 1/N LSB. Every value here is exact in a float.
    """
    n, Q, N = word("n", n, R), unit(R), check_segments(N, R)
    s = 2 * Q // N
    e = (n + s // 2) % s - s // 2
    where_curved = {SQNL: np.full(n.shape, True), SQLU: n < 0, SOFTPLUS: (-Q <= n) & (n < Q)}
    curved = where_curved[check_range("FUNCTION", function, SQNL, SOFTPLUS)]
    concave = (n >= 0) & (function == SQNL)
    tangent = parabola(n, function, R=R) + np.where(concave, 1, -1) * curved * e**2 / (4 * Q)
    down = max(0, N // 2 - Q // (8 * N))
    result: Ints = np.floor(tangent + np.where(concave, down, N - 1 - down) / N).astype(np.int64)
    return result


def _folded(curve: Callable[[Reals], Reals], n: Ints) -> Ints:
    """An odd curve from its upper half: y(-1 - n) = -1 - y(n). Sampling at n + 1/2 suits both halves."""
    upper = np.floor(curve(np.where(n < 0, -1 - n, n) + 0.5)).astype(np.int64)
    return np.where(n < 0, -1 - upper, upper)


def tabled(n: ArrayLike, function: int, *, R: int = 8, fold: bool = True) -> Ints:
    """The closed form, rounded; SQNL with `fold` is within 1 LSB of it."""
    n = word("n", n, R)
    if fold and function == SQNL:
        return _folded(lambda x: parabola(x, SQNL, R=R), n)
    return np.floor(parabola(n, function, R=R) + 0.5).astype(np.int64)


def real_tanh(n: ArrayLike, *, R: int = 8) -> Reals:
    return unit(R) * np.tanh(np.asarray(n, dtype=np.float64) / unit(R))


def real_hard(n: ArrayLike, *, R: int = 8) -> Reals:
    return np.clip(np.asarray(n, dtype=np.float64), -unit(R), unit(R))


def segments(*, R: int = 8, N: int = 4) -> tuple[Ints, Ints]:
    """The slope and intercept of each of tanh's 2N segments, from the lowest n up, in units of 1/2N.

    The slope is the chord's. The intercept centres the error, and holds the half that rounds the result.
    """
    Q, scale = unit(R), 2 * check_segments(N, R)
    along = np.arange(2 * Q // N)
    curve = scale * real_tanh(np.arange(-2 * Q, 2 * Q), R=R).reshape(scale, -1)
    slope = np.minimum(np.rint((curve[:, -1] - curve[:, 0]) / along[-1]), scale - 1)
    rest = curve - np.outer(slope, along)
    intercept = np.rint((rest.min(axis=1) + rest.max(axis=1) + scale - 1) / 2)
    intercept = np.clip(intercept, -Q * scale, Q * scale - 1 - slope * along[-1])
    return slope.astype(np.int64), intercept.astype(np.int64)


def tanh(n: ArrayLike, activation: int, *, R: int = 8, N: int = 4) -> Ints:
    """About Q tanh(n / Q) by one of ACTIVATIONS, from -Q to Q - 1."""
    n, Q = word("n", n, R), unit(R)
    if check_range("ACTIVATION", activation, LINEAR, HARD) == HARD:
        return clip(n, R - 1)
    if activation == TABLE:
        return _folded(lambda x: real_tanh(x, R=R), n)
    slope, intercept = segments(R=R, N=N)
    segment, along = np.divmod(n + 2 * Q, 2 * Q // N)
    line: Ints = (intercept[segment] + slope[segment] * along) // (2 * N)
    return line


def plain_cell(
    i: ArrayLike,
    f: ArrayLike,
    g: ArrayLike,
    o: ArrayLike,
    state: ArrayLike,
    activation: int,
    *,
    R: int = 8,
    N: int = 4,
    CW: int | None = None,
) -> tuple[Ints, Ints]:
    """One update of the usual LSTM cell, with true products. Returns (h, new state)."""
    CW = check_cw(CW, R)

    def squash(n: ArrayLike) -> Ints:
        return tanh(n, activation, R=R, N=N)

    def scale(x: Ints, netsum: ArrayLike) -> Ints:
        return up(x * ((squash(netsum) + unit(R)) // 2), R - 2)

    new_state = clip(scale(word("state", state, CW), f) + scale(squash(g), i), CW)
    return scale(squash(clip(new_state, R)), o), new_state


def real_cell(curve: Callable[[Reals], Reals], rows: Ints, *, R: int = 8, CW: int = 10) -> tuple[Reals, Reals]:
    """What a cell stands for, on rows of (i, f, g, o, state): `curve` for tanh, true products and no rounding."""
    i, f, g, o, state = rows.T.astype(np.float64)

    def gate(n: Reals) -> Reals:
        return (1 + curve(n) / unit(R)) / 2

    new_state = np.clip(state * gate(f) + curve(g) * gate(i), *signed_range(CW))
    return curve(np.clip(new_state, *signed_range(R))) * gate(o), new_state


def multiplier_stages(rows: int, rows_a_clock: int) -> int:
    """Clocks of an array with that many rows. With no rows a clock it is a `*` between two registers."""
    return -(-rows // rows_a_clock) if rows_a_clock else 2


def plain_cell_stages(R: int, N: int, activation: int, rows_a_clock: int) -> int:
    """Twice an activation and a product, and one addition."""
    slope = multiplier_stages(N.bit_length(), rows_a_clock) if rows_a_clock else 1
    curve = {LINEAR: slope + 2, TABLE: 2, HARD: 1}[activation]
    return 2 * (curve + multiplier_stages(R - 2, rows_a_clock)) + 1
