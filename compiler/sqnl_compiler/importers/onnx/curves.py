"""Finds the activations of an ONNX graph by what they compute, as exporters spell each in several ways.

A run of nodes that makes each value from that same value of one earlier tensor is played on a probe.
"""

import numpy as np
import onnx
from numpy.typing import NDArray

from sqnl.errors import InputError
from sqnl_compiler.graph.floats import ACTIVATIONS
from sqnl_compiler.importers.onnx.trial import Trial

_PLAIN = {"Relu": "relu", "Tanh": "tanh", "Sigmoid": "sigmoid", "Softplus": "softplus"}
_COPYING = ("Identity", "Cast", "CastLike")
_LINEAR = ("Add", "Sub", "Mul", "Div", "Neg", *_COPYING)
POINTWISE = {
    *_PLAIN,
    *_LINEAR,
    *("Elu", "Celu", "Gelu", "Swish", "Erf", "Exp", "Log", "Reciprocal", "Pow", "Abs", "Sign", "Clip", "Max", "Min"),
    *("Where", "Greater", "GreaterOrEqual", "Less", "LessOrEqual", "And", "Or", "Not"),
}
_PROBE = np.concatenate([np.linspace(-10, 10, 321), np.outer([-1, 1], [16, 32, 64, 1e3, 1e4, 1e6]).ravel()]).astype(
    np.float32
)
_CURVES = {name: curve(_PROBE.astype(np.float64)) for name, curve in ACTIVATIONS.items() if name != "linear"}
_MOST_NODES = 32  # in one activation


def _kind(values: NDArray[np.float32]) -> str | None:
    """Far out, a curve made of Exp may overflow."""
    counted = np.isfinite(values) | (np.abs(_PROBE) < 80)
    return next((name for name, y in _CURVES.items() if np.allclose(values[counted], y[counted], 1e-5, 1e-5)), None)


def _played(trial: Trial, root: str, nodes: list[onnx.NodeProto]) -> str | None:
    values = {root: _PROBE}
    try:
        for node in nodes:
            constants = {n: trial.values[n].ravel()[0] for n in node.input if n and n not in trial.varying}
            values |= trial.runner.run(node, values | constants)
    except InputError:
        return None
    return _kind(values[nodes[-1].output[0]].astype(np.float32))


def _is_uniform(values: object) -> bool:
    return isinstance(values, np.ndarray) and values.size > 0 and bool((values == values.flat[0]).all())


def find(trial: Trial) -> dict[str, tuple[str, str]]:
    """For each tensor that is an activation of another: its kind, and that other."""
    found: dict[str, tuple[str, str]] = {}
    ways: dict[str, dict[str, set[int]]] = {}  # by tensor, then by each that it is made from alone: the nodes between
    for index, node in enumerate(trial.nodes):
        varying, result = [name for name in node.input if name in trial.varying], node.output[0]
        if node.op_type not in POINTWISE or node.domain not in ("", "ai.onnx"):
            continue
        if not all(_is_uniform(trial.values[name]) for name in node.input if name and name not in varying):
            continue
        sides = [{name: set[int]()} | ways.get(name, {}) for name in varying]
        roots = [root for root in sides[0] if all(root in side for side in sides)]
        between = {root: {index}.union(*(side[root] for side in sides)) for root in roots}
        ways[result] = {root: nodes for root, nodes in between.items() if len(nodes) <= _MOST_NODES}
        if node.op_type in _PLAIN:
            found[result] = _PLAIN[node.op_type], node.input[0]
            continue
        for root, numbers in () if node.op_type in _COPYING else ways[result].items():
            nodes = [trial.nodes[number] for number in sorted(numbers)]
            same = np.shape(trial.values[root]) == np.shape(trial.values[result])
            bent = any(n.op_type not in _LINEAR or sum(i in trial.varying for i in n.input) > 1 for n in nodes)
            if same and bent and (kind := _played(trial, root, nodes)):
                found[result] = kind, root
                break
    return found
