"""State that is handed in and given back: by a loop from one iteration to the next, or by a streaming file."""

import operator
from collections.abc import Callable
from functools import partial

import numpy as np

from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx.algebra import Affine, Atom, atoms_behind
from sqnl_compiler.importers.onnx.atoms import Carried, Cell, History, Window
from sqnl_compiler.importers.onnx.labels import state_indices
from sqnl_compiler.importers.onnx.steps import Rows
from sqnl_compiler.importers.onnx.trace import Trace


def _in_places_of(trace: Trace, tensor: str, handed: Ints) -> Ints:
    """The labels that a tensor has just where a state tensor of its size has the labels `handed`."""
    state = str(trace.signals.state_name(handed))
    labels = trace.labels.get(tensor)
    if not isinstance(labels, np.ndarray) or labels.size != trace.trial.values[state].size:
        raise InputError(f"{tensor!r} does not have the size of the state {state!r}")
    found: Ints = labels.ravel()[state_indices(handed)]
    return found


def handed_back(trace: Trace, tensor: str, handed: Ints) -> Rows:
    """Return what a tensor holds where a state had `handed`, which is (sequences, width). Raises InputError."""
    return trace.signals.rows(_in_places_of(trace, tensor, handed), repr(tensor))


def gives_back(trace: Trace, tensor: str, cell: Cell, field: str) -> bool:
    """Return whether the tensor holds one of the cell's last states, each value just where the first was handed in."""
    try:
        affine, places = handed_back(trace, tensor, cell.handed[field])
    except InputError:
        return False
    return affine.plain_atom is cell.states[field] and np.array_equal(places, cell.places[-1])


def _keeps_history(trace: Trace, tensor: str, history: History) -> bool:
    try:
        return np.array_equal(_in_places_of(trace, tensor, history.handed), history.kept)
    except InputError:
        return False


def _update_in(trace: Trace, tensor: str, state: Carried) -> Affine | None:
    """The next value of a state, if the tensor could hold it: it must be computed from that state, in one step."""
    try:
        update, places = handed_back(trace, tensor, state.labels)
    except InputError:
        return None
    read = {atom.name for atom in atoms_behind([update]) if isinstance(atom, Carried)}
    is_one_step = update.steps == 1 and np.array_equal(places, np.arange(trace.signals.sequences))
    return update if is_one_step and state.name in read else None


def _not_given_back(state: str) -> InputError:
    return InputError(f"no output gives the state {state!r} back, with each value where it came in")


def _close(trace: Trace, state: Carried, outputs: list[str]) -> list[str]:
    """Give a state that is not a cell's its update, and return the outputs that hold that."""
    shape = trace.trial.values[state.name].shape
    alike = [name for name in outputs if np.shape(trace.trial.values[name]) == shape]
    updates = {name: update for name in alike if (update := _update_in(trace, name, state))}
    if len({update.key for update in updates.values()}) > 1:
        raise InputError(f"it is not clear which of {', '.join(map(repr, updates))} gives {state.name!r} back")
    if len(outputs) == 1:
        raise InputError(f"the input {state.name!r} is used, but not as a state that an output gives back")
    if not updates:
        raise _not_given_back(state.name)
    state.update = next(iter(updates.values()))
    return list(updates)


def _input_states(results: list[Affine], inputs: list[str]) -> list[Carried]:
    return [atom for atom in atoms_behind(results) if isinstance(atom, Carried) and atom.name in inputs]


def returned(trace: Trace, results: list[Affine], inputs: list[str], outputs: list[str]) -> dict[str, str]:
    """Return, for each state input that the results use, the output that gives it back, or "" if none does.

    `inputs` are the names of the inputs that may be state. Raises InputError unless the file either carries all its
    state from call to call, or takes whole sequences and carries none.
    """
    fitting: dict[str, list[str]] = {}  # for each state input, the outputs that may still be the one to give it back

    def narrow(handed: Ints, fits: Callable[[str], bool]) -> None:
        """Of the outputs that may give back the state with the labels `handed`, keep those that `fits` accepts."""
        name = str(trace.signals.state_name(handed))
        fitting[name] = [output for output in fitting.get(name, outputs) if fits(output)]

    closed: list[Atom] = []
    while states := [atom for atom in _input_states(results, inputs) if atom not in closed]:
        for state in states:  # its update may read further states
            holders = _close(trace, state, outputs)
            narrow(state.labels, partial(operator.contains, holders))
            closed.append(state)
    atoms = atoms_behind(results)
    for atom in atoms:
        if isinstance(atom, Window) and atom.history is not None:
            narrow(atom.history.handed, partial(_keeps_history, trace, history=atom.history))
        elif isinstance(atom, Cell):
            for field, handed in atom.handed.items():
                narrow(handed, partial(gives_back, trace, cell=atom, field=field))

    cells = [atom for atom in atoms if isinstance(atom, Cell)]
    for cell in cells:
        is_handed_all_its_state = len(cell.handed) == len(cell.states)
        if fitting and not is_handed_all_its_state:
            raise InputError(f"the state of {cell.name} starts afresh on each call, while other state is carried")
    lost = [name for name, found in fitting.items() if not found]
    takes_one_step = all(result.steps == 1 for result in results) and all(cell.steps == 1 for cell in cells)
    # A file that takes whole sequences may give no state back at all. Any other must give all of it back.
    gives_some_back = len(lost) < len(fitting)
    if lost and (takes_one_step or gives_some_back):
        raise _not_given_back(lost[0])
    return {name: found[-1] if found else "" for name, found in fitting.items()}
