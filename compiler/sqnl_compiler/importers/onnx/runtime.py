"""Runs nodes in ONNX Runtime, in a way that can be interrupted and that no file can keep busy for ever."""

import math
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
import onnx
import onnxruntime
from onnx import TensorProto, helper, numpy_helper

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx.nodes import CELLS, attributes, describe, operands, opset, output_names, subgraphs

MAX_TENSOR_VALUES = 1 << 26
MAX_OPERATIONS = 1 << 34  # of one node. That takes seconds, and a node cannot be interrupted
MAX_CPU_SECONDS = 10.0  # for one run. It stops a loop whose length cannot be told from its shapes
_POLL_SECONDS = 0.05
_MAX_SHAPE_VALUES = 64  # an input of up to this many values may be a shape, so shape inference is shown it
_MAX_CAUSE_LENGTH = 300
_ONLY_FATAL_ERRORS = 4  # a log level of ONNX Runtime


class TooLarge(InputError):
    """The file asks for too much work or memory, so no other input is worth trying."""


def cause(error: Exception) -> str:
    """Return ONNX Runtime's own words for an error, without the lines of its source that it quotes."""
    text = " ".join(str(error).split())
    for preamble in ("Status Message: ", " was false. "):
        text = text.rpartition(preamble)[2]
    return text.removeprefix("[ONNXRuntimeError] : ")[:_MAX_CAUSE_LENGTH]


class Session:
    """A model, loaded into ONNX Runtime with no optimisation."""

    def __init__(self, model: onnx.ModelProto) -> None:
        options = onnxruntime.SessionOptions()
        options.log_severity_level = _ONLY_FATAL_ERRORS
        options.intra_op_num_threads = 1
        options.enable_cpu_mem_arena = False
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
        self._session = onnxruntime.InferenceSession(
            model.SerializeToString(), options, providers=["CPUExecutionProvider"], enable_fallback=False
        )
        self._may_loop = any(subgraphs(node) for node in model.graph.node)

    def run(self, outputs: Sequence[str], feeds: Mapping[str, Any]) -> dict[str, Any]:
        """Return the named outputs. Raises TimeoutError after MAX_CPU_SECONDS, and passes on ONNX Runtime's errors."""
        names = list(outputs)
        values = self._run_watched(names, feeds) if self._may_loop else self._session.run(names, feeds)
        return dict(zip(names, values, strict=True))

    def _run_watched(self, outputs: list[str], feeds: Mapping[str, Any]) -> Any:
        """Python handles a signal such as Ctrl-C only in its main thread, so the run goes to another one."""
        control = onnxruntime.RunOptions()
        deadline = time.process_time() + MAX_CPU_SECONDS
        with ThreadPoolExecutor(max_workers=1) as worker:
            try:
                job = worker.submit(self._session.run, outputs, feeds, control)
                while not wait([job], _POLL_SECONDS).done:
                    if time.process_time() > deadline:
                        raise TimeoutError(f"it was still running after {MAX_CPU_SECONDS:g} s, and may never end")
                return job.result()
            finally:
                control.terminate = True


def _port(name: str, value: Any, with_shape: bool) -> onnx.ValueInfoProto:
    """A graph input of the value's type. A list is an ONNX sequence."""
    if isinstance(value, list):
        kind = helper.np_dtype_to_tensor_dtype(value[0].dtype) if value else TensorProto.FLOAT
        return helper.make_tensor_sequence_value_info(name, kind, None)
    shape = value.shape if with_shape else None
    return helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(value.dtype), shape)


def _terms_per_value(node: onnx.NodeProto, feeds: Mapping[str, Any]) -> int:
    """About how many terms go into each value that a node gives."""
    shapes = [feeds[name].shape for name in node.input if name]
    if node.op_type == "Conv":
        weights_of_one_output = shapes[1][1:]
        return math.prod(weights_of_one_output)
    if node.op_type in ("MatMul", "Gemm"):
        summed_axis = 0 if attributes(node).get("transA") else -1
        return int(shapes[0][summed_axis])
    if node.op_type in CELLS:
        input_weights, recurrent_weights = shapes[1:3]
        return int(input_weights[-1] + recurrent_weights[-1])
    return math.prod(attributes(node).get("kernel_shape", ()))


class Runner:
    """Runs some of a model's nodes, apart from the rest."""

    def __init__(self, model: onnx.ModelProto) -> None:
        self.model = model
        self.opset = opset(model) or 0
        self._sessions: dict[bytes, Session] = {}

    def submodel(
        self, nodes: Sequence[onnx.NodeProto], feeds: Mapping[str, Any], outputs: Sequence[str]
    ) -> onnx.ModelProto:
        """Return a model of these nodes alone, with an input for each of the feeds."""
        needs_shapes = any(node.op_type == "Scan" for node in nodes)  # any other session can serve every shape
        inputs = [_port(name, value, needs_shapes) for name, value in feeds.items()]
        results = [helper.make_empty_tensor_value_info(name) for name in outputs]
        graph = helper.make_graph(nodes, "part", inputs, results)
        return helper.make_model(graph, opset_imports=self.model.opset_import, ir_version=self.model.ir_version)

    def run(self, node: onnx.NodeProto, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the outputs of one node by name, given the values of its operands.

        Raises InputError if an operand is missing, an output would be too large, or ONNX Runtime fails.
        """
        outputs = output_names(node)
        if node.op_type == "Constant" and "value" in (given := attributes(node)):
            return {outputs[0]: numpy_helper.to_array(given["value"])}
        feeds = {}
        for name in operands(node):
            if name not in values:
                raise InputError(f"{describe(node)} reads {name!r}, which nothing gives")
            value = values[name]
            feeds[name] = value if isinstance(value, list) else np.asarray(value, order="C")
        if node.op_type == "Identity":
            return {outputs[0]: feeds[node.input[0]]}
        for shape in self._output_shapes(node, feeds):
            if math.prod(shape) > MAX_TENSOR_VALUES:
                raise TooLarge(f"{describe(node)} would give a tensor of shape {shape}, which is too large")
            if (work := math.prod(shape) * _terms_per_value(node, feeds)) > MAX_OPERATIONS:
                raise TooLarge(f"{describe(node)} would take {work:,} operations in one call, which is too many")
        try:
            return self._session(self.submodel([node], feeds, outputs)).run(outputs, feeds)
        except TimeoutError as error:
            raise TooLarge(f"{describe(node)} was stopped: {error}") from error
        except Exception as error:  # ONNX Runtime's errors have no class in common
            raise InputError(f"ONNX Runtime cannot run {describe(node)}: {cause(error)}") from error

    def _session(self, model: onnx.ModelProto) -> Session:
        key = model.SerializeToString()
        if key not in self._sessions:
            self._sessions[key] = Session(model)
        return self._sessions[key]

    def _output_shapes(self, node: onnx.NodeProto, feeds: Mapping[str, Any]) -> list[tuple[int, ...]]:
        """The shapes that ONNX's inference foresees, with 0 for a size that it cannot tell."""
        if subgraphs(node) or any(isinstance(value, list) for value in feeds.values()):
            return []
        try:
            types, data = {}, {}
            for name, value in feeds.items():
                types[name] = helper.make_tensor_type_proto(helper.np_dtype_to_tensor_dtype(value.dtype), value.shape)
                if value.size <= _MAX_SHAPE_VALUES:
                    data[name] = numpy_helper.from_array(value, name)
            schema = onnx.defs.get_schema(node.op_type, self.opset)
            inferred = onnx.shape_inference.infer_node_outputs(schema, node, types, data)
        except Exception:  # the node is unknown or malformed, which ONNX Runtime will say in better words
            return []
        return [tuple(axis.dim_value for axis in kind.tensor_type.shape.dim) for kind in inferred.values()]
