"""One operator, as the functions that read operators are given it."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from sqnl_compiler.importers import activations
from sqnl_compiler.importers.activations import Activation
from sqnl_compiler.importers.settings import Settings
from sqnl_compiler.importers.tflite.files import Operator, Subgraph
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Value

# By the schema's numbers for a fused activation.
_FUSED = (activations.LINEAR, activations.RELU, activations.HARD_TANH, activations.RELU6, activations.TANH)
_ROUNDING_OPTIONS = ("AsymmetricQuantizeInputs", "PotScaleInt16", "QuantizedBiasType")


class Call(Settings):
    """An operator's options, and where it stands in its file."""

    def __init__(self, operator: Operator, subgraph: Subgraph, subgraphs: list[Subgraph]) -> None:
        super().__init__(operator.name, operator.options)
        self.operator = operator
        self.kind = operator.kind
        self.subgraph = subgraph
        self.subgraphs = subgraphs
        self.ignore(*_ROUNDING_OPTIONS)

    def fused_activation(self) -> Activation:
        """Return the activation that the operator's options name."""
        number = self.get("FusedActivationFunction", 0)
        if not 0 <= number < len(_FUSED):
            raise self.refusal_of("FusedActivationFunction")
        return _FUSED[number]

    def constant(self, value: Value, what: str) -> Value:
        """Return an operand that must not depend on the input. Raises Unsupported, naming `what`, if it does."""
        if lb.is_labels(value):
            raise self.refusal(f"with {what} that the input decides")
        return value

    def integers(self, value: Value) -> list[Any]:
        """Return a constant operand that holds sizes, axes or indices, as a list."""
        return list(np.atleast_1d(self.constant(value, "sizes or indices")).astype(np.int64).tolist())


# Takes the tracer, the call and its operands, with None for one that is left out. Returns its result, or a list.
Reader: TypeAlias = Callable[..., Value | list[Value]]
