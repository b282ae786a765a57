"""A TFLite model as a program: its operators in order, and the variables that it keeps from call to call."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.importers.reading import Options, Reading
from sqnl_compiler.importers.settings import malformed
from sqnl_compiler.importers.tflite import files, interpreter, operators, patterns, state_ports
from sqnl_compiler.importers.tflite.call import Call
from sqnl_compiler.importers.tflite.files import Operator, Subgraph, Tensor
from sqnl_compiler.importers.tracing import cuts
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.layouts import Shape
from sqnl_compiler.importers.tracing.program import Operation, Port, Program, Variable
from sqnl_compiler.importers.tracing.trace import Trace
from sqnl_compiler.importers.tracing.tracer import Tracer

_NO_INTERPRETER = "with the package ai-edge-litert installed, the import is compared with the file's own outputs"


def _variable_name(handle: Operator) -> str:
    return "variable " + (handle.options["SharedName"] or b"").decode(errors="replace")


def _first_values(subgraph: Subgraph) -> dict[str, Reals]:
    """Return the values that the subgraph which runs once gives to each variable."""
    names: dict[int, str] = {}
    constants = dict(enumerate(subgraph.tensors))
    found = {}
    for operator in subgraph.operators:
        if operator.kind == "VAR_HANDLE":
            names[operator.outputs[0]] = _variable_name(operator)
        elif operator.kind in ("QUANTIZE", "DEQUANTIZE"):
            constants[operator.outputs[0]] = constants[operator.inputs[0]]
        elif operator.kind == "ASSIGN_VARIABLE":
            handle, value = operator.inputs
            found[names[handle]] = constants[value].values
        else:
            raise InputError(f"the model starts its variables with {operator.kind}, which is not supported")
    return found


def _shape(tensor: Tensor) -> Shape:
    """Return a tensor's shape without the batch axis. A first axis of another size than 1 is taken to be no batch."""
    sizes = tuple(None if axis in tensor.open_axes else size for axis, size in enumerate(tensor.shape))
    return sizes[1:] if tensor.shape[:1] == (1,) else sizes


def _in_own_rank(value: Value, tensor: Tensor) -> Value:
    """The tracer gives every input a batch axis. Take it off an input that has none in the file."""
    has_no_batch = tensor.shape[:1] != (1,)
    if has_no_batch and value.shape[:1] == (1,) and value.ndim == len(tensor.shape) + 1:
        return value.reshape(value.shape[1:])
    return value


class _Translator:
    """Makes a program of a file's main subgraph."""

    def __init__(self, subgraphs: list[Subgraph], states: dict[int, int]) -> None:
        self.subgraphs = subgraphs
        self.main = subgraphs[0]
        self.program = Program()
        self.ports: dict[int, Port] = {}  # by tensor
        self._handles: dict[int, str] = {}  # the names of variables, by the tensor that stands for each
        self._first_values: dict[str, Reals] = {}
        self._assigned: dict[str, Port] = {}

        for index in self.main.inputs:
            self._name_tensor(index, (self.main.tensors[index].name, 0))
        for operator in self.main.operators:
            self._add(operator)
        self.program.inputs = [self.ports[index][0] for index in self.main.inputs if index not in states]
        self.program.outputs = [self.ports[index] for index in self.main.outputs if index not in states.values()]
        for name, values in self._first_values.items():
            self._add_variable(name, values)
        for source, output in states.items():
            self._add_state_input(source, output)

    def _name_tensor(self, index: int, port: Port) -> None:
        tensor = self.main.tensors[index]
        self.ports[index] = port
        self.program.aliases.setdefault(tensor.name, port)
        self.program.shapes.setdefault(port, _shape(tensor))

    def _add(self, operator: Operator) -> None:
        if operator.kind == "CALL_ONCE":
            self._first_values |= _first_values(self.subgraphs[operator.options["InitSubgraphIndex"]])
        elif operator.kind == "VAR_HANDLE":
            self._handles[operator.outputs[0]] = _variable_name(operator)
        elif operator.kind == "READ_VARIABLE":
            name = self._handles[operator.inputs[0]]
            if name not in self._first_values and name not in self._assigned:
                raise InputError(f"the {name} is read before it has a value")
            self.ports[operator.outputs[0]] = self._assigned.get(name, (name, 0))
        elif operator.kind == "ASSIGN_VARIABLE":
            handle, value = operator.inputs
            if value not in self.ports:
                raise InputError(f"{operator.name} sets a variable to a constant in each call, which is not supported")
            self._assigned[self._handles[handle]] = self.ports[value]
        else:
            self._add_operation(operator)

    def _add_operation(self, operator: Operator) -> None:
        varying = [index for index in operator.inputs if index in self.ports]

        def run(tracer: Tracer, operands: list[Value]) -> list[Value]:
            call = Call(operator, self.main, self.subgraphs)
            values = {
                index: _in_own_rank(value, self.main.tensors[index])
                for index, value in zip(varying, operands, strict=True)
            }
            return operators.run(tracer, call, values)

        self.program.operations.append(Operation(operator.name, tuple(self.ports[index] for index in varying), run))
        for place, index in enumerate(operator.outputs):
            self._name_tensor(index, (operator.name, place))

    def _add_variable(self, name: str, values: Reals) -> None:
        if name in self._assigned:
            self.program.variables.append(Variable(name, values, (self._assigned[name],)))
        else:  # it only holds weights
            self.program.operations.insert(0, Operation(name, (), lambda tracer, operands: [values]))

    def _add_state_input(self, source: int, output: int) -> None:
        tensor = self.main.tensors[source]
        lb.check_shape(tensor.shape)
        update = self.main.tensors[output]
        guess = f"the input {tensor.name!r} is taken for a state, which the output {update.name!r} replaces"
        self.program.variables.append(Variable(tensor.name, np.zeros(tensor.shape), (self.ports[output],), guess))
        if any(self.program.shapes[name, 0] == _shape(tensor) for name in self.program.inputs):
            self.program.warnings.append(f"{guess}, but {self.program.inputs[0]!r} could as well be that state")
        else:
            self.program.notes.append(guess)


def _check_sizes(program: Program, options: Options) -> None:
    """The operators of a file compute with their shapes, so a length that is left open must be chosen."""
    if options.shape or options.start:
        return
    for name in program.inputs:
        if None in program.shapes[name, 0]:
            raise InputError(f"the input {name!r} has an axis of any size: give its whole shape with --shape")


def _notes(main: Subgraph, inputs: list[int], trace: Trace) -> list[str]:
    notes = []
    for index in inputs:
        if (quantisation := main.tensors[index].quantisation) is not None and trace.part.start is None:
            scale, zero_point = quantisation.scales[0], quantisation.zero_points[0]
            notes.append(
                f"the samples are real values, and not the file's words: {scale:.6g} * (word {-zero_point:+g})"
            )
    clips = {operator.options.get("CellClip", 0) for operator in main.operators} - {0}
    if clips:
        notes.append(
            f"the converter's limit of {min(clips):g} on an LSTM's cell state is left out, as it was in training"
        )
    return notes


def _is_quantised(subgraphs: list[Subgraph]) -> bool:
    return any(tensor.quantisation is not None for subgraph in subgraphs for tensor in subgraph.tensors)


def read(path: Path, options: Options) -> Reading:
    """Return the reading of a .tflite file. Raises InputError if it is damaged, or an operator is refused."""
    options.allow("a TFLite file", "start", "end", "shape")
    content = path.read_bytes()
    with malformed("the file"):
        subgraphs = [patterns.with_whole_activations(subgraph) for subgraph in files.parse(content)]
        main = subgraphs[0]
        states = state_ports.pairs(main)
        translator = _Translator(subgraphs, states)
        _check_sizes(translator.program, options)
        reading, trace = cuts.read(translator.program, options, partial(read, path))

    by_port = {port: index for index, port in translator.ports.items()}
    inputs = [by_port[port] for port in trace.part.inputs]
    reading = reading.remarked(_notes(main, inputs, trace))
    if options.start or options.end:
        return reading
    if not interpreter.is_installed():
        return reading.remarked([_NO_INTERPRETER])
    outputs = [index for index in main.outputs if index not in states.values()]
    player = interpreter.Player(
        content, main, inputs, outputs, states, trace.layout, trace.output_orders, reading.streams
    )
    if _is_quantised(subgraphs):
        return replace(reading, judge=interpreter.NAME, play_quantised=player.play, round_inputs=player.round_inputs)
    unclipped = replace(player, content=files.without_cell_clips(content))  # as the reading leaves the clips out
    return replace(reading, judge=interpreter.NAME, play=unclipped.play)
