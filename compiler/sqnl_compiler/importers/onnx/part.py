"""The part of an ONNX graph between the input and the results, and where its values lie in those tensors."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx import states
from sqnl_compiler.importers.onnx.algebra import Affine, Atom, atoms_behind
from sqnl_compiler.importers.onnx.atoms import SOFTMAXES, Cell, CellState, Curve, WrittenState
from sqnl_compiler.importers.onnx.labels import State, places_of, signal_numbers
from sqnl_compiler.importers.onnx.layouts import Source
from sqnl_compiler.importers.onnx.nodes import operands
from sqnl_compiler.importers.onnx.steps import Rows
from sqnl_compiler.importers.onnx.trace import Trace


@dataclass(frozen=True, eq=False)
class Result:
    """One head of the model."""

    name: str  # of its tensor
    affine: Affine  # before any softmax
    softmax: str | None
    indices: Ints  # into the flattened tensor, as (sequences, steps, values)


@dataclass(frozen=True, eq=False)
class Part:
    """What some tensors compute from the source's."""

    source: Source
    results: list[Result]
    returned: dict[str, str]  # for each state input that it uses, the output that gives it back, or "" if none does

    @cached_property
    def atoms(self) -> list[Atom]:
        return atoms_behind(result.affine for result in self.results)

    @property
    def names(self) -> list[str]:
        return [result.name for result in self.results]

    @property
    def streams(self) -> bool:
        """Whether the file carries state from one call to the next."""
        return any(self.returned.values())


def result_of(trace: Trace, name: str) -> Result:
    """Return what a tensor holds. Raises InputError unless that is all the steps of something, or its last."""
    labels, title, signals = trace.labels.get(name), repr(name), trace.signals
    if not isinstance(labels, np.ndarray):
        raise InputError(f"{title} is not a tensor that depends on the input")
    order = signals.by_place(labels, title)
    affine, places = signals.rows(labels.ravel()[order], title)
    for atom in atoms_behind([affine]):
        if isinstance(atom, Cell):
            _check_steps(atom, signals.sequences)

    softmax, last = None, affine.plain_atom
    if isinstance(last, Curve) and last.function.kind in SOFTMAXES:
        softmax, affine = last.function.kind, last.operand
    affine, places = signals.steps.whole(Rows(affine, places), title)
    if not affine.terms:
        raise InputError("the result does not depend on the input")
    # A place is one step of one sequence. The result must have each place once, and in order.
    every_place = np.arange(max(affine.steps, 1) * signals.sequences)
    if not np.array_equal(places, every_place):
        raise InputError(f"{title} treats some sequences unlike others")
    steps_first = order.reshape(-1, signals.sequences, affine.width)
    return Result(name, affine, softmax, steps_first.swapaxes(0, 1))


def _check_steps(cell: Cell, sequences: int) -> None:
    """A cell must take every step of its operand, forwards."""
    if (np.diff(cell.places, axis=0) < 0).any():
        raise InputError(f"{cell.name} takes the steps backwards, as in a bidirectional layer: not supported")
    every_place = np.arange(cell.steps * sequences).reshape(cell.steps, sequences)
    if not np.array_equal(np.sort(cell.places, axis=1), every_place):
        raise InputError(f"{cell.name} does not take each step of the input once")


def _is_final_state(trace: Trace, name: str) -> bool:
    """Whether an output holds only the last h and c of cells.

    A stacked state may also hold values that are passed through, or that belong to cells outside the part.
    """
    labels = trace.labels[name]
    signals = trace.signals.among(labels) if isinstance(labels, np.ndarray) else {}
    affines = {number: signal for number, signal in signals.items() if isinstance(signal, Affine)}
    if not affines:
        return bool(signals) and all(isinstance(signal, State) for signal in signals.values())
    atoms = [affine.plain_atom for affine in affines.values()]
    if not all(isinstance(atom, Cell | CellState | WrittenState) for atom in atoms):
        return False
    holds_other_values = len(affines) < len(signals)
    is_handed_state = any(isinstance(atom, Cell) and atom.handed for atom in atoms)
    if holds_other_values and not is_handed_state:  # only state that is handed in can be stacked with other values
        return False
    for number in affines:
        steps = places_of(labels[signal_numbers(labels) == number]) // trace.signals.sequences
        if steps.min() != steps.max():
            return False
    return True


def _holds_classes(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind != "f"


def _varying_outputs(source: Source) -> list[str]:
    """The outputs that depend on the source. Integers, such as the class that scores most, are left to the host."""
    trial, reached = source.trace.trial, {source.layout.start}
    for node in trial.nodes:
        if reached.intersection(operands(node)):
            reached.update(node.output)
    outputs = [name for name in trial.outputs if name in reached]
    if not outputs:
        raise InputError(f"no output depends on {source.layout.start!r}")
    return [name for name in outputs if not _holds_classes(trial.values[name])] or outputs


def _depth(result: Result) -> int:
    """How many cells lead to a final h. A final c counts for none."""
    atoms = atoms_behind([result.affine])
    if any(isinstance(atom, CellState | WrittenState) for atom in atoms):
        return 0
    return sum(isinstance(atom, Cell) for atom in atoms)


def _deepest(trace: Trace, names: list[str]) -> Result:
    """Of outputs that are all final states, the h of the last cell."""
    results, faults = [], []
    for name in names:
        try:
            results.append(result_of(trace, name))
        except InputError as fault:
            faults.append(fault)
    if not results:
        raise faults[0]
    return max(results, key=_depth)


def _part(source: Source, results: list[Result], state_inputs: list[str]) -> Part:
    trace = source.trace
    returned = states.returned(trace, [result.affine for result in results], state_inputs, trace.trial.outputs)
    return Part(source, results, returned)


def _state_outputs(source: Source, names: list[str], state_inputs: list[str]) -> set[str]:
    """The outputs that give back a state input, which one of the tensors `names` is seen to use."""
    if not state_inputs:
        return set()
    found: set[str] = set()
    for name in names:
        with suppress(InputError):
            alone = _part(source, [result_of(source.trace, name)], state_inputs)
            found.update(alone.returned.values())
    return found


def _whole_model(source: Source, state_inputs: list[str]) -> Part:
    """Its results are the outputs that are not state."""
    trace, outputs = source.trace, _varying_outputs(source)
    names = [name for name in outputs if not _is_final_state(trace, name)]
    if not names:
        return _part(source, [_deepest(trace, outputs)], state_inputs)

    # Any other state is known only once a result is seen to use it.
    state_outputs = _state_outputs(source, names, state_inputs)
    heads = [name for name in names if name not in state_outputs]
    if not heads:  # every output is also state, so the first is taken as the result
        heads = names[:1]
    results = [result_of(trace, name) for name in heads]
    if len({result.affine.steps for result in results}) > 1:
        listed = ", ".join(map(repr, heads))
        raise InputError(f"the model has several results that do not have the same steps: {listed}")
    return _part(source, results, state_inputs)


def find(source: Source, end: str | None, state_inputs: list[str]) -> Part:
    """Return the part from the source to the tensor `end`, or to the model's own results. Raises InputError."""
    if end is None:
        return _whole_model(source, state_inputs)
    return _part(source, [result_of(source.trace, end)], state_inputs)
