"""The user's samples, divided into those that set the scales and those that are held out to judge the result."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.steps import Lengths
from sqnl_compiler.graph import floats
from sqnl_compiler.graph.tapped import Elementwise, TapModel

Mask: TypeAlias = NDArray[np.bool_]

LEAST_STEPS = 4
LEAST_WINDOWS = 4  # for a model with taps that gives one output a sequence
_FEW_SEQUENCES = 6  # with fewer than this, stretches of each are held out and not whole ones
_STRETCHES = 8  # into which each sequence is then cut
_LEAST_PIECES = 8  # a model with taps sees at least this many parts of a long recording

# Every trial of widths runs the samples, so these bound its time and memory.
_LONGEST = 20_000  # steps of one sequence
_MOST_STEPS = 300_000
_MOST_PRODUCTS = 2e10
_MOST_VALUES = 1 << 26


@dataclass(frozen=True, eq=False)
class Samples:
    """The steps that the compiler uses."""

    rows: Reals  # (steps, inputs): the sequences end to end
    lengths: Lengths
    held: Mask  # by step: it is held out
    whole: bool  # whole sequences are held out, and not stretches of each
    spare: int  # steps that each trial could run besides, for a model with a memory
    longest: int  # steps that one of those further sequences may have
    notes: tuple[str, ...]

    @property
    def independent(self) -> int:
        """How many sequences set the scales."""
        count = len(self.lengths.counts)
        return count // 2 if self.whole else count


def _affordable_steps(model: TapModel) -> int:
    """Return how many steps of input one trial of widths may run."""
    products, values, gathered = 0.0, float(model.input.width), []
    for tapped in model.layers:
        layer, timing = tapped.layer, tapped.result.timing
        columns = sum(tap.count for tap in tapped.taps)
        if isinstance(layer, floats.Dense):
            rows = layer.outputs
            own_products = layer.weights.size
        else:
            rows = layer.GATES * layer.units
            own_products = rows * (columns + layer.units)
        results_a_step = timing.results(model.window) / model.window if model.window else 1 / timing.period
        products += results_a_step * (columns if isinstance(layer, Elementwise) else own_products)
        values += results_a_step * rows
        gathered.append(results_a_step * columns)
    if not model.is_chain:  # what the taps gather is held for one layer at a time, so only the largest counts in full
        values += (max(gathered) + sum(gathered)) / 2
    if np.any(model.gain != 1) or model.offset.any():  # the host's scaling counts as one more dense layer
        products += len(model.gain) ** 2
        values += len(model.gain)
    return int(min(_MOST_STEPS, _MOST_PRODUCTS / products, _MOST_VALUES / values))


def _bounds(model: TapModel) -> tuple[int, int]:
    """Return the most steps to use in all, and in one sequence."""
    most = _affordable_steps(model)
    if model.is_chain:
        return most, min(_LONGEST, most)
    stepped_layers = max(len(model.in_loops()), 1)  # each costs some calls of NumPy at every step
    needed = model.window or max(model.layers[-1].result.timing.lag + 1, 1)  # steps, for one output
    longest = max(min(_LONGEST // stepped_layers, most // _LEAST_PIECES), 2 * needed)
    return max(most, _LEAST_PIECES * longest), longest


def _pieces(sequences: list[Reals], most: int, longest: int, random: np.random.Generator) -> list[Reals]:
    """Return sequences of at most `most` steps in all. Those with the largest and the smallest input come first."""
    pieces: list[Reals] = []
    for sequence in sequences:
        pieces += np.array_split(sequence, int(np.ceil(len(sequence) / longest)))
    order = random.permutation(len(pieces))
    if sum(map(len, pieces)) > most:
        extremes = np.argmax([piece.max() for piece in pieces]), np.argmin([piece.min() for piece in pieces])
        is_extreme = np.isin(order, extremes)
        order = np.concatenate([order[is_extreme], order[~is_extreme]])
    fitting = np.cumsum([len(pieces[index]) for index in order]) <= most
    return [pieces[index] for index in order[fitting]]


def _holds_out_whole_sequences(model: TapModel, lengths: Lengths) -> bool:
    counts = lengths.counts
    if model.is_chain or model.layers[-1].result.timing.results(counts.max()) > _STRETCHES:
        return bool(len(counts) >= _FEW_SEQUENCES or counts.max() == 1)
    if len(counts) < LEAST_WINDOWS:
        raise InputError(
            f"the samples have {len(counts)} sequences, and the model gives few outputs for each: "
            f"at least {LEAST_WINDOWS} are needed, so that some can judge"
        )
    return True


def divide(model: TapModel, sequences: list[Reals]) -> Samples:
    """Return the samples, with half of them held out by a seeded draw.

    To a model with no memory, every step is a sequence. Raises InputError if the samples are too few, or have
    another number of values in a step than the model takes.
    """
    inputs, given = sequences[0].shape[1], sum(map(len, sequences))
    if inputs != model.input.width:
        raise InputError(f"the samples have {inputs} values a step, and the model takes {model.input.width}")
    if given < LEAST_STEPS:
        raise InputError(f"the samples have {given} steps: at least {LEAST_STEPS} are needed, so that some can judge")

    random, notes = np.random.default_rng(0), []
    most, longest = _bounds(model)
    if model.has_memory:
        pieces = _pieces(sequences, most, longest, random)
        rows, lengths = np.concatenate(pieces), Lengths.of(pieces)
        with_copies = most * 2 // 3  # the samples and their varied copies may fill two thirds of a trial's steps
        spare = max(0, with_copies - len(rows))
        if max(map(len, sequences)) > longest:
            notes.append(f"long samples were cut into sequences of at most {longest:,} steps")
    else:
        rows = np.concatenate(sequences)[random.permutation(given)[:most]]
        lengths, spare = Lengths(np.ones(len(rows), np.int64)), 0
    if len(rows) < given:
        notes.append(f"{len(rows):,} of the samples' {given:,} steps were used, drawn at random")

    counts = lengths.counts
    whole = _holds_out_whole_sequences(model, lengths)
    # Each step gets the number of its sequence, or of its stretch of that. Those with an odd number are held out.
    if whole:
        parts = np.repeat(np.arange(len(counts)), counts)
    else:
        sizes = np.repeat(counts, counts)
        parts = lengths.positions * np.minimum(sizes, _STRETCHES) // sizes
    longest_further = _LONGEST if model.is_chain else longest
    held = parts % 2 == 1
    return Samples(rows, lengths, held, whole, spare, longest_further, tuple(notes))
