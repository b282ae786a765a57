"""An activation with its parameters, as a reader finds it in a file."""

from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl_compiler.graph import Builder, Node, cells, floats


@dataclass(frozen=True)
class Activation:
    """A function of each value alone.

    `kind` is a key of `floats.ACTIVATIONS` or "hard_swish", which take no parameter, or one of these: "clip" (low,
    high), "leaky_relu" (the slope, or one for each column), "hard_sigmoid" (slope) and "scaled_elu" (alpha, scale).
    """

    kind: str
    parameters: tuple[float, ...] = ()

    def add_to(self, builder: Builder, x: Node, name: str) -> Node:
        """Add the activation to the graph, on `x`, and return its node."""
        if self.kind == "clip":
            return builder.clip(x, *self.parameters, name=name)
        if self.kind == "leaky_relu":
            return builder.leaky_relu(x, self.parameters, name=name)
        if self.kind == "hard_sigmoid":
            return builder.hard_sigmoid(x, *self.parameters, name=name)
        if self.kind == "hard_swish":
            return builder.hard_swish(x, name=name)
        if self.kind == "scaled_elu":
            alpha, scale = self.parameters
            # Above zero the two terms add up to scale * x. Below it, only the first is left.
            elu = builder.affine(builder.activation(x, "elu", name=name), scale * alpha, name=name)
            correction = builder.affine(builder.activation(x, "relu", name=name), scale * (1 - alpha), name=name)
            return builder.add(elu, correction, name=name)
        return builder.activation(x, self.kind, name=name)

    def for_cell(self, builder: Builder, name: str) -> cells.Function:
        """Return the activation in the form that `graph.cells` takes."""
        if self.kind in floats.ACTIVATIONS:
            return self.kind
        return lambda x: self.add_to(builder, x, name)

    def run(self, values: Reals) -> Reals:
        """Return the activation of constant values."""
        builder = Builder(1)
        graph = builder.finish(self.add_to(builder, builder.input, self.kind))
        return graph.run(np.reshape(values, (1, -1, 1))).reshape(np.shape(values))


LINEAR = Activation("linear")
RELU = Activation("relu")
RELU6 = Activation("clip", (0.0, 6.0))
SIGMOID = Activation("sigmoid")
TANH = Activation("tanh")
HARD_TANH = Activation("clip", (-1.0, 1.0))
HARD_SWISH = Activation("hard_swish")
