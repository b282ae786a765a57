"""Recurrent nodes with layout=1, which ONNX Runtime cannot run, rewritten as ordinary ones between transposes."""

import onnx

_SWAP = [1, 0, 2]  # exchanges the first two axes
_SWAPPED_INPUTS = (0, 5, 6)  # X, initial_h and initial_c
_BATCH_BEFORE_STEPS = [2, 0, 1, 3]  # Y is (steps, directions, batch, units)


def steps_first(node: onnx.NodeProto) -> list[onnx.NodeProto]:
    """Nodes that compute the same as `node`. Any but a recurrent one with the batch first is returned alone."""
    batch_first = any(attribute.name == "layout" and attribute.i for attribute in node.attribute)
    if node.op_type not in ("LSTM", "GRU", "RNN") or not batch_first:
        return [node]
    cell = onnx.helper.make_node(node.op_type, node.input, node.output, node.name)
    cell.attribute.extend(attribute for attribute in node.attribute if attribute.name != "layout")
    label = next(filter(None, node.output))
    before, after = [], []
    for index, name in enumerate(node.input):
        if name and index in _SWAPPED_INPUTS:
            cell.input[index] = f"{label}: input {index}, steps first"
            before.append(onnx.helper.make_node("Transpose", [name], [cell.input[index]], perm=_SWAP))
    for index, name in enumerate(node.output):
        if name:
            cell.output[index] = f"{name}, steps first"
            order = _BATCH_BEFORE_STEPS if index == 0 else _SWAP  # Y, and then the final states
            after.append(onnx.helper.make_node("Transpose", [cell.output[index]], [name], perm=order))
    return [*before, cell, *after]
