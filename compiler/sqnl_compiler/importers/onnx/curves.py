"""Finds the activations of an ONNX graph by what they compute, because exporters spell each in several ways.

Where a run of nodes makes each value from the same value of one earlier tensor, its root, those nodes are run on a
probe. The result is compared with every activation that is supported.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import onnx

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph.floats import ACTIVATIONS
from sqnl_compiler.importers.onnx.atoms import Function
from sqnl_compiler.importers.onnx.nodes import STANDARD_DOMAINS
from sqnl_compiler.importers.onnx.trial import Trial

_NAMED = {"Relu": "relu", "Tanh": "tanh", "Sigmoid": "sigmoid", "Softplus": "softplus"}
_COPYING = ("Identity", "Cast", "CastLike")
_LINEAR = ("Add", "Sub", "Mul", "Div", "Neg", *_COPYING)
POINTWISE = {
    *_NAMED,
    *_LINEAR,
    *("Elu", "Celu", "Gelu", "Swish", "Erf", "Exp", "Log", "Reciprocal", "Pow", "Abs", "Sign", "Clip", "Max", "Min"),
    *("Where", "Greater", "GreaterOrEqual", "Less", "LessOrEqual", "And", "Or", "Not"),
}
_MAX_NODES = 32  # in one activation

_FAR_POINTS = np.array([16, 32, 64, 1e3, 1e4, 1e6])  # they tell a ReLU from one that is clipped at a large value
_PROBE = np.concatenate([np.linspace(-10, 10, 321), -_FAR_POINTS, _FAR_POINTS]).astype(np.float32)
_EXP_MAY_OVERFLOW = 80  # from this size on, float32's Exp may overflow, which is no mismatch
_TOLERANCE = 1e-5
_ON_PROBE = {name: curve(_PROBE.astype(np.float64)) for name, curve in ACTIVATIONS.items() if name != "linear"}


# For each root of a tensor, the nearest first: the indices of the nodes that compute the tensor from that root alone.
_Runs: TypeAlias = dict[str, set[int]]


class Activation(NamedTuple):
    """What a tensor is: a function of the tensor `root`."""

    function: Function
    root: str


def _is_close(values: Reals, expected: Reals) -> bool:
    counted = np.isfinite(values) | (np.abs(_PROBE) < _EXP_MAY_OVERFLOW)
    return bool(np.allclose(values[counted], expected[counted], rtol=_TOLERANCE, atol=_TOLERANCE))


def _named_function(values: Reals) -> Function | None:
    return next((Function(name) for name, expected in _ON_PROBE.items() if _is_close(values, expected)), None)


def _leaky_relu(values: Reals) -> Function | None:
    slope = -float(values[_PROBE == -1][0])
    if slope == 1 or not np.isfinite(slope) or not _is_close(values, np.where(_PROBE < 0, slope * _PROBE, _PROBE)):
        return None
    return Function("leaky_relu", (slope,))


def _on_probe(trial: Trial, root: str, nodes: list[onnx.NodeProto]) -> Reals | None:
    """What the nodes give when the root is the probe, or None if they cannot be run so."""
    values = {root: _PROBE}
    try:
        for node in nodes:
            constants = {name: trial.values[name].ravel()[0] for name in _constant_inputs(trial, node)}
            values |= trial.runner.run(node, values | constants)
    except InputError:
        return None
    return values[nodes[-1].output[0]].astype(np.float64)


def _constant_inputs(trial: Trial, node: onnx.NodeProto) -> list[str]:
    return [name for name in node.input if name and name not in trial.varying]


def _varying_inputs(trial: Trial, node: onnx.NodeProto) -> list[str]:
    return [name for name in node.input if name in trial.varying]


def is_uniform(values: object) -> bool:
    """Return whether the values are an array that repeats one number."""
    return isinstance(values, np.ndarray) and values.size > 0 and bool((values == values.flat[0]).all())


def _is_pointwise(trial: Trial, node: onnx.NodeProto) -> bool:
    """Whether the node does the same thing to each value."""
    if node.op_type not in POINTWISE or node.domain not in STANDARD_DOMAINS:
        return False
    return all(is_uniform(trial.values[name]) for name in _constant_inputs(trial, node))


def _is_linear(trial: Trial, node: onnx.NodeProto) -> bool:
    return node.op_type in _LINEAR and len(_varying_inputs(trial, node)) == 1


def _runs_through(index: int, operand_runs: list[_Runs]) -> _Runs:
    """The runs that end in node `index`. A tensor is a root of its result only if it is a root of every operand."""
    runs = {}
    for root in operand_runs[0]:
        if not all(root in operand for operand in operand_runs):
            continue
        indices = {index}
        for operand in operand_runs:
            indices |= operand[root]
        if len(indices) <= _MAX_NODES:
            runs[root] = indices
    return runs


def _pointwise_runs(trial: Trial) -> Iterator[tuple[onnx.NodeProto, _Runs]]:
    """Each pointwise node, with the runs that end in it."""
    runs_by_tensor: dict[str, _Runs] = {}
    for index, node in enumerate(trial.nodes):
        if not _is_pointwise(trial, node):
            continue
        operand_runs = []
        for name in _varying_inputs(trial, node):
            from_itself: _Runs = {name: set()}  # a tensor is its own nearest root, with no node in between
            operand_runs.append(from_itself | runs_by_tensor.get(name, {}))
        runs = _runs_through(index, operand_runs)
        runs_by_tensor[node.output[0]] = runs
        yield node, runs


def _activation(trial: Trial, result: str, runs: _Runs) -> Activation | None:
    """A named activation of any root comes before a leaky ReLU."""
    leaky = None
    for root, indices in runs.items():
        nodes = [trial.nodes[index] for index in sorted(indices)]
        if np.shape(trial.values[root]) != np.shape(trial.values[result]):
            continue
        if all(_is_linear(trial, node) for node in nodes):
            continue
        values = _on_probe(trial, root, nodes)
        if values is None:
            continue
        if function := _named_function(values):
            return Activation(function, root)
        if leaky is None and (function := _leaky_relu(values)):
            leaky = Activation(function, root)
    return leaky


def find(trial: Trial) -> dict[str, Activation]:
    """Return, for each tensor of the trial that is an activation of another, which activation of which."""
    found = {}
    for node, runs in _pointwise_runs(trial):
        result = node.output[0]
        if node.op_type in _NAMED:
            found[result] = Activation(Function(_NAMED[node.op_type]), node.input[0])
        elif node.op_type not in _COPYING and (activation := _activation(trial, result, runs)):
            found[result] = activation
    return found
