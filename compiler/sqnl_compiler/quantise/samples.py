"""The user's samples, parted into those that set the scales and those that judge the result."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.steps import Lengths
from sqnl_compiler.graph import floats

Mask: TypeAlias = NDArray[np.bool_]

LEAST_STEPS = 4
_FEW = 6  # with fewer sequences than this, stretches of each are held out and not whole ones
_STRETCHES = 8

# Every trial of widths plays the samples, so these bound its time and memory.
LONGEST, _MOST_STEPS, _MOST_PRODUCTS, _MOST_VALUES = 20_000, 300_000, 2e10, 1 << 25


@dataclass(frozen=True, eq=False)
class Samples:
    rows: Reals  # (steps, inputs): the sequences end to end
    lengths: Lengths
    held: Mask  # by step: it is held out
    whole: bool  # whole sequences are held out, and not stretches of each
    spare: int  # steps that each trial could play besides, for a model with a memory
    notes: tuple[str, ...]

    @property
    def independent(self) -> int:
        """How many sequences set the scales."""
        count = len(self.lengths.counts)
        return count // 2 if self.whole else count


def recurrent(model: floats.Model) -> bool:
    return not all(isinstance(layer, floats.Dense) for layer in model.layers)


def _affordable_steps(model: floats.Model) -> int:
    rows = [layer.outputs * getattr(layer, "GATES", 1) for layer in model.layers]
    columns = [layer.inputs + layer.outputs * (not isinstance(layer, floats.Dense)) for layer in model.layers]
    values = model.inputs + sum(rows)
    return int(min(_MOST_STEPS, _MOST_PRODUCTS / np.dot(rows, columns), 2 * _MOST_VALUES / values))


def _pieces(sequences: list[Reals], most: int, random: np.random.Generator) -> list[Reals]:
    """Sequences of at most `most` steps in all. Those with the largest and the smallest input come first."""
    longest = min(LONGEST, most)
    pieces = [piece for whole in sequences for piece in np.array_split(whole, -(-len(whole) // longest))]
    order = random.permutation(len(pieces))
    if sum(map(len, pieces)) > most:
        extremes = np.argmax([piece.max() for piece in pieces]), np.argmin([piece.min() for piece in pieces])
        order = order[np.argsort(~np.isin(order, extremes), kind="stable")]
    fitting = np.cumsum([len(pieces[index]) for index in order]) <= most
    return [pieces[index] for index in order[fitting]]


def part(model: floats.Model, sequences: list[Reals]) -> Samples:
    """Half are held out, by a seeded draw. To a model with no memory, every step is a sequence."""
    if sequences[0].shape[1] != model.inputs:
        raise InputError(f"the samples have {sequences[0].shape[1]} values a step, and the model takes {model.inputs}")
    if (given := sum(map(len, sequences))) < LEAST_STEPS:
        raise InputError(f"the samples have {given} steps: at least {LEAST_STEPS} are needed, so that some can judge")
    random, most, notes = np.random.default_rng(0), _affordable_steps(model), []
    if recurrent(model):
        pieces = _pieces(sequences, most, random)
        rows, lengths = np.concatenate(pieces), Lengths.of(pieces)
        if max(map(len, sequences)) > (longest := min(LONGEST, most)):
            notes.append(f"long samples were cut into sequences of at most {longest:,} steps")
    else:
        rows = np.concatenate(sequences)[random.permutation(given)[:most]]
        lengths = Lengths(np.ones(len(rows), np.int64))
    if len(rows) < given:
        notes.append(f"{len(rows):,} of the samples' {given:,} steps were used, drawn at random")

    counts = lengths.counts
    if whole := bool(len(counts) >= _FEW or counts.max() == 1):
        held = np.repeat(np.arange(len(counts)) % 2 == 1, counts)
    else:
        sizes = np.repeat(counts, counts)
        held = lengths.positions * np.minimum(sizes, _STRETCHES) // sizes % 2 == 1
    spare = max(0, most * 2 // 3 - len(rows)) if recurrent(model) else 0
    return Samples(rows, lengths, held, whole, spare, tuple(notes))
