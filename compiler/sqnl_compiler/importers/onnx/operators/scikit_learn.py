"""The operators of the domain ai.onnx.ml that skl2onnx writes for scalers and linear models."""

import numpy as np
import onnx

from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx.algebra import Affine
from sqnl_compiler.importers.onnx.atoms import Curve, Function
from sqnl_compiler.importers.onnx.nodes import attributes, describe, unsupported
from sqnl_compiler.importers.onnx.operators.activations import softmax
from sqnl_compiler.importers.onnx.trace import Labels, Operator, Trace

_LINEAR_MODEL = ("coefficients", "intercepts", "post_transform")
_CLASSES = ("classlabels_ints", "classlabels_strings", "multi_class")


def _scaler(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    """(x - offset) * scale."""
    given = attributes(node)
    scale, offset = np.array(given.get("scale", 1.0)), np.array(given.get("offset", 0.0))
    return [trace.scaled(trace.data(node), describe(node), scale, -offset * scale)]


def _scores(trace: Trace, node: onnx.NodeProto) -> Ints:
    given, name, labels = attributes(node), describe(node), np.atleast_2d(trace.data(node))
    weights = np.reshape(given["coefficients"], (-1, labels.shape[-1]))
    scores = trace.scaled(trace.dense(labels, -1, name, weights), name, 1.0, given.get("intercepts", 0.0))
    transform = given.get("post_transform", "NONE")
    if transform == "LOGISTIC":
        return trace.activated(scores, name, Function("sigmoid"))
    if transform == "SOFTMAX":
        return softmax(trace, scores, -1, name)
    if transform != "NONE":
        raise unsupported(node, f"with post_transform={transform}")
    return scores


def _regressor(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    return [_scores(trace, node)]


def _classifier(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    scores = _scores(trace, node)
    if scores.shape != np.shape(trace.trial.values[node.output[1]]):
        raise unsupported(node, "with one row of coefficients for two classes")
    fault = InputError(f"the class that {describe(node)} chooses is not a number")
    return [trace.unreadable(node.output[0], fault), scores]


def _sums_to_one(probabilities: Affine) -> bool:
    """Whether they are a softmax, or the sigmoids of a score and of its negative."""
    curve = probabilities.plain_atom
    if not isinstance(curve, Curve):
        return False
    if curve.function.kind == "sigmoid" and curve.width == 2:
        total = curve.operand.mapped(np.ones((1, 2)), "")
        return not total.offset.any() and not any(term.weights.any() for term in total.terms.values())
    return curve.function.kind == "softmax"


def _normalizer(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    """A classifier's probabilities are divided by their sum, which is often 1 already."""

    def unchanged(affine: Affine) -> Affine:
        if attributes(node).get("norm") != "L1" or not _sums_to_one(affine):
            raise unsupported(node)
        return affine

    return [trace.along(trace.data(node), -1, describe(node), unchanged)]


OPERATORS = {
    "ai.onnx.ml.LinearClassifier": Operator(_classifier, (*_LINEAR_MODEL, *_CLASSES), has_weights=True),
    "ai.onnx.ml.LinearRegressor": Operator(_regressor, (*_LINEAR_MODEL, "targets"), has_weights=True),
    "ai.onnx.ml.Normalizer": Operator(_normalizer, ("norm",)),
    "ai.onnx.ml.Scaler": Operator(_scaler, ("offset", "scale")),
}
