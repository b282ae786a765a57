"""Running a program on labels, in each layout of its input until one fits."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.graph import Graph, Node, floats
from sqnl_compiler.graph import operations as ops
from sqnl_compiler.importers.settings import Unsupported, malformed
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing import layouts, recurrence
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.layouts import Layout, Shape
from sqnl_compiler.importers.tracing.program import Operation, Port, Program
from sqnl_compiler.importers.tracing.signals import Signal
from sqnl_compiler.importers.tracing.states import Claim
from sqnl_compiler.importers.tracing.tracer import Tracer

# Beyond this, a layout that repeats weights is of less use than the refusal of the usual layout.
_MOST_REPEATED_WEIGHTS = 1 << 20


@dataclass(frozen=True)
class Part:
    """The part of a program that is compiled."""

    inputs: tuple[Port, ...]
    shapes: tuple[Shape, ...]  # of the inputs
    outputs: tuple[Port, ...]
    start: Port | None = None  # the one input, if it is not the model's own
    carried_elsewhere: frozenset[str] = frozenset()  # cells whose state the whole model is known to hand on


@dataclass(eq=False)
class Trace:
    """A part of a program, run in one layout. An operation that is refused passes its error on to its readers."""

    program: Program
    part: Part
    layout: Layout
    values: dict[Port, Value] = field(default_factory=dict)
    errors: dict[str, InputError] = field(default_factory=dict)  # by operation
    error: InputError | None = None  # why there is no graph
    graph: Graph | None = None
    output_orders: list[Ints] = field(default_factory=list)  # where each output has the values of each step
    carried: set[str] = field(default_factory=set)  # the layers whose state is handed on
    not_history: set[str] = field(default_factory=set)  # the states that were wrongly taken for history
    first_dense_inputs: int = 0
    streams: bool = False  # the model keeps a state from one call to the next

    def value_at(self, port: Port) -> Value:
        """Return the tensor at a port. Raises the InputError of the operation that should have given it."""
        name, index = port
        if port in self.values:
            return self.values[port]
        if name in self.errors:
            raise self.errors[name]
        if (name, 0) in self.values:
            raise Unsupported(f"{name!r} has no result number {index}")
        if self.part.start is None:
            raise Unsupported(f"the tensor {name!r} is read before anything gives it")
        raise Unsupported(f"a branch from {name!r} goes around {self.part.start[0]!r}, so --from cannot cut there")


def weight_count(nodes: Sequence[Node]) -> int:
    """Return the number of weights that do more than scale a column."""
    count = 0
    for node in nodes:
        match node.operation:
            case floats.Dense(weights=weights) | ops.Conv(weights=weights):
                count += weights.size
            case floats.LSTM() | floats.GRU():
                count += node.operation.input_weights.size + node.operation.recurrent_weights.size
    return count


def _run_operation(trace: Trace, tracer: Tracer, operation: Operation) -> None:
    tracer.name = operation.name
    try:
        operands = [trace.value_at(port) for port in operation.inputs]
        with malformed(f"the layer {operation.name!r}"):
            results = operation.run(tracer, operands)
    except InputError as error:
        trace.errors[operation.name] = error
        return
    for index, result in enumerate(results):
        trace.values.setdefault((operation.name, index), result)


def _check_claim(trace: Trace, claim: Claim) -> None:
    """Raise InputError if the model does not hand on the state that a layer was built for."""
    (variable,) = (variable for variable in trace.program.variables if variable.name == claim.state.name)
    updates = [trace.values[port] for port in variable.updates if port in trace.values]
    if claim.holds(updates) or (claim.layer in trace.part.carried_elsewhere and not claim.is_history):
        trace.carried.add(claim.layer)
    elif claim.is_history:
        trace.not_history.add(variable.name)
    elif trace.layout.streaming:
        raise Unsupported(f"no output gives the state of {claim.layer!r} back, with each value where it came in")


def _head(trace: Trace, tracer: Tracer, port: Port) -> tuple[Node, str | None]:
    """Return the node of an output, and the softmax that ends it."""
    name, labels = port[0], trace.value_at(port)
    if not lb.is_labels(labels):
        raise Unsupported(f"{name!r} does not depend on the input")
    order = tracer.signals.by_step(labels)
    trace.output_orders.append(order)
    rows = labels.ravel()[order]
    source, *others = lb.sources_of(rows)
    signal = tracer.signals.sources[source]
    if others or not isinstance(signal, Signal) or signal.softmax is None:
        return tracer.signals.gather(rows, name), None
    if sorted(rows[0]["column"]) != list(range(signal.node.width)):
        raise Unsupported(f"the softmax of {signal.node.name!r} is not at the end of the model")
    # The softmax is left to the host, so the output becomes the values that go into it.
    before_softmax = tracer.labels_of(signal.node, signal.steps)
    rows["source"] = before_softmax["source"][0, 0]
    return tracer.signals.gather(rows, name), signal.softmax


def _layout_notes(layout: Layout) -> list[str]:
    if len(layout.shapes) > 1:
        return [f"a step is the model's {len(layout.shapes)} inputs side by side, {layout.width} values in all"]
    shape = layout.shapes[0]
    if layout.channels_first:
        return [f"a step is a column of {list(shape)}, whose last axis is time"]
    if layout.steps == 1 and shape[-1:] != (layout.width,):
        return [f"a step is the {layout.width} values of {list(shape)}, row by row"]
    if shape[-1:] != (layout.width,):
        return [f"a step is {layout.width} consecutive values of {list(shape)}"]
    return []


def _finish(trace: Trace, tracer: Tracer) -> Graph:
    """Return the graph of a trace whose operations have run. Raises InputError if there is none."""
    program, layout = trace.program, trace.layout
    for claim in tracer.states.claims:
        _check_claim(trace, claim)
    heads = [_head(trace, tracer, port) for port in trace.part.outputs]
    names = [name for name, _ in trace.part.outputs]
    if len({len(order) for order in trace.output_orders}) > 1:
        choices = " or ".join(f"--to {name}" for name in names)
        raise InputError(f"the model's results have different numbers of steps: choose one with {choices}")
    updates = {}
    for variable in program.variables:
        if len(variable.updates) == 1 and variable.updates[0] in trace.values:
            updates[variable.name] = trace.values[variable.updates[0]]
    loose_states = tracer.states.close(updates)

    notes = [*program.notes, *_layout_notes(layout), *tracer.notes]
    if layout.streaming and layout.steps > 1:
        notes.append(f"the file takes {layout.steps} steps in each call, and the calls of a sequence follow each other")
    trace.streams = layout.streaming and bool(tracer.states.carried or loose_states)
    if loose_states:
        notes.append(recurrence.CARRIED)
    graph = tracer.builder.finish(*(node for node, _ in heads), names=names, softmax=[ending for _, ending in heads])
    warnings = [*program.warnings, *tracer.warnings]
    if len(trace.output_orders[0]) == 1 and not layout.streaming:
        if not layout.any_length:
            graph = replace(graph, window=layout.steps)  # even if valid convolutions alone brought it to one step
        if tracer.states.carried and (trace.carried or not tracer.states.claims):
            warnings.append(recurrence.ONE_RESULT)
    return replace(graph, notes=tuple(dict.fromkeys(notes)), warnings=tuple(dict.fromkeys(warnings)))


def _run(program: Program, part: Part, layout: Layout) -> Trace:
    trace = Trace(program, part, layout)
    needed = program.needed_for(part.outputs, part.start)
    try:
        tracer = Tracer(layout)
        trace.values.update(zip(part.inputs, layout.tensors(tracer.input), strict=True))
        for variable in program.variables:
            trace.values.setdefault((variable.name, 0), tracer.states.add(variable.name, variable.initial))
        for operation in program.operations:
            if operation.name in needed:
                _run_operation(trace, tracer, operation)
        trace.first_dense_inputs = tracer.first_dense_inputs
        trace.graph = _finish(trace, tracer)
    except InputError as error:
        trace.error = error
    if trace.not_history:
        return _run(program, part, replace(layout, without_history=layout.without_history | trace.not_history))
    return trace


def _is_settled(trace: Trace) -> bool:
    """Return whether no other layout could do better."""
    errors = [*trace.errors.values(), trace.error]
    return trace.graph is not None or all(isinstance(error, Unsupported) for error in errors)


def _is_small(trace: Trace) -> bool:
    return trace.graph is None or weight_count(trace.graph.nodes) <= _MOST_REPEATED_WEIGHTS


class _Merit(NamedTuple):
    """How good a trace is. The fields are compared in order."""

    has_graph: bool
    score: int


def _merit(trace: Trace) -> _Merit:
    """A trace with a graph is best, if it has the fewest weights. Without one, that which got furthest is."""
    if trace.graph is None:
        return _Merit(has_graph=False, score=len(trace.values))
    return _Merit(has_graph=True, score=-weight_count(trace.graph.nodes))


def best_trace(program: Program, part: Part) -> Trace:
    """Return the trace of a part in the layout that suits it best. Its `graph` is None if none does.

    A model that only flattens its input and goes on with dense layers takes the whole input as one step. Otherwise
    the first layout wins in which each weight is stored once, and failing that the one with the fewest weights.
    """
    whole = layouts.one_step(part.shapes)
    if whole is not None and not program.variables:
        trace = _run(program, part, whole)
        if trace.graph is not None and trace.first_dense_inputs == whole.width:
            return trace

    choices = layouts.candidates(part.shapes, has_state=bool(program.variables))
    refused: list[Trace] = []
    for layout in choices:
        trace = _run(program, part, layout)
        if _is_settled(trace):
            return trace
        if not refused:  # only the refusal of the usual layout is kept
            refused.append(trace)
    traces = (_run(program, part, replace(layout, may_repeat_weights=True)) for layout in choices)
    return max(chain(filter(_is_small, traces), refused), key=_merit)
