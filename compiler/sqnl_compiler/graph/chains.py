"""Between a graph and a `floats.Model`, the plain chain of dense layers and cells that version 1 of the engine runs."""

from dataclasses import replace

import numpy as np

from sqnl_compiler.graph import floats
from sqnl_compiler.graph import operations as ops
from sqnl_compiler.graph.builder import Builder
from sqnl_compiler.graph.model import Graph, Node


def _as_layer(graph: Graph, node: Node) -> floats.Layer | None:
    """Return the node as a layer of a chain, or None if a chain has no such layer."""
    match node.operation:
        case floats.Dense() | floats.LSTM() | floats.GRU():
            return node.operation
        case ops.Affine(scale, offset):
            return floats.scaling(scale, offset, node.width, node.name)
        case ops.Activation(function):
            return floats.curve(function, node.width, node.name)
        case ops.Select(columns):
            picking = np.eye(graph.nodes[node.sources[0]].width)[columns]
            return floats.Dense(picking, np.zeros(node.width), name=node.name)
    return None


def simplest(graph: Graph) -> floats.Model | Graph:
    """Return the graph as a chain with its linear layers folded, if it is one. Return any other graph unchanged."""
    if len(graph.heads) > 1:
        return graph
    layers: list[floats.Layer] = []
    last_step = False
    for node in graph.nodes[1:]:
        if node.sources != (node.index - 1,):
            return graph
        if isinstance(node.operation, ops.Last):
            last_step = True
            continue
        layer = _as_layer(graph, node)
        if layer is None or (last_step and not isinstance(layer, floats.Dense)):
            return graph
        layers.append(layer)
    has_cells = not all(isinstance(layer, floats.Dense) for layer in layers)
    if has_cells and graph.window is not None and not last_step:
        return graph  # a chain would carry the state from one window into the next
    chain = replace(floats.folded(layers, last_step), notes=graph.notes, warnings=graph.warnings)
    return replace(chain, input_shape=graph.input_shape, channels_first=graph.channels_first)


def as_graph(model: floats.Model | Graph) -> Graph:
    """Return a chain as a graph with the same layers. Return a graph unchanged."""
    if isinstance(model, Graph):
        return model
    builder = Builder(model.inputs)
    x = builder.input
    for index, layer in enumerate(model.layers):
        if index == model.last_from:
            x = builder.last(x)
        x = builder.layer(x, layer)
    if model.last_from is not None:
        x = builder.last(x)
    return builder.finish(x, notes=model.notes, warnings=model.warnings)
