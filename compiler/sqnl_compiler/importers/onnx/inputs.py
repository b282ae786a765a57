"""Chooses the trial input of an ONNX file: which input is the data, the sizes left open, and further settings."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx.graph import SHAPE_ONLY, attributes
from sqnl_compiler.importers.onnx.labels import MAX_VALUES
from sqnl_compiler.importers.onnx.trial import Runner, Trial, graphs, operands, turns_of
from sqnl_compiler.importers.reading import Options

_SIZES = (3, 16, 64, 256, 1024)  # for an axis left open, as a front end may need many values to give a step
Shape = tuple[int, ...]


def _axes(port: onnx.ValueInfoProto) -> list[int | str]:
    """A size, or the name of an open one, which may be empty."""
    return [axis.dim_value if axis.dim_value > 0 else axis.dim_param for axis in port.type.tensor_type.shape.dim]


def _dtype(port: onnx.ValueInfoProto) -> np.dtype[Any]:
    if not port.type.tensor_type.elem_type:
        raise InputError(f"the input {port.name!r} is not a tensor")
    return np.dtype(helper.tensor_dtype_to_np_dtype(port.type.tensor_type.elem_type))


def _constants(graph: onnx.GraphProto, names: Iterable[str]) -> list[float]:
    """The values of those of the named tensors that are stored in the graph."""
    stored: dict[str, Any] = {tensor.name: tensor for tensor in graph.initializer}
    stored |= {node.output[0]: attributes(node).get("value") for node in graph.node if node.op_type == "Constant"}
    tensors = [stored[name] for name in names if stored.get(name) is not None]
    return [float(value) for tensor in tensors for value in numpy_helper.to_array(tensor).ravel()]


def _reshaped_to(graph: onnx.GraphProto) -> list[int]:
    """PyTorch's newer exporter may call the steps open, and still build its example's number into a Reshape."""
    shapes = [name for node in graph.node if node.op_type == "Reshape" for name in node.input[1:]]
    return list(dict.fromkeys(int(size) for size in _constants(graph, shapes) if size > 1))[:4]


def steps_of(trial: Trial) -> int:
    """The most steps that a recurrent node takes, or 0 if there is none."""
    counts = [0]
    for node in trial.nodes:
        if node.op_type in ("LSTM", "GRU", "RNN"):
            counts.append(trial.values[node.input[0]].shape[attributes(node).get("layout", 0)])
        elif node.op_type == "Loop":
            counts.append(turns_of(trial, node))
    return max(counts)


@dataclass(eq=False)
class Inputs:
    runner: Runner
    ports: dict[str, onnx.ValueInfoProto]
    data: str
    fixed: dict[str, float]
    assumed: list[str]  # those of `fixed` that the user did not give
    shape: Shape = ()  # of the data, in the trial that was chosen

    @property
    def states(self) -> list[str]:
        return [name for name in self.ports if name != self.data and name not in self.fixed]

    def trial(self, shape: Shape) -> Trial:
        if math.prod(shape) > MAX_VALUES:
            raise InputError(f"an input of shape {shape} is too large: export with a smaller batch or fewer steps")
        named = {axis: size for axis, size in zip(_axes(self.ports[self.data]), shape, strict=False) if axis}
        values = {}
        for name, port in self.ports.items():
            own = [axis if isinstance(axis, int) else named.get(axis, 1) for axis in _axes(port)]
            if math.prod(own) > MAX_VALUES:
                raise InputError(f"the input {name!r}, of shape {tuple(own)}, is too large")
            fill = self.fixed.get(name, name == self.data or _dtype(port).kind != "f")
            values[name] = np.full(shape if name == self.data else own, fill, _dtype(port))
        return Trial(self.runner, values, {self.data, *self.states}).play(self.runner.model.graph)

    def _open(self) -> list[int]:
        return [index for index, axis in enumerate(_axes(self.ports[self.data])) if not isinstance(axis, int)]

    def _shapes(self) -> Iterator[list[Shape]]:
        """Rounds of shapes to try, each round with larger sizes than the last."""
        axes, free = _axes(self.ports[self.data]), self._open()

        def shape(sizes: Mapping[int, int]) -> Shape:
            return tuple(axis if isinstance(axis, int) else sizes.get(index, 1) for index, axis in enumerate(axes))

        for size in (_SIZES[0], *_reshaped_to(self.runner.model.graph), *_SIZES[1:]):
            first = [] if size != _SIZES[0] else [shape({} if self.states else dict.fromkeys(free, size))]
            yield list(dict.fromkeys([*first, *(shape({index: size}) for index in free)]))
        yield [shape({})]

    def first_trial(self, given: Shape | None) -> Trial:
        """One in which the cells take several steps, if the file allows that: one step would hide too much."""
        axes, best, fault = _axes(self.ports[self.data]), None, None
        fits = given is None or not axes or len(given) == len(axes)
        if given and not (fits and all(a == b or isinstance(a, str) for a, b in zip(axes, given, strict=False))):
            raise InputError(f"--shape {given} does not fit the input {self.data!r}, of shape {tuple(axes)}")
        if given and min(given) < 1:
            raise InputError(f"--shape takes sizes of 1 or more, not {given}")
        for shapes in [[given]] if given else self._shapes():
            for shape in shapes:
                try:
                    trial = self.trial(shape)
                except InputError as error:
                    fault = fault or error
                    continue
                if best is None or steps_of(trial) > 1:
                    best, self.shape = trial, shape
                if steps_of(trial) != 1:
                    return best
            if best and (self.states or not self._open()):
                break
        if best is None:
            hint = f". Give the shape of {self.data!r} with --shape" if not given and (self._open() or not axes) else ""
            raise InputError(f"{fault}{hint}")
        return best

    def longer_trial(self, trial: Trial, steps: int) -> Trial:
        """One of about that many steps, if the file leaves their number open."""
        now = steps_of(trial)
        for index in self._open() if 1 < now < steps else ():
            shape = list(self.shape)
            shape[index] = shape[index] * steps // now
            try:
                if steps_of(self.trial(tuple(2 * n if i == index else n for i, n in enumerate(self.shape)))) > now:
                    return self.trial(tuple(shape))
            except InputError:
                continue
        return trial


def _data(graph: onnx.GraphProto, ports: Mapping[str, onnx.ValueInfoProto]) -> str:
    """An input that reaches the first cell's X, and for choice a real one that no output is shaped like."""
    nodes = [node for inner in graphs(graph) for node in inner.node]
    makers = {name: node for node in nodes for name in node.output}
    pending = [node.input[0] for node in nodes if node.op_type in ("LSTM", "GRU") and node.input][:1]
    reached = set(pending)
    while pending:
        if (node := makers.get(pending.pop())) is not None and node.op_type not in SHAPE_ONLY:
            pending += [name for name in operands(node) if name not in reached]
            reached.update(pending)

    def sizes(port: onnx.ValueInfoProto) -> list[int]:
        return [axis for axis in _axes(port) if isinstance(axis, int) and axis > 1]

    def doubt(name: str) -> tuple[bool, ...]:
        port = ports[name]
        return _dtype(port).kind != "f", name not in reached, sizes(port) in map(sizes, graph.output)

    return min(ports, key=doubt)


def _compared(graph: onnx.GraphProto, name: str) -> list[float]:
    """The constants that an input is tested against, and then a value that is none of them."""
    copies = {name} | {n.output[0] for n in graph.node if n.op_type in ("Cast", "Identity") and n.input[0] == name}
    tests = [node for node in graph.node if node.op_type == "Equal" and copies.intersection(node.input)]
    found = _constants(graph, (other for node in tests for other in node.input))
    return [*found, min(found) // 2] if found else [0.0, 1.0]


def choose(runner: Runner, options: Options) -> tuple[Inputs, Trial]:
    """A whole number or a flag that was not set, such as a sample rate, gets a value that leads to --from and --to."""
    graph = runner.model.graph
    stored = {tensor.name for tensor in graph.initializer}
    ports = {port.name: port for port in graph.input if port.name not in stored}
    if unknown := [name for name in options.fixed if name not in ports]:
        raise InputError(f"--set: there is no input {unknown[0]!r}, only {', '.join(map(repr, ports))}")
    if not (free := {name: port for name, port in ports.items() if name not in options.fixed}):
        raise InputError("the model has no input that varies")
    data = _data(graph, free)
    settings = [n for n, port in free.items() if n != data and _dtype(port).kind != "f" and set(_axes(port)) <= {1}]
    tensors = {name for inner in graphs(graph) for node in inner.node for name in node.output}
    wanted = {options.start, options.end} & tensors
    first = None
    for values in product(*(_compared(graph, name) for name in settings[:3])):
        inputs = Inputs(
            runner, ports, data, {**options.fixed, **dict(zip(settings, values, strict=False))}, settings[:3]
        )
        trial = inputs.first_trial(options.shape)
        first = first or (inputs, trial)
        if wanted <= trial.values.keys():
            return inputs, trial
    assert first is not None
    return first
