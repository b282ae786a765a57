"""Finds the layout in which the part between two tensors can be read."""

from collections import Counter
from typing import NamedTuple

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx import atoms, building, part
from sqnl_compiler.importers.onnx.inputs import recurrent_steps
from sqnl_compiler.importers.onnx.layouts import Source, Tracer
from sqnl_compiler.importers.onnx.part import Part
from sqnl_compiler.importers.onnx.steps import WrongSteps
from sqnl_compiler.importers.onnx.trial import Trial

UNROLLED = (
    "the exporter unrolled the steps, and wrote the cell out again for each, as Keras does on its PyTorch back end. "
    "Give `sqnl compile` the .keras file itself, or the state dict"
)


class Unrolled(InputError):
    """The file repeats a cell for each step."""


class Doubts(NamedTuple):
    """What speaks against a layout. The fields are compared in order, so the weightiest is first."""

    has_open_values: bool  # it takes an input axis of no fixed size for values, where steps would be likelier
    has_unclear_steps: bool  # nothing in the part confirms which axis holds the steps
    regroupings: int  # how often steps are flattened or cropped. They count only if the steps are unclear


class _Progress(NamedTuple):
    """How far a layout got before it failed. The fields are compared in order."""

    weighted_nodes_read: int
    steps_were_right: bool


class _Failure(NamedTuple):
    fault: InputError
    progress: _Progress


def _reuses_weights(trial: Trial) -> bool:
    uses: Counter[bytes] = Counter()
    for node in trial.nodes:
        if node.op_type in ("MatMul", "Gemm", "LSTM", "GRU"):
            uses.update(trial.values[name].tobytes() for name in node.input[:2] if name not in trial.varying)
    return max(uses.values(), default=0) > 1


def is_unrolled(trial: Trial) -> bool:
    """Return whether the same weights are used again and again, between the activations of a cell."""
    kinds = {node.op_type for node in trial.nodes}
    has_cells = {"Sigmoid", "Tanh", "Mul"} <= kinds or recurrent_steps(trial) == 1
    return has_cells and _reuses_weights(trial)


def readable(tracer: Tracer, source: Source, end: str | None) -> Part:
    """Return the part from a source to `end`, or to the model's results. Raises InputError unless it makes a graph."""
    found = part.find(source, end, tracer.inputs.states)
    is_one_wide_step = source.input.steps == 1 and not found.streams
    if is_one_wide_step and not building.is_chain(found) and is_unrolled(tracer.trial):
        # The whole sequence could be read as one wide step, but the engine would hold the weights once for each step.
        raise Unrolled(UNROLLED)
    building.build(found)  # only as a check: it raises if the part makes no graph
    return found


def shows_time(found: Part) -> bool:
    """Return whether a cell, a convolution or a pool runs over the steps, which leaves no doubt what they are."""
    return any(isinstance(atom, atoms.Cell | atoms.Window | atoms.Carried) for atom in found.atoms)


def doubts(tracer: Tracer, found: Part) -> Doubts:
    """Return what speaks against a layout. If nothing does, no other layout need be tried."""
    layout, inputs = found.source.layout, tracer.inputs
    is_shaped_as_input = layout.shaped_as == inputs.data
    has_open_values = is_shaped_as_input and any(axis in inputs.open_axes for axis in layout.value_axes)
    regroupings = [atom for atom in found.atoms if isinstance(atom, atoms.Flatten | atoms.Crop)]
    of_the_input = [atom for atom in regroupings if found.source.input in atom.operand.terms]
    if building.is_chain(found) or (shows_time(found) and not of_the_input):
        return Doubts(has_open_values, has_unclear_steps=False, regroupings=0)
    return Doubts(has_open_values, has_unclear_steps=True, regroupings=len(regroupings))


def between(tracer: Tracer, start: str, end: str | None) -> Part:
    """Return the part in its likeliest layout. If there is none, raises the fault of the trace that got furthest."""
    parts, failures = [], []
    for source in tracer.sources(start):
        try:
            found = readable(tracer, source, end)
        except InputError as fault:
            progress = _Progress(source.trace.weighted_nodes_read, steps_were_right=not isinstance(fault, WrongSteps))
            failures.append(_Failure(fault, progress))
            continue
        if not any(doubts(tracer, found)):
            return found
        parts.append(found)
    if parts:
        return min(parts, key=lambda found: doubts(tracer, found))
    furthest = max(failures, key=lambda failure: failure.progress)
    raise furthest.fault
