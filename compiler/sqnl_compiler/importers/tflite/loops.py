"""WHILE, as Keras's recurrent layers are exported: one pass of the body for each step of a sequence.

The body is traced for single steps, and the tracer applies what it does there to the whole sequence. Its states
become feedback loops of the graph, in which `cell_finding` later knows an LSTM or a GRU.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from sqnl_compiler.graph import Node
from sqnl_compiler.graph.builder import MAX_SPAN
from sqnl_compiler.importers.tflite.call import Call
from sqnl_compiler.importers.tflite.files import Subgraph
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing import recurrence
from sqnl_compiler.importers.tracing.labels import Labels, Value
from sqnl_compiler.importers.tracing.tracer import Tracer

RunSubgraph: TypeAlias = Callable[[Subgraph, list[Value]], list[Value]]

_STATE_RANK = 2  # (batch, units). What gathers a result from each step has one more axis


@dataclass(frozen=True)
class _Roles:
    """What each of a loop's operands is, by its place."""

    counters: list[int]
    sequences: list[int]  # of which each pass reads one step
    states: list[int]
    results: list[int]  # to which each pass writes one step, or which it overwrites


def _roles(body: Subgraph, operands: list[Value]) -> _Roles:
    roles = _Roles([], [], [], [])
    for place, operand in enumerate(operands):
        is_unchanged = body.outputs[place] == body.inputs[place]
        if is_unchanged:
            if lb.is_labels(operand):
                roles.sequences.append(place)
        elif operand.dtype.kind == "i":
            roles.counters.append(place)
        elif operand.ndim == _STATE_RANK:
            roles.states.append(place)
        else:
            roles.results.append(place)
    return roles


def _counted(operands: list[Value], roles: _Roles, step: int) -> list[Value]:
    """Return the operands with their counters moved on by `step`."""
    return [np.asarray(value + step) if place in roles.counters else value for place, value in enumerate(operands)]


def _steps(call: Call, operands: list[Value], roles: _Roles, run: RunSubgraph) -> int:
    """Return the number of passes. Raises Unsupported unless there is one for each step of the sequences."""
    lengths = {len(operands[place]) for place in roles.sequences}
    condition = call.subgraphs[call["CondSubgraphIndex"]]
    if len(lengths) == 1 and (steps := lengths.pop()) <= MAX_SPAN:
        goes_on = [bool(run(condition, _counted(operands, roles, step))[0]) for step in range(steps + 1)]
        if goes_on == [True] * steps + [False]:
            return steps
    raise call.refusal("unless it makes one pass for each step of a sequence")


def _one_pass(
    call: Call, inputs: list[Value], roles: _Roles, step: int, run: Callable[[list[Value]], list[Value]]
) -> dict[int, Labels]:
    """Return what the pass for one step gives to each state and each result, moved back to step 0."""
    before = _counted(inputs, roles, step)
    for place in roles.states:
        before[place] = inputs[place][step : step + 1]
    after = run(before)
    if any((after[place] != before[place] + 1).any() for place in roles.counters):
        raise call.refusal("with a counter that does not count the steps")
    given = {place: after[place] for place in roles.states}
    for place in roles.results:
        row = min(step, len(before[place]) - 1)
        if not np.array_equal(np.delete(after[place], row, 0), np.delete(before[place], row, 0)):
            raise call.refusal("where a pass changes the results of other steps")
        given[place] = after[place][row : row + 1]
    if not all(map(lb.is_labels, given.values())):
        raise call.refusal("with a state that does not depend on the input")
    return {place: lb.shifted(labels, -step) for place, labels in given.items()}


def _at_every_step(first: Labels, steps: int) -> Labels:
    return np.concatenate([lb.shifted(first, step) for step in range(steps)])


def read(tracer: Tracer, call: Call, operands: list[Value], run: RunSubgraph) -> list[Value]:
    """Return the results of a loop. `run` runs a subgraph. Raises InputError for a loop of any other kind."""
    body = call.subgraphs[call["BodySubgraphIndex"]]
    roles = _roles(body, operands)
    steps = _steps(call, operands, roles, run)
    if steps == 1:
        return run(body, operands)

    inputs = list(operands)
    carried = any(lb.is_labels(operands[place]) for place in roles.states)
    for place in roles.sequences:
        x = recurrence.sequence_node(tracer, operands[place].reshape(steps, -1), carried)
        inputs[place] = tracer.labels_of(x, steps).reshape(operands[place].shape)
    states: dict[int, Node] = {}
    for place in roles.states:
        width = operands[place].size
        initial = recurrence.initial_values(tracer, operands[place], width)
        states[place] = tracer.builder.state(x, width, initial, name=tracer.name)
        inputs[place] = tracer.labels_of(states[place], steps)
    for place in roles.results:  # labels of their own, which show what a pass leaves alone
        inputs[place] = tracer.states.add(f"the earlier results of {tracer.name}", np.ones(operands[place].shape))

    # The first pass shows what the body does. The second and the last must do the same.
    first, *later = (
        _one_pass(call, inputs, roles, step, lambda values: run(body, values)) for step in (0, 1, steps - 1)
    )
    is_even = all(np.array_equal(given[place], first[place]) for given in later for place in first)
    if not is_even or any(labels["step"].any() for labels in first.values()):
        raise call.refusal("where it treats some steps unlike others, or runs backwards")

    outputs = _counted(operands, roles, steps)
    for place, state in states.items():
        tracer.builder.close(state, tracer.signals.gather(_at_every_step(first[place], steps), tracer.name))
        outputs[place] = lb.shifted(first[place], steps - 1)
        if lb.is_labels(operands[place]):
            tracer.states.expect(operands[place], outputs[place], tracer.name)
    for place in roles.results:
        if len(operands[place]) not in (1, steps):
            raise call.refusal(f"with {len(operands[place])} results for {steps} steps")
        outputs[place] = _at_every_step(first[place], steps)[-len(operands[place]) :]
    return outputs
