"""Sequences of any lengths, held end to end, and run side by side."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.reals import finite
from sqnl.params import Ints

_BATCH = 256  # sequences that run at once


def as_array(values: Any) -> Any:
    """A PyTorch tensor as an array, with no need of PyTorch."""
    return values.detach().cpu().double().numpy() if hasattr(values, "detach") else values


def as_sequences(samples: Any) -> list[Reals]:
    """An array or tensor of (steps, inputs) or (sequences, steps, inputs), or a list of sequences."""
    samples = as_array(samples)
    if isinstance(samples, str | bytes) or not isinstance(samples, Iterable) or getattr(samples, "ndim", 1) == 0:
        raise InputError(f"the samples must be an array, a tensor or a list of them, not {type(samples).__name__}")
    try:
        if isinstance(samples, np.ndarray):
            array = finite("the samples", samples)
            sequences = list(array) if array.ndim > 2 else [array]
        else:
            sequences = [finite(f"sample {index}", as_array(item)) for index, item in enumerate(samples)]
            if sequences and sequences[0].ndim < 2:
                sequences = [np.stack(sequences)]
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"the samples' steps differ in length: {error}") from error
    sequences = [sequence[:, None] if sequence.ndim == 1 else sequence for sequence in sequences]
    if not sequences:
        raise InputError("there are no samples")
    for index, sequence in enumerate(sequences):
        if sequence.ndim != 2 or not sequence.size or sequence.shape[1] != sequences[0].shape[-1]:
            raise InputError(f"sample {index} has shape {sequence.shape}: all must be (steps, the same inputs)")
    return sequences


@dataclass(frozen=True, eq=False)
class Lengths:
    """Where each sequence lies in an array that has a row for every step of them all."""

    counts: Ints

    @classmethod
    def of(cls, sequences: Sequence[NDArray[Any]]) -> "Lengths":
        return cls(np.array([len(sequence) for sequence in sequences], dtype=np.int64))

    @property
    def starts(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    @property
    def lasts(self) -> Ints:
        return np.cumsum(self.counts) - 1

    @property
    def positions(self) -> Ints:
        """Each row's step within its sequence."""
        return np.arange(self.counts.sum()) - np.repeat(self.starts, self.counts)

    def split(self, rows: NDArray[Any]) -> list[NDArray[Any]]:
        return [rows[start:end] for start, end in pairwise([0, *np.cumsum(self.counts).tolist()])]

    def _batches(self) -> Iterator[Ints]:
        """Longest first, and none with a sequence under half as long as its first."""
        order = np.argsort(-self.counts, kind="stable")
        while len(order):
            lengths = self.counts[order[:_BATCH]]
            size = int(np.count_nonzero(2 * lengths >= lengths[0]))
            yield order[:size]
            order = order[size:]

    def scan(self, run: Callable[[NDArray[Any]], NDArray[Any]], rows: NDArray[Any]) -> NDArray[Any]:
        """Apply a recurrent layer, which takes and gives (sequences, steps, values).

        A short sequence is padded at its end, which cannot change its earlier results.
        """
        starts, results = self.starts, None
        for batch in self._batches():
            counts, steps = self.counts[batch, None], np.arange(self.counts[batch[0]])
            at, real = starts[batch, None] + np.minimum(steps, counts - 1), steps < counts
            found = run(rows[at])
            if results is None:
                results = np.empty((len(rows), found.shape[-1]), found.dtype)
            results[at[real]] = found[real]
        assert results is not None
        return results
