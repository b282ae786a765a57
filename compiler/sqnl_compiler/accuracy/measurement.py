"""The outputs of a network beside those of its float model, and the figures that compare them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks import error, player
from sqnl.networks.compiled import Compiled
from sqnl.networks.steps import Lengths
from sqnl.params import Ints
from sqnl_compiler.accuracy.reference import Reference
from sqnl_compiler.graph.batches import run_each

_ROWS_FOR_A_SPREAD = 8  # fewer outputs say too little about their own spread
_FLAT = 1e-6  # of the samples' spread: outputs that vary less are constant
_LARGEST = 1e100  # wild inputs may overflow the float model; squares of this do not
_FOLLOWS = 0.7  # outputs whose distance from the inputs is under this share of their spread follow them


@dataclass(frozen=True, eq=False)
class Measurement:
    """`got` and `want` have a row for each output of each sequence, end to end."""

    network: Compiled
    reference: Reference
    sequences: Sequence[Reals]
    got: Reals  # from the integer network
    want: Reals  # from the float model
    lengths: Lengths  # of the outputs

    @cached_property
    def spread(self) -> float:
        """What errors are divided by: the float outputs' spread. If these have none, that on the samples stands in."""
        own, usual = error.rms(self.want - self.want.mean(axis=0)), self.reference.spread
        if len(self.want) < _ROWS_FOR_A_SPREAD:
            return max(own, usual)
        return own if own > _FLAT * usual else usual

    @cached_property
    def error(self) -> float:
        """The RMS error of all the outputs, over their spread."""
        return error.relative(self.got, self.want, self.spread)

    @cached_property
    def _squares(self) -> Reals:
        with np.errstate(over="ignore"):
            return np.square((self.got - self.want) / self.spread)

    @cached_property
    def by_row(self) -> Reals:
        """The error of each row of outputs."""
        errors: Reals = np.sqrt(self._squares.mean(axis=1))
        return errors

    @cached_property
    def by_sequence(self) -> Reals:
        """The error of each sequence, over the spread of them all."""
        sum_in_each = np.add.reduceat(self._squares.mean(axis=1), self.lengths.starts)
        return np.sqrt(sum_in_each / self.lengths.counts)

    @cached_property
    def by_output(self) -> Reals:
        """The error of each output over its own spread. One that is constant is measured by the spread of them all."""
        own = self.want.std(axis=0) / self.spread
        has_a_spread = (own > _FLAT) & (len(self.want) >= _ROWS_FOR_A_SPREAD)
        errors: Reals = np.sqrt(self._squares.mean(axis=0)) / np.where(has_a_spread, own, 1.0)
        return errors

    @cached_property
    def residual_error(self) -> float | None:
        """If the outputs follow the inputs, as an autoencoder's do, the error over the size of their difference."""
        if sum(sequence.size for sequence in self.sequences) != self.want.size:
            return None
        residual = error.rms(self.want - np.concatenate(self.sequences).reshape(self.want.shape))
        if not 0 < residual < _FOLLOWS * self.spread:
            return None
        return error.relative(self.got, self.want, residual)

    def thinned(self, every: int) -> "Measurement":
        """Return the measurement of each sequence's first row of outputs, and of one in `every` after it."""
        kept = self.lengths.positions % every == 0
        counts = (self.lengths.counts + every - 1) // every
        return replace(self, got=self.got[kept], want=self.want[kept], lengths=Lengths(counts))

    def changed_classes(self) -> int:
        """Return the number of rows whose largest output is another one than in float."""
        return int(np.count_nonzero(self.got.argmax(axis=1) != self.want.argmax(axis=1)))

    def changed_sides(self, threshold: float) -> int:
        """Return the number of values that lie on the other side of `threshold` than in float."""
        return int(np.count_nonzero((self.got > threshold) != (self.want > threshold)))


def measure(
    network: Compiled, reference: Reference, sequences: Sequence[Reals], outputs: Sequence[Ints] | None = None
) -> Measurement:
    """Run the float model on the sequences, and the network too unless its `outputs` are given."""
    if outputs is None:
        words, _ = network.encode(np.concatenate(sequences))
        outputs = player.play(network, Lengths.of(sequences).split(words))
    with np.errstate(all="ignore"):
        in_float = np.concatenate(run_each(reference.model.run, sequences))
        want = np.nan_to_num(in_float.clip(-_LARGEST, _LARGEST))
    got = network.decode(np.concatenate(outputs))
    return Measurement(network, reference, sequences, got, want, Lengths.of(outputs))
