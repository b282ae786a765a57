"""The part of an ONNX graph between two tensors, as a chain of layers, and where its values lie in those tensors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx import algebra
from sqnl_compiler.importers.onnx import cells as onnx_cells
from sqnl_compiler.importers.onnx import trace as onnx_trace
from sqnl_compiler.importers.onnx.algebra import Affine, Cell, Input, Link, Memory
from sqnl_compiler.importers.onnx.inputs import Inputs
from sqnl_compiler.importers.onnx.labels import MAX_VALUES, Signals, State
from sqnl_compiler.importers.onnx.trace import Trace
from sqnl_compiler.importers.onnx.trial import Trial, operands

READERS = onnx_trace.READERS | onnx_cells.READERS


@dataclass(frozen=True, eq=False)
class Source:
    """A trace from one tensor, some of whose axes are taken to hold the values of a step."""

    trace: Trace
    name: str
    axes: tuple[int, ...]
    indices: Ints  # (places, values): into the flattened tensor


@dataclass(frozen=True, eq=False)
class Part:
    source: Source
    end: str
    links: list[Link]
    taken: Ints  # (sequences, steps, inputs): indices into the flattened source
    given: Ints  # (sequences, steps or 1, outputs): into the flattened end
    last: bool  # it gives only the last step
    returned: dict[str, str]  # for each state input that it uses, the output that gives it back; "" if none does

    @property
    def cells(self) -> list[Cell]:
        return [atom for _, atom in self.links if isinstance(atom, Cell)]


def sources(inputs: Inputs, trial: Trial, start: str) -> Iterator[Source]:
    """A file does not say which axes are which. So each choice is traced, the likeliest first."""
    shape = np.shape(trial.values[start])
    if not 0 < math.prod(shape) <= MAX_VALUES:
        raise InputError(f"{start!r}, of shape {shape}, is empty or too large")
    every = range(len(shape))
    choices = [*((axis,) for axis in reversed(every)), *(tuple(every[axis:]) for axis in reversed(every)), ()]
    for axes in dict.fromkeys(tuple(axis for axis in choice if shape[axis] > 1) for choice in choices):
        numbers = np.arange(math.prod(shape)).reshape(shape).transpose([a for a in every if a not in axes] + [*axes])
        indices, signals = numbers.reshape(-1, math.prod(shape[axis] for axis in axes)), Signals()
        labels = np.empty(indices.size, np.int64)
        labels[indices] = signals.new(Affine.of(Input(start, indices.shape[1])), np.arange(len(indices)))
        known = {name: signals.state(name, trial.values[name].shape) for name in inputs.states}
        reason = f"the result also depends on the input {inputs.data!r}, by a way that does not pass {start!r}"
        known |= {inputs.data: signals.unreadable(reason, trial.values[inputs.data].shape)}
        yield Source(
            Trace(trial, signals, known | {start: labels.reshape(shape)}, READERS).follow(), start, axes, indices
        )


def value(trace: Trace, name: str) -> tuple[Affine, Ints, Ints]:
    """What a tensor holds, at which places, and the indices of each place's values."""
    if not isinstance(labels := trace.labels.get(name), np.ndarray):
        raise InputError(f"{name!r} is not a tensor that depends on the input")
    order = trace.signals.grouping(labels, repr(name))
    return *trace.signals.rows(labels.ravel()[order], repr(name)), order


def _places(cells: list[Cell], count: int) -> Ints:
    """(steps, sequences). Every cell must take every step, forwards."""
    if not cells:
        return np.arange(count)[None]
    first = cells[0].places
    if (np.diff(first, axis=0) < 0).any():
        raise InputError(f"{cells[0].name} takes the steps backwards, which is not supported")
    if not np.array_equal(np.sort(first, axis=None), np.arange(count)):
        raise InputError(f"{cells[0].name} does not take each step of the input once")
    for cell in cells[1:]:
        if not np.array_equal(cell.places, first):
            raise InputError(f"{cell.name} does not take the same steps, in the same order, as {cells[0].name}")
    return first


def _returned(trace: Trace, cells: list[Cell], outputs: list[str]) -> dict[str, str]:
    if not any(cell.handed for cell in cells):
        return {}
    fitting: dict[str, list[str]] = {}
    for cell in cells:
        if len(cell.handed) != len(cell.fields):
            raise InputError(f"the state of {cell.name} starts afresh on each call, while other state is carried")
        for field, handed in cell.handed.items():
            name = str(trace.signals.state_name(handed))
            fitting[name] = [o for o in fitting.get(name, outputs) if onnx_cells.gives_back(trace, o, cell, field)]
    lost = [name for name, found in fitting.items() if not found]
    if lost and (len(cells[0].places) == 1 or len(lost) < len(fitting)):
        raise InputError(f"no output gives the state {lost[0]!r} back, with each value where it came in")
    return {name: found[-1] if found else "" for name, found in fitting.items()}


def _is_final_state(trace: Trace, name: str) -> bool:
    """It holds the h and state of cells, and is not simply one cell's h at every one of many steps.

    A stacked state may also hold values that are passed through, or that belong to layers outside the part.
    """
    labels = trace.labels[name]
    signals = trace.signals.among(labels).values() if isinstance(labels, np.ndarray) else []
    affines = [signal for signal in signals if isinstance(signal, Affine)]
    atoms = [a for affine in affines for a in affine.terms if affine.is_all_of(a) and isinstance(a, Cell | Memory)]
    if not atoms or len(atoms) < len(affines):
        return bool(signals) and all(isinstance(signal, State) for signal in signals)
    if len(atoms) < len(signals) and not any(isinstance(atom, Cell) and atom.handed for atom in atoms):
        return False
    return not any(isinstance(a, Cell) and 1 < len(a.places) == _steps_in(trace, name, a) for a in atoms)


def _steps_in(trace: Trace, name: str, cell: Cell) -> int:
    try:
        return len(value(trace, name)[1]) // len(cell.places[0])
    except InputError:
        return 0


def _result(source: Source, outputs: list[str]) -> str:
    """The one output that is not state. If all are, the h of the last cell."""
    trace, reached = source.trace, {source.name}
    for node in trace.trial.nodes:
        if reached.intersection(operands(node)):
            reached.update(node.output)
    varying = [name for name in outputs if name in reached]
    results = [name for name in varying if not _is_final_state(trace, name)]
    if len(results) == 1:
        return results[0]
    depths, faults = {}, []
    for name in results or varying:
        try:
            depths[name] = len(algebra.chain(value(trace, name)[0]))
        except InputError as error:
            faults.append(error)
    if faults and (results or not depths):
        raise faults[0]
    if not depths:
        raise InputError(f"no output depends on {source.name!r}")
    if results:
        raise InputError(f"the model has several results, and one can be compiled: {', '.join(map(repr, results))}")
    return max(depths, key=depths.__getitem__)


def part(source: Source, end: str | None) -> Part:
    trace = source.trace
    outputs = [port.name for port in trace.trial.runner.model.graph.output]
    end = _result(source, outputs) if end is None else end
    affine, where, order = value(trace, end)
    links = algebra.chain(affine)
    cells = [atom for _, atom in links if isinstance(atom, Cell)]
    places, returned = _places(cells, len(source.indices)), _returned(trace, cells, outputs)
    last = len(where) < len(source.indices)
    kept = places[-1:] if last else places
    if not np.array_equal(where, np.sort(kept, axis=None)):
        raise InputError(f"{end!r} holds some of the steps, but neither all of them nor only the last")
    return Part(source, end, links, source.indices[places.T], order[np.searchsorted(where, kept.T)], last, returned)


def between(inputs: Inputs, trial: Trial, start: str, end: str | None) -> Part:
    """If no choice of axes will do, the fault is that of the one that got furthest."""
    faults = []
    for source in sources(inputs, trial, start):
        try:
            return part(source, end)
        except InputError as error:
            faults.append((source.trace.understood, error))
    raise max(faults, key=lambda fault: fault[0])[1]
