"""Activations that the converter writes as several operators: SiLU, softplus and a clip."""

import math
from dataclasses import replace

from sqnl_compiler.importers.tflite.files import Operator, Subgraph

_QUANTISED_ONE = 1e-6  # how far from 1 a word times its float32 scale may be


class _Matcher:
    """Each of its patterns returns the one operator that an operator and those before it amount to, or None."""

    def __init__(self, subgraph: Subgraph) -> None:
        self._tensors = subgraph.tensors
        self._makers = {tensor: operator for operator in subgraph.operators for tensor in operator.outputs}

    def _made_by(self, tensor: int, kind: str) -> tuple[int, ...]:
        """Return the operands of the operator that gives a tensor, if it is of one kind and has no activation."""
        maker = self._makers.get(tensor)
        if maker is None or maker.kind != kind or maker.options.get("FusedActivationFunction"):
            return ()
        return maker.inputs

    def _unreshaped(self, tensor: int) -> int:
        """Return the tensor that has the same values in the same order, before a reshape."""
        operands = self._made_by(tensor, "RESHAPE") or self._made_by(tensor, "SQUEEZE")
        return operands[0] if operands else tensor

    def _number(self, tensor: int) -> float | None:
        """Return the value of a tensor that is one constant number."""
        operands = self._made_by(tensor, "DEQUANTIZE")
        stored = operands[0] if operands else tensor
        constant = self._tensors[stored]
        return float(constant.values.item()) if constant.is_constant and constant.values.size == 1 else None

    def silu(self, operator: Operator) -> Operator | None:
        """x * sigmoid(x)."""
        factors = self._made_by(operator.outputs[0], "MUL")
        for x, gate in zip(factors, factors[::-1], strict=True):  # either factor may be the sigmoid
            if self._made_by(gate, "LOGISTIC") == (x,):
                return replace(operator, kind="SILU", inputs=(x,), options={})
        return None

    def softplus(self, operator: Operator) -> Operator | None:
        """log(exp(x) + 1). The converter moves reshapes in between, so the result's own shape is kept."""
        if operator.kind != "LOG":
            return None
        terms = self._made_by(self._unreshaped(operator.inputs[0]), "ADD")
        if not terms or not math.isclose(self._number(terms[1]) or 0, 1, rel_tol=_QUANTISED_ONE):
            return None
        exponent = self._made_by(self._unreshaped(terms[0]), "EXP")
        if not exponent:
            return None
        result = self._tensors[operator.outputs[0]]
        open_axes = set(result.open_axes) - {0}  # the batch axis keeps its size
        shape = [-1 if axis in open_axes else size for axis, size in enumerate(result.shape)]
        return replace(operator, kind="SOFTPLUS", inputs=exponent, options={"Shape": shape})

    def clip(self, operator: Operator) -> Operator | None:
        """max(min(x, greatest), least), where a ReLU may stand for the maximum."""
        if operator.kind not in ("RELU", "MAXIMUM"):
            return None
        inner = self._made_by(operator.inputs[0], "MINIMUM")
        if not inner:
            return None
        least = 0.0 if operator.kind == "RELU" else self._number(operator.inputs[1])
        greatest = self._number(inner[1])
        if least is None or greatest is None:
            return None
        return replace(operator, kind="CLIP", inputs=inner[:1], options={"Least": least, "Greatest": greatest})


def with_whole_activations(subgraph: Subgraph) -> Subgraph:
    """Return the subgraph with one operator for each such activation. What led up to it stays, unread."""
    matcher = _Matcher(subgraph)
    operators = []
    for operator in subgraph.operators:
        whole = None
        if operator.outputs:
            whole = matcher.silu(operator) or matcher.softplus(operator) or matcher.clip(operator)
        operators.append(whole or operator)
    return replace(subgraph, operators=operators)
