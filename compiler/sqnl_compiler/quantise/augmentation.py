"""Varied copies of the samples: a second, larger test of a model that has a memory.

A small error may send a recurrent model into another state, on one sequence in hundreds. A few dozen samples do not
show that, and the narrowest widths that pass on them would be too narrow. And a model with outputs at every step is
often left running for longer than its samples, while its error grows.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks import error
from sqnl.networks.compiled import Compiled
from sqnl.networks.steps import Lengths
from sqnl.params import Ints
from sqnl_compiler.graph import tapped
from sqnl_compiler.quantise import calibration, evaluation
from sqnl_compiler.quantise.calibration import Survey
from sqnl_compiler.quantise.samples import Mask

LONGER = 4  # copies that are concatenated into one sequence
_MOST_SEQUENCES = 2048  # samples and copies together
_MOST_OF_EACH = 32  # copies of one sample
_LASTS_ENOUGH = 256  # with fewer copies, a chain that reads its last step is judged on the later half of each

# Standard deviations, by copy and column. The offset's is in the column's own deviations.
_GAIN, _OFFSET = 0.15, 0.1


class Errors(NamedTuple):
    """A network's error on the copies."""

    overall: float
    worst_copy: float


@dataclass(frozen=True, eq=False)
class Copies:
    """The copies end to end, and what the float model gives for them."""

    rows: Reals
    lengths: Lengths
    judged: Mask  # by output row
    want: Reals  # the float model's outputs at those rows
    owners: Ints  # the copy that each of those belongs to
    extremes: dict[int, Reals]  # by layer: a row of its least results, and a row of its greatest

    def errors(self, network: Compiled) -> Errors:
        """Return the network's error on all the copies, and on the worst one."""
        got = evaluation.integer_outputs(network, self.rows, self.lengths)[self.judged]
        squares = np.square((got - self.want) / error.spread(self.want)).mean(axis=1)
        by_copy = np.bincount(self.owners, squares) / np.bincount(self.owners)
        return Errors(overall=math.sqrt(squares.mean()), worst_copy=math.sqrt(by_copy.max()))


def _varied(sequence: Reals, middle: Reals, deviation: Reals, random: np.random.Generator) -> Reals:
    """Make each column a little larger or smaller, and higher or lower. One copy in two also starts at another step."""
    gain, offset = random.normal(0, [[_GAIN], [_OFFSET]], (2, len(middle)))
    steps, is_rotated = random.integers(len(sequence)), random.integers(2)
    rotated = np.roll(sequence, steps, axis=0) if is_rotated else sequence
    varied: Reals = rotated + (rotated - middle) * gain + deviation * offset
    return varied


def _concatenated(counts: Ints, longest: int) -> Ints:
    """Return the lengths when the later half of the copies are concatenated, if that keeps them within `longest`."""
    if LONGER * counts.max() > longest:
        return counts
    long_sequences = len(counts) // 2 // LONGER
    alone = len(counts) - long_sequences * LONGER
    return np.concatenate([counts[:alone], counts[alone:].reshape(-1, LONGER).sum(axis=1)])


def make(survey: Survey) -> Copies | None:
    """Return as many copies as the samples leave time for, or None. No value goes beyond those of the samples."""
    model, samples, random = survey.model, survey.samples, np.random.default_rng(0)
    sequences, counts = samples.lengths.split(samples.rows), samples.lengths.counts
    # The samples are copied in turn, for as long as the spare steps last.
    most = max(0, min(_MOST_SEQUENCES - len(counts), _MOST_OF_EACH * len(counts)))
    originals = np.arange(most) % len(counts)
    originals = originals[np.cumsum(counts[originals]) <= samples.spare]
    if not len(originals):
        return None

    bottom, middle, top = np.quantile(samples.rows, [0.01, 0.5, 0.99], axis=0)
    deviation = np.minimum(samples.rows.std(axis=0), top - bottom)  # one wild value may not set it
    rows = np.concatenate([_varied(sequences[original], middle, deviation, random) for original in originals])
    rows = np.clip(rows, samples.rows.min(axis=0), samples.rows.max(axis=0))
    streams = model.window is None and not model.reads_last_step
    copy_lengths = counts[originals]
    if streams:
        copy_lengths = _concatenated(copy_lengths, samples.longest)
    lengths = Lengths(copy_lengths)

    signals = tapped.run(model, rows, lengths)
    results = signals.lengths(len(model.layers) - 1)
    judged = calibration.judged(model, results, _LASTS_ENOUGH)
    owners = np.repeat(np.arange(len(results.counts)), results.counts)
    extremes = {index: np.stack([y.min(axis=0), y.max(axis=0)]) for index, y in signals.values.items()}
    return Copies(rows, lengths, judged, signals.outputs()[judged], owners[judged], extremes)
