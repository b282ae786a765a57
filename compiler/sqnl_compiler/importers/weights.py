"""Weights in the arrangements that several formats share."""

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import floats

MAX_WEIGHTS = 1 << 25  # in one file. A file with more is refused from its shapes, before any array is read


def check_count(count: int) -> None:
    """Raise InputError if a file with `count` weights is too large to read."""
    if count > MAX_WEIGHTS:
        raise InputError(f"the model is too large: it has {count:,} weights, and the limit is {MAX_WEIGHTS:,}")


def batch_norm(scale: Reals, offset: Reals, mean: Reals, variance: Reals, epsilon: float) -> tuple[Reals, Reals]:
    """Return a batch norm as a factor and an offset. Raises InputError if a variance is not positive."""
    if (variance + epsilon <= 0).any():
        raise InputError("a batch norm has a variance that is not positive")
    factor = scale / np.sqrt(variance + epsilon)
    return factor, offset - factor * mean


def keras_lstm(kernel: Reals, recurrent_kernel: Reals, biases: Reals, name: str) -> floats.LSTM:
    """Return an LSTM from arrays as Keras holds them: a column for each unit, with the gates i, f, g, o."""
    return floats.LSTM(kernel.T, recurrent_kernel.T, biases, name=name)


def keras_gru(kernel: Reals, recurrent_kernel: Reals, biases: Reals, name: str) -> floats.GRU:
    """Return a GRU from arrays as Keras holds them: a column for each unit, with the gates z, r, n.

    `biases` has a row for the inputs and a row for h, or is the first of those alone.
    """

    def reordered(values: Reals) -> Reals:
        z, r, n = np.split(values, 3)
        return np.ascontiguousarray(np.concatenate([r, z, n]))  # the order in memory decides how later sums round

    if biases.ndim == 2:
        input_biases, recurrent_biases = biases
    else:
        input_biases, recurrent_biases = biases, np.zeros_like(biases)
    arrays = (kernel.T, recurrent_kernel.T, input_biases, recurrent_biases)
    direct, recurrent, first, second = (reordered(values) for values in arrays)
    return floats.GRU(direct, recurrent, first, second, name=name)
