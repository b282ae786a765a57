"""Loop and Scan over the steps.

The body is traced for its first two iterations. The first tells what it computes, and the second how its places
advance. The check against ONNX Runtime shows whether the later iterations do the same.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import onnx

from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx import curves, states
from sqnl_compiler.importers.onnx.algebra import Affine, Atom, atoms_behind
from sqnl_compiler.importers.onnx.atoms import Carried, Cell
from sqnl_compiler.importers.onnx.labels import MAX_VALUES, moved, places_of, state_indices
from sqnl_compiler.importers.onnx.nodes import attributes, describe, unsupported
from sqnl_compiler.importers.onnx.operators.recurrent import set_initial_state, stored_state
from sqnl_compiler.importers.onnx.trace import Labels, Operator, Trace
from sqnl_compiler.importers.onnx.trial import Trial, origin


class _Iteration(ABC):
    """What Loop and Scan share. A body's results are the carried values, and then those that are stacked."""

    # The names of the carried values: outside the node, as the body's inputs, and as its results.
    initial: list[str]
    ports: list[str]
    results: list[str]

    def __init__(self, trace: Trace, node: onnx.NodeProto) -> None:
        self.outer = trace
        self.node = node
        self.name = describe(node)
        self.body: onnx.GraphProto = attributes(node)["body"]
        self.count = trace.trial.iterations(node)

    @abstractmethod
    def own_inputs(self, number: int) -> tuple[dict[str, Any], dict[str, Labels]]:
        """Return the values and the labels of the body's inputs that are not carried, in one iteration."""

    def stacked_axis(self, index: int) -> int:
        """Return the axis along which one of the stacked results is stacked."""
        return 0

    def read(self) -> list[Labels]:
        """Return the labels of the node's outputs."""
        if not 0 < self.count <= MAX_VALUES:
            raise unsupported(self.node, "without a number of iterations")
        first = self._trace_body(0, [self.outer.trial.values[name] for name in self.initial])
        second = first
        if self.count > 1:
            carried = self.results[: len(self.ports)]
            second = self._trace_body(1, [first.trial.values[name] for name in carried])
        self._carry_cells(first, second)
        self._carry_other_states(first)
        return [self._output(index, first, second) for index in range(len(self.node.output))]

    def _trace_body(self, number: int, carried: list[Any]) -> Trace:
        """Trace one iteration. Each tensor of reals that the body changes is taken for state."""
        own_values, own_labels = self.own_inputs(number)
        values = self.outer.trial.values | own_values | dict(zip(self.ports, carried, strict=True))
        labels = self.outer.labels | own_labels
        for initial, port, result in zip(self.initial, self.ports, self.results, strict=False):
            value = values[port]
            is_changed = origin(self.body, result) != port
            if is_changed and isinstance(value, np.ndarray) and value.dtype.kind == "f":
                labels[port] = self.outer.signals.state(port, value.shape)
            elif initial in labels:
                labels[port] = labels[initial]
        trial = Trial(self.outer.trial.runner, values, set(labels))
        trial.run(self.body)
        trace = Trace(trial, curves.find(trial), self.outer.operators, self.outer.signals, labels)
        trace.follow()
        return trace

    def _atoms(self, body: Trace) -> list[Atom]:
        """The atoms behind all that an iteration gives."""
        affines = []
        for name in self.results:
            if isinstance(body.labels.get(name), np.ndarray):
                signals = body.signals.among(body.labels[name]).values()
                affines += [signal for signal in signals if isinstance(signal, Affine)]
        return atoms_behind(affines)

    def _port_index(self, body: Trace, handed: Ints) -> int | None:
        """Which of the carried values the labels come straight from, if any."""
        name = body.signals.state_name(handed)
        return self.ports.index(name) if name in self.ports else None

    def _start(self, index: int, handed: Ints) -> Any:
        """The constants or labels that those values of a carried tensor have before the first iteration."""
        name = self.initial[index]
        start = self.outer.labels.get(name, self.outer.trial.values[name])
        return start.ravel()[state_indices(handed)]

    def _cells(self, body: Trace) -> list[Cell]:
        """The cells that take their state from the iteration before."""
        cells = [atom for atom in self._atoms(body) if isinstance(atom, Cell)]
        return [cell for cell in cells if any(self._port_index(body, h) is not None for h in cell.handed.values())]

    def _carry_cells(self, first: Trace, second: Trace) -> None:
        """Make each cell of the first iteration a cell over all of them."""
        cells, next_cells = self._cells(first), self._cells(second)
        if len(cells) != len(next_cells):
            raise unsupported(self.node, "with iterations that differ")
        for cell, next_cell in zip(cells, next_cells, strict=True):
            starts = {}
            for field in cell.states:
                index = self._port_index(first, cell.handed[field]) if field in cell.handed else None
                if index is None or not states.gives_back(first, self.results[index], cell, field):
                    raise InputError(f"{self.name} does not hand its cell's state on from one iteration to the next")
                starts[field] = self._start(index, cell.handed[field])
            advance = next_cell.places - cell.places
            cell.places = np.vstack([cell.places + advance * number for number in range(self.count)])
            cell.name = self.name
            cell.layer = replace(cell.layer, name=self.name)
            set_initial_state(self.outer, cell, starts)

    def _carry_other_states(self, body: Trace) -> None:
        """Close the loop of each state that is not that of a known cell. Its update may read further ones."""
        pending = self._atoms(body)
        while pending:
            atom = pending.pop()
            if not isinstance(atom, Carried) or atom.update is not None:
                continue
            index = self._port_index(body, atom.labels)
            if index is None:
                continue
            try:
                self._close(body, atom, index)
            except InputError as error:
                atom.fault = str(error)  # it matters only if the model's result depends on this state
            else:
                pending += atoms_behind(atom.operands)

    def _close(self, body: Trace, state: Carried, index: int) -> None:
        update, places = states.handed_back(body, self.results[index], state.labels)
        at_first_step = np.array_equal(np.sort(places), np.arange(body.signals.sequences))
        if update.steps != self.count or not at_first_step:
            raise InputError(f"{self.name} does not take each step once, from the first")
        start = self._start(index, state.labels)
        if start.dtype.kind != "f":
            raise InputError(f"the initial state of {self.name} is not a constant, which is not supported")
        state.name = self.name
        state.initial = stored_state(start, self.name)
        state.update = update

    def _output(self, index: int, first: Trace, second: Trace) -> Labels:
        name = self.node.output[index]
        now = first.labels.get(self.results[index])
        then = second.labels.get(self.results[index])
        if not name:
            return None
        if not isinstance(now, np.ndarray) or not isinstance(then, np.ndarray) or now.shape != then.shape:
            return self.outer.unreadable(name, unsupported(self.node, f"as the source of {name!r}"))
        advance = places_of(then) - places_of(now)
        if index < len(self.ports):  # a carried value, of which the node gives only the last iteration's
            return moved(now, advance * (self.count - 1))
        every = [moved(now, advance * number) for number in range(self.count)]
        return np.stack(every, self.stacked_axis(index - len(self.ports)))


class _Loop(_Iteration):
    """The node and its body both take the iteration count and a condition first. The body also gives a condition."""

    def __init__(self, trace: Trace, node: onnx.NodeProto) -> None:
        super().__init__(trace, node)
        self.initial = list(node.input[2:])
        self.ports = [port.name for port in self.body.input[2:]]
        self.results = [port.name for port in self.body.output[1:]]

    def own_inputs(self, number: int) -> tuple[dict[str, Any], dict[str, Labels]]:
        counter, condition = self.body.input[:2]
        return {counter.name: np.array(number, np.int64), condition.name: np.array(True)}, {}


class _Scan(_Iteration):
    """The node and its body both take the carried values first, and then the tensors that are scanned."""

    def __init__(self, trace: Trace, node: onnx.NodeProto) -> None:
        super().__init__(trace, node)
        self.given = attributes(node)
        if any(self.given.get("scan_input_directions", ())) or any(self.given.get("scan_output_directions", ())):
            raise InputError(f"{self.name} takes the steps backwards, as in a bidirectional layer: not supported")
        carried = len(node.input) - self.given["num_scan_inputs"]
        self.initial = list(node.input[:carried])
        self.ports = [port.name for port in self.body.input[:carried]]
        self.results = [port.name for port in self.body.output]

    def own_inputs(self, number: int) -> tuple[dict[str, Any], dict[str, Labels]]:
        carried = len(self.ports)
        scanned, ports = self.node.input[carried:], self.body.input[carried:]
        axes = self.given.get("scan_input_axes", [0] * len(scanned))
        values, labels = {}, {}
        for name, port, axis in zip(scanned, ports, axes, strict=True):
            if name not in self.outer.labels:
                raise unsupported(self.node, "with a constant that differs from step to step")
            values[port.name] = np.take(self.outer.trial.values[name], number, axis)
            labels[port.name] = np.take(self.outer.labels[name], number, axis)
        return values, labels

    def stacked_axis(self, index: int) -> int:
        axes = self.given.get("scan_output_axes")
        return int(axes[index]) if axes else 0


def _loop(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    return _Loop(trace, node).read()


def _scan(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    return _Scan(trace, node).read()


_SCAN_ATTRIBUTES = ("scan_input_axes", "scan_input_directions", "scan_output_axes", "scan_output_directions")
OPERATORS = {
    "Loop": Operator(_loop, ("body",), has_weights=True, takes_unreadable=True),
    "Scan": Operator(_scan, ("body", "num_scan_inputs", *_SCAN_ATTRIBUTES), has_weights=True),
}
