"""Changes to a model that keep its meaning, and let ONNX Runtime run it or spare the readers a special case."""

import numpy as np
import onnx
import onnx.inliner
import onnx.version_converter
from onnx import TensorProto, helper, numpy_helper

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx.batch_first import steps_first
from sqnl_compiler.importers.onnx.files import tensors_of
from sqnl_compiler.importers.onnx.nodes import add_constant, all_graphs, all_nodes, attributes, opset
from sqnl_compiler.importers.onnx.runtime import cause

_OLDEST_OPSET = 7  # that ONNX Runtime runs
_HALVES = {TensorProto.FLOAT16, TensorProto.BFLOAT16}
_OTHER_FLOATS = {*_HALVES, TensorProto.DOUBLE}


def _upgraded(model: onnx.ModelProto) -> onnx.ModelProto:
    version = opset(model)
    if version is None or version >= _OLDEST_OPSET:
        return model
    try:
        for target in range(version + 1, _OLDEST_OPSET + 1):  # a step may need shapes that only the last one can infer
            model = onnx.version_converter.convert_version(onnx.shape_inference.infer_shapes(model), target)
        return model
    except Exception as error:  # the converter's errors have no class in common
        reason = cause(error).rpartition(" failed: ")[2]
        raise InputError(
            f"the file has opset {version}, and cannot be converted to {_OLDEST_OPSET}: {reason}"
        ) from error


def _without_erfc(graph: onnx.GraphProto, node: onnx.NodeProto) -> list[onnx.NodeProto]:
    """tf2onnx leaves TensorFlow's Erfc in a GELU, though ONNX has no such node. It is 1 - Erf."""
    result = node.output[0]
    one = add_constant(graph, f"{result} one", 1.0)
    return [
        helper.make_node("Erf", node.input, [f"{result} erf"], node.name),
        helper.make_node("Sub", [one, f"{result} erf"], [result], f"{node.name} sub"),
    ]


def _without_zip_map(graph: onnx.GraphProto, node: onnx.NodeProto) -> list[onnx.NodeProto]:
    """skl2onnx ends a classifier with a ZipMap, which only puts the name of its class on each probability."""
    for port in graph.output:
        if port.name == node.output[0]:
            port.CopyFrom(helper.make_tensor_value_info(port.name, TensorProto.FLOAT, None))
    return [helper.make_node("Identity", node.input, node.output, node.name)]


def _spell_out_same_padding(node: onnx.NodeProto) -> None:
    """ONNX Runtime refuses automatic padding with a dilation, which PyTorch writes for padding="same"."""
    given = attributes(node)
    automatic, dilations = given.get("auto_pad", ""), given.get("dilations", [1])
    if not automatic.startswith("SAME") or max(dilations) == 1:
        return
    if max(given.get("strides", [1])) > 1:  # the padding then depends on the input's length
        return
    if "kernel_shape" not in given:
        return
    totals = (np.array(given["kernel_shape"]) - 1) * dilations
    smaller, larger = totals // 2, totals - totals // 2
    pads = [*smaller, *larger] if automatic == "SAME_UPPER" else [*larger, *smaller]
    given |= {"auto_pad": "NOTSET", "pads": list(map(int, pads))}
    node.CopyFrom(helper.make_node(node.op_type, node.input, node.output, node.name, **given))


def _replace_nodes(graph: onnx.GraphProto) -> None:
    for index, node in reversed(list(enumerate(graph.node))):  # from the end, so that the indices to come stay right
        if node.op_type == "Erfc":
            replacements = _without_erfc(graph, node)
        elif node.op_type == "ZipMap":
            replacements = _without_zip_map(graph, node)
        else:
            replacements = steps_first(node)
        if replacements[0] is not node:
            del graph.node[index]
            for replacement in reversed(replacements):
                graph.node.insert(index, replacement)


def _to_float32(model: onnx.ModelProto) -> set[int]:
    """ONNX Runtime lacks many float64 nodes, and its float16 is too coarse for a check. Returns the types it met."""
    met = set()

    def retyped(kind: int) -> int:
        met.add(kind)
        return TensorProto.FLOAT if kind in _OTHER_FLOATS else kind

    for graph in all_graphs(model.graph):
        for port in (*graph.input, *graph.output, *graph.value_info):
            if port.type.HasField("tensor_type"):
                port.type.tensor_type.elem_type = retyped(port.type.tensor_type.elem_type)
    for node in all_nodes(model.graph):
        for attribute in node.attribute:
            if attribute.name in ("to", "dtype"):
                attribute.i = retyped(attribute.i)
    for tensor in tensors_of(model):
        if retyped(tensor.data_type) != tensor.data_type:
            values = numpy_helper.to_array(tensor).astype(np.float32)
            tensor.CopyFrom(numpy_helper.from_array(values, tensor.name))
    return met


def plain(model: onnx.ModelProto) -> tuple[onnx.ModelProto, list[str]]:
    """Return the model in the form that the readers expect, and notes for the user. It may be changed in place.

    Raises InputError if its opset is too old to be converted.
    """
    if model.functions:
        model = onnx.inliner.inline_local_functions(model)
    model = _upgraded(model)
    for graph in list(all_graphs(model.graph)):
        _replace_nodes(graph)
    for node in all_nodes(model.graph):
        if node.op_type == "Conv":
            _spell_out_same_padding(node)
    original_types = _to_float32(model)
    had_halves = not original_types.isdisjoint(_HALVES)
    notes = ["the file's 16-bit floats are read, and checked, as float32"] if had_halves else []
    return model, notes
