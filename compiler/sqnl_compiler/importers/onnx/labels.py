"""Follows each value of a graph by a label, which says what signal it belongs to, at which place, in which column.

A node that only moves values is run on their labels. So any way of slicing, stacking and transposing is understood
without being recognised. `steps` says what a place is.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx.algebra import Affine
from sqnl_compiler.importers.onnx.atoms import Carried, SharedAtoms
from sqnl_compiler.importers.onnx.steps import Rows, Steps, WrongSteps, mixes_steps

# A label is an int64 with three fields. From the top they are the signal, the place and the column.
_COLUMN_BITS = 20
_PLACE_BITS = 24
_SIGNAL_SHIFT = _PLACE_BITS + _COLUMN_BITS

MAX_WIDTH = 1 << 14  # values in a step
MAX_VALUES = 1 << _PLACE_BITS  # in a tensor that is traced from
_MAX_STACKED_STEPS = 32  # neighbouring steps that a reshape may join into one


@dataclass(frozen=True)
class State:
    """A tensor that may carry state. Its places are not known, so its labels only number its values."""

    name: str


@dataclass(frozen=True)
class Unreadable:
    """Values that cannot be read. That is a fault only if the model's result depends on them."""

    reason: str
    error_type: type[InputError]
    constant: float | None = None  # their value, if they are all one constant, which a window may take as padding


Signal: TypeAlias = Affine | State | Unreadable


def signal_numbers(labels: Ints) -> Ints:
    """Return the number of each label's signal."""
    return labels >> _SIGNAL_SHIFT


def places_of(labels: Ints) -> Ints:
    """Return each label's place."""
    return (labels >> _COLUMN_BITS) & ((1 << _PLACE_BITS) - 1)


def columns_of(labels: Ints) -> Ints:
    """Return each label's column."""
    return labels & ((1 << _COLUMN_BITS) - 1)


def moved(labels: Ints, places: Ints) -> Ints:
    """Return the labels of the same columns, that many places later."""
    return labels + (places << _COLUMN_BITS)


def state_indices(labels: Ints) -> Ints:
    """Return where in its flattened tensor each value of a `State` lies."""
    return labels & ((1 << _SIGNAL_SHIFT) - 1)


def is_one_label(labels: Ints) -> bool:
    """Return whether the array repeats one label without storing it again, as that of an unreadable tensor does."""
    return not any(labels.strides)


class Signals:
    """The signals of one trace, and the labels of their values."""

    def __init__(self, sequences: int) -> None:
        self.sequences = sequences
        self.atoms = SharedAtoms()
        self.steps = Steps(sequences, self.atoms)
        self._signals: list[Signal] = []
        self._numbers: dict[Hashable, int] = {}

    def _first_label(self, signal: Signal, key: Hashable) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self._signals)
            self._signals.append(signal)
        return self._numbers[key] << _SIGNAL_SHIFT

    def new(self, affine: Affine, places: Ints) -> Ints:
        """Return the labels of a map at those places, as (places, columns)."""
        first_place = self._first_label(affine, affine.key) + np.arange(affine.width)
        return moved(first_place, places[:, None])

    def state(self, name: str, shape: tuple[int, ...]) -> Ints:
        """Return the labels of a new state tensor."""
        numbers = np.arange(np.prod(shape, dtype=int)).reshape(shape)
        return self._first_label(State(name), key=object()) + numbers

    def unreadable(self, fault: InputError, shape: tuple[int, ...], constant: float | None = None) -> Ints:
        """Return the labels of a tensor that cannot be read."""
        signal = Unreadable(str(fault), type(fault), constant)
        return np.broadcast_to(np.int64(self._first_label(signal, signal)), shape)

    def among(self, labels: Ints) -> dict[int, Signal]:
        """Return the signals that the labels belong to, by number."""
        some = labels.flat[:1] if is_one_label(labels) else labels
        return {number: self._signals[number] for number in np.unique(signal_numbers(some)).tolist()}

    def readable(self, labels: Ints) -> dict[int, Affine | State]:
        """Return the same as `among`, or raise InputError with the reason why one of them cannot be read."""
        found = {}
        for number, signal in self.among(labels).items():
            if isinstance(signal, Unreadable):
                raise signal.error_type(signal.reason)
            found[number] = signal
        return found

    def check_readable(self, labels: Ints) -> None:
        """Raise InputError, with the original reason, if any of the values cannot be read."""
        self.readable(labels)

    def state_name(self, labels: Ints) -> str | None:
        """Return the name of the state tensor that all the labels come straight from, if there is one."""
        first, *others = self.readable(labels).values()
        return first.name if isinstance(first, State) and not others else None

    def has_steps(self, labels: Ints) -> bool:
        """Return whether any of the values depends on the input."""
        return any(isinstance(signal, Affine) and signal.steps for signal in self.readable(labels).values())

    def by_sequence(self, labels: Ints, name: str) -> Ints:
        """Return indices into the flattened tensor, with a row for each sequence that holds all of its steps."""
        return _grouped(places_of(labels).ravel() % self.sequences, name)

    def by_place(self, labels: Ints, name: str) -> Ints:
        """Return indices into the flattened tensor, with a row for each place, in the order of the places."""
        if not labels.size:
            raise InputError(f"{name} works on an empty tensor")
        if self.state_name(labels):
            row_length = labels.shape[-1] if labels.ndim else 1
            return np.arange(labels.size).reshape(-1, row_length)

        # Signals that lie side by side may number their steps differently, so each one's steps are ranked.
        flat = labels.ravel()
        steps, sequences = np.divmod(places_of(flat), self.sequences)
        counts = set()
        for number in self.among(labels):
            own = signal_numbers(flat) == number
            distinct, steps[own] = np.unique(steps[own], return_inverse=True)
            counts.add(len(distinct))
        if len(counts) > 1 and labels.ndim == 2:  # a flattened sequence beside other features
            return self.by_sequence(labels, name)
        return _grouped(steps * self.sequences + sequences, name)

    def rows(self, labels: Ints, name: str) -> Rows:
        """Return what every row of a matrix of labels holds, and the place of each row.

        `name` is the title of the node that reads them. Raises InputError if the rows differ in more than their places.
        """
        signals = self.readable(labels)
        count, width = labels.shape
        if not count or not 0 < width <= MAX_WIDTH:
            raise InputError(f"{name} works on {width:,} values a step: 1 to {MAX_WIDTH:,} are supported")
        numbers = signal_numbers(labels)
        if (numbers != numbers[0]).any():
            raise mixes_steps(name)

        pieces = []
        for number, signal in signals.items():
            positions = np.flatnonzero(numbers[0] == number)
            if isinstance(signal, State):
                pieces.append(self._carried(signal, labels, positions))
            else:
                pieces += self._pieces(signal, labels, positions, name)
        (total, *others), places = self.steps.aligned(pieces, name)
        for other in others:
            total = total.plus(other, name)
        return Rows(total, places)

    def _carried(self, state: State, labels: Ints, positions: Ints) -> Rows:
        carried = self.atoms.share(Carried(state.name, len(positions), 0, labels[:, positions]))
        affine = _spread(Affine.of(carried), np.arange(len(positions)), positions, labels.shape[1])
        return Rows(affine, np.arange(len(labels)))

    def _pieces(self, signal: Affine, labels: Ints, positions: Ints, name: str) -> list[Rows]:
        """What one signal gives to the rows: a piece for each of its steps that a row holds, or one for all of them."""
        count, width = labels.shape
        columns, places = columns_of(labels[:, positions]), places_of(labels[:, positions])
        steps, sequences = np.divmod(places, self.sequences)
        if (columns != columns[0]).any() or (sequences != sequences[:, :1]).any():
            raise mixes_steps(name)
        if not signal.steps and (places != np.arange(count)[:, None]).any():
            raise mixes_steps(name)

        first_steps = np.unique(steps[0])
        if len(first_steps) > 1 and (steps == steps[0]).all():
            flat = self.steps.flattened(signal, steps[0], columns[0], name)
            return [Rows(_spread(flat, np.arange(flat.width), positions, width), sequences[:, 0])]
        if len(first_steps) > _MAX_STACKED_STEPS:
            raise mixes_steps(name)
        pieces = []
        for step in first_steps:
            own = steps[0] == step
            own_places = places[:, own]
            if (own_places != own_places[:, :1]).any():
                raise mixes_steps(name)
            affine = _spread(signal, columns[0, own], positions[own], width)
            pieces.append(self.steps.cropped(Rows(affine, own_places[:, 0]), name))
        return pieces


def _spread(affine: Affine, columns: Ints, positions: Ints, width: int) -> Affine:
    """A map of `width` values that has those columns at those positions, and zero elsewhere."""
    rows = np.zeros(width, np.int64)
    rows[positions] = columns
    scales = np.zeros(width)
    scales[positions] = 1.0
    return affine.picked(rows, scales)


def _grouped(keys: Ints, name: str) -> Ints:
    """The indices of the keys, with a row for each distinct key."""
    _, counts = np.unique(keys, return_counts=True)
    if (counts != counts[0]).any():
        raise WrongSteps(f"{name} treats some steps unlike others")
    return np.argsort(keys, kind="stable").reshape(len(counts), -1)
