"""Turns the atoms of a part into a float graph."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np

from sqnl.errors import InputError
from sqnl_compiler.graph import Builder, Graph, Node, cells, floats
from sqnl_compiler.importers.onnx import atoms, one_step
from sqnl_compiler.importers.onnx.algebra import Affine, Atom, Term
from sqnl_compiler.importers.onnx.atoms import Function
from sqnl_compiler.importers.onnx.part import Part


def is_chain(part: Part) -> bool:
    """Return whether the part is one chain of dense layers and ordinary cells, as version 1 of the engine runs."""
    affines = [result.affine for result in part.results]
    affines += [operand for atom in part.atoms for operand in atom.operands]
    if len(part.results) > 1 or any(len(affine.terms) != 1 for affine in affines):
        return False
    return all(map(_fits_a_chain, part.atoms))


def _fits_a_chain(atom: Atom) -> bool:
    if isinstance(atom, atoms.Curve):
        return atom.function.kind in floats.ACTIVATIONS
    if isinstance(atom, atoms.Cell):
        return atom.is_ordinary
    return isinstance(atom, atoms.Input | atoms.Last)


class _Emitter:
    """Adds each atom and each map to a builder, once."""

    def __init__(self, builder: Builder, part: Part, keep_cells: bool) -> None:
        self.builder = builder
        self.part = part
        self.keep_cells = keep_cells
        self.is_chain = is_chain(part)
        self.has_one_step_state = False  # something carries state, though the file gives it only one step
        self._nodes: dict[Hashable, Node] = {part.source.input: builder.input}
        self._unclosed: list[tuple[Node, Affine]] = []

    def results(self) -> list[Node]:
        """Return the node of each of the part's results."""
        for atom in self.part.atoms:
            if not atom.may_be_in_cell:  # taking these in order keeps the recursion shallow
                self.atom(atom)
        results = [self.affine(result.affine) for result in self.part.results]
        while self._unclosed:
            state, update = self._unclosed.pop()
            self.builder.close(state, self.affine(update))
        return results

    def affine(self, affine: Affine) -> Node:
        """Return the node that computes a map."""
        if (atom := affine.plain_atom) is not None:
            return self.atom(atom)
        if affine.key not in self._nodes:
            self._nodes[affine.key] = self._new_affine(affine)
        return self._nodes[affine.key]

    def atom(self, atom: Atom) -> Node:
        """Return the node that computes an atom."""
        if atom not in self._nodes:
            self._nodes[atom] = self._new_atom(atom)
        return self._nodes[atom]

    def _dense(self, affine: Affine, name: str, activation: str = "linear") -> Node:
        x = self.builder.concatenate(*map(self.atom, affine.terms), name=name)
        weights = np.hstack([term.matrix for term in affine.terms.values()])
        return self.builder.dense(x, weights, affine.offset, activation, name=name)

    def _new_affine(self, affine: Affine) -> Node:
        builder, name = self.builder, affine.name or "scaling"
        if not affine.terms:
            raise InputError("a layer does not depend on the input")
        weighted = {atom: term for atom, term in affine.terms.items() if term.columns is None}
        if self.is_chain or len(weighted) == len(affine.terms):
            return self._dense(affine, name)
        if not weighted and (joined := self._side_by_side(affine, name)):
            return joined

        addends = [self._picked(atom, term, name) for atom, term in affine.terms.items() if atom not in weighted]
        if weighted:
            return builder.add(self._dense(replace(affine, terms=weighted), name), *addends, name=name)
        return builder.affine(builder.add(*addends, name=name), offset=affine.offset, name=name)

    def _picked(self, atom: Atom, term: Term, name: str) -> Node:
        assert term.columns is not None
        picked = self.builder.select(self.atom(atom), term.columns, name=name)
        return picked if (term.weights == 1).all() else self.builder.affine(picked, term.weights, name=name)

    def _side_by_side(self, affine: Affine, name: str) -> Node | None:
        """A map that takes each value from one column of one atom, as a concatenation does. None for any other."""
        terms = list(affine.terms.values())
        used = np.array([term.weights != 0 for term in terms])
        if (used.sum(axis=0) > 1).any():
            return None
        columns, first_column = np.zeros(affine.width, np.int64), 0
        for term, rows in zip(terms, used, strict=True):
            assert term.columns is not None
            columns[rows] = first_column + term.columns[rows]
            first_column += term.atom_width
        everything = self.builder.concatenate(*map(self.atom, affine.terms), name=name)
        picked = self.builder.select(everything, columns, name=name)
        scales = np.sum([term.weights for term in terms], axis=0)
        if (scales == 1).all() and not affine.offset.any():
            return picked
        return self.builder.affine(picked, scales, affine.offset, name=name)

    def _new_atom(self, atom: Atom) -> Node:
        builder, name = self.builder, atom.name
        match atom:
            case atoms.Curve() if self.is_chain:
                return self._dense(atom.operand, atom.operand.name or name, atom.function.kind)
            case atoms.Curve():
                return self._activation(self.affine(atom.operand), atom.function, name)
            case atoms.Product():
                return builder.multiply(self.affine(atom.left), self.affine(atom.right), name=name)
            case atoms.Sum():
                return builder.add(self.affine(atom.left), self.affine(atom.right), name=name)
            case atoms.OverTime():
                return self._over_time(atom, self.affine(atom.operand))
            case atoms.Cell():
                return self._cell(atom, self.affine(atom.operand))
            case atoms.WrittenState():
                return self.affine(atom.operand)
            case atoms.Carried():
                return self._state(atom)
        raise InputError(f"the cell state of {name} is used as a result, where only h can be")

    def _activation(self, x: Node, function: Function, name: str) -> Node:
        match function:
            case Function("leaky_relu", slopes):
                return self.builder.leaky_relu(x, slopes, name=name)
            case Function("clip", (low, high)):
                return self.builder.clip(x, low, high, name=name)
            case Function("hard_sigmoid", (slope, offset)):
                return self.builder.hard_sigmoid(x, slope, offset, name=name)
        if function.kind in atoms.SOFTMAXES:
            raise InputError(f"{name} is not at the end of the model: a softmax inside, as in attention, is refused")
        return self.builder.activation(x, function.kind, name=name)

    def _over_time(self, atom: atoms.OverTime, x: Node) -> Node:
        builder, name = self.builder, atom.name
        match atom:
            case atoms.Window():
                return self._window(atom, x)
            case atoms.GlobalPool():
                return builder.global_pool(x, atom.kind, name=name)
            case atoms.Flatten():
                return builder.flatten(x, name=name)
            case atoms.Crop():
                return self._crop(atom, x)
        return builder.last(x, name=name)

    def _crop(self, crop: atoms.Crop, x: Node) -> Node:
        dropped = crop.dropped
        if self.builder.steps(x) is None and dropped < crop.stride:
            dropped = 0  # it runs to the end, wherever that falls
        kept = self.builder.crop(x, crop.first, dropped, name=crop.name)
        # A pool of one step changes no value, and only applies the stride.
        return self.builder.pool(kept, "average", size=1, stride=crop.stride, name=crop.name)

    def _window(self, window: atoms.Window, x: Node) -> Node:
        builder, name = self.builder, window.name
        if window.needs_length and builder.steps(x) is None:
            raise InputError(f"the padding of {name} depends on the number of steps, which must then be fixed")
        self.has_one_step_state |= self.part.source.input.steps == 1
        padding = window.padding
        is_maximum = isinstance(window, atoms.Pool) and window.kind == "max"
        if window.fill is not None and np.isfinite(window.fill):
            x, padding = builder.pad(x, *padding, fill=window.fill, name=name), (0, 0)
        elif window.fill is not None and not (is_maximum and window.fill == -np.inf):
            raise InputError(f"{name} is padded with {window.fill}")
        if isinstance(window, atoms.Pool):
            return builder.pool(x, window.kind, window.size, window.stride, padding, name=name)
        assert isinstance(window, atoms.Convolution)
        geometry = {"stride": window.stride, "dilation": window.dilation, "groups": window.groups}
        return builder.conv(x, window.weights, window.biases, padding=padding, fill=0.0, name=name, **geometry)

    def _cell(self, cell: atoms.Cell, x: Node) -> Node:
        builder, layer = self.builder, cell.layer
        functions = [partial(self._activation, function=function, name=cell.name) for function in cell.functions]
        if cell.steps == 1 and not cell.handed and not self.keep_cells:
            if (h := one_step.without_state(builder, x, cell)) is not None:
                return h
            self.has_one_step_state = True

        if isinstance(layer, atoms.SimpleRNN):
            weights = layer.input_weights, layer.recurrent_weights, layer.biases
            return cells.simple_rnn(
                builder, x, *weights, activation=functions[0], initial_h=layer.initial_h, name=layer.name
            )
        if cell.is_ordinary:
            return builder.layer(x, layer)
        if isinstance(layer, floats.LSTM):
            gates, candidate, output = functions
            return cells.lstm(builder, x, layer, gates=gates, candidate=candidate, output=output)
        if not functions:  # with the usual activations, a GRU is unusual only in where its reset gate acts
            return cells.gru(builder, x, layer, reset_before=True)
        return cells.gru(builder, x, layer, reset_before=cell.reset_before, gates=functions[0], candidate=functions[1])

    def _state(self, state: atoms.Carried) -> Node:
        if state.update is None:
            raise InputError(state.fault or f"{state.name!r} is used, but not as a state that is handed back")
        self.has_one_step_state |= state.update.steps == 1 and state.name not in self.part.returned
        beside = self.atom(_driver(state.update))
        node = self.builder.state(beside, state.width, state.initial, name=state.name)
        self._unclosed.append((node, state.update))
        return node


def _driver(update: Affine) -> Atom:
    """An atom that feeds a recurrence from outside, and so has its steps."""
    pending, seen = list(update.terms), set(update.terms)
    while pending:
        atom = pending.pop()
        if atom.steps and not atom.may_be_in_cell:
            return atom
        sources = [source for operand in atom.operands for source in operand.terms if source not in seen]
        seen.update(sources)
        pending += sources
    raise InputError("a recurrence does not depend on the input")


def _takes_windows(part: Part) -> bool:
    """Whether a file of a fixed length should not be run at any other."""
    has_one_result = part.source.input.steps > 1 and part.results[0].affine.steps == 1
    crops = any(isinstance(atom, atoms.Crop) for atom in part.atoms)  # it may count its steps from either end
    return has_one_result or crops


def build(part: Part, open_steps: bool = False, keep_cells: bool = False) -> Graph:
    """Return the float graph of a part. Raises InputError if it holds something that a graph cannot.

    With `open_steps`, the graph takes any number of steps, and otherwise as many as the trial had. With `keep_cells`,
    a cell that the file gives only one step stays an ordinary cell.
    """
    layout, trial, atom = part.source.layout, part.source.trace.trial, part.source.input
    builder = Builder(
        atom.width,
        None if open_steps or part.streams else atom.steps,
        shape=layout.own_shape(trial, open_steps),
        channels_first=layout.channels_first,
        name=layout.start,
    )
    emitter = _Emitter(builder, part, keep_cells)
    softmaxes = [result.softmax for result in part.results]
    graph = builder.finish(*emitter.results(), names=part.names, softmax=softmaxes)
    if part.streams or open_steps:
        return graph
    if emitter.has_one_step_state or _takes_windows(part):
        return replace(graph, window=atom.steps)
    return graph
