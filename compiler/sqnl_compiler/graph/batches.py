"""Running a float model on sequences of any lengths."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from sqnl.closed_form import Reals

_BATCH_STEPS = 1 << 16  # bounds the memory of one call


def run_each(run: Callable[[Reals], Reals], sequences: Sequence[Reals]) -> list[Reals]:
    """What `run`, which takes (sequences, steps, inputs), gives for each sequence. Those of one length run together."""
    by_length: dict[int, list[int]] = defaultdict(list)
    for index, sequence in enumerate(sequences):
        by_length[len(sequence)].append(index)
    results: dict[int, Reals] = {}
    for length, indices in by_length.items():
        size = max(1, _BATCH_STEPS // length)
        for start in range(0, len(indices), size):
            batch = indices[start : start + size]
            results.update(zip(batch, run(np.stack([sequences[index] for index in batch])), strict=True))
    return [results[index] for index in range(len(sequences))]
