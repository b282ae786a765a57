"""Varied copies of the samples: a second, larger test of a model that has a memory.

A recurrent model may be tipped into another state by a small error, on one sequence in hundreds. A few dozen samples
do not show that, and the narrowest widths that pass on them would be too narrow. And a model with outputs at every
step is often left running for longer than its samples, while its error grows.
"""

import math
from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks import error, player
from sqnl.networks.compiled import Compiled
from sqnl.networks.steps import Lengths
from sqnl.params import Ints
from sqnl_compiler.quantise.calibration import Survey, run_layer
from sqnl_compiler.quantise.samples import LONGEST, Mask

LONGER = 4
_MOST, _MOST_OF_EACH = 2048, 32  # copies
_LASTS_ENOUGH = 256  # with fewer copies, a model that reads its last step is judged on the later half of each
_GAIN, _OFFSET = 0.15, 0.1  # deviations, by copy and column; the offset's is in the column's own deviations


@dataclass(frozen=True, eq=False)
class Copies:
    rows: Reals
    lengths: Lengths
    judged: Mask  # by step
    want: Reals  # the float model's outputs at those steps

    def errors(self, network: Compiled) -> tuple[float, float]:
        """The error on all the copies, and on the worst one."""
        words = player.every_step(network, network.encode(self.rows)[0], self.lengths)
        squares = np.square((network.decode(words[self.judged]) - self.want) / error.spread(self.want)).mean(axis=1)
        copy = np.repeat(np.arange(len(self.lengths.counts)), self.lengths.counts)[self.judged]
        return math.sqrt(squares.mean()), math.sqrt((np.bincount(copy, squares) / np.bincount(copy)).max())


def _varied(sequence: Reals, middle: Reals, deviation: Reals, random: np.random.Generator) -> Reals:
    """Each column a little larger or smaller, and higher or lower. One copy in two also starts at another step."""
    gain, offset = random.normal(0, [[_GAIN], [_OFFSET]], (2, len(middle)))
    turned = np.roll(sequence, random.integers(len(sequence)) * random.integers(2), axis=0)
    varied: Reals = turned + (turned - middle) * gain + deviation * offset
    return varied


def _joined(counts: Ints) -> Ints:
    """The lengths when the later half of the copies are joined, `LONGER` to a sequence."""
    joined = len(counts) // (2 * LONGER) * LONGER * (LONGER * counts.max() <= LONGEST)
    alone = len(counts) - joined
    return np.concatenate([counts[:alone], counts[alone:].reshape(-1, LONGER).sum(axis=1)])


def make(survey: Survey) -> Copies | None:
    """As many as the samples leave time for, if any. No value goes beyond those of the samples."""
    samples, random = survey.samples, np.random.default_rng(0)
    sequences, counts = samples.lengths.split(samples.rows), samples.lengths.counts
    sources = np.resize(np.arange(len(counts)), max(0, min(_MOST - len(counts), _MOST_OF_EACH * len(counts))))
    sources = sources[np.cumsum(counts[sources]) <= samples.spare]
    if not len(sources):
        return None
    bottom, middle, top = np.quantile(samples.rows, [0.01, 0.5, 0.99], axis=0)
    deviation = np.minimum(samples.rows.std(axis=0), top - bottom)  # one wild value may not set it
    rows = np.concatenate([_varied(sequences[at], middle, deviation, random) for at in sources])
    y = rows = np.clip(rows, samples.rows.min(axis=0), samples.rows.max(axis=0))
    lengths = Lengths(_joined(counts[sources]) if survey.last_from is None else counts[sources])
    for seen in survey.layers:
        y = run_layer(seen.layer, y, lengths)
    judged = survey.judged(lengths, _LASTS_ENOUGH)
    return Copies(rows, lengths, judged, survey.outputs(y[judged]))
