"""Chooses the trial input of an ONNX file: which input is the data, the sizes left open, and the further inputs."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import onnx
from onnx import helper, numpy_helper

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx.labels import MAX_VALUES
from sqnl_compiler.importers.onnx.nodes import (
    CELLS,
    LOOPS,
    SEQUENCE_LENS,
    SHAPE_ONLY,
    WINDOWS,
    all_nodes,
    input_name,
    operands,
    stored_tensors,
)
from sqnl_compiler.importers.onnx.runtime import Runner, TooLarge
from sqnl_compiler.importers.onnx.trial import Trial
from sqnl_compiler.importers.reading import Options

Shape: TypeAlias = tuple[int, ...]

_TELLING_STEPS = 3  # with fewer, the last step, a mean of the steps and all of them may look alike
_SIZES = (_TELLING_STEPS, 16, 64, 256, 1024, 4096)  # to try for an open axis. A front end may need many for one step
_MAX_RESHAPE_SIZES = 4  # further sizes to try
_MAX_GUESSED_SETTINGS = 3


def _axes(port: onnx.ValueInfoProto) -> list[int | str]:
    """Each axis's size, or its name if it is open. A name may be empty."""
    return [axis.dim_value if axis.dim_value > 0 else axis.dim_param for axis in port.type.tensor_type.shape.dim]


def _dtype(port: onnx.ValueInfoProto) -> np.dtype[Any]:
    if not port.type.tensor_type.elem_type:
        raise InputError(f"the input {port.name!r} is not a tensor")
    return np.dtype(helper.tensor_dtype_to_np_dtype(port.type.tensor_type.elem_type))


def _is_real(port: onnx.ValueInfoProto) -> bool:
    return _dtype(port).kind == "f"


def _stored_values(graph: onnx.GraphProto, names: Iterable[str]) -> list[float]:
    """All the values of those of the named tensors that are stored in the graph."""
    stored = stored_tensors(graph)
    arrays = [numpy_helper.to_array(stored[name]) for name in names if name in stored]
    return [float(value) for array in arrays for value in array.ravel()]


def _reshape_sizes(graph: onnx.GraphProto) -> list[int]:
    """PyTorch's newer exporter may call the steps open, and still build its example's number into a Reshape."""
    shapes = [name for node in graph.node if node.op_type == "Reshape" for name in node.input[1:]]
    sizes = [int(size) for size in _stored_values(graph, shapes) if size > 1]
    return list(dict.fromkeys(sizes))[:_MAX_RESHAPE_SIZES]


def recurrent_steps(trial: Trial) -> int:
    """Return the most steps that a cell or a loop takes, or 0 if there is none."""
    counts = [len(trial.values[node.input[0]]) for node in trial.nodes if node.op_type in CELLS]
    counts += [trial.iterations(node) for node in trial.nodes if node.op_type in LOOPS]
    return max(counts, default=0)


def _is_telling(trial: Trial) -> bool:
    """Whether the cells, convolutions and pools have enough steps to show what the model does with them."""
    for node in trial.nodes:
        if node.op_type in WINDOWS:
            _, _, *positions = trial.values[node.output[0]].shape  # after the batch and the channels
            if math.prod(positions) < _TELLING_STEPS:
                return False
    return recurrent_steps(trial) != 1


@dataclass(eq=False)
class Inputs:
    """The inputs of a model, by their roles. Any that has none of these roles may be a state."""

    runner: Runner
    ports: dict[str, onnx.ValueInfoProto]
    data: str  # the one that takes the samples
    fixed: dict[str, float]  # the value of each setting
    assumed: list[str]  # the settings that the user did not give
    lengths: list[str]  # those that give a cell its sequence_lens. Unless one is fixed, it is all the steps

    @property
    def states(self) -> list[str]:
        return [name for name in self.ports if name not in (self.data, *self.fixed, *self.lengths)]

    @property
    def open_axes(self) -> list[int]:
        """The axes of the data whose sizes the file leaves open."""
        return [index for index, axis in enumerate(_axes(self.ports[self.data])) if isinstance(axis, str)]

    @property
    def fixed_length(self) -> int | None:
        """The sequence_lens that the user has set, if any."""
        return next((int(self.fixed[name]) for name in self.lengths if name in self.fixed), None)

    def trial(self, shape: Shape) -> Trial:
        """Return the trial on data of that shape. Raises InputError if the model cannot run on it."""
        trial = self._run(shape, dict.fromkeys(self.lengths, 1) | self.fixed)
        if set(self.lengths) - set(self.fixed):  # only a first run tells how many steps the cells get
            trial = self._run(shape, dict.fromkeys(self.lengths, recurrent_steps(trial)) | self.fixed)
        return trial

    def _run(self, shape: Shape, settings: Mapping[str, float]) -> Trial:
        named_sizes = {axis: size for axis, size in zip(_axes(self.ports[self.data]), shape, strict=False) if axis}
        values = {}
        for name, port in self.ports.items():
            sizes = tuple(axis if isinstance(axis, int) else named_sizes.get(axis, 1) for axis in _axes(port))
            if name == self.data:
                sizes = shape
            if math.prod(sizes) > MAX_VALUES:
                advice = "export with a smaller batch or fewer steps"
                raise TooLarge(f"the input {name!r}, of shape {sizes}, is too large: {advice}")
            is_state = name != self.data and _is_real(port)
            values[name] = np.full(sizes, settings.get(name, 0 if is_state else 1), _dtype(port))
        trial = Trial(self.runner, values, {self.data, *self.states})
        trial.run(self.runner.model.graph)
        return trial

    def _shape(self, open_sizes: Mapping[int, int]) -> Shape:
        axes = _axes(self.ports[self.data])
        return tuple(axis if isinstance(axis, int) else open_sizes.get(index, 1) for index, axis in enumerate(axes))

    def _rounds(self) -> Iterator[list[Shape]]:
        """Lists of shapes to try, the smallest first. A streaming file is tried with one step before any other."""
        sizes = [_SIZES[0], *_reshape_sizes(self.runner.model.graph), *_SIZES[1:]]
        if self.fixed_length:
            sizes.insert(0, self.fixed_length)
        for size in sizes:
            shapes = [self._shape({index: size}) for index in self.open_axes]
            if size == sizes[0]:
                every_open_size = 1 if self.states else size
                shapes.insert(0, self._shape(dict.fromkeys(self.open_axes, every_open_size)))
            yield list(dict.fromkeys(shapes))
        yield [self._shape({})]

    def given_trial(self, shape: Shape) -> Trial:
        """Return the trial on the shape that the user gave. Raises InputError if that does not fit."""
        axes = _axes(self.ports[self.data])
        sizes_fit = all(isinstance(axis, str) or axis == size for axis, size in zip(axes, shape, strict=False))
        rank_fits = not axes or len(axes) == len(shape)  # a file need not state the shape at all
        if not sizes_fit or not rank_fits:
            raise InputError(f"--shape {shape} does not fit the input {self.data!r}, of shape {tuple(axes)}")
        if min(shape) < 1:
            raise InputError(f"--shape takes sizes of 1 or more, not {shape}")
        return self.trial(shape)

    def first_trial(self) -> Trial:
        """Return a trial with several steps if the file allows that, and otherwise the first that runs."""
        first: Trial | None = None
        faults: list[InputError] = []
        for shapes in self._rounds():
            for shape in shapes:
                try:
                    trial = self.trial(shape)
                except InputError as fault:
                    if isinstance(fault, TooLarge) and first is None and not faults:
                        raise
                    faults.append(fault)
                    continue
                if _is_telling(trial):
                    return trial
                first = first or trial
            if first and self.states:
                break
        if first is not None:
            return first
        if self.open_axes or not _axes(self.ports[self.data]):
            raise InputError(f"{faults[0]}. Give the shape of {self.data!r} with --shape")
        raise faults[0]

    def resized(self, trial: Trial, axis: int, size: int) -> Trial:
        """Return the same trial with another size for one axis of the data."""
        shape = list(trial.values[self.data].shape)
        shape[axis] = size
        return self.trial(tuple(shape))

    def time_axis(self, trial: Trial, steps_in: Callable[[Trial], int]) -> int | None:
        """Return the open axis of the data with which the steps grow, or None if their number is fixed."""
        if self.fixed_length:
            return None
        for axis in self.open_axes:
            try:
                doubled = self.resized(trial, axis, 2 * trial.values[self.data].shape[axis])
            except InputError:
                continue
            if steps_in(doubled) > steps_in(trial):
                return axis
        return None


def _ancestors(graph: onnx.GraphProto, names: list[str]) -> set[str]:
    """The named tensors, and all on whose values they depend."""
    producers = {name: node for node in all_nodes(graph) for name in node.output}
    found, pending = set(names), list(names)
    while pending:
        node = producers.get(pending.pop())
        if node is not None and node.op_type not in SHAPE_ONLY:
            new = set(operands(node)) - found
            found |= new
            pending += new
    return found


class _Merits(NamedTuple):
    """What speaks for an input as the one that takes the samples. The fields are compared in order."""

    is_real: bool
    reaches_a_cell: bool
    is_unlike_every_output: bool


def _data_input(graph: onnx.GraphProto, ports: Mapping[str, onnx.ValueInfoProto]) -> str:
    """The input that is real, that reaches the first cell's X, and that no output is shaped like, as a state is."""
    cell_inputs = [input_name(node, 0) for node in all_nodes(graph) if node.op_type in CELLS]
    reach_a_cell = _ancestors(graph, cell_inputs[:1])

    def sizes(port: onnx.ValueInfoProto) -> list[int]:
        return [axis for axis in _axes(port) if isinstance(axis, int) and axis > 1]

    def merits(name: str) -> _Merits:
        is_like_an_output = sizes(ports[name]) in map(sizes, graph.output)
        return _Merits(_is_real(ports[name]), name in reach_a_cell, not is_like_an_output)

    return max(ports, key=merits)


def _likely_values(graph: onnx.GraphProto, name: str) -> list[float]:
    """The constants that a setting is compared with, and then a value that is none of them."""
    copies = {node.output[0] for node in graph.node if node.op_type in ("Cast", "Identity") and node.input[0] == name}
    comparisons = [node for node in graph.node if node.op_type == "Equal" and {name, *copies} & set(node.input)]
    values = _stored_values(graph, [operand for node in comparisons for operand in node.input])
    return [*values, min(values) // 2] if values else [0.0, 1.0]


def _roles(runner: Runner, fixed: Mapping[str, float]) -> Inputs:
    graph = runner.model.graph
    stored = {tensor.name for tensor in graph.initializer}
    ports = {port.name: port for port in graph.input if port.name not in stored}
    for name in fixed:
        if name not in ports:
            raise InputError(f"--set: there is no input {name!r}, only {', '.join(map(repr, ports))}")
    free = {name: port for name, port in ports.items() if name not in fixed}
    if not free:
        raise InputError("the model has no input that varies")

    data = _data_input(graph, free)
    integers = [name for name, port in ports.items() if name != data and not _is_real(port)]
    sequence_lens = [input_name(node, SEQUENCE_LENS) for node in all_nodes(graph) if node.op_type in CELLS]
    reach_sequence_lens = _ancestors(graph, [name for name in sequence_lens if name])
    lengths = [name for name in integers if name in reach_sequence_lens]
    scalars = [name for name in integers if all(axis == 1 for axis in _axes(ports[name]))]
    settings = [name for name in scalars if name in free and name not in lengths]
    return Inputs(runner, ports, data, dict(fixed), settings[:_MAX_GUESSED_SETTINGS], lengths)


def choose(runner: Runner, options: Options) -> tuple[Inputs, Trial]:
    """Return the roles of the model's inputs, and a trial. Raises InputError if no trial runs.

    A whole number or a flag that was not set, such as a sample rate, gets a value that leads to --from and --to.
    """
    graph, roles = runner.model.graph, _roles(runner, options.fixed)
    tensors = {name for node in all_nodes(graph) for name in node.output}
    wanted = {options.start, options.end} & tensors
    tried = []
    for values in product(*(_likely_values(graph, name) for name in roles.assumed)):
        inputs = replace(roles, fixed=roles.fixed | dict(zip(roles.assumed, values, strict=True)))
        trial = inputs.given_trial(options.shape) if options.shape else inputs.first_trial()
        if wanted.issubset(trial.values):
            return inputs, trial
        tried.append((inputs, trial))
    return tried[0]
