"""Whether a model whose number of steps is open does the same at every length.

One trial cannot show that. A slice such as x[:, -10:] takes every step of a short trial, and only some of a long one.
"""

from collections.abc import Hashable

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx import atoms, part
from sqnl_compiler.importers.onnx.algebra import Atom
from sqnl_compiler.importers.onnx.inputs import Inputs
from sqnl_compiler.importers.onnx.layouts import Tracer
from sqnl_compiler.importers.onnx.part import Part


def _outline(atom: Atom) -> Hashable:
    """What must stay the same when the length changes."""
    if isinstance(atom, atoms.Crop):
        return atom.width, atom.first, atom.stride, atom.dropped // atom.stride
    if isinstance(atom, atoms.Window):
        return atom.width, atom.size, atom.stride, atom.padding
    return atom.width, type(atom).__name__


def resized(inputs: Inputs, found: Part, end: str | None, axis: int, size: int) -> Part | None:
    """Return the same part, traced with another size for an axis of the data, or None if the file cannot run so.

    Raises InputError if it then has other layers.
    """
    try:
        trial = inputs.resized(found.source.trace.trial, axis, size)
    except InputError:
        return None
    other = part.find(Tracer(inputs, trial).trace(found.source.layout), end, inputs.states)
    if list(map(_outline, other.atoms)) != list(map(_outline, found.atoms)):
        raise InputError(
            f"the model treats a sequence of {other.source.input.steps:,} steps unlike one of "
            f"{found.source.input.steps:,}: give the shape of {inputs.data!r} with --shape"
        )
    return other


def check_other_lengths(inputs: Inputs, found: Part, end: str | None, axis: int) -> None:
    """Raise InputError unless the part has the same layers with one more step, and with twice as many."""
    size = found.source.trace.trial.values[inputs.data].shape[axis]
    for other_size in (size + 1, 2 * size):
        resized(inputs, found, end, axis, other_size)  # only as a check: it raises if the layers differ
