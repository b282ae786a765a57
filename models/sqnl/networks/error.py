"""The one measure of how far an integer network is from its float model."""

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals


def rms(values: Reals) -> float:
    """The root mean square."""
    peak = float(np.abs(values).max())  # dividing by it, no square overflows
    if peak == 0:
        return 0.0
    return peak * float(np.sqrt(np.mean(np.square(values / peak))))


def spread(outputs: ArrayLike) -> float:
    """The RMS of (..., outputs) about each output's mean. Outputs that never change have their size instead, or 1."""
    values = np.asarray(outputs, np.float64)
    values = values.reshape(-1, values.shape[-1])
    about_means, size = rms(values - values.mean(axis=0)), rms(values)
    return about_means if about_means > 1e-13 * size else size or 1.0


def relative(got: ArrayLike, want: ArrayLike, over: float | None = None) -> float:
    """The RMS difference, over the spread of `want` unless another is given."""
    return rms(np.asarray(got, np.float64) - np.asarray(want, np.float64)) / (over or spread(want))


def percent(error: float) -> str:
    return f"{error:.2%}" if error < 0.1 else f"{error:,.0%}"
