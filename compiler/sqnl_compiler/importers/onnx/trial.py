"""Runs an ONNX graph node by node on a trial input, to learn each tensor's shape and each constant's value.

An If whose choice does not hang on the data is replaced by the branch that it takes.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import onnx
import onnxruntime
from onnx import TensorProto, helper, numpy_helper

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx.graph import SHAPE_ONLY, attributes, describe, is_random, subgraphs

_OTHER_FLOATS = (TensorProto.FLOAT16, TensorProto.BFLOAT16, TensorProto.DOUBLE)


def graphs(graph: onnx.GraphProto) -> Iterator[onnx.GraphProto]:
    """It, and all that lie inside its nodes."""
    yield graph
    for node in graph.node:
        for inner in subgraphs(node):
            yield from graphs(inner)


def operands(node: onnx.NodeProto) -> list[str]:
    """Its inputs, and the outer tensors that its subgraphs read."""
    names = [name for name in node.input if name]
    for graph in subgraphs(node):
        own = {tensor.name for tensor in graph.input} | {tensor.name for tensor in graph.initializer}
        own.update(name for inner in graph.node for name in inner.output)
        read = [name for inner in graph.node for name in operands(inner)] + [tensor.name for tensor in graph.output]
        names += [name for name in read if name not in own]
    return list(dict.fromkeys(names))


def to_float32(model: onnx.ModelProto) -> bool:
    """ONNX Runtime lacks many float64 nodes, and its float16 is too coarse to check against. True if any was 16."""
    met = set()

    def retyped(kind: int) -> int:
        met.add(kind)
        return TensorProto.FLOAT if kind in _OTHER_FLOATS else kind

    for graph in graphs(model.graph):
        tensors = list(graph.initializer)
        for port in (*graph.input, *graph.output, *graph.value_info):
            if port.type.HasField("tensor_type"):
                port.type.tensor_type.elem_type = retyped(port.type.tensor_type.elem_type)
        for node in graph.node:
            tensors += [attribute.t for attribute in node.attribute if attribute.HasField("t")]
            for attribute in node.attribute:
                if attribute.name in ("to", "dtype"):
                    attribute.i = retyped(attribute.i)
        for tensor in tensors:
            if retyped(tensor.data_type) != tensor.data_type:
                tensor.CopyFrom(numpy_helper.from_array(numpy_helper.to_array(tensor).astype(np.float32), tensor.name))
    return bool(met & {TensorProto.FLOAT16, TensorProto.BFLOAT16})


def spell_out_erfc(model: onnx.ModelProto) -> None:
    """tf2onnx leaves TensorFlow's Erfc in a GELU, though ONNX has no such node. It is 1 - Erf."""
    for graph in list(graphs(model.graph)):
        for index, node in reversed(list(enumerate(graph.node))):
            if node.op_type == "Erfc":
                erf, one = f"{node.output[0]} erf", f"{node.output[0]} one"
                graph.initializer.append(numpy_helper.from_array(np.array(1, np.float32), one))
                graph.node.insert(index + 1, helper.make_node("Sub", [one, erf], [node.output[0]], f"{node.name} sub"))
                node.op_type, node.output[0] = "Erf", erf


def cause(error: Exception) -> str:
    """ONNX Runtime's own words, without the lines of its source."""
    text = " ".join(str(error).split()).rpartition("Status Message: ")[2]
    return text.rpartition(" was false. ")[2].removeprefix("[ONNXRuntimeError] : ")[:300]


def session(model: onnx.ModelProto) -> Any:
    options = onnxruntime.SessionOptions()
    options.log_severity_level, options.intra_op_num_threads, options.enable_cpu_mem_arena = 4, 1, False
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    return onnxruntime.InferenceSession(
        model.SerializeToString(), options, providers=["CPUExecutionProvider"], enable_fallback=False
    )


def _port(name: str, value: Any) -> onnx.ValueInfoProto:
    if isinstance(value, list):
        kind = helper.np_dtype_to_tensor_dtype(value[0].dtype) if value else TensorProto.FLOAT
        return helper.make_tensor_sequence_value_info(name, kind, None)
    return helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(value.dtype), None)


class Runner:
    """Runs some of a model's nodes in ONNX Runtime."""

    def __init__(self, model: onnx.ModelProto) -> None:
        self.model = model
        self._sessions: dict[bytes, Any] = {}

    def part(
        self, nodes: Sequence[onnx.NodeProto], inputs: Mapping[str, Any], outputs: Sequence[str]
    ) -> onnx.ModelProto:
        ports = [_port(name, value) for name, value in inputs.items()]
        graph = helper.make_graph(nodes, "part", ports, [helper.make_empty_tensor_value_info(n) for n in outputs])
        return helper.make_model(graph, opset_imports=self.model.opset_import, ir_version=self.model.ir_version)

    def run(self, node: onnx.NodeProto, values: Mapping[str, Any]) -> dict[str, Any]:
        results = [name for name in node.output if name]
        if node.op_type == "Constant" and "value" in (given := attributes(node)):
            return {results[0]: numpy_helper.to_array(given["value"])}
        if missing := [name for name in operands(node) if name not in values]:
            raise InputError(f"{describe(node)} reads {missing[0]!r}, which nothing gives")
        feeds = {name: _plain(values[name]) for name in operands(node)}
        if node.op_type == "Identity":
            return {results[0]: feeds[node.input[0]]}
        try:
            alone = self.part([node], feeds, results)
            if (key := alone.SerializeToString()) not in self._sessions:
                self._sessions[key] = session(alone)
            return dict(zip(results, self._sessions[key].run(None, feeds), strict=True))
        except Exception as error:  # ONNX Runtime's errors have no class in common
            raise InputError(f"ONNX Runtime cannot run {describe(node)}: {cause(error)}") from error


def _plain(value: Any) -> Any:
    return value if isinstance(value, list) else np.asarray(value, order="C")


def _in_order(graph: onnx.GraphProto) -> list[onnx.NodeProto]:
    """Some converters do not sort their nodes."""
    nodes = list(graph.node)
    makers = {name: index for index, node in enumerate(nodes) for name in node.output}
    needs = {index: [makers[name] for name in operands(node) if name in makers] for index, node in enumerate(nodes)}
    if all(earlier < index for index, before in needs.items() for earlier in before):
        return nodes
    try:
        return [nodes[index] for index in TopologicalSorter(needs).static_order()]
    except CycleError as error:
        raise InputError("the file is not a valid ONNX model: its nodes form a cycle") from error


@dataclass(eq=False)
class Trial:
    runner: Runner
    values: dict[str, Any]
    varying: set[str]  # tensors that hang on the values of the inputs or on chance, and not only on shapes
    nodes: list[onnx.NodeProto] = field(default_factory=list)  # those that give varying tensors, in order
    curves: dict[str, tuple[str, str]] = field(default_factory=dict)  # as onnx_curves.find gives them

    def play(self, graph: onnx.GraphProto) -> "Trial":
        given = {tensor.name for tensor in graph.input} & self.values.keys()
        self.values.update({t.name: numpy_helper.to_array(t) for t in graph.initializer if t.name not in given})
        for node in _in_order(graph):
            if node.op_type == "If" and node.input[0] in self.values and node.input[0] not in self.varying:
                branch = attributes(node)["then_branch" if self.values[node.input[0]].all() else "else_branch"]
                self.play(branch)
                for inner, outer in zip(branch.output, node.output, strict=True):
                    self._step(helper.make_node("Identity", [inner.name], [outer], node.name))
            else:
                self._step(node)
        return self

    def _step(self, node: onnx.NodeProto) -> None:
        self.values.update(self.runner.run(node, self.values))
        read = operands(node)[:1] if node.op_type == "CastLike" else operands(node)
        if self.is_random(node) or (node.op_type not in SHAPE_ONLY and self.varying.intersection(read)):
            self.varying.update(filter(None, node.output))
            self.nodes.append(node)

    def is_random(self, node: onnx.NodeProto) -> bool:
        training = node.op_type == "Dropout" and len(node.input) > 2 and np.any(self.values.get(node.input[2], False))
        return bool(training) or is_random(node)

    def feeding(self, names: Sequence[str], stop: str | None = None) -> list[onnx.NodeProto]:
        """The varying nodes that the named tensors are computed by, back to the tensor `stop`."""
        needed, found = set(names) - {stop}, []
        for node in reversed(self.nodes):
            if needed.intersection(node.output):
                needed.update(name for name in operands(node) if name != stop)
                found.append(node)
        return found[::-1]


def turns_of(trial: Trial, loop: onnx.NodeProto) -> int:
    scanned = [len(trial.values[name]) for name in loop.output[len(loop.input) - 2 :] if name]
    return scanned[0] if scanned else int(np.ravel(trial.values.get(loop.input[0], 0))[0])
