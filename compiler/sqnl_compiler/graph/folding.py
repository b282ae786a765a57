"""From a graph or a chain to the engine's layers.

Each node's value is carried as a linear form of the layers made so far. A form becomes a layer only where it must:
in front of an activation, a product, a maximum or padding, or where folding it further would cost more cycles.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import bit_exact, floats, forms, order
from sqnl_compiler.graph import operations as ops
from sqnl_compiler.graph.assembly import Assembly
from sqnl_compiler.graph.chains import as_graph
from sqnl_compiler.graph.forms import Form, Read
from sqnl_compiler.graph.model import Graph, Node
from sqnl_compiler.graph.tapped import Elementwise, Source, Tap, TapLayer, TapModel, starts_from_a_stored_state


def tap_model(model: floats.Model | Graph, chain_only: bool = False) -> TapModel:
    """Return the model as the engine's layers.

    A chain keeps its layers as they are, unless a cell has a stored initial state, which needs version 2 of the
    engine. With `chain_only`, or with bit-exact layers, it keeps them even then, and the engine starts from zero.
    Raises InputError for a graph that holds a bit-exact layer.
    """
    if isinstance(model, floats.Model):
        keeps_its_layers = chain_only or any(map(_is_bit_exact, model.layers))
        if keeps_its_layers or not any(map(starts_from_a_stored_state, model.layers)):
            return _of_chain(model)
    return _Folder(as_graph(model)).fold()


def _is_bit_exact(operation: ops.Operation) -> bool:
    return isinstance(operation, bit_exact.Cell | bit_exact.Shaped)


def _scales_by_column(layer: floats.Dense) -> bool:
    if layer.activation != "linear" or layer.inputs != layer.outputs:
        return False
    return bool(layer.weights.diagonal().all() and np.count_nonzero(layer.weights) == layer.inputs)


def _of_chain(model: floats.Model) -> TapModel:
    layers, last = list(model.layers), model.layers[-1]
    gain, offset = np.ones(model.outputs), np.zeros(model.outputs)
    if len(layers) > 1 and isinstance(last, floats.Dense) and _scales_by_column(last):
        gain, offset = last.weights.diagonal(), last.biases
        layers.pop()
    tapped = tuple(
        TapLayer(layer, (Tap(index - 1, offset=0, first=0, count=layer.inputs),), Source(layer.outputs))
        for index, layer in enumerate(layers)
    )
    last_from = model.last_from
    if last_from is not None:
        last_from = max(last_from, 1)  # the engine runs the first layer on every step
        last_from = min(last_from, len(layers))  # the last layer may have become the gain and the offset
    return TapModel(Source(model.inputs), tapped, gain, offset, last_from=last_from)


def _kernel_places(conv: ops.Conv) -> list[Reals]:
    """Return a matrix of (outputs, inputs) for each place in the kernel, with zeros between the groups."""
    outputs, group_inputs, size = conv.weights.shape
    rows = np.arange(outputs)[:, None]
    group_of_row = rows // (outputs // conv.groups)
    columns = group_of_row * group_inputs + np.arange(group_inputs)  # the inputs that each output reads
    matrices = np.zeros((size, outputs, group_inputs * conv.groups))
    matrices[:, rows, columns] = conv.weights.transpose(2, 0, 1)
    return list(matrices)


class _Folder:
    """One walk over a graph."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.assembly = Assembly(graph.inputs)
        self.forms = {0: self.assembly.input}
        # How often each node's whole value is read. Slices share it out, so they do not repeat its work.
        whole_readers = (node for node in graph.nodes if not isinstance(node.operation, ops.Select))
        self.readers = Counter(source for node in whole_readers for source in node.sources)
        self.readers.update(head.node for head in graph.heads)

    def fold(self) -> TapModel:
        graph = self.graph
        _input_group, *groups = order.groups([node.sources for node in graph.nodes])  # the input has its form already
        for group in groups:
            members = [graph.nodes[index] for index in group.members]
            states = {}
            for node in members:
                if group.is_loop and isinstance(node.operation, ops.State):
                    self.forms[node.index] = self.assembly.open_state(node.width, node.timing)
                    states[node] = node.operation.initial
                else:
                    self._visit(node)
            for node, initial in states.items():
                self.assembly.close_state(self.forms[node.index], self.forms[node.sources[0]], initial, node.name)

        heads = [self.forms[head.node] for head in graph.heads]
        return self.assembly.finish(forms.stacked(heads, graph.timing), graph.window)

    def _visit(self, node: Node) -> None:
        if _is_bit_exact(node.operation):
            raise InputError(f"{node.name} is a bit-exact module, which can be compiled only in a plain chain")
        form = self._form(node, [self.forms[source] for source in node.sources])
        if self.readers[node.index] > 1:
            form = self.assembly.view(form, node.name)  # or each reader would repeat its weights
        self.forms[node.index] = form

    def _form(self, node: Node, sources: list[Form]) -> Form:
        assembly, x = self.assembly, sources[0]
        match node.operation:
            case ops.Affine(scale, offset):
                return x.scaled(scale, offset)
            case ops.Select(columns):
                return x.rows(columns)
            case ops.Concatenate():
                return forms.stacked(sources, node.timing)
            case ops.Add():
                return self._sum(node, sources)
            case floats.Dense(weights, biases, activation):
                form = self._weighted(node, x, weights, biases)
                return form if activation == "linear" else assembly.computed(form, node.name, activation)
            case ops.Activation(function):
                return assembly.computed(x, node.name, function)
            case ops.Clip(low, high):
                above_low = assembly.computed(x.scaled(1.0, -low), node.name, "relu", ceiling=high - low)
                return above_low.scaled(1.0, low)
            case ops.LeakyReLU(slopes):
                return self._leaky_relu(node, x, slopes)
            case ops.Multiply():
                return self._product(node, sources)
            case floats.LSTM() | floats.GRU():
                return self._cell(node, node.operation, x)
        return self._over_time(node, x)

    def _over_time(self, node: Node, x: Form) -> Form:
        assembly, timing = self.assembly, node.timing
        match node.operation:
            case ops.Pad(before, _, fill):
                return assembly.shifted(assembly.filled(x, fill, node.name), -before, timing)
            case ops.State(initial):
                return assembly.shifted(assembly.filled(x, initial, node.name), -1, timing)
            case ops.Crop(skipped, _):
                return assembly.shifted(x, skipped, timing)
            case ops.Last(position) if position is not None:  # a window's last step: the earlier ones are skipped
                return assembly.shifted(x, position, timing)
            case ops.Last():  # the last step of a sequence of any length
                return replace(x if assembly.is_aligned(x) else assembly.computed(x, node.name), timing=timing)
            case ops.Flatten(size):
                return forms.stacked(self._window(node, assembly.view(x, node.name), size), timing)
            case ops.Pool("average", size):
                return forms.summed(self._window(node, assembly.view(x, node.name), size), timing).scaled(1 / size)
            case ops.Pool("max", size):
                parts = assembly.selection(x, node.name).runs()
                return forms.stacked([self._maximum(node, part, size) for part in parts], timing)
            case ops.Conv() as conv:
                places = _kernel_places(conv)
                steps = self._window(node, assembly.view(x, node.name), len(places), conv.dilation)
                total = forms.summed([step.mapped(matrix) for step, matrix in zip(steps, places, strict=True)], timing)
                return replace(total.scaled(1.0, conv.biases), name=node.name)
        raise AssertionError(f"{node.name} has an operation that folding does not know")

    def _window(self, node: Node, x: Form, size: int, dilation: int = 1) -> list[Form]:
        """Return a form for each step of the window that `node` reads, the oldest first."""
        return [self.assembly.shifted(x, place * dilation, node.timing) for place in range(size)]

    def _weighted(self, node: Node, x: Form, weights: Reals, biases: Reals | float) -> Form:
        """Return weights @ x + biases. The weights of `x` are folded in, unless two layers are cheaper than one."""
        folded = x.mapped(weights, biases)
        if not x.is_view:
            # These weights as a layer of their own. Only its cost is needed, so any source will do.
            second_layer = Form({Read(source=0): weights}, folded.biases, x.timing)
            if x.cycles() + second_layer.cycles() < folded.cycles():
                folded = self.assembly.computed(x, node.name).mapped(weights, biases)
        # About one nonzero weight in each row only scales values, so the layer keeps the name of what is scaled.
        only_scales = np.count_nonzero(weights) <= len(weights)
        return replace(folded, name=x.name if only_scales and x.name else node.name)

    def _sum(self, node: Node, sources: list[Form]) -> Form:
        """A narrow skip joins the weights of the dense layer that it passes. A wide one is cheaper as a plain sum."""
        total = forms.summed(sources, node.timing)
        dense = [source for source in sources if source.elementwise() is None and not source.is_view]
        # The sum as a layer of its own. Only its cost is needed, so any sources will do.
        plain_sum = Form({Read(place): np.eye(node.width) for place in range(len(sources))}, total.biases, node.timing)
        if dense and plain_sum.cycles() + sum(source.cycles() for source in dense) < total.cycles():
            computed = [self.assembly.computed(x, node.name) if x in dense else x for x in sources]
            return forms.summed(computed, node.timing)
        return total

    def _leaky_relu(self, node: Node, x: Form, slopes: Reals) -> Form:
        """slopes * x + (1 - slopes) * max(x, 0)."""
        x = self.assembly.selection(x, node.name)
        for read in x.terms:
            self.assembly.need_zero_offset(read.source)
        positive = replace(x, terms={read._replace(rectified=True): matrix for read, matrix in x.terms.items()})
        return replace(forms.summed([x.scaled(slopes), positive.scaled(1 - slopes)], node.timing), name=node.name)

    def _product(self, node: Node, sources: list[Form]) -> Form:
        taps = tuple(self.assembly.tap(source, node.name) for source in sources)
        for tap in taps:
            self.assembly.need_zero_offset(tap.source)
        layer = Elementwise(np.ones((node.width, 1)), np.zeros(node.width), name=node.name, combine="product")
        return self.assembly.add(layer, taps, node.timing)

    def _maximum(self, node: Node, x: Form, size: int) -> Form:
        taps = tuple(self.assembly.tap(step, node.name) for step in self._window(node, x, size))
        layer = Elementwise(np.ones((x.width, 1)), np.zeros(x.width), name=node.name, combine="max")
        return self.assembly.add(layer, taps, node.timing)

    def _cell(self, node: Node, cell: floats.LSTM | floats.GRU, x: Form) -> Form:
        direct = self._weighted(node, x, cell.input_weights, 0.0)
        taps, weights = direct.dense()
        if isinstance(cell, floats.LSTM):
            cell = replace(cell, input_weights=weights, biases=cell.biases + direct.biases)
        else:
            cell = replace(cell, input_weights=weights, input_biases=cell.input_biases + direct.biases)
        return self.assembly.add(cell, taps, node.timing)
