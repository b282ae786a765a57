"""Finds the feedback loops of a graph that are an LSTM or a GRU, written out as sums and products.

One step of the loop is run on unit vectors, which gives the weights of each gate. Each way to assign the gates is then
compared with the loop on random values. So neither the order of the gates nor that of the operations matters.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sqnl.closed_form import Reals
from sqnl_compiler.graph import Graph, Node, floats, order
from sqnl_compiler.graph import operations as ops

_TRIALS = 16  # random steps on which a cell must agree with its loop
_TOLERANCE = 1e-9  # far above float64's rounding, and far below any difference between two kinds of cell


@dataclass(frozen=True)
class _Loop:
    """A feedback loop, with the linear nodes that lead to it from its one input."""

    x: Node
    nodes: list[Node]  # in order, without the states
    states: list[Node]

    def step(self, x: Reals, states: dict[int, Reals]) -> dict[int, Reals]:
        """Return each node's values for rows of x and of the states. A state that is not given is zero."""
        values = {state.index: states.get(state.index, np.zeros((len(x), state.width))) for state in self.states}
        values[self.x.index] = x
        for node in self.nodes:
            assert not isinstance(node.operation, ops.Input)
            values[node.index] = node.operation.run(*(values[source][None] for source in node.sources))[0]
        return values

    def pre_activations(self, values: dict[int, Reals], function: str, units: int) -> list[Reals]:
        """Return what goes into each of the loop's activations of one kind, in blocks of `units` columns."""
        blocks = []
        for node in self.nodes:
            if isinstance(node.operation, ops.Activation) and node.operation.function == function:
                operand = values[node.sources[0]]
                blocks += [operand[:, first : first + units] for first in range(0, node.width - units + 1, units)]
        return blocks


def _is_linear(node: Node) -> bool:
    if isinstance(node.operation, floats.Dense):
        return node.operation.activation == "linear"
    return isinstance(node.operation, ops.Affine | ops.Select | ops.Add | ops.Concatenate)


def _feeds_the_gates(graph: Graph, node: Node) -> bool:
    """Return whether a node before a loop looks like its input weights, or its biases."""
    widens = isinstance(node.operation, floats.Dense) and node.width > graph.nodes[node.sources[0]].width
    return _is_linear(node) and (widens or isinstance(node.operation, ops.Affine))


def _loop(graph: Graph, members: set[int]) -> _Loop | None:
    inside = set(members)
    while outside := {source for index in inside for source in graph.nodes[index].sources} - inside:
        latest = graph.nodes[max(outside)]
        if len(outside) == 1 and not _feeds_the_gates(graph, latest):
            nodes = [graph.nodes[index] for index in sorted(inside)]
            states = [node for node in nodes if isinstance(node.operation, ops.State)]
            return _Loop(latest, [node for node in nodes if node not in states], states)
        if not _is_linear(latest):
            break
        inside.add(latest.index)
    return None


def _weights(gates: list[Reals], inputs: int) -> tuple[Reals, Reals, Reals]:
    """Return input weights, recurrent weights and biases, from pre-activations at zero and at each unit vector."""
    at_zero, *at_units = np.hstack(gates)
    weights = (np.array(at_units) - at_zero).T
    return weights[:, :inputs], weights[:, inputs:], at_zero


def _initial(state: Node) -> Reals | None:
    assert isinstance(state.operation, ops.State)
    return state.operation.initial if state.operation.initial.any() else None


def _guesses(loop: _Loop, h: Node) -> Iterator[floats.LSTM | floats.GRU]:
    """Yield the cells that the loop could be, if the state `h` is its h."""
    inputs, units = loop.x.width, h.width
    probes = np.eye(1 + inputs + units)[:, 1:]  # zero, and then each unit vector
    values = loop.step(probes[:, :inputs], {h.index: probes[:, inputs:]})
    sigmoids, tanhs = (loop.pre_activations(values, function, units) for function in ("sigmoid", "tanh"))
    others = [state for state in loop.states if state is not h]
    # An LSTM has a second state, three gates, and the tanh of g and of c. A fourth sigmoid may be taken of g, unused.
    has_cell_state = len(others) == 1 and others[0].width == units
    if has_cell_state and len(sigmoids) <= 4 and len(tanhs) == 2:
        for (i, f, o), g in itertools.product(itertools.permutations(sigmoids, 3), tanhs):
            yield floats.LSTM(*_weights([i, f, g, o], inputs), _initial(h), _initial(others[0]), h.name)
    # A GRU has no other state, the gates r and z, and one tanh.
    if not others and len(sigmoids) == 2 and len(tanhs) == 1:
        products = [node for node in loop.nodes if isinstance(node.operation, ops.Multiply) and node.width == units]
        factors = [values[source] for node in products for source in node.sources]
        for (r, z), from_h, sign in itertools.product(itertools.permutations(sigmoids), factors, (1, -1)):
            from_x = tanhs[0] - floats.sigmoid(r) * from_h  # and z may either keep h or replace it, hence the sign
            direct, _, input_biases = _weights([r, sign * z, from_x], inputs)
            _, recurrent, recurrent_biases = _weights([r, sign * z, from_h], inputs)
            recurrent_biases[: 2 * units] = 0  # those of r and z are already in `input_biases`
            yield floats.GRU(direct, recurrent, input_biases, recurrent_biases, _initial(h), h.name)


def _agrees(loop: _Loop, h: Node, cell: floats.LSTM | floats.GRU) -> bool:
    """Return whether the cell makes the loop's next states, from random inputs and states."""
    random = np.random.default_rng(0)
    largest_sum = max(np.abs(np.hstack([cell.input_weights, cell.recurrent_weights])).sum(axis=1).max(), 1.0)
    sizes = np.geomspace(1 / largest_sum, 1, _TRIALS)[:, None]  # the small values keep the gates from saturating
    x = sizes * random.normal(size=(_TRIALS, loop.x.width))
    before = {state.index: sizes * random.normal(size=(_TRIALS, state.width)) for state in loop.states}
    values = loop.step(x, before)
    ordered = [h, *(state for state in loop.states if state is not h)]
    for trial in range(_TRIALS):
        starts = [before[state.index][trial] for state in ordered]
        if isinstance(cell, floats.LSTM):
            started = replace(cell, initial_h=starts[0], initial_state=starts[1])
            ours = list(started.run_with_states(x[trial][None, None]))
        else:
            ours = [replace(cell, initial_h=starts[0]).run(x[trial][None, None])]
        theirs = [values[state.sources[0]][trial] for state in ordered]
        if not np.allclose(np.ravel(ours), np.ravel(theirs), rtol=0, atol=_TOLERANCE):
            return False
    return True


def _as_cell(graph: Graph, members: set[int]) -> Node | None:
    """Return the cell that can stand in the place of a loop's new h, if the rest of the graph reads only that."""
    read = {source for node in graph.nodes if node.index not in members for source in node.sources}
    read.update(head.node for head in graph.heads)
    loop = _loop(graph, members)
    if loop is None:
        return None
    for h in loop.states:
        new_h = graph.nodes[h.sources[0]]
        read_from_outside = read & members
        if read_from_outside != {new_h.index}:
            continue
        for cell in _guesses(loop, h):
            if _agrees(loop, h, cell):
                return replace(new_h, name=cell.name, operation=cell, sources=(loop.x.index,))
    return None


def _without_dead_nodes(graph: Graph) -> Graph:
    ancestors = order.ancestors([node.sources for node in graph.nodes])
    needed = {index for head in graph.heads for index in ancestors[head.node] | {head.node}}
    places = {index: place for place, index in enumerate(sorted(needed))}
    nodes = []
    for index, place in places.items():
        node = graph.nodes[index]
        nodes.append(replace(node, index=place, sources=tuple(places[source] for source in node.sources)))
    heads = tuple(replace(head, node=places[head.node]) for head in graph.heads)
    return replace(graph, nodes=tuple(nodes), heads=heads)


def with_cells(graph: Graph) -> Graph:
    """Return the same function, with one node for each loop that is an LSTM or a GRU. Other loops stay as they are."""
    nodes = list(graph.nodes)
    for group in order.groups([node.sources for node in graph.nodes]):
        cell = _as_cell(graph, set(group.members)) if group.is_loop else None
        if cell is not None:
            nodes[cell.index] = cell
    return _without_dead_nodes(replace(graph, nodes=tuple(nodes)))
