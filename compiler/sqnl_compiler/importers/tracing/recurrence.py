"""Recurrent layers, with a state that starts from constants or is carried from call to call."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import Builder, Node, cells, floats
from sqnl_compiler.importers import activations
from sqnl_compiler.importers.activations import Activation
from sqnl_compiler.importers.settings import Unsupported
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Labels, Value
from sqnl_compiler.importers.tracing.signals import Signal
from sqnl_compiler.importers.tracing.tracer import Tracer

CARRIED = "the state is carried from step to step inside, and each sequence starts from zero"
ONE_RESULT = "the file gives a result for each call, and this gives one for a whole sequence"


@dataclass(frozen=True, eq=False)
class SimpleRNN:
    """h' = activation(input_weights x + recurrent_weights h + biases)."""

    input_weights: Reals
    recurrent_weights: Reals
    biases: Reals
    name: str

    @property
    def units(self) -> int:
        """The number of values in h."""
        return len(self.recurrent_weights)


@dataclass(frozen=True, eq=False)
class Cell:
    """A recurrent layer's weights and activations."""

    layer: floats.LSTM | floats.GRU | SimpleRNN
    candidate: Activation = activations.TANH
    gates: Activation = activations.SIGMOID
    reset_before: bool = False  # of a GRU: r multiplies h before the recurrent weights do

    @property
    def states(self) -> int:
        """The number of vectors that it carries: h, and for an LSTM the cell state."""
        return 2 if isinstance(self.layer, floats.LSTM) else 1

    def add_to(self, builder: Builder, x: Node, initial: Sequence[Reals | None]) -> Node:
        """Add the cell on `x`, starting from `initial`, in which None is zero. Return its h."""
        layer, name = self.layer, self.layer.name
        gates, candidate = self.gates.for_cell(builder, name), self.candidate.for_cell(builder, name)
        if isinstance(layer, floats.LSTM):
            layer = replace(layer, initial_h=initial[0], initial_state=initial[1])
            return cells.lstm(builder, x, layer, gates=gates, candidate=candidate)
        if isinstance(layer, floats.GRU):
            layer = replace(layer, initial_h=initial[0])
            return cells.gru(builder, x, layer, reset_before=self.reset_before, gates=gates, candidate=candidate)
        arrays = (layer.input_weights, layer.recurrent_weights, layer.biases)
        return cells.simple_rnn(builder, x, *arrays, activation=candidate, initial_h=initial[0], name=name)


def _first_step(tracer: Tracer, x: Labels, cell: Cell, initial: Sequence[Reals | None]) -> Labels:
    """Return the h of a cell that runs for one step and is then forgotten. It needs no state in the engine."""
    layer = cell.layer
    h, *others = (np.zeros(layer.units) if values is None else values for values in initial)

    def gate(index: int, offsets: Reals) -> Value:
        rows = slice(index * layer.units, (index + 1) * layer.units)
        return tracer.dense(x, layer.input_weights[rows], offsets[rows])

    if isinstance(layer, SimpleRNN):
        return tracer.activate(gate(0, layer.recurrent_weights @ h + layer.biases), cell.candidate)
    if isinstance(layer, floats.LSTM):
        offsets = layer.recurrent_weights @ h + layer.biases
        (cell_state,) = others
        # The gates are stored in the order i, f, g, o.
        i, f, o = (tracer.activate(gate(index, offsets), cell.gates) for index in (0, 1, 3))
        state = tracer.multiply(i, tracer.activate(gate(2, offsets), cell.candidate))
        if cell_state.any():
            state = tracer.add(state, tracer.multiply(f, cell_state))
        return tracer.multiply(o, tracer.activate(state, cell.candidate))

    from_h = layer.recurrent_weights @ h + layer.recurrent_biases
    r, z = (tracer.activate(gate(index, layer.input_biases + from_h), cell.gates) for index in (0, 1))
    rows = slice(2 * layer.units, None)
    if cell.reset_before:
        # h is a constant here, so weights @ (r * h) is a dense layer on r, with h folded into its weights.
        reset = tracer.dense(r, layer.recurrent_weights[rows] * h, layer.recurrent_biases[rows])
    else:
        reset = tracer.multiply(r, from_h[rows])
    n = tracer.activate(tracer.add(gate(2, layer.input_biases), reset), cell.candidate)
    return tracer.add(n, tracer.multiply(z, tracer.subtract(h, n)))


def initial_values(tracer: Tracer, handed: Value, width: int) -> Reals | None:
    """Return the values that one of a cell's vectors starts from, or None for zeros.

    `handed` is a constant with a row for each sequence of a batch, or part of a state.
    """
    values = tracer.states.initial_values(handed) if lb.is_labels(handed) else handed
    if values is None:
        raise Unsupported(f"the initial state of {tracer.name!r} is computed from the input, which is not supported")
    if values.shape[-1:] != (width,):
        raise Unsupported(f"{tracer.name} has {width} units, but an initial state of shape {list(values.shape)}")
    rows = np.asarray(values, np.float64).reshape(-1, width)
    if (rows != rows[0]).any():
        raise Unsupported(f"the initial state of {tracer.name!r} differs between the sequences of a batch")
    return rows[0] if rows.any() else None


def sequence_node(tracer: Tracer, rows: Labels, carried: bool) -> Node:
    """Return the node that a recurrent layer steps along. `carried` says that its state outlives a call."""
    if not tracer.signals.can_gather(rows):
        raise InputError(f"{tracer.name} does not run forwards along the model's steps, which is not supported")
    if tracer.layout.streaming and not carried:
        raise InputError(f"{tracer.name} starts afresh in each call of a streaming model, which is not supported")
    if carried and len(rows) == 1 and not tracer.layout.streaming:
        raise InputError(f"{tracer.name} carries its state from one window to the next, which is not supported")
    if carried:
        tracer.notes.append(CARRIED)
        tracer.states.carried = True
    return tracer.signals.gather(rows, tracer.name)


def recur(
    tracer: Tracer, rows: Labels, cell: Cell, handed: Sequence[Value] = (), stateful: bool = False
) -> tuple[Labels, list[Labels]]:
    """Run a cell along `rows`, of (steps, inputs). Return h as (steps, units), and the final states as (1, units).

    `handed` has the initial h and cell state, or is empty for zeros. With `stateful`, the layer keeps its own state
    from call to call.
    """
    units = cell.layer.units
    if handed and len(handed) != cell.states:
        raise Unsupported(f"{tracer.name} is given {len(handed)} initial states, but has {cell.states}")
    initial = [initial_values(tracer, values, units) for values in handed] or [None] * cell.states
    carried = stateful or any(map(lb.is_labels, handed))
    if len(rows) == 1 and not carried:
        h = _first_step(tracer, rows, cell, initial)
        node = tracer.signals.gather(h, tracer.name)
    else:
        node = cell.add_to(tracer.builder, sequence_node(tracer, rows, carried), initial)
        h = tracer.labels_of(node, len(rows))

    finals = [h[-1:]]
    if cell.states == 2:
        refusal = f"the cell state of {tracer.name!r} is used as a result, where only h can be"
        finals.append(tracer.signals.add(Signal(node, len(rows), refusal=refusal))[-1:])
    for values, final in zip(handed, finals, strict=False):
        if lb.is_labels(values):
            tracer.states.expect(values, final, tracer.name)
    return h, finals
