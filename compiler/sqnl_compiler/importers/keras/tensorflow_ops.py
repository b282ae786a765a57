"""The TensorFlow functions that Keras 2 wraps as layers, translated to Keras 3's operations."""

from typing import Any

from sqnl_compiler.importers.keras.calls import Call
from sqnl_compiler.importers.keras.files import Described
from sqnl_compiler.importers.keras.layer import kind_of

_WRAPPERS = ("TFOpLambda", "SlicingOpLambda")
# A function is known by its name alone, so no code is run.
_OPERATIONS = {
    "__operators__.add": "Add",
    "__operators__.getitem": "GetItem",
    "clip_by_value": "Clip",
    "concat": "Concatenate",
    "expand_dims": "ExpandDims",
    "identity": "Identity",
    "math.abs": "Absolute",
    "math.add": "Add",
    "math.divide": "Divide",
    "math.maximum": "Maximum",
    "math.minimum": "Minimum",
    "math.multiply": "Multiply",
    "math.negative": "Negative",
    "math.reduce_max": "Max",
    "math.reduce_mean": "Mean",
    "math.reduce_sum": "Sum",
    "math.sigmoid": "Sigmoid",
    "math.softplus": "Softplus",
    "math.square": "Square",
    "math.subtract": "Subtract",
    "math.tanh": "Tanh",
    "math.truediv": "Divide",
    "nn.elu": "Elu",
    "nn.gelu": "Gelu",
    "nn.leaky_relu": "LeakyRelu",
    "nn.log_softmax": "LogSoftmax",
    "nn.relu": "Relu",
    "nn.relu6": "Relu6",
    "nn.selu": "Selu",
    "nn.silu": "Silu",
    "nn.softmax": "Softmax",
    "pad": "Pad",
    "reshape": "Reshape",
    "split": "Split",
    "squeeze": "Squeeze",
    "stack": "Stack",
    "transpose": "Transpose",
    "unstack": "Unstack",
}
_ARGUMENTS = {
    "clip_value_min": "x_min",
    "clip_value_max": "x_max",
    "paddings": "pad_width",
    "perm": "axes",
    "shape": "newshape",
    "slice_spec": "key",
}


def translated(described: Described, call: Call) -> tuple[Described, Call]:
    """Return a wrapped TensorFlow function and its call as Keras 3 would have them. Return any other layer as it is."""
    if kind_of(described) not in _WRAPPERS:
        return described, call
    config: dict[str, Any] = dict(described["config"])
    function = config.pop("function").removeprefix("compat.v1.")
    kwargs = {_ARGUMENTS.get(key, key): value for key, value in call.kwargs.items()}
    return {"class_name": _OPERATIONS.get(function, f"tf.{function}"), "config": config}, Call(call.args, kwargs)
