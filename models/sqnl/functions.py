"""The integer functions, bit for bit what the cores give, at a cost independent of N.

Every function is built from one ramp. With s = M/N,

    ramp(x) = sum over k of max(0, x - (k + 1/2) s) = j x - j^2 s / 2,

where j is the number of terms that are not zero. `sqnl.equation` has the same functions term by
term. Sums are held doubled, because at N = M every U(k) is a half-integer.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sqnl import curves
from sqnl.curves.terms import check_width
from sqnl.params import W_MAX, Ints, bounded, check_cw, check_n, check_r, check_range, level, unit, word
from sqnl.rounding import away, clip, up

# LogSQNL is twice as steep as the sigmoid, so the i, f and o netsums are halved. SQNL has the slope of tanh.
GATE_FACTORS = (0.5, 0.5, 1.0, 0.5)

SYMMETRIC, LOGISTIC, ASYMMETRIC, GATED = range(4)
MODES = ("symmetric", "logistic", "asymmetric", "gated")


def _doubled_ramp(x: Ints, R: int, N: int) -> Ints:
    s = 2 * unit(R) // N
    j: Ints = np.minimum(np.maximum((2 * x + s) // (2 * s), 0), N)
    doubled: Ints = 2 * j * x - j * j * s
    return doubled


def _mean_shift(R: int, N: int) -> int:
    """log2(2N): the shift that turns a doubled sum into a mean."""
    return check_n(N, R).bit_length()


def gated_sum(n: ArrayLike, c: ArrayLike, *, R: int = 8, N: int = 8) -> Ints:
    """2N times the paper's equation 1, before rounding."""
    Q, N = unit(R), check_n(N, R)
    x, C = word("n", n, int(R)) + Q, level("C", c, R)
    return _doubled_ramp(x + C, R, N) - _doubled_ramp(x - C, R, N) - 2 * N * C


def asymmetric_sum(n: ArrayLike, alpha: ArrayLike, *, R: int = 8, N: int = 8) -> Ints:
    """2N times the asymmetric mean, before rounding."""
    Q, N = unit(R), check_n(N, R)
    x, a = word("n", n, int(R)) + Q, level("alpha", alpha, R)
    return _doubled_ramp(x + a, R, N) - 2 * N * a


def gated(n: ArrayLike, c: ArrayLike, *, R: int = 8, N: int = 8) -> Ints:
    """About symmetric(n) * c / Q, from -c to +c."""
    return away(gated_sum(n, c, R=R, N=N), _mean_shift(R, N))


def symmetric(n: ArrayLike, *, R: int = 8, N: int = 8) -> Ints:
    """SQNL, shaped like tanh, from -Q to +Q."""
    return gated(n, unit(R), R=R, N=N)


def logistic(n: ArrayLike, *, R: int = 8, N: int = 8) -> Ints:
    """LogSQNL, shaped like the sigmoid of 2n, from 0 to Q."""
    Q = unit(R)
    return Q // 2 + away(gated_sum(n, Q, R=R, N=N), _mean_shift(R, N) + 1)


def asymmetric(n: ArrayLike, alpha: ArrayLike, *, R: int = 8, N: int = 8) -> Ints:
    """From -alpha up to n itself: SQ_Softplus at alpha = 0, SQLU at alpha = Q."""
    return up(asymmetric_sum(n, alpha, R=R, N=N), _mean_shift(R, N))


def sqlu(n: ArrayLike, *, R: int = 8, N: int = 8) -> Ints:
    """SQLU, shaped like ELU: from -Q up to n itself."""
    return asymmetric(n, unit(R), R=R, N=N)


def softplus(n: ArrayLike, *, R: int = 8, N: int = 8) -> Ints:
    """SQ_Softplus: from 0 up to n itself."""
    return asymmetric(n, 0, R=R, N=N)


def activation(mode: ArrayLike, n: ArrayLike, level: ArrayLike, *, R: int = 8, N: int = 8) -> Ints:
    """The function that `mode` picks from MODES; `level` is its alpha or C."""
    choices = [
        symmetric(n, R=R, N=N),
        logistic(n, R=R, N=N),
        asymmetric(n, level, R=R, N=N),
        gated(n, level, R=R, N=N),
    ]
    picked: Ints = np.choose(bounded("mode", mode, SYMMETRIC, GATED), choices)
    return picked


def resize(x: ArrayLike, shift: int, *, R: int = 8) -> Ints:
    """A wide sum as a pre-activation: x / 2^shift, rounded and saturated to R bits."""
    shift = check_range("shift", shift, 0, W_MAX - 1)
    return clip(away(word("x", x, W_MAX), shift), check_r(R))


def qsu(x: ArrayLike, gate: ArrayLike, *, R: int = 8, CW: int | None = None) -> Ints:
    """x * gate / Q, rounded."""
    return away(word("x", x, check_cw(CW, R)) * level("gate", gate, R), check_r(R) - 2)


def netsum_width(R: int, tanh: bool) -> int:
    """Bits in a cell's netsum. True curves reach twice as far as the square law, and exist at fewer widths."""
    return check_width(R) + 1 if tanh else check_r(R)


def cell_curve(n: ArrayLike, *, R: int = 8, N: int = 8, tanh: bool = False) -> Ints:
    """T, from -Q to +Q: the symmetric function, or with `tanh` the true one."""
    return curves.shaped(n, "tanh", R=R) if tanh else symmetric(n, R=R, N=N)


def cell_gate(n: ArrayLike, *, R: int = 8, N: int = 8, tanh: bool = False) -> Ints:
    """S, from 0 to Q: the logistic, or with `tanh` the sigmoid of 2n."""
    return curves.shaped(n, "sigmoid", R=R) if tanh else logistic(n, R=R, N=N)


def lstm_cell(
    i: ArrayLike,
    f: ArrayLike,
    g: ArrayLike,
    o: ArrayLike,
    state: ArrayLike,
    *,
    R: int = 8,
    N: int = 8,
    CW: int | None = None,
    tanh: bool = False,
) -> tuple[Ints, Ints]:
    """One update from the four pre-activations and the old state. Returns (h, new state).

    With `tanh` the curves are true ones, the pre-activations have R + 1 bits, and N has no effect.
    """
    width, N, CW = netsum_width(R, tanh), check_n(N, R), check_cw(CW, R)
    i, f, g, o, state = np.broadcast_arrays(
        word("i", i, width), word("f", f, width), word("g", g, width), word("o", o, width), word("state", state, CW)
    )
    S = partial(cell_gate, R=R, N=N, tanh=tanh)

    def squashed(n: Ints, gate: Ints) -> Ints:
        return qsu(cell_curve(n, R=R, tanh=True), gate, R=R) if tanh else gated(n, gate, R=R, N=N)

    new_state = clip(qsu(state, S(f), R=R, CW=CW) + squashed(g, S(i)), CW)
    return squashed(clip(new_state, width), S(o)), new_state


def gru_cell(
    r: ArrayLike,
    z: ArrayLike,
    xn: ArrayLike,
    hn: ArrayLike,
    h: ArrayLike,
    *,
    R: int = 8,
    N: int = 8,
    CW: int | None = None,
    tanh: bool = False,
) -> Ints:
    """One update of a GRU unit. Returns the new h.

    r and z are the gates' pre-activations. xn and hn, of CW bits, are the candidate's sums over x and over h.
    """
    width, N, CW = netsum_width(R, tanh), check_n(N, R), check_cw(CW, R)
    r, z, xn, hn, h = np.broadcast_arrays(
        word("r", r, width), word("z", z, width), word("xn", xn, CW), word("hn", hn, CW), word("h", h, R)
    )
    S = partial(cell_gate, R=R, N=N, tanh=tanh)
    n = cell_curve(clip(xn + qsu(hn, S(r), R=R, CW=CW), width), R=R, N=N, tanh=tanh)
    return n + qsu(h - n, S(z), R=R)
