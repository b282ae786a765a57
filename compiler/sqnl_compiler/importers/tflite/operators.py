"""The table of TFLite's operators. To add one, write its reader and name it here."""

from collections.abc import Mapping

from sqnl_compiler.importers.settings import Unsupported
from sqnl_compiler.importers.tflite import arithmetic, loops, moves
from sqnl_compiler.importers.tflite.call import Call, Reader
from sqnl_compiler.importers.tflite.files import ABSENT, Operator, Subgraph
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.tracer import Tracer


def _loop(tracer: Tracer, call: Call, *operands: Value) -> list[Value]:
    if call.subgraph is not call.subgraphs[0]:
        raise call.refusal("inside another loop")

    def run_subgraph(subgraph: Subgraph, inputs: list[Value]) -> list[Value]:
        values = dict(zip(subgraph.inputs, inputs, strict=True))
        for operator in _needed(subgraph):
            try:
                results = run(tracer, Call(operator, subgraph, call.subgraphs), values)
            except Unsupported as error:
                raise Unsupported(f"inside {call.owner}, {error}") from error
            values.update(zip(operator.outputs, results, strict=True))
        return [values[index] if index in values else subgraph.tensors[index].values for index in subgraph.outputs]

    return loops.read(tracer, call, list(operands), run_subgraph)


_READERS: dict[str, Reader] = {
    **dict.fromkeys(("QUANTIZE", "DEQUANTIZE"), moves.unchanged),
    **dict.fromkeys(("PAD", "PADV2"), moves.pad),
    "BATCH_TO_SPACE_ND": moves.batch_to_space,
    "CAST": moves.cast,
    "CONCATENATION": moves.concatenate,
    "DYNAMIC_UPDATE_SLICE": moves.update_slice,
    "EXPAND_DIMS": moves.expand_dims,
    "FILL": moves.fill,
    "GATHER": moves.gather,
    "PACK": moves.pack,
    "RESHAPE": moves.reshape,
    "SHAPE": moves.shape,
    "SLICE": moves.take_slice,
    "SPACE_TO_BATCH_ND": moves.space_to_batch,
    "SPLIT": moves.split,
    "SPLIT_V": moves.split_by_sizes,
    "SQUEEZE": moves.squeeze,
    "STRIDED_SLICE": moves.strided_slice,
    "TRANSPOSE": moves.transpose,
    "UNPACK": moves.unpack,
    "ZEROS_LIKE": moves.zeros_like,
    **dict.fromkeys(("CONV_2D", "DEPTHWISE_CONV_2D"), arithmetic.convolution),
    **dict.fromkeys(("MAX_POOL_2D", "AVERAGE_POOL_2D"), arithmetic.pooling),
    **dict.fromkeys(("SOFTMAX", "LOG_SOFTMAX"), arithmetic.softmax),
    **dict.fromkeys(arithmetic.FUNCTIONS, arithmetic.function),
    **dict.fromkeys(arithmetic.BINARY, arithmetic.binary),
    **dict.fromkeys(arithmetic.REDUCTIONS, arithmetic.reduction),
    **dict.fromkeys(arithmetic.ON_CONSTANTS, arithmetic.on_constants),
    "BATCH_MATMUL": arithmetic.matrix_product,
    "CLIP": arithmetic.clip,
    "FULLY_CONNECTED": arithmetic.fully_connected,
    "LEAKY_RELU": arithmetic.leaky_relu,
    "NEG": arithmetic.negative,
    "PRELU": arithmetic.prelu,
    "REDUCE_PROD": arithmetic.product_of_sizes,
    "SOFTPLUS": arithmetic.softplus,
    "SQUARE": arithmetic.square,
    "UNIDIRECTIONAL_SEQUENCE_LSTM": arithmetic.fused_lstm,
    "WHILE": _loop,
}
# The usual names of what is refused, by a part of the operator's name.
_USUAL_NAMES = {
    "BIDIRECTIONAL": "is a bidirectional cell, which is not supported",
    "REVERSE": "reverses an axis, as a bidirectional cell does, which is not supported",
    "RSQRT": "is not supported: it is usually part of a layer norm",
    "SQUARED_DIFFERENCE": "is not supported: it is usually part of a layer norm",
    "TRANSPOSE_CONV": "is a transposed convolution, which is not supported",
    "FlexTensorList": "is not supported: convert the model with a fixed batch size, or give the Keras file",
}


def _needed(subgraph: Subgraph) -> list[Operator]:
    """Return the operators that a subgraph's outputs depend on, in order."""
    wanted, needed = set(subgraph.outputs), []
    for operator in reversed(subgraph.operators):
        if wanted.intersection(operator.outputs) or not operator.outputs:
            wanted.update(operator.inputs)
            needed.append(operator)
    return needed[::-1]


def run(tracer: Tracer, call: Call, values: Mapping[int, Value]) -> list[Value]:
    """Return the results of an operator. `values` has its operands, by tensor, except for the file's constants.

    Raises InputError if the operator or one of its options is not known.
    """
    if call.kind not in _READERS:
        usual = [what for part, what in _USUAL_NAMES.items() if part in call.kind]
        if usual:
            raise Unsupported(f"{call.owner} {usual[0]}")
        raise call.refusal()
    operands: list[Value | None] = []
    for index in call.operator.inputs:
        if index in values:
            operands.append(values[index])
        elif index == ABSENT or call.subgraph.tensors[index].is_variable:
            operands.append(None)
        else:
            operands.append(call.subgraph.tensors[index].values)
    results = _READERS[call.kind](tracer, call, *operands)
    call.check_all_read()
    return results if isinstance(results, list) else [results]
