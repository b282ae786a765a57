"""The float model inside a file that is quantised in the QDQ format.

Such a file rounds a value with a QuantizeLinear and at once restores it with a DequantizeLinear. Taking each pair away
leaves a float model, whose weights are still the rounded ones. There is one trap. A quantiser drops a ReLU or a ReLU6
where the range of the integers already starts at zero, so that activation must be put back.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import onnx
from onnx import helper, numpy_helper

from sqnl_compiler.importers.onnx.nodes import SHAPE_ONLY, add_constant, input_name, operands, stored_tensors

_QUANTISE, _DEQUANTISE = "QuantizeLinear", "DequantizeLinear"
_BETWEEN_A_PAIR = ("Cast", "Identity", "Reshape", "Transpose", "Squeeze", "Unsqueeze", "Flatten", "Slice", "MaxPool")
_KEEP_THE_SIGN = (*_BETWEEN_A_PAIR, _DEQUANTISE, "AveragePool", "GlobalAveragePool", "GlobalMaxPool", "ReduceMean")
_NEVER_NEGATIVE = ("Relu", "Sigmoid", "HardSigmoid", "Softmax", "Softplus")
_RELU6_LIMIT = 6.0


class _Grid(NamedTuple):
    """The real values that a node's integers stand for."""

    step: float
    lowest: float
    highest: float


class _Pairs:
    """The pairs of one graph."""

    def __init__(self, graph: onnx.GraphProto) -> None:
        self.graph = graph
        self.stored = stored_tensors(graph)
        self.producers = {name: node for node in graph.node for name in node.output}
        self.readers = defaultdict(list)
        for node in graph.node:
            for name in operands(node):
                self.readers[name].append(node)

    def varying(self) -> set[str]:
        """Return the tensors that depend on an input. Pairs on any others only round weights, and may stay."""
        pending = [port.name for port in self.graph.input if port.name not in self.stored]
        found = set(pending)
        while pending:
            new = {name for node in self.readers[pending.pop()] for name in node.output} - found
            found |= new
            pending += new
        return found

    def _constant(self, name: str) -> onnx.TensorProto | None:
        while name in self.producers and self.producers[name].op_type == "Identity":
            name = self.producers[name].input[0]
        return self.stored.get(name)

    def grid(self, node: onnx.NodeProto) -> _Grid | None:
        """Return a node's grid, or None unless it has one stored scale and one integer zero point for all values."""
        scale_tensor, zero_tensor = (self._constant(input_name(node, position)) for position in (1, 2))
        if scale_tensor is None or (input_name(node, 2) and zero_tensor is None):
            return None
        scale = numpy_helper.to_array(scale_tensor)
        zero = np.zeros(1, np.uint8) if zero_tensor is None else numpy_helper.to_array(zero_tensor)
        if scale.size != 1 or zero.size != 1 or zero.dtype.kind not in "iu":
            return None
        step, words = float(scale.item()), np.iinfo(zero.dtype)
        return _Grid(step, lowest=(words.min - zero.item()) * step, highest=(words.max - zero.item()) * step)

    def integer_nodes(self, quantise: onnx.NodeProto) -> list[onnx.NodeProto] | None:
        """Return the nodes that read its integers, or None unless these all come back as the same reals."""
        outputs = {port.name for port in self.graph.output}
        found, pending = [], [quantise.output[0]]
        while pending:
            name = pending.pop()
            if name in outputs:
                return None
            for node in self.readers[name]:
                if node.op_type in _BETWEEN_A_PAIR and node not in found:
                    pending.append(node.output[0])
                elif node.op_type not in SHAPE_ONLY and not self._undoes(node, quantise):
                    return None
                found.append(node)
        return found

    def _undoes(self, node: onnx.NodeProto, quantise: onnx.NodeProto) -> bool:
        return node.op_type == _DEQUANTISE and self.grid(node) == self.grid(quantise)

    def may_be_negative(self, name: str) -> bool:
        """Return whether a layer may give negative values here. The range of a model's input hides no activation."""
        for _ in range(len(self.producers)):  # the walk back is bounded, because a damaged file may have a cycle
            node = self.producers.get(name)
            if node is None or node.op_type in _NEVER_NEGATIVE:
                return False
            if node.op_type == _QUANTISE and (grid := self.grid(node)) and grid.lowest == 0:
                return False
            if node.op_type not in (*_KEEP_THE_SIGN, _QUANTISE):
                break
            name = node.input[0]
        return True


def _become(node: onnx.NodeProto, op_type: str, *constants: str) -> None:
    node.CopyFrom(helper.make_node(op_type, [node.input[0], *constants], node.output[:1], node.name))


def float_model(model: onnx.ModelProto) -> onnx.ModelProto | None:
    """Return a copy of the model without the pairs that round its values, or None if it has none."""
    if not any(node.op_type == _QUANTISE for node in model.graph.node):
        return None
    copy = onnx.ModelProto()
    copy.CopyFrom(model)
    pairs = _Pairs(copy.graph)
    varying = pairs.varying()

    copies, rectifiers, relu6s = [], [], []
    for node in copy.graph.node:
        if node.op_type != _QUANTISE or node.input[0] not in varying:
            continue
        grid, readers = pairs.grid(node), pairs.integer_nodes(node)
        if grid is None or readers is None:
            continue  # it stays, and is refused if the result depends on it
        copies += [reader for reader in readers if reader.op_type in ("Cast", _DEQUANTISE)]
        step, lowest, highest = grid
        if lowest != 0 or not pairs.may_be_negative(node.input[0]):
            copies.append(node)
        elif math.isclose(highest, _RELU6_LIMIT, abs_tol=step / 2):
            relu6s.append(node)
        else:
            rectifiers.append(node)
    if not copies:
        return None

    for node in copies:
        _become(node, "Identity")
    for node in rectifiers:
        _become(node, "Relu")
    for node in relu6s:
        limits = [add_constant(copy.graph, f"{node.output[0]} limit {limit}", limit) for limit in (0, _RELU6_LIMIT)]
        _become(node, "Clip", *limits)
    del copy.graph.value_info[:]  # it still says that some tensors hold integers
    return copy
