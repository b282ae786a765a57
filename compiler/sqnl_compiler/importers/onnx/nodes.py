"""Small questions about the nodes and graphs of an ONNX file."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper, numpy_helper

from sqnl.errors import InputError

STANDARD_DOMAINS = ("", "ai.onnx")
SHAPE_ONLY = ("Shape", "Size")  # operators whose results do not depend on the values of their input
CELLS = ("LSTM", "GRU", "RNN")
LOOPS = ("Loop", "Scan")
WINDOWS = ("Conv", "MaxPool", "AveragePool")
SEQUENCE_LENS = 4  # the position of that input of a cell


def attributes(node: onnx.NodeProto) -> dict[str, Any]:
    """Return the node's attributes by name, with text as `str`."""
    return {attribute.name: _decoded(helper.get_attribute_value(attribute)) for attribute in node.attribute}


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def describe(node: onnx.NodeProto) -> str:
    """Return the node's title for messages, such as "Conv '/front/Conv'"."""
    name = node.name or next(filter(None, node.output), "")
    return f"{node.op_type} {name!r}"


def unsupported(node: onnx.NodeProto, how: str = "") -> InputError:
    """Return the refusal of a node. `how` completes the sentence, as in "with peepholes"."""
    return InputError(f"{describe(node)} is not supported {how}".rstrip())


def input_name(node: onnx.NodeProto, position: int) -> str:
    """Return the name of an input, or "" for an optional one that is left out."""
    return node.input[position] if position < len(node.input) else ""


def output_names(node: onnx.NodeProto) -> list[str]:
    """Return the names of the outputs that are not left out."""
    return [name for name in node.output if name]


def subgraphs(node: onnx.NodeProto) -> list[onnx.GraphProto]:
    """Return the body of a loop, or the branches of an If."""
    return [attribute.g for attribute in node.attribute if attribute.HasField("g")]


def all_graphs(graph: onnx.GraphProto) -> Iterator[onnx.GraphProto]:
    """Yield the graph, and every graph that lies inside its nodes."""
    yield graph
    for node in graph.node:
        for inner in subgraphs(node):
            yield from all_graphs(inner)


def all_nodes(graph: onnx.GraphProto) -> list[onnx.NodeProto]:
    """Return the nodes of the graph and of every graph inside it."""
    return [node for inner in all_graphs(graph) for node in inner.node]


def operands(node: onnx.NodeProto) -> list[str]:
    """Return the names of the node's inputs, and of the outer tensors that its subgraphs read."""
    names = [name for name in node.input if name]
    for graph in subgraphs(node):
        own = {tensor.name for tensor in graph.input} | {tensor.name for tensor in graph.initializer}
        read = []
        for inner in graph.node:
            own.update(inner.output)
            read += operands(inner)
        read += [tensor.name for tensor in graph.output]
        names += [name for name in read if name not in own]
    return list(dict.fromkeys(names))


def is_random(node: onnx.NodeProto) -> bool:
    """Return whether the node, or one inside it, draws random numbers."""
    if node.op_type.startswith("Random") or node.op_type in ("Bernoulli", "Multinomial"):
        return True
    return any(is_random(inner) for graph in subgraphs(node) for inner in graph.node)


def opset(model: onnx.ModelProto) -> int | None:
    """Return the version of the standard operators that the model uses, or None if it uses none."""
    return next((entry.version for entry in model.opset_import if entry.domain in STANDARD_DOMAINS), None)


def stored_tensors(graph: onnx.GraphProto) -> dict[str, onnx.TensorProto]:
    """Return the graph's initializers and the values of its Constant nodes, by name."""
    stored = {tensor.name: tensor for tensor in graph.initializer}
    for node in graph.node:
        if node.op_type == "Constant" and "value" in (given := attributes(node)):
            stored[node.output[0]] = given["value"]
    return stored


def add_constant(graph: onnx.GraphProto, name: str, values: NDArray[Any] | float) -> str:
    """Store float32 values in the graph, and return their name."""
    graph.initializer.append(numpy_helper.from_array(np.array(values, np.float32), name))
    return name
