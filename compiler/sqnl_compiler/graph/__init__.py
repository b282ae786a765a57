"""The float graph: what every importer gives, and what the quantiser starts from.

An importer names its layers and weights to a `Builder`, with `cells` for the recurrent ones, and folds nothing:

    builder = Builder(inputs=3, steps=26)
    x = builder.activation(builder.conv(builder.input, kernel, biases, name="conv1"), "relu")
    graph = builder.finish(builder.dense(builder.flatten(x), weights, name="classes"))

`operations` says what each node computes, and `Graph.run` evaluates them. `simplest` turns a graph that is a plain
chain into a `floats.Model`. `stored` writes and reads a graph.
"""

from sqnl_compiler.graph import cells
from sqnl_compiler.graph.builder import Builder
from sqnl_compiler.graph.chains import as_graph, simplest
from sqnl_compiler.graph.model import Graph, Head, Node

__all__ = ["Builder", "Graph", "Head", "Node", "as_graph", "cells", "simplest"]
