"""Rounding rows of real weights, so that on values like the samples the errors cancel.

The columns are rounded one at a time, and each one's error is made up by those still to come, as far as their values
are correlated with its own. The method is Frantar et al.'s GPTQ. The mean of what is left goes into the bias.
"""

from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks.compiled import Widths
from sqnl.networks.reals import nearest
from sqnl.params import Ints, signed_range

_BLOCK = 32  # columns whose errors are passed on in one matrix product

# Each variance is raised by a share of itself, by a share of the mean variance, and by a floor that keeps it above 0.
_LEAST_DOUBT, _DAMPING, _FLOOR = 0.02, 0.01, 1e-18
_BIAS_ROOM = 0.9  # of its range that a bias may fill before the mean of the rounding errors is added
_TINY = 1e-200


@dataclass(frozen=True, eq=False)
class Columns:
    """What the samples show of the values that some rows read. It does not depend on the widths."""

    mean: Reals
    order: Ints  # the columns that vary most come first
    passed_on: Reals  # [j, k], in that order: how much of column j's error comes off column k's weight

    @classmethod
    def of(cls, values: Reals, half: Reals, independent: int) -> "Columns":
        """Return the statistics of `values`, (rows, columns), which come from `independent` sequences.

        `half` is half of each column's range. The fewer the samples, the less their correlations are trusted.
        """
        mean = values.mean(axis=0)
        centred = (values - mean) / half
        covariance = centred.T @ centred / len(values)
        variance = covariance.diagonal().copy()
        doubt = _LEAST_DOUBT + len(mean) / len(values) + 1 / independent
        covariance += np.diag(doubt * variance + _DAMPING * variance.mean() + _FLOOR)
        order = np.argsort(-variance, kind="stable")
        inverse = np.linalg.inv(covariance[np.ix_(order, order)])
        factor = np.linalg.cholesky(inverse).T
        return cls(mean, order, factor / factor.diagonal()[:, None])


def _rounded(weights: Reals, columns: Columns, WW: int) -> Reals:
    """Round column by column. Errors reach the rest of their block at once, and later blocks when it is done."""
    low, high = signed_range(WW)
    todo, passed_on = weights.T[columns.order], columns.passed_on
    for start in range(0, len(todo), _BLOCK):
        end = min(start + _BLOCK, len(todo))
        errors = np.empty_like(todo[start:end])
        for done, j in enumerate(range(start, end)):
            wanted = todo[j] - passed_on[start:j, j] @ errors[:done]
            todo[j] = np.minimum(np.maximum(np.rint(wanted), low), high)
            errors[done] = wanted - todo[j]
        todo[end:] -= passed_on[start:end, end:].T @ errors
    return todo[np.argsort(columns.order)].T


def _largest_shifts(sizes: Reals, limit: float) -> Reals:
    """Return how often each size can be doubled and stay within `limit`."""
    return np.floor(np.log2(limit / np.maximum(sizes, _TINY)))


def round_rows(weights: Reals, biases: Reals, mean: Reals, columns: Columns, widths: Widths) -> tuple[Ints, Ints, Ints]:
    """Return the weights, biases and shifts that best give `weights . words + biases`. `mean` is the words' mean.

    Each row takes the largest shift at which its weights and its bias fit.
    """
    _, highest_weight = signed_range(widths.WW)
    _, highest_bias = signed_range(widths.bias)
    by_weights = _largest_shifts(np.abs(weights).max(axis=1), highest_weight + 0.5)  # half an LSB more still rounds in
    by_bias = _largest_shifts(np.abs(biases) + 1, _BIAS_ROOM * highest_bias)
    shifts = np.clip(np.minimum(by_weights, by_bias), 0, widths.max_shift)
    exact = weights * 2 ** shifts[:, None]
    rounded = _rounded(exact, columns, widths.WW)
    half = (2**shifts - 1) / 2  # what the shift drops, on average
    mean_error = (exact - rounded) @ mean
    whole_biases, _ = nearest(biases * 2**shifts + mean_error + half, widths.bias)
    return rounded.astype(np.int64), whole_biases, shifts.astype(np.int64)
