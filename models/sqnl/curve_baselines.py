"""What sqnl_shaped is compared with, bit for bit: a table, straight segments on a multiplier, and PLAN.

n and the results have R + 1 bits, and each function here gives one value for every n, from -4Q up.
"""

import math
from functools import lru_cache
from itertools import product

import numpy as np

from sqnl.closed_form import Reals
from sqnl.curves import REAL
from sqnl.curves.terms import operands
from sqnl.params import Ints, unit
from sqnl.rounding import clip

ODD = ("tanh", "sigmoid")  # about their value at zero
RELU_AND_EVEN = ("gelu", "silu", "softplus")
SATURATING = ("softplus", "sq_sqish")
WHOLE, INVERTED, NEGATED = range(3)  # how a table is folded
_SLOPES = 2  # that a segment tries on each side of its chord's
_NUDGES = 8  # intercepts that it tries on each side of the centred one, over half an LSB


def _real(name: str, n: Ints, R: int) -> Reals:
    return unit(R) * REAL[name](n / unit(R))


def _centre(name: str, R: int) -> int:
    return unit(R) // 2 if name == "sigmoid" else 0


def _roundest(low: int, high: int) -> int:
    """The integer in that range with the most trailing zeros."""
    if low <= 0 <= high:
        return 0
    kept = ((low - 1) ^ high).bit_length() - 1
    return high >> kept << kept


def _thinned(low: Ints, high: Ints) -> list[int]:
    """Words within those limits that repeat over the largest aligned blocks, which is what takes the least logic."""
    if low.max() <= high.min():
        return [_roundest(int(low.max()), int(high.min()))] * len(low)
    half = len(low) // 2
    return _thinned(low[:half], high[:half]) + _thinned(low[half:], high[half:])


def _reading(name: str, R: int, fold: int) -> tuple[Ints, Ints, Ints]:
    """For every n: its address, and the base and sign with which y = base + sign * word."""
    n = operands(R)
    if fold == WHOLE or name not in ODD + RELU_AND_EVEN:
        return n % len(n), np.zeros_like(n), np.ones_like(n)
    short_by = np.where(n < 0, 1, 0) if fold == INVERTED else np.zeros_like(n)  # inverting n gives -n - 1
    address = np.minimum(np.abs(n) - short_by, 4 * unit(R) - 1)
    if name in ODD:
        return address, _centre(name, R) - short_by, np.where(n < 0, -1, 1)
    return address, np.maximum(n, 0), np.ones_like(n)


@lru_cache(maxsize=16)
def table_words(name: str, R: int, fold: int, error: int) -> Ints:
    """Each is free to be `error` hundredths of an LSB off. Where the fold does not allow that, it is the nearest."""
    address, base, sign = _reading(name, R, fold)
    folded, wanted = address.max() < 4 * unit(R), _real(name, operands(R), R)
    wanted = sign * ((wanted if folded else wanted.clip(max=4 * unit(R) - 1)) - base)
    least, most = np.full(address.max() + 1, np.inf), np.full(address.max() + 1, -np.inf)
    np.minimum.at(least, address, wanted)
    np.maximum.at(most, address, wanted)
    nearest = np.floor((least + most + 1) / 2)
    low, high = np.minimum(np.ceil(most - error / 100), nearest), np.maximum(np.floor(least + error / 100), nearest)
    # Stopping short of a power of two, or of zero, saves a bit of every word.
    tops = {"tanh": unit(R) - 1, "sigmoid": unit(R) // 2 - 1, "gelu": 0, "silu": 0} if folded else {}
    high = np.maximum(np.minimum(high, tops.get(name, 4 * unit(R) - 1)), low)
    return np.array(_thinned(low.astype(np.int64), high.astype(np.int64)))


def tabled(name: str, R: int, fold: int, error: int) -> Ints:
    """The results of the table whose words `table_words` gives."""
    address, base, sign = _reading(name, R, fold)
    return clip(base + sign * table_words(name, R, fold, error)[address], R + 1)


def _trailing_zeros(value: int) -> float:
    lowest_set_bit = value & -value
    return lowest_set_bit.bit_length() - 1 if value else math.inf


def _best_line(name: str, true: Reals, size: int, R: int) -> tuple[int, int]:
    """The slope and intercept for a segment of `size` operands, on which the curve has the values `true`."""
    Q, along = unit(R), np.arange(len(true))
    chord = round((true[-1] - true[0]) * size / along[-1])
    slopes = np.arange(chord - _SLOPES, chord + _SLOPES + 1)
    if name in ODD:
        slopes = np.unique(slopes.clip(0, size - 1 - _centre(name, R) * size // Q))
    step, top = max(1, size // (2 * _NUDGES)), 4 * Q - 1
    choices = []
    for slope, nudge in product(slopes.tolist(), range(-_NUDGES, _NUDGES + 1)):
        rest = size * true - slope * along
        intercept = (round((rest.min() + rest.max() + size) / 2 / step) + nudge) * step
        y = (intercept + slope * along) // size
        if name in SATURATING or y.max() <= top:
            error = np.abs(y.clip(max=top) - true.clip(max=top)).max()
            intercept_zeros = min(_trailing_zeros(intercept), _trailing_zeros(size))
            rank = max(error, 1), -intercept_zeros, -_trailing_zeros(slope), error
            choices.append((rank, slope, intercept))
    _, slope, intercept = min(choices)
    return slope, intercept


@lru_cache(maxsize=16)
def lines(name: str, R: int, N: int) -> tuple[Ints, Ints]:
    """The slope and intercept of each segment, in LSB over its length; N on each side, or from zero up if odd.

    Of the lines within 1 LSB it takes the one with the fewest bits, and if there is none, the nearest.
    """
    Q, odd = unit(R), name in ODD
    size = 4 * Q // N
    along = np.arange(size + 1 if odd else size)  # a negative operand is folded onto a segment's far end
    starts = range(0 if odd else -4 * Q, 4 * Q, size)
    best = [_best_line(name, _real(name, start + along, R) - _centre(name, R), size, R) for start in starts]
    slopes, intercepts = np.array(best).T
    return slopes, intercepts


def _inverted_if_negative(n: Ints) -> Ints:
    return np.where(n < 0, -1 - n, n)


def segmented(name: str, R: int, N: int) -> Ints:
    """The results of the design with straight segments, whose constants `lines` gives."""
    n, size, (slopes, intercepts) = operands(R), 4 * unit(R) // N, lines(name, R, N)
    if name not in ODD:
        segment, along = np.divmod(n + 4 * unit(R), size)
        return clip((intercepts[segment] + slopes[segment] * along) // size, R + 1)
    segment = _inverted_if_negative(n) // size
    size_of_y = (intercepts[segment] + slopes[segment] * (np.abs(n) - segment * size)) // size
    y: Ints = _centre(name, R) + np.where(n < 0, -size_of_y, size_of_y)
    return y


def plan(name: str, R: int) -> Ints:
    """The sigmoid of Amin, Curtis and Hayes-Gill (1997), whose slopes are shifts, or tanh from it."""
    n, Q = operands(R), unit(R)
    x = _inverted_if_negative(n)
    pieces = [x, x // 2 + Q // 4, x // 8 + 11 * Q // 16]
    upper = np.select([x < Q // 2, x < 19 * Q // 16, x < 5 * Q // 2], pieces, Q - 1)
    y: Ints = np.where(n < 0, -1 - upper, upper)
    return (y + Q) // 2 if name == "sigmoid" else y


def line_stages(name: str, R: int, N: int, rows_a_clock: int) -> int:
    """The fold if the curve is odd, the slope's look-up, the product, and the intercept's addition."""
    fold = 1 if name in ODD else 0
    rows = R - N.bit_length() + 1 + fold
    multiplier = math.ceil(rows / rows_a_clock) if rows_a_clock else 1
    look_up = addition = 1
    return fold + look_up + multiplier + addition
