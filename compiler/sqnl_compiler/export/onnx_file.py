"""The chain of LSTM nodes in an ONNX file. Needs the onnx extra, and no PyTorch.

The importer reads the file as far as the last LSTM node. Notes name the nodes that are left to the user.
"""

from pathlib import Path

import onnx

from sqnl.errors import InputError
from sqnl.export.quantise import FloatLayer, FloatNetwork
from sqnl_compiler.export.layers import lstm_layers
from sqnl_compiler.export.onnx_graph import Graph, describe, is_lstm, subgraphs
from sqnl_compiler.importers.onnx import model as importer
from sqnl_compiler.importers.onnx.batch_first import steps_first
from sqnl_compiler.importers.onnx.files import naming_damage, open_model
from sqnl_compiler.importers.onnx.nodes import attributes
from sqnl_compiler.importers.onnx.search import UNROLLED
from sqnl_compiler.importers.reading import Options

_OPERANDS = ("W", "R", "B", "sequence_lens", "initial_h", "initial_c", "P")  # of an LSTM node, after X
_ACTIVATIONS = ["Sigmoid", "Tanh", "Tanh"]
_MOVING = ("Transpose", "Reshape", "Squeeze", "Unsqueeze", "Flatten", "Identity", "Cast")


def _lstm_nodes(graph: Graph) -> list[onnx.NodeProto]:
    if lstms := [node for node in graph.nodes if is_lstm(node)]:
        return lstms
    kinds = ", ".join(sorted({node.op_type for node in graph.nodes}))
    looped = any(subgraphs(node) for node in graph.nodes)
    hint = ". An LSTM that the exporter wrote as a Loop or Scan, or inside an If, is not supported" if looped else ""
    products = [node for node in graph.nodes if node.op_type in ("MatMul", "Gemm")]
    weights = [name for node in products for name in node.input[:2] if name not in graph.varying]
    reuses_weights = len(set(weights)) < len(weights)
    if "Sigmoid" in kinds and "Tanh" in kinds and reuses_weights:
        raise InputError(f"there is no LSTM node: {UNROLLED}")
    raise InputError(f"there is no LSTM node, only {kinds or 'an empty graph'}{hint}. Try `sqnl compile`")


def _nodes_ahead(graph: Graph, lstm: onnx.NodeProto) -> list[onnx.NodeProto]:
    """The nodes between an LSTM and the model's input, or the LSTM before it.

    Raises InputError if one of them does more than move values.
    """
    passed: list[onnx.NodeProto] = []
    name = lstm.input[0]
    while (node := graph.producers.get(name)) is not None and not is_lstm(node):
        if node.op_type not in _MOVING:
            raise InputError(
                f"{describe(lstm)}: {describe(node)} changes the values on their way in, and only LSTMs become "
                "hardware. Export the LSTM layers alone and apply that node yourself, or use `sqnl compile`"
            )
        passed.insert(0, node)
        name = node.input[0]
    return passed


def _check_fixed(graph: Graph, lstm: onnx.NodeProto) -> None:
    """The hardware holds its weights and its initial state in memories."""
    for role, name in zip(_OPERANDS, lstm.input[1:], strict=False):
        if name in graph.varying:
            raise InputError(f"{describe(lstm)}: {role} ({name!r}) depends on an input of the model, and is not fixed")


def _check_activations(lstm: onnx.NodeProto) -> None:
    names = attributes(lstm).get("activations", _ACTIVATIONS)
    if [name.capitalize() for name in names[: len(_ACTIVATIONS)]] != _ACTIVATIONS:  # those of the first direction
        raise InputError(f"{describe(lstm)}: the activations {', '.join(names)} need `sqnl compile`")


def _cut_after(model: onnx.ModelProto, graph: Graph, lstm: onnx.NodeProto) -> onnx.ModelProto:
    """The model as far as the h of that LSTM, so that whatever follows need not be readable."""
    end = next(filter(None, lstm.output))
    nodes = [spelled for node in graph.feeding([end]) for spelled in steps_first(node)]
    used = {name for node in nodes for name in node.input}
    inputs = [port for port in graph.inputs.values() if port.name in used]
    constants = [tensor for tensor in model.graph.initializer if tensor.name in used]
    output = onnx.helper.make_empty_tensor_value_info(end)
    part = onnx.helper.make_graph(nodes, model.graph.name, inputs, [output], constants)
    return onnx.helper.make_model(part, opset_imports=model.opset_import, ir_version=model.ir_version)


def _advises_an_option(error: InputError) -> bool:
    """Whether the importer's message names an option, such as --from. It means those of `compile`, not of `export`."""
    return " --" in str(error)


def _imported(model: onnx.ModelProto) -> tuple[FloatLayer, ...]:
    try:
        reading = importer.read(model, Options(), keep_cells=True)
    except InputError as error:
        if not _advises_an_option(error):
            raise
        raise InputError(f"{error}. Those options belong to `sqnl compile`") from error
    return lstm_layers(reading.model)


def _nodes_after(graph: Graph, lstm: onnx.NodeProto) -> list[onnx.NodeProto]:
    exported = {name for node in graph.feeding(filter(None, lstm.output)) for name in node.output}
    return [node for node in graph.nodes if graph.varying.intersection(node.output) - exported]


def read(path: Path | str) -> FloatNetwork:
    """The LSTM layers of an ONNX file, first to last. Raises InputError if they are not one plain chain."""
    model = open_model(Path(path))
    with naming_damage():
        onnx.checker.check_model(model)
        graph = Graph(model)
    lstms = _lstm_nodes(graph)
    ahead = _nodes_ahead(graph, lstms[0])
    for lstm in lstms[1:]:
        _nodes_ahead(graph, lstm)  # only as a check: the user need not be told of moves between two LSTMs
    after = _nodes_after(graph, lstms[-1])
    for lstm in lstms:
        _check_fixed(graph, lstm)
        _check_activations(lstm)

    layers = _imported(_cut_after(model, graph, lstms[-1]))
    if len(layers) != len(lstms):
        raise InputError("the LSTMs are not one chain from the model's input (bidirectional, or in branches)")

    notes = []
    if ahead:
        shape = f"(steps, {layers[0].input_weights.shape[1]})"
        notes.append(f"give each sequence as {shape}, in place of: {', '.join(map(describe, ahead))}")
    if after:
        notes.append(f"not exported, so yours to apply to the LSTM's outputs: {', '.join(map(describe, after))}")
    return FloatNetwork(layers, tuple(notes))
