"""What feeds a tensor of an ONNX graph, and its value on a trial input. Also public as `sqnl.onnx_graph`."""

import math
from collections.abc import Iterable
from itertools import count
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx.reference import ReferenceEvaluator

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx.nodes import SHAPE_ONLY, describe, subgraphs

__all__ = ["MAX_TRIAL_VALUES", "Graph", "describe", "is_lstm", "numbered", "subgraphs"]

MAX_TRIAL_VALUES = 1 << 24  # float32 can number this many
_FLOAT16_PRIME = 2039  # the largest prime below 2048, up to which float16 holds every integer


def is_lstm(node: onnx.NodeProto) -> bool:
    return node.op_type == "LSTM" and node.domain in ("", "ai.onnx")


def numbered(shape: Iterable[int], dtype: Any) -> NDArray[Any]:
    """A trial tensor whose values tell their places."""
    shape = tuple(shape)
    if math.prod(shape) > MAX_TRIAL_VALUES:
        raise InputError(f"a tensor of shape {shape} is too large: export with a smaller batch or fewer steps")
    places = np.arange(math.prod(shape)).reshape(shape)
    if np.dtype(dtype).itemsize < np.dtype(np.float32).itemsize:
        places = places % _FLOAT16_PRIME
    return places.astype(dtype)


class Graph:
    def __init__(self, model: onnx.ModelProto) -> None:
        self.nodes = list(model.graph.node)
        self.values: dict[str, Any] = {t.name: onnx.numpy_helper.to_array(t) for t in model.graph.initializer}
        self.inputs = {tensor.name: tensor for tensor in model.graph.input if tensor.name not in self.values}
        self.producers = {name: node for node in self.nodes for name in node.output if name}
        self._opsets = {opset.domain: opset.version for opset in model.opset_import}
        self._free_sizes = count(3)  # so that no two free axes can be swapped unseen

        self.varying = set(self.inputs)  # tensors that depend on the values of the inputs, not only their shapes
        for node in self.nodes:
            if subgraphs(node) or (node.op_type not in SHAPE_ONLY and self.varying.intersection(node.input)):
                self.varying.update(filter(None, node.output))

    def feeding(self, names: Iterable[str]) -> list[onnx.NodeProto]:
        """The nodes that the named tensors are computed by, in order."""
        needed, found = set(names), []
        for node in reversed(self.nodes):
            if needed.intersection(filter(None, node.output)):
                needed.update(node.input)
                found.append(node)
        return found[::-1]

    def value(self, name: str) -> NDArray[Any]:
        """The tensor on the trial input. The outputs of any LSTM ahead of it must be in `values` already."""
        for node in self.feeding([name]):
            if not all(output in self.values for output in node.output if output):
                self._run(node)
        return np.asarray(self._known(name))

    def _known(self, name: str) -> Any:
        if name in self.inputs and name not in self.values:
            kind = self.inputs[name].type.tensor_type
            shape = [axis.dim_value if axis.dim_value > 0 else next(self._free_sizes) for axis in kind.shape.dim]
            self.values[name] = numbered(shape, onnx.helper.tensor_dtype_to_np_dtype(kind.elem_type))
        if name not in self.values:
            raise InputError(f"the tensor {name!r} has no value that can be read")
        return self.values[name]

    def _run(self, node: onnx.NodeProto) -> None:
        operands = {name: self._known(name) for name in node.input if name}
        results = [name for name in node.output if name]
        port = onnx.helper.make_empty_tensor_value_info
        alone = onnx.helper.make_graph([node], "one node", list(map(port, operands)), list(map(port, results)))
        try:
            evaluator = ReferenceEvaluator(alone, opsets=self._opsets)
            self.values.update(zip(results, evaluator.run(None, operands), strict=True))
        except Exception as error:  # the evaluator passes on whatever NumPy raises
            cause = str(error).partition("\n")[0]
            hint = "An export with fixed input sizes may help"
            raise InputError(f"{describe(node)} feeds an LSTM and could not be evaluated: {cause}. {hint}") from error
