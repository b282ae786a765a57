"""Checking our reading of a model against the user's own float outputs for the samples."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks import error
from sqnl.networks.reals import finite
from sqnl_compiler.graph.batches import run_each
from sqnl_compiler.importers.checking import LIMIT
from sqnl_compiler.importers.reading import Reading


def _orders(ours: list[Reals]) -> Iterator[tuple[Reals, int]]:
    """Our outputs in each order that a framework may give them in, with the axis on which one output's values lie."""
    yield np.concatenate(ours), 1
    if len({len(sequence) for sequence in ours}) == 1:
        yield np.stack(ours, axis=1), 2  # steps first
        yield np.stack(ours).swapaxes(1, 2), 1  # channels first


def _difference(ours: list[Reals], theirs: Reals) -> float:
    found = []
    for values, axis in _orders(ours):
        if values.shape == theirs.shape or values.ndim == 2:
            got, want = (np.moveaxis(side.reshape(values.shape), axis, -1) for side in (values, theirs))
            found.append(error.relative(got, want))
    return min(found)


def compare(reading: Reading, sequences: Sequence[Reals], expected: ArrayLike, tolerance: float) -> tuple[bool, str]:
    """Whether the reading agrees with `expected` to float rounding, and a line that says how near it is.

    `expected` may be taken before or after a final softmax. Raises InputError if it has the wrong number of values,
    or differs by more than `tolerance`.
    """
    theirs = finite("the expected outputs", expected)
    ours = run_each(reading.model.run, sequences)
    if theirs.size != sum(sequence.size for sequence in ours):
        rows = sum(map(len, ours))
        raise InputError(
            f"the expected outputs have shape {theirs.shape}, but on these samples the imported model gives "
            f"{rows:,} rows of {ours[0].shape[1]:,} values, for {len(ours):,} sequences"
        )
    difference = _difference(ours, theirs)
    if difference > LIMIT:
        difference = min(difference, _difference(run_each(reading.run, sequences), theirs))
    if difference <= LIMIT:
        return True, f"the imported model agrees with the expected outputs, to {difference:.0e} of their spread"
    line = f"the imported model differs from the expected outputs by {error.percent(difference)} of their spread"
    if difference > tolerance:
        raise InputError(f"{line}, so it is not compiled. Check that they belong to these samples, in this order")
    return False, f"{line}. The error of the compiled model comes on top of that"
