"""Follows each value of a graph by a label: which signal it belongs to, at which place, in which column.

A place is one step of one sequence. A node that only moves values is run on their labels, so any way of slicing,
stacking and transposing is understood without being recognised.
"""

from dataclasses import dataclass

import numpy as np

from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx.algebra import Affine, Carried

_PLACE, _SIGNAL = 20, 44  # the lowest bit of each field
MAX_WIDTH, MAX_VALUES = 1 << 14, 1 << (_SIGNAL - _PLACE)


@dataclass(frozen=True)
class State:
    """A tensor that may carry state. Its labels number its values, as its places are not known."""

    name: str


def places_of(labels: Ints) -> Ints:
    return (labels >> _PLACE) & (MAX_VALUES - 1)


def moved(labels: Ints, by: Ints) -> Ints:
    """The same values at other places."""
    return labels + (by << _PLACE)


def indices(labels: Ints) -> Ints:
    """Where in its flattened tensor each value of a state lies."""
    return labels & ((1 << _SIGNAL) - 1)


class Signals:
    def __init__(self) -> None:
        self._all: list[Affine | State | str] = []  # text tells why the values cannot be read
        self._carried: dict[tuple[bytes, int], Carried] = {}

    def _added(self, signal: Affine | State | str) -> int:
        self._all.append(signal)
        return (len(self._all) - 1) << _SIGNAL

    def new(self, affine: Affine, where: Ints) -> Ints:
        """Labels of (places, columns)."""
        return self._added(affine) + (where[:, None] << _PLACE) + np.arange(affine.width)

    def state(self, name: str, shape: tuple[int, ...]) -> Ints:
        return self._added(State(name)) + np.arange(np.prod(shape, dtype=int)).reshape(shape)

    def unreadable(self, reason: str, shape: tuple[int, ...]) -> Ints:
        return np.broadcast_to(np.int64(self._added(reason)), shape)

    def among(self, labels: Ints) -> dict[int, Affine | State | str]:
        distinct = labels if any(labels.strides) else labels.flat[:1]
        return {index: self._all[index] for index in np.unique(distinct >> _SIGNAL).tolist()}

    def of(self, labels: Ints) -> dict[int, Affine | State]:
        """The signals among the labels. Raises the reason of the first that cannot be read."""
        found = {}
        for index, signal in self.among(labels).items():
            if isinstance(signal, str):
                raise InputError(signal)
            found[index] = signal
        return found

    def state_name(self, labels: Ints) -> str | None:
        """The state that the labels all come straight from."""
        first, *others = self.of(labels).values()
        return first.name if isinstance(first, State) and not others else None

    def is_placed(self, labels: Ints) -> bool:
        return any(map(_is_placed, self.of(labels).values()))

    def grouping(self, labels: Ints, name: str) -> Ints:
        """Indices into the flattened tensor, a row for each place."""
        if not labels.size:
            raise InputError(f"{name} works on an empty tensor")
        if self.state_name(labels):
            return np.arange(labels.size).reshape(-1, labels.shape[-1] if labels.ndim else 1)
        where = places_of(labels).ravel()
        counts = np.unique(where, return_counts=True)[1]
        if (counts != counts[0]).any():
            raise InputError(f"{name} treats some steps unlike others")
        return np.argsort(where, kind="stable").reshape(len(counts), -1)

    def rows(self, labels: Ints, name: str) -> tuple[Affine, Ints]:
        """What every row of the labels holds, and the place of each row."""
        signals, (count, width) = self.of(labels), labels.shape
        if not 0 < width <= MAX_WIDTH or not count:
            raise InputError(f"{name} works on {width:,} values a step: 1 to {MAX_WIDTH:,} are supported")
        mixed = InputError(f"{name} mixes the values of different steps")
        if (labels >> _SIGNAL != labels[0] >> _SIGNAL).any():
            raise mixed
        total, where = None, None
        for index, signal in signals.items():
            own = labels[0] >> _SIGNAL == index
            part, columns = labels[:, own], np.zeros(width, np.int64)
            if isinstance(signal, State):
                carried = Carried(signal.name, part.shape[1], part)
                affine = Affine.of(self._carried.setdefault((part.tobytes(), count), carried))
                columns[own] = np.arange(part.shape[1])
            else:
                affine, at = signal, places_of(part)
                columns[own] = part[0] & ((1 << _PLACE) - 1)
                if _is_placed(signal) and where is None:
                    where = at[:, 0]
                expected = where if where is not None and _is_placed(signal) else np.arange(count)
                if (at != expected[:, None]).any() or (part & ((1 << _PLACE) - 1) != columns[own]).any():
                    raise mixed
            piece = affine.picked(columns, own.astype(np.float64))
            total = piece if total is None else total.plus(piece, name)
        assert total is not None
        return total, np.arange(count) if where is None else where


def _is_placed(signal: Affine | State) -> bool:
    """What is made of state alone has row numbers for places, until it meets the input."""
    return isinstance(signal, Affine) and not (signal.terms and all(isinstance(a, Carried) for a in signal.terms))
