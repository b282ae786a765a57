"""What a streaming model keeps from one call to the next: a cell's state, or a convolution's history.

A layer that reads a state makes a claim about it: "this is my last h", or "these are my input's last steps". The
claim is checked at the end, against what the model really hands on to its next call.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.params import Ints
from sqnl_compiler.graph import Node
from sqnl_compiler.importers.settings import Unsupported
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Labels, Value
from sqnl_compiler.importers.tracing.signals import Signals, State


@dataclass(frozen=True, eq=False)
class Claim:
    """A layer was built as if some values of a state are, in the next call, the `expected` values of this one."""

    layer: str
    state: State
    columns: Ints
    expected: Labels
    is_history: bool = False

    def holds(self, updates: Sequence[Value]) -> bool:
        """Return whether one of the tensors has the expected values, each at its place in the state."""
        return any(
            lb.is_labels(update)
            and update.size > self.columns.max()
            and np.array_equal(update.ravel()[self.columns], self.expected)
            for update in updates
        )


class States:
    """The states of one trace. Those named in `without_history` are never taken for a convolution's history."""

    def __init__(self, signals: Signals, without_history: frozenset[str]) -> None:
        self._signals = signals
        self._without_history = without_history
        self.claims: list[Claim] = []
        self.carried = False  # some layer's state outlives a call

    def add(self, name: str, initial: Reals) -> Labels:
        """Return the labels of a new state, which has the shape and the first values of `initial`."""
        return self._signals.add(State(name, initial.ravel())).reshape(initial.shape)

    def state_of(self, value: Value) -> State | None:
        """Return the state that all the values come straight from, if there is one."""
        if not lb.is_labels(value):
            return None
        first, *others = lb.sources_of(value)
        source = None if others or first == lb.ZERO else self._signals.sources[first]
        return source if isinstance(source, State) else None

    def initial_values(self, labels: Labels) -> Reals | None:
        """Return the values of part of a state before the first call. For any other labels, return None."""
        state = self.state_of(labels)
        return None if state is None else state.initial[labels["column"]]

    def expect(self, handed: Labels, final: Labels, layer: str) -> None:
        """Claim that the part of a state that a cell was handed is replaced by the cell's `final` values."""
        state = self.state_of(handed)
        assert state is not None
        self.claims.append(Claim(layer, state, handed["column"].ravel(), final.ravel()))

    def as_history(self, older: Labels, newer: Labels, axis: int, layer: str) -> Labels:
        """Return `older` as the steps before `newer` along an axis, if it is a state of zeros, or else unchanged."""
        state = self.state_of(older)
        if state is None or state.name in self._without_history or state.initial.any() or self.state_of(newer):
            return older
        if not self._signals.streaming:
            return older
        # Each older step is some place of `newer` in an earlier call: call -1 is the one before this.
        calls, places = np.divmod(np.arange(-older.shape[axis], 0), newer.shape[axis])
        repeated = np.moveaxis(np.take(newer, places, axis), axis, -1)
        steps_a_call = self._signals.steps_of(repeated)
        history = np.moveaxis(lb.shifted(repeated, calls * steps_a_call), -1, axis)
        expected = lb.shifted(history, self._signals.steps_of(history))
        self.claims.append(Claim(layer, state, older["column"].ravel(), expected.ravel(), is_history=True))
        self.carried = True
        return history

    def close(self, updates: Mapping[str, Value]) -> list[str]:
        """Close the feedback loop of each state that layers read as plain values. Return the names of those states.

        `updates` has what each state is replaced by. Raises Unsupported if one that is needed is not there.
        """
        states = [source for source in self._signals.sources if isinstance(source, State)]
        closed: set[int] = set()

        def still_open() -> list[tuple[State, Ints, Node]]:
            """Each part of a state whose loop is not closed. Closing one may open others."""
            parts = [(state, columns, node) for state in states for columns, node in state.parts]
            return [(state, columns, node) for state, columns, node in parts if node.index not in closed]

        while pending := still_open():
            for state, columns, node in pending:
                update = updates.get(state.name)
                if update is None or not lb.is_labels(update) or update.size != state.initial.size:
                    raise Unsupported(f"{state.name!r} is read as a state, but nothing of its shape replaces it")
                value = self._signals.gather(update.ravel()[columns][None], state.name)
                self._signals.builder.close(node, value)
                closed.add(node.index)
        return [state.name for state in states if state.parts]
