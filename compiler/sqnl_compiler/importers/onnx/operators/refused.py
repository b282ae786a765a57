"""Operators that are not supported, and whose refusal should give the name by which their users know them."""

import onnx

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx.nodes import attributes, describe, unsupported
from sqnl_compiler.importers.onnx.trace import Labels, Operator, Trace, operator_key

_USE_QDQ = "computes in integers, which is not supported: give the float model, or one quantised in the QDQ format"
_INTEGER_OPERATORS = (
    *("QuantizeLinear", "DequantizeLinear", "DynamicQuantizeLinear"),
    *("QLinearConv", "QLinearMatMul", "ConvInteger", "MatMulInteger"),
    *("com.microsoft.QGemm", "com.microsoft.DynamicQuantizeLSTM"),
)
_REASONS = {
    **dict.fromkeys(("LayerNormalization", "RMSNormalization"), "is a layer norm, which is not supported"),
    **dict.fromkeys(("InstanceNormalization", "GroupNormalization"), "is an instance or group norm: not supported"),
    **dict.fromkeys(("Pow", "Sqrt"), "is not supported, nor is a layer norm, which is often written with it"),
    **dict.fromkeys(("Attention", "com.microsoft.MultiHeadAttention"), "is attention, which is not supported"),
    **dict.fromkeys(("Resize", "Upsample"), "resamples its input, which is not supported"),
    **dict.fromkeys(_INTEGER_OPERATORS, _USE_QDQ),
    "Equal": "is not supported, nor is a mask, which is often written with it",
    "ConvTranspose": "is a transposed convolution, which is not supported",
    "If": "is not supported with a choice that depends on the data",
}


def _refuse(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    raise InputError(f"{describe(node)} {_REASONS[operator_key(node)]}")


def _refuse_settings(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    """An activation that `curves` would have found, if it had its usual settings."""
    settings = ", ".join(f"{name}={value}" for name, value in attributes(node).items())
    raise unsupported(node, f"with {settings}")


OPERATORS = {
    **dict.fromkeys(_REASONS, Operator(_refuse, attributes=None)),
    **dict.fromkeys(("Elu", "Celu", "Gelu", "Swish"), Operator(_refuse_settings, attributes=None)),
}
