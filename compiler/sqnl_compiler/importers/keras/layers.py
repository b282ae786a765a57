"""The table of Keras's layers and operations. To add one, write its reader and name it here."""

from typing import Any

import numpy as np

from sqnl_compiler.importers.keras import arithmetic, functions, moves, recurrent, weighted
from sqnl_compiler.importers.keras.layer import Layer, Reader
from sqnl_compiler.importers.settings import Unsupported
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.tracer import Tracer

_ONLY_IN_TRAINING = (
    *("Dropout", "SpatialDropout1D", "SpatialDropout2D", "AlphaDropout", "GaussianDropout"),
    *("GaussianNoise", "ActivityRegularization", "Identity"),
)
MOVES: dict[str, Reader] = {
    **dict.fromkeys(_ONLY_IN_TRAINING, moves.unchanged),
    "Concatenate": moves.concatenate,
    "ExpandDims": moves.expand_dims,
    "Flatten": moves.flatten,
    "GetItem": moves.get_item,
    "Permute": moves.permute,
    "Reshape": moves.reshape,
    "Split": moves.split,
    "Squeeze": moves.squeeze,
    "Stack": moves.stack,
    "Transpose": moves.permute,
    "Unstack": moves.unstack,
}
_IN_ONE_OR_TWO_DIMENSIONS: dict[str, Reader] = {
    **dict.fromkeys(("Conv", "DepthwiseConv", "SeparableConv", "QConv"), weighted.convolution),
    **dict.fromkeys(("MaxPooling", "AveragePooling"), weighted.pooling),
    **dict.fromkeys(("GlobalMaxPooling", "GlobalAveragePooling"), weighted.global_pooling),
    "Cropping": moves.cropping,
    "ZeroPadding": moves.zero_padding,
}
_READERS: dict[str, Reader] = {
    **MOVES,
    **{f"{kind}{rank}D": reader for kind, reader in _IN_ONE_OR_TWO_DIMENSIONS.items() for rank in (1, 2)},
    **dict.fromkeys(("Dense", "QDense"), weighted.dense),
    "BatchNormalization": weighted.batch_norm,
    "BatchNormalizationV1": weighted.batch_norm,
    "Normalization": weighted.normalisation,
    "Rescaling": weighted.rescaling,
    **dict.fromkeys(recurrent.KINDS, recurrent.recurrent),
    **dict.fromkeys(("Activation", "QActivation"), functions.activation_layer),
    **dict.fromkeys(("ReLU", "LeakyReLU", "LeakyRelu", "ELU", "Elu"), functions.function_layer),
    **dict.fromkeys(("Softmax", "LogSoftmax"), functions.softmax_layer),
    "PReLU": functions.prelu_layer,
    **dict.fromkeys(arithmetic.MERGES, arithmetic.merge),
    **dict.fromkeys(arithmetic.FUNCTIONS, arithmetic.function),
    **dict.fromkeys(arithmetic.REDUCTIONS, arithmetic.reduction),
    **dict.fromkeys(("Abs", "Absolute"), arithmetic.absolute),
    "Clip": arithmetic.clip,
    "Negative": arithmetic.negative,
    "Square": arithmetic.square,
    "Pad": moves.pad,
}
# What TimeDistributed may wrap: each of these treats every step alike, if it works on the last axis.
_STEPWISE = (
    *("Dense", "QDense", "Activation", "QActivation", "ReLU", "LeakyReLU", "ELU", "PReLU", "Softmax", "Rescaling"),
    *("BatchNormalization", "Normalization", *_ONLY_IN_TRAINING),
)
# The usual names of layers that are refused, by a part of the name of their class.
_USUAL_NAMES = {
    "Bidirectional": "is a bidirectional cell",
    "Attention": "is attention",
    "LayerNormalization": "is a layer norm",
    "Transpose": "is a transposed convolution",
    "3D": "has three dimensions",
    "Masking": "masks steps",
    "Lambda": "holds Python code that sqnl never runs",
}


def _refusal(layer: Layer) -> Unsupported:
    for part, what in _USUAL_NAMES.items():
        if part in layer.kind:
            return Unsupported(f"{layer.owner} {what}, which is not supported")
    return layer.refusal()


def _time_distributed(tracer: Tracer, layer: Layer, x: Value) -> Value:
    """Run the wrapped layer on a batch of the steps."""
    inner = layer.inner(layer["layer"], layer.stored.wrapped("layer"))
    if inner.kind in ("Flatten", "Reshape"):
        inner.check_common_settings()
        inner.require(data_format="channels_last")
        shape = inner.sizes("target_shape") if inner.kind == "Reshape" else [-1]
        inner.check_all_read()
        return x.reshape(*x.shape[:2], *shape)
    if inner.kind not in _STEPWISE:
        raise layer.refusal(f"around {inner.kind}")
    steps = x[0]  # of the batch's one sequence
    y = _results(tracer, inner, [steps])[0]
    return y[np.newaxis]


def _results(tracer: Tracer, layer: Layer, arguments: list[Any]) -> list[Value]:
    reader = _time_distributed if layer.kind == "TimeDistributed" else _READERS.get(layer.kind)
    if reader is None:
        raise _refusal(layer)
    layer.check_common_settings()
    results = reader(tracer, layer, *arguments)
    layer.check_all_read()
    return results if isinstance(results, list) else [results]


def run(tracer: Tracer, layer: Layer, arguments: list[Any]) -> list[Value]:
    """Return the results of one call of a layer.

    Raises InputError if the layer, one of its settings or one of the call's arguments is not known.
    """
    results = _results(tracer, layer, arguments)
    for result in results:
        lb.check_shape(result.shape)
        if result.shape[:1] != (1,):
            raise layer.refusal("across the sequences of a batch")
    return results
