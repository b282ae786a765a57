"""The part of a program between --from and --to, and the refusal that offers a part which can be compiled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from sqnl.errors import InputError
from sqnl_compiler.graph import Graph, floats, folding, simplest
from sqnl_compiler.graph import operations as ops
from sqnl_compiler.importers import offers
from sqnl_compiler.importers.reading import Options, Reading
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.cell_finding import with_cells
from sqnl_compiler.importers.tracing.layouts import TRIAL_LENGTHS, Shape
from sqnl_compiler.importers.tracing.program import Port, Program
from sqnl_compiler.importers.tracing.trace import Part, Trace, best_trace, weight_count
from sqnl_compiler.quantise import calibration

ReadAgain: TypeAlias = Callable[[Options], Reading]

_MOST_STARTS = 24  # that are tried for an offer, so that a refusal takes seconds
_MOST_ENDS = 4  # for each start
_MOST_NAMES = 40  # in a message
_NEEDS_STEPS = "needs a fixed number of steps"  # in the builder's refusal


class _Merit(NamedTuple):
    """How much a cut is worth compiling. The fields are compared in order."""

    recurrent_layers: int
    weights: int


@dataclass(frozen=True, eq=False)
class _Offer:
    start: Port | None
    end: Port | None
    graph: Graph

    @property
    def merit(self) -> _Merit:
        recurrent = floats.LSTM | floats.GRU | ops.State
        names = {node.name for node in self.graph.nodes if isinstance(node.operation, recurrent)}
        return _Merit(len(names), weight_count(self.graph.nodes))

    def __str__(self) -> str:
        start, end = (None if port is None else port[0] for port in (self.start, self.end))
        return offers.sentence(start, end, simplest(self.graph))


def _port(program: Program, name: str | None, flag: str) -> Port | None:
    names = [*program.inputs, *(operation.name for operation in program.operations)]
    if name is None:
        return None
    if name in names:
        return name, 0
    if name in program.aliases:
        return program.aliases[name]
    listed = ", ".join(names[:_MOST_NAMES]) + (", ..." if len(names) > _MOST_NAMES else "")
    raise InputError(f"{flag}: there is no layer {name!r}, only {listed}")


def _from_the_inputs(program: Program, outputs: tuple[Port, ...], shape: Shape | None) -> Part:
    needed = program.needed_for(outputs)
    inputs = tuple((name, 0) for name in program.inputs if name in needed)
    if not inputs:
        raise InputError("the result does not depend on the input")
    if shape is not None and len(inputs) > 1:
        raise InputError(f"--shape is for a model with one input, and this has {len(inputs)}")
    if shape is None and any(port not in program.shapes for port in inputs):
        raise InputError("the file does not have the shape of its input: give it with --shape")
    shapes = tuple(program.shapes[port] for port in inputs) if shape is None else (shape,)
    return Part(inputs, shapes, outputs)


def _shape_at(trace: Trace, port: Port) -> Shape | None:
    """Return the shape of a tensor, as a trace found it or as the file has it."""
    if port not in trace.values:
        return trace.program.shapes.get(port)
    labels = trace.values[port]
    if not lb.is_labels(labels):
        return None
    has_batch = labels.ndim > 1 and len(labels) == 1
    axes = range(1 if has_batch else 0, labels.ndim)
    any_length = trace.layout.any_length
    return tuple(None if any_length and lb.varies_in_time(labels, axis) else labels.shape[axis] for axis in axes)


def _from_a_tensor(before: Trace, start: Port, outputs: tuple[Port, ...], shape: Shape | None) -> Part:
    shape = shape or _shape_at(before, start)
    if shape is None:
        raise InputError(f"--from: the file does not have the shape of {start[0]!r}: give it with --shape")
    carried = before.part.carried_elsewhere | before.carried
    return Part((start,), (shape,), outputs, start, frozenset(carried))


def _trace(program: Program, start: Port | None, end: Port | None, shape: Shape | None) -> Trace:
    outputs = tuple(program.outputs) if end is None else (end,)
    if start is None or (start[0] in program.inputs and len(program.inputs) == 1):
        return best_trace(program, _from_the_inputs(program, outputs, shape))
    if start[0] not in program.needed_for(outputs) or start in outputs:
        raise InputError(f"there is no layer to compile: {start[0]!r} does not come before the result")
    whole = best_trace(program, _from_the_inputs(program, tuple(program.outputs), None))
    return best_trace(program, _from_a_tensor(whole, start, outputs, shape))


def _ends(trace: Trace) -> list[Port]:
    """Return the tensors that a refused trace reached, those with the most layers before them first."""
    program = trace.program
    reached = [operation for operation in program.operations if (operation.name, 0) in trace.values]
    varying = [operation.name for operation in reached if lb.is_labels(trace.values[operation.name, 0])]
    ports = [(name, 0) for name in reversed(varying) if (name, 0) != trace.part.start]

    def layers_before(port: Port) -> int:
        return len(program.needed_for([port], trace.part.start))

    return sorted(ports, key=layers_before, reverse=True)[:_MOST_ENDS]


def _next_trace(trace: Trace, tried: set[str]) -> Trace | None:
    """Return the trace from the first layer that `trace` refused, or after it, at which the model can be cut."""
    program = trace.program
    for operation in program.operations:
        start = (operation.name, 0)
        if operation.name not in trace.errors or operation.name in tried:
            continue
        tried.add(operation.name)
        if start in program.shapes and start not in program.unsafe_starts and start not in trace.part.outputs:
            try:
                return best_trace(program, _from_a_tensor(trace, start, trace.part.outputs, None))
            except InputError:
                continue
    return None


def _tried(program: Program, start: Port | None, end: Port | None, shape: Shape | None) -> Graph | None:
    """Return the graph of a cut, or None if it is refused or is beyond the engine's limits."""
    try:
        graph = _trace(program, start, end, shape).graph
        if graph is not None:
            graph = with_cells(graph)
            calibration.check_size(folding.tap_model(simplest(graph)))
    except InputError:
        return None
    return graph


def _offers(refused: Trace, end: Port | None, shape: Shape | None) -> Iterator[_Offer]:
    """Yield cuts, each of which has been read just as the user's own --from and --to would be."""
    program, tried = refused.program, set[str]()
    trace: Trace | None = refused
    for _ in range(_MOST_STARTS):
        if trace is None:
            return
        start = trace.part.start
        stops = [end] if trace.graph else _ends(trace)
        for stop in stops:
            graph = _tried(program, start, stop, shape if trace is refused else None)
            if graph is not None:
                yield _Offer(start, stop, graph)
                break
        if start:
            tried.update(program.needed_for([start]))
        trace = _next_trace(trace, tried)


def _refusal(trace: Trace, end: Port | None, shape: Shape | None) -> InputError:
    message = str(trace.error)
    if _NEEDS_STEPS in message:
        message += ": give it with --shape"
    offer = max(_offers(trace, end, shape), key=lambda offer: offer.merit, default=None)
    if offer is None or not any(offer.merit):
        return InputError(message)
    return InputError(f"{message}. {offer}")


def _with_steps(shape: Shape, steps: int) -> tuple[int, ...]:
    return tuple(steps if size is None else size for size in shape)


def _for_any_window(refused: Trace, options: Options, read_again: ReadAgain) -> Reading | None:
    """Return a reading that takes its window's length from the samples, if a length is all that a model lacks."""
    if _NEEDS_STEPS not in str(refused.error) or len(refused.part.shapes) > 1:
        return None
    (shape,) = refused.part.shapes

    def for_steps(steps: int) -> Reading:
        reading = read_again(replace(options, shape=(1, *_with_steps(shape, steps))))
        return reading.remarked([f"the file leaves the length of a window open: it is the samples' {steps:,} steps"])

    for length in TRIAL_LENGTHS:
        trace = best_trace(refused.program, replace(refused.part, shapes=(_with_steps(shape, length),)))
        if trace.graph is not None and trace.layout.steps == length:
            return Reading(replace(trace.graph, window=None, input_shape=shape), for_steps=for_steps)
    return None


def read(program: Program, options: Options, read_again: ReadAgain) -> tuple[Reading, Trace]:
    """Return the reading of the part that `options` choose, and the trace that gave it.

    `read_again` reads the same file with other options, once the samples have shown the length of a window.
    Raises InputError if the part is refused. The message then offers the best cut that is not, if there is one.
    """
    start, end = _port(program, options.start, "--from"), _port(program, options.end, "--to")
    shape = tuple(options.shape[1:]) if options.shape else None
    trace = _trace(program, start, end, shape)
    if trace.graph is None:
        if (reading := _for_any_window(trace, options, read_again)) is not None:
            return reading, trace
        raise _refusal(trace, end, shape)

    graph = with_cells(trace.graph)
    warnings = list(graph.warnings)
    if start is not None and start in program.unsafe_starts:
        warnings.append(program.unsafe_starts[start])
    loops = {node.name for node in graph.nodes if isinstance(node.operation, ops.State)}
    warnings += [variable.remark for variable in program.variables if variable.remark and variable.name in loops]
    model = simplest(replace(graph, warnings=tuple(warnings)))
    softmax = None if isinstance(model, Graph) else graph.heads[0].softmax
    return Reading(model, softmax, streams=trace.streams), trace
