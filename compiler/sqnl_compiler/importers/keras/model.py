"""A Keras model as a program: its calls in order, with those of nested models in their place."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sqnl.errors import InputError
from sqnl_compiler.importers.keras import layers, recurrent, shapes, tensorflow_ops
from sqnl_compiler.importers.keras.calls import Call, Functional, Tensor, leaves, substituted
from sqnl_compiler.importers.keras.files import Described, Saved, Weights, open_model
from sqnl_compiler.importers.keras.layer import Layer, kind_of
from sqnl_compiler.importers.reading import Options, Reading
from sqnl_compiler.importers.settings import malformed
from sqnl_compiler.importers.tracing import cuts
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.program import Operation, Port, Program, Variable
from sqnl_compiler.importers.tracing.tracer import Tracer

_MODELS = ("Sequential", "Functional", "Model")
_MOST_CALLS = 10_000  # a file of nested models that call each other many times could otherwise take for ever


def _ports(value: Any) -> list[Port]:
    """Return the ports among arguments. They are the only tuples there."""
    return [leaf for leaf in leaves(value) if isinstance(leaf, tuple)]


def _listed_layers(model: Described) -> list[Described]:
    config = model["config"]
    return list(config if isinstance(config, list) else config["layers"])  # the oldest Sequential is only a list


def _makes_a_mask(described: Described) -> bool:
    config = described["config"]
    return described["class_name"] == "Masking" or bool(config.get("mask_zero") or config.get("mask"))


def _ends_a_mask(described: Described) -> bool:
    """Return whether a layer's output has no steps left to mask."""
    return described["config"].get("return_sequences") is False or described["class_name"].startswith("Global")


@dataclass
class _Flattener:
    """Adds the calls of a model, and of the models inside it, to one program."""

    saved: Saved
    program: Program = field(default_factory=Program)
    only_moved: dict[Port, list[Port]] = field(default_factory=dict)  # results of moves, and what each is made of
    initial_states: list[Port] = field(default_factory=list)
    cells: set[str] = field(default_factory=set)

    def add_input(self, name: str, shape: Sequence[int | None] | None) -> Port:
        self.program.inputs.append(name)
        self._set_shape((name, 0), shape)
        return name, 0

    def add_model(self, model: Described, weights: Weights, prefix: str, inputs: list[Port] | None) -> list[Port]:
        """Add a model's calls, and return its outputs. With `inputs` None, its inputs become the program's."""
        if kind_of(model) == "Sequential":
            return self._add_sequential(model, weights, prefix, inputs)
        functional = Functional(model["config"])
        stored = dict(zip(functional.layers, weights.listed("layers", _listed_layers(model)), strict=True))
        if inputs is None:
            names = [tensor.layer for tensor in functional.inputs]
            inputs = [self.add_input(name, shapes.of_input(functional.layers[name])) for name in names]
        ports = dict(zip(functional.inputs, inputs, strict=True))
        called: dict[tuple[str, int], str | list[Port]] = {}  # what `_add_call` returned, by layer and call

        def port_of(tensor: Tensor) -> Port:
            if tensor in ports:
                return ports[tensor]
            results = called[tensor.layer, tensor.call]
            port = (results, tensor.index) if isinstance(results, str) else results[tensor.index]
            self._set_shape(port, tensor.shape)
            return port

        for layer, number in functional.in_order():
            call = functional.calls[layer, number]
            call = Call(substituted(call.args, Tensor, port_of), substituted(call.kwargs, Tensor, port_of))
            earlier = sum(name == layer for name, _ in called)
            name = f"{prefix}{layer}#{earlier + 1}" if earlier else prefix + layer
            called[layer, number] = self._add_call(functional.layers[layer], stored[layer], name, call)
        return [port_of(tensor) for tensor in functional.outputs]

    def _add_sequential(self, model: Described, weights: Weights, prefix: str, inputs: list[Port] | None) -> list[Port]:
        listed = _listed_layers(model)
        if inputs is None:
            has_input_layer = listed[0]["class_name"] == "InputLayer"
            name = listed[0]["config"]["name"] if has_input_layer else "input"
            inputs = [self.add_input(name, shapes.of_input(listed[0]) or shapes.of_input(model))]
        (x,) = inputs
        for described, stored in zip(listed, weights.listed("layers", listed), strict=True):
            if described["class_name"] != "InputLayer":
                results = self._add_call(described, stored, prefix + described["config"]["name"], Call([x], {}))
                if isinstance(results, str):
                    x = (results, 0)
                else:
                    (x,) = results
        return [x]

    def _add_call(self, described: Described, weights: Weights, name: str, call: Call) -> str | list[Port]:
        """Add one call. Return the outputs of a nested model, or the name of the operation that was added."""
        if len(self.program.operations) > _MOST_CALLS:
            raise InputError(f"the model is too large: it calls its layers over {_MOST_CALLS:,} times")
        described, call = tensorflow_ops.translated(described, call)
        kind, inputs = kind_of(described), _ports([call.args, call.kwargs])
        is_plain_call = all(value is None or value is False for value in call.kwargs.values())
        if kind in _MODELS and is_plain_call and set(call.kwargs) <= {"training", "mask"}:
            outputs = self.add_model(described, weights, f"{name}/", inputs)
            self.program.aliases[name] = outputs[0]
            return outputs

        def run(tracer: Tracer, operands: list[Value]) -> list[Value]:
            values = dict(zip(inputs, operands, strict=True))
            # Each port among the arguments becomes its value. Ports are the only tuples there.
            args, kwargs = substituted([call.args, call.kwargs], tuple, values.__getitem__)
            layer = Layer(described, name, weights, self.saved, kwargs)
            if kind in _MODELS:
                layer.check_common_settings()
                raise layer.refusal(f"with the arguments {', '.join(kwargs)}")
            return layers.run(tracer, layer, args)

        if any(operation.name == name for operation in self.program.operations):
            raise InputError(f"two layers are named {name!r}")
        self.program.operations.append(Operation(name, tuple(inputs), run))
        if inputs:
            self._remember(described, weights, name, call, inputs)
        return name

    def _remember(self, described: Described, weights: Weights, name: str, call: Call, inputs: list[Port]) -> None:
        """Record what a call says about shapes, states and masks."""
        program, kind = self.program, kind_of(described)
        self._set_shape(inputs[0], shapes.of_input(described))
        if inputs[0] not in program.shapes:
            self._set_shape(inputs[0], shapes.from_weights(described, weights))
        if kind in layers.MOVES:
            self.only_moved[name, 0] = inputs
        if kind in recurrent.KINDS:
            self.cells.add(name)
            # Keras 2 lists the initial states after the layer's input, and Keras 3 passes them by name.
            self.initial_states += _ports(call.args)[1:] + _ports(call.kwargs.get("initial_state"))
        masks = [program.unsafe_starts[port] for port in inputs if port in program.unsafe_starts]
        if _makes_a_mask(described):
            masks.append(f"the mask of {name!r} is left out, so the result differs wherever a sequence is padded")
        if masks and not _ends_a_mask(described):
            program.unsafe_starts[name, 0] = masks[0]

    def _set_shape(self, port: Port, shape: Sequence[int | None] | None) -> None:
        if shape:
            self.program.shapes.setdefault(port, tuple(shape[1:]))

    def origins(self, port: Port) -> set[Port]:
        """Return the tensors that the one at `port` is made of, by nothing but moves."""
        found, seen, waiting = set(), set(), [port]
        while waiting:
            name, index = waiting.pop()
            if (name, 0) not in self.only_moved:
                found.add((name, index))
            elif name not in seen:
                seen.add(name)
                waiting += self.only_moved[name, 0]
        return found

    def is_state(self, port: Port) -> bool:
        """Return whether a tensor holds nothing but inputs and the final states of cells."""
        for name, index in self.origins(port):
            is_final_state = name in self.cells and bool(index)  # a cell's result 0 is its output
            if name not in self.program.inputs and not is_final_state:
                return False
        return True


def _program(saved: Saved) -> Program:
    if kind_of(saved.model) not in _MODELS or "config" not in saved.model:
        kind = saved.model["class_name"]
        raise InputError(f"{kind} is a subclassed model, whose code is not in the file: export TFLite or ONNX")
    flattener = _Flattener(saved)
    outputs = flattener.add_model(saved.model, saved.weights, "", None)
    program = flattener.program

    returned = tuple(port for port in outputs if flattener.is_state(port))
    program.outputs = [port for port in outputs if port not in returned] or outputs[:1]
    handed = {name for port in flattener.initial_states for name, _ in flattener.origins(port)}
    may_be_states = list(program.inputs) if len(program.inputs) > 1 else []  # a lone input is the signal
    for name in may_be_states:
        if name in handed:
            sizes = [size or 1 for size in program.shapes[name, 0]]  # an axis of any length gets 1
            shape = (1, *sizes)  # a batch of one
            lb.check_shape(shape)
            program.inputs.remove(name)
            program.variables.append(Variable(name, np.zeros(shape), returned))
    if len(program.outputs) < len(outputs) and not program.variables:
        program.notes.append("the outputs that are a cell's final state are left out")
    return program


def read(path: Path, options: Options) -> Reading:
    """Return the reading of a .keras or .h5 file. Raises InputError if it is damaged, or a layer is refused."""
    options.allow("a Keras file", "start", "end", "shape")
    with malformed("the file"), open_model(path) as saved:
        reading, _ = cuts.read(_program(saved), options, partial(read, path))
    return reading
