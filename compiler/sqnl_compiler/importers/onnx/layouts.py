"""Which axes of a tensor are the steps, and which the values of a step. A file does not say, so each way is traced."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx import curves
from sqnl_compiler.importers.onnx.algebra import Affine, fingerprint
from sqnl_compiler.importers.onnx.atoms import Input
from sqnl_compiler.importers.onnx.inputs import Inputs
from sqnl_compiler.importers.onnx.labels import MAX_VALUES, MAX_WIDTH, Signals
from sqnl_compiler.importers.onnx.operators import OPERATORS
from sqnl_compiler.importers.onnx.trace import Trace
from sqnl_compiler.importers.onnx.trial import Trial

_MAX_AXES_COMBINED = 4  # with more, only neighbouring axes are tried together
_MAX_RESHAPES = 2


@dataclass(frozen=True)
class Layout:
    """The roles of a tensor's axes. Any that is in neither tuple counts the sequences, or has a size of 1."""

    start: str  # the tensor that the samples stand for
    shaped_as: str  # the tensor whose axes are meant: `start`, or the result of reshaping it
    step_axes: tuple[int, ...]
    value_axes: tuple[int, ...]

    def shape(self, trial: Trial) -> tuple[int, ...]:
        return tuple(np.shape(trial.values[self.shaped_as]))

    def steps(self, trial: Trial) -> int:
        return math.prod(self.shape(trial)[axis] for axis in self.step_axes)

    def width(self, trial: Trial) -> int:
        return math.prod(self.shape(trial)[axis] for axis in self.value_axes)

    def indices(self, trial: Trial) -> Ints:
        """Return indices into the flattened tensor, as (steps, sequences, values)."""
        shape = self.shape(trial)
        others = [axis for axis in range(len(shape)) if axis not in (*self.step_axes, *self.value_axes)]
        numbers = np.arange(math.prod(shape)).reshape(shape)
        ordered = numbers.transpose([*self.step_axes, *others, *self.value_axes])
        return ordered.reshape(self.steps(trial), -1, self.width(trial))

    @property
    def channels_first(self) -> bool:
        """Whether the values come before the steps, as in a PyTorch convolution."""
        return bool(self.step_axes and self.value_axes) and max(self.value_axes) < min(self.step_axes)

    def steps_first(self, trial: Trial) -> bool:
        """Return whether the tensor is (steps, sequences, values), as a PyTorch cell takes it by default."""
        is_three_dimensional = self.shaped_as == self.start and len(self.shape(trial)) == 3
        return is_three_dimensional and self.step_axes == (0,) and 1 not in self.value_axes

    def own_shape(self, trial: Trial, open_steps: bool) -> tuple[int | None, ...] | None:
        """Return the shape of one sequence in `start`, or None if that is not simply steps and values in some order."""
        shape = np.shape(trial.values[self.start])
        sizes: list[int | None] = list(shape)
        if open_steps and self.shaped_as == self.start and len(self.step_axes) == 1:
            sizes[self.step_axes[0]] = None
        if self.steps_first(trial):
            return sizes[0], sizes[2]
        in_order = [*self.step_axes, *self.value_axes]
        if in_order != sorted(in_order) and not self.channels_first:
            return None
        size = self.steps(trial) * self.width(trial)
        first_axis_is_batch = math.prod(shape[1:]) == size and 0 not in in_order
        if first_axis_is_batch:
            return tuple(sizes[1:])
        return tuple(sizes) if math.prod(shape) == size and len(shape) > 1 else None

    def description(self, trial: Trial) -> str:
        """Return the sentence that tells the user which values make a step."""
        shape, values = self.shape(trial), f"a step is the {self.width(trial)} values"
        if self.shaped_as != self.start:
            return f"{values} that {self.start!r} has on the axes {list(self.value_axes)}, once reshaped to {shape}"
        if len(self.value_axes) > 1:
            return f"{values} of {self.start!r}, {[shape[axis] for axis in self.value_axes]}, row by row"
        if self.is_plain(trial):
            return f"{values} of {self.start!r}"
        return f"{values} of axis {self.value_axes[0]} of {self.start!r}"

    def is_plain(self, trial: Trial) -> bool:
        """Return whether a step is simply the last axis, or a single value."""
        last_axis = len(self.shape(trial)) - 1
        return self.shaped_as == self.start and self.value_axes in ((), (last_axis,))


def _groups(axes: list[int]) -> list[tuple[int, ...]]:
    """Each axis alone from the last, then the trailing runs of them, then none."""
    singles = [(axis,) for axis in reversed(axes)]
    trailing = [tuple(axes[first:]) for first in reversed(range(len(axes) - 1))]
    return [*singles, *trailing, ()]


def _roles(shape: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Each choice of step axes and value axes, the likeliest first. Axis 0 is most likely the batch."""
    axes = [axis for axis, size in enumerate(shape) if size > 1]
    choices = _groups(axes)
    if shape and shape[-1] == 1:
        choices.insert(0, ())
    if len(axes) <= _MAX_AXES_COMBINED:
        choices += [chosen for count in range(2, len(axes)) for chosen in combinations(axes, count)]
    for value_axes in dict.fromkeys(choices):
        others = [axis for axis in axes if axis not in value_axes]
        groups = _groups(others)
        without_axis_0 = [group for group in groups if 0 not in group]
        with_axis_0 = [group for group in groups if 0 in group]
        for step_axes in without_axis_0 + with_axis_0:
            yield step_axes, value_axes


def candidates(trial: Trial, start: str) -> list[Layout]:
    """Return the layouts that the tensor may have, the likeliest first. Raises InputError if it is too large.

    A flat input may be reshaped to steps and values inside the model, so the shapes of such results are tried too.
    """
    shape = np.shape(trial.values[start])
    if not 0 < math.prod(shape) <= MAX_VALUES:
        raise InputError(f"{start!r}, of shape {shape}, is empty or too large")
    reshapes = [node.output[0] for node in trial.nodes if node.op_type == "Reshape"]
    same_size = [name for name in reshapes if np.size(trial.values[name]) == math.prod(shape)]

    layouts: dict[object, Layout] = {}
    for name in (start, *same_size[:_MAX_RESHAPES]):
        for step_axes, value_axes in _roles(np.shape(trial.values[name])):
            layout = Layout(start, name, step_axes, value_axes)
            if layout.width(trial) <= MAX_WIDTH:
                indices = layout.indices(trial)
                layouts.setdefault(fingerprint(indices), layout)  # of layouts that order values alike, the first stays
    return list(layouts.values())


@dataclass(frozen=True, eq=False)
class Source:
    """A trace from one tensor, in one layout."""

    trace: Trace
    layout: Layout
    input: Input


class Tracer:
    """Traces one trial, from any tensor and in any layout."""

    def __init__(self, inputs: Inputs, trial: Trial) -> None:
        self.inputs = inputs
        self.trial = trial
        self._activations = curves.find(trial)

    def trace(self, layout: Layout) -> Source:
        """Return the trace in which the layout's tensor is the input."""
        inputs, values, start = self.inputs, self.trial.values, layout.start
        indices = layout.indices(self.trial)
        steps, sequences, width = indices.shape
        signals = Signals(sequences)
        labels = {name: signals.state(name, values[name].shape) for name in inputs.states}
        reason = f"the result also depends on the input {inputs.data!r}, by a way that does not pass {start!r}"
        labels[inputs.data] = signals.unreadable(InputError(reason), values[inputs.data].shape)

        atom = Input(start, width, steps)
        flat = np.empty(indices.size, np.int64)
        flat[indices.reshape(-1, width)] = signals.new(Affine.of(atom), np.arange(steps * sequences))
        labels[start] = flat.reshape(np.shape(values[start]))
        trace = Trace(self.trial, self._activations, OPERATORS, signals, labels)
        trace.follow()
        return Source(trace, layout, atom)

    def sources(self, start: str) -> Iterator[Source]:
        """Yield the trace from that tensor in each of its layouts."""
        return map(self.trace, candidates(self.trial, start))
