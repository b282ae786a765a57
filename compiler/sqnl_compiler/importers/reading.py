"""What every reader takes and gives, and the check of a reading against its source."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph.floats import Model

LIMIT = 1e-3  # of the outputs' spread: far above float32's rounding, and far below any tolerance
CHECKED_STEPS = 1000  # of one sequence, at most
_ROUNDING = 2e-6  # of the outputs' size, for those that hardly vary
FORGETS = "the file takes one step and forgets its state, but this carries it through each sequence"

Pairs: TypeAlias = Iterable[tuple[Reals, Reals]]


@dataclass(frozen=True)
class Options:
    start: str | None = None  # --from: the tensor or layer whose values the compiled model takes
    end: str | None = None  # --to: the one whose values it gives
    layers: str | None = None  # --layers: a state dict's layers in order, and what lies between
    fixed: Mapping[str, float] = field(default_factory=dict)  # --set: further inputs of an ONNX file
    shape: tuple[int, ...] | None = None  # --shape: that of the model's input

    def allow(self, kind: str, *allowed: str) -> None:
        """Refuse an option that would have no effect."""
        flags = {"start": "--from", "end": "--to", "layers": "--layers", "fixed": "--set", "shape": "--shape"}
        for name, flag in flags.items():
            if getattr(self, name) and name not in allowed:
                raise InputError(f"{flag} is not for {kind}")


@dataclass(frozen=True, eq=False)
class Reading:
    model: Model
    softmax: str | None = None  # "softmax" or "log-softmax", if the source ends in one
    judge: str = ""  # what can run the source itself
    play: Callable[[Sequence[Reals]], Pairs] | None = None  # samples to (what it was fed, what it gave), in batches
    steps_first: bool = False  # the source takes (steps, sequences, inputs)
    slack: float = 0.0  # how much further than LIMIT the two may differ
    streams: bool = False  # the source keeps its state from call to call, so its calls make one sequence

    def run(self, x: Reals) -> Reals:
        """What the source should give."""
        y = self.model.run(x)
        if self.softmax is None:
            return y
        logarithms: Reals = y - np.logaddexp.reduce(y, axis=-1, keepdims=True)
        return np.exp(logarithms) if self.softmax == "softmax" else logarithms


def windows(sequences: Sequence[Reals], steps: int, count: int) -> Reals:
    """(count, steps, inputs), taken evenly from all over the samples."""
    rows = np.concatenate(sequences[:: max(len(sequences) // count, 1)])
    starts = np.linspace(0, max(len(rows) - steps, 0), count).astype(int)
    picked: Reals = rows[(starts[:, None] + np.arange(steps)) % len(rows)]
    return picked


def _difference(reading: Reading, pairs: Pairs) -> float:
    """The RMS difference over the source's spread."""
    both = [(reading.run(x), y) for x, y in pairs]
    for ours, theirs in both:
        if ours.shape != theirs.shape:
            raise InputError(f"{reading.judge} gives values of shape {theirs.shape}, but our reading {ours.shape}")
    ours, theirs = (np.concatenate([y.reshape(-1, y.shape[-1]) for y in side]) for side in zip(*both, strict=True))
    if not np.isfinite(theirs).all():
        raise InputError(f"{reading.judge} gives {theirs[~np.isfinite(theirs)][0]} on the samples")
    spread = np.sqrt(theirs.var(axis=0).mean()) + _ROUNDING / LIMIT * max(np.sqrt(np.mean(theirs**2)), 0.1)
    return float(np.sqrt(np.mean((ours - theirs) ** 2)) / spread)


def _allowed(reading: Reading, pairs: Pairs) -> float:
    """Inputs far from zero, as pressures in pascals are, lose more than LIMIT to float32 in the source itself."""
    random = np.random.default_rng(0)
    nudged = [(x, reading.run(x * (1 + random.uniform(-1, 1, x.shape) * 2.0**-22))) for x, _ in pairs]
    return min(LIMIT + _difference(reading, nudged), 10 * LIMIT) + reading.slack


def _transposed(sequences: Sequence[Reals]) -> bool:
    """Whether the samples change clearly less from one sequence to the next than from one step to the next."""
    some = [sequence[:CHECKED_STEPS] for sequence in sequences[:100]]
    if len(some) < 2 or len(some[0]) < 2 or len({len(sequence) for sequence in some}) > 1:
        return False
    across, along = (np.abs(np.diff(some, axis=axis)).mean(axis=(0, 1)) for axis in (0, 1))
    return bool(np.count_nonzero(across < 0.8 * along) > np.count_nonzero(along < 0.8 * across))


def checked(reading: Reading, sequences: Sequence[Reals]) -> Model:
    """The model, with notes on what is left to the host and on how the reading was checked."""
    notes, warnings = list(reading.model.notes), list(reading.model.warnings)
    if reading.steps_first:
        order = "the model takes (steps, sequences, inputs), but sqnl always takes (sequences, steps, inputs)"
        if _transposed(sequences):
            warnings.append(f"{order}. The samples look as if their steps come first: if so, swap their first two axes")
        else:
            notes.append(order)
    if reading.softmax:
        notes.append(f"the final {reading.softmax} is left to the host: the outputs are the values that go into it")
    if reading.play is None:
        notes.append("the reading was not checked, as nothing here can run such a file: compare a few outputs yourself")
    elif (difference := _difference(reading, pairs := list(reading.play(sequences)))) <= _allowed(reading, pairs):
        notes.append(f"the reading agrees with {reading.judge} on the samples, to {difference:.0e} of their spread")
    else:
        raise InputError(
            f"our reading of the model differs from {reading.judge} on the samples, by {difference:.2%} of the "
            "outputs' spread, so it is not compiled. It may treat some steps unlike others, or hang on rounding errors"
        )
    return replace(reading.model, notes=tuple(notes), warnings=tuple(warnings))
