"""Reads the chain of LSTM nodes out of an ONNX file. Needs the `onnx` package, and no PyTorch.

Ahead of the LSTMs and between them, only nodes that rearrange values are accepted. Those ahead, and
every node after the last LSTM, are left to the user and named in the notes.
"""

from pathlib import Path
from typing import Any

import numpy as np
import onnx

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.export.quantise import FloatLayer, FloatNetwork
from sqnl.networks.reals import finite
from sqnl_compiler.importers.onnx.graph import (
    UNROLLED,
    Graph,
    attributes,
    check_cell,
    describe,
    is_lstm,
    is_random,
    naming_damage,
    numbered,
    open_model,
    subgraphs,
)

_OPERANDS = ("X", "W", "R", "B", "sequence_lens", "initial_h", "initial_c", "P")
_GATE_ORDER = [0, 2, 3, 1]  # where i, f, g and o stand in ONNX's i, o, f, c
_REARRANGING = ("Transpose", "Reshape", "Squeeze", "Unsqueeze", "Flatten", "Identity")
_FLOATS = (onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE, onnx.TensorProto.FLOAT16)


def _open(path: Path) -> Graph:
    model = open_model(path)
    with naming_damage():
        onnx.checker.check_model(model)
        return Graph(model)


def _operands(graph: Graph, node: onnx.NodeProto) -> dict[str, Reals]:
    """Every operand but X. None may depend on the data."""
    operands = {}
    for role, name in zip(_OPERANDS[1:], node.input[1:], strict=False):
        if drawn := [other for other in graph.feeding([name] if name else []) if is_random(other)]:
            raise InputError(f"{role} comes from {describe(drawn[0])}, which draws random numbers on each call")
        if name in graph.varying:
            raise InputError(f"{role} ({name!r}) depends on an input of the model: only a fixed one is supported")
        if name:
            operands[role] = finite(role, graph.value(name))
    if "P" in operands and operands["P"].any():
        raise InputError("peepholes (P) are not supported")
    return operands


def _layer(graph: Graph, node: onnx.NodeProto) -> tuple[FloatLayer, Any, Any]:
    """The layer, and its trial input and output as (steps, batch, values)."""
    operands, x, batch_first = _operands(graph, node), graph.value(node.input[0]), attributes(node).get("layout", 0)
    if not x.ndim == operands["W"].ndim == operands["R"].ndim == 3:
        raise InputError("X, W and R must each have three axes")
    x = x.swapaxes(0, 1) if batch_first else x
    (steps, batch, _), inputs = x.shape, operands["W"].shape[2]
    units = operands["R"].shape[2]
    if (operands.get("sequence_lens", np.array(steps)) != steps).any():
        raise InputError("a sequence_lens that cuts sequences short is not supported")

    def gates(role: str, *shape: int) -> Reals:
        values = operands.get(role, np.zeros((1, *shape)))
        if values.shape != (1, *shape):
            raise InputError(f"{role} has shape {values.shape}, not {(1, *shape)}")
        if role == "B":
            values = values[:, : 4 * units] + values[:, 4 * units :]
        return values.reshape(4, units, -1)[_GATE_ORDER].reshape(4 * units, *shape[1:])

    def initial(role: str) -> Reals | None:
        if role not in operands:
            return None
        rows = operands[role]
        if not rows.size or rows.shape[-1:] != (units,) or (rows != rows.reshape(-1, units)[0]).any():
            raise InputError(f"{role} must be the same {units} values for every sequence of the batch")
        first: Reals = rows.reshape(-1, units)[0]
        return first

    layer = FloatLayer(
        gates("W", 4 * units, inputs),
        gates("R", 4 * units, units),
        gates("B", 8 * units),
        initial("initial_h"),
        initial("initial_c"),
    )
    y = numbered((steps, batch, units), x.dtype)
    outputs = (y.swapaxes(0, 1)[:, :, None], y[-1][:, None]) if batch_first else (y[:, None], y[-1][None])
    graph.values.update(zip(node.output, (*outputs, outputs[1]), strict=False))
    return layer, x, y


def _rearrangement(graph: Graph, lstm: onnx.NodeProto) -> tuple[str, list[onnx.NodeProto]]:
    """Follow X back to a model input or an LSTM's output. Returns that tensor and the nodes on the way."""
    name = lstm.input[0]
    passed: list[onnx.NodeProto] = []
    while (node := graph.producers.get(name)) is not None and not is_lstm(node):
        harmless = node.op_type in _REARRANGING or (node.op_type == "Cast" and attributes(node)["to"] in _FLOATS)
        if not harmless or node.domain not in ("", "ai.onnx"):
            raise InputError(
                f"{describe(node)} changes the values on their way in, and only LSTMs become hardware. "
                "Export the LSTM layers alone, and apply that node yourself, or give the whole to `sqnl compile`"
            )
        passed.insert(0, node)
        name = node.input[0]
    return name, passed


def _lstm_nodes(graph: Graph) -> list[onnx.NodeProto]:
    if lstms := [node for node in graph.nodes if is_lstm(node)]:
        return lstms
    kinds = ", ".join(sorted({node.op_type for node in graph.nodes}))
    looped = any(subgraphs(node) for node in graph.nodes)
    hint = ". An LSTM that the exporter wrote as a Loop or Scan, or inside an If, is not supported" if looped else ""
    products = [node for node in graph.nodes if node.op_type in ("MatMul", "Gemm")]
    weights = [name for node in products for name in node.input[:2] if name not in graph.varying]
    if "Sigmoid" in kinds and "Tanh" in kinds and len(set(weights)) < len(weights):
        raise InputError(f"there is no LSTM node: {UNROLLED}")
    raise InputError(f"there is no LSTM node, only {kinds or 'an empty graph'}{hint}. Try `sqnl compile`")


def read(path: Path | str) -> FloatNetwork:
    """The LSTM layers of an ONNX file, first to last."""
    graph = _open(Path(path))
    lstms, layers, notes = _lstm_nodes(graph), [], []
    earlier_y = None
    for index, node in enumerate(lstms):
        try:
            check_cell(node)
            origin, passed = _rearrangement(graph, node)
            if origin not in (lstms[index - 1].output[:1] if index else graph.inputs):
                raise InputError("the LSTMs are not one chain from the model's input (bidirectional, or in branches)")
            layer, x, y = _layer(graph, node)
            if earlier_y is not None and not np.array_equal(x, earlier_y):
                nodes = ", ".join(map(describe, passed))
                raise InputError(f"the steps or units of the layer before are reordered on their way in, by {nodes}")
        except InputError as error:
            raise InputError(f"{describe(node)}: {error}") from error
        if passed and not index:
            shape = f"(steps, {layer.input_weights.shape[1]})"
            notes.append(f"give each sequence as {shape}, in place of: {', '.join(map(describe, passed))}")
        layers.append(layer)
        earlier_y = y

    exported = {name for node in graph.feeding(filter(None, lstms[-1].output)) for name in node.output if name}
    rest = [node for node in graph.nodes if graph.varying.intersection(node.output) - exported]
    if rest:
        notes.append(f"not exported, so yours to apply to the LSTM's outputs: {', '.join(map(describe, rest))}")
    return FloatNetwork(tuple(layers), tuple(notes))
