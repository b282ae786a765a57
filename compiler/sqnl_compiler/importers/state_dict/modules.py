"""Groups a state dict's arrays into modules, and knows each module by the names and shapes of its arrays."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.reals import finite
from sqnl_compiler.graph import floats
from sqnl_compiler.graph.floats import Dense, Layer
from sqnl_compiler.importers.state_dict.recurrent import INITIAL, PARAMETER, layers_of
from sqnl_compiler.importers.state_dict.stages import Stage

EPSILON = 1e-5  # a batch norm's, as PyTorch has it by default. A state dict does not hold it
_ROOT = "."  # the name of a module whose arrays have no prefix
_DENSE = {"weight", "bias"}
_STATISTICS = {"running_mean", "running_var"}
_BATCH_NORM = {*_DENSE, *_STATISTICS, "num_batches_tracked"}

Arrays: TypeAlias = dict[str, ArrayLike]  # of one module, by their names within it


def _numbers(name: str, own: Arrays, key: str) -> Reals:
    return finite(repr(f"{name}.{key}"), own[key])


def _batch_norm(name: str, own: Arrays) -> Dense:
    mean, variance = _numbers(name, own, "running_mean"), _numbers(name, own, "running_var")
    scale = _numbers(name, own, "weight") if "weight" in own else np.ones_like(mean)
    offset = _numbers(name, own, "bias") if "bias" in own else np.zeros_like(mean)
    if mean.ndim != 1 or not scale.shape == offset.shape == mean.shape == variance.shape:
        raise InputError(f"{name}: a batch norm's scale, offset, mean and variance must be vectors of one length")
    if (variance + EPSILON <= 0).any():
        raise InputError(f"{name}: a variance is not positive")
    factor = scale / np.sqrt(variance + EPSILON)
    return floats.scaling(factor, offset - factor * mean, len(mean), name)


def _dense(name: str, own: Arrays) -> Dense:
    """A Linear, or a Conv1d of width 1."""
    weights = _numbers(name, own, "weight")
    if weights.ndim < 2:
        raise InputError(f"{name!r} is a layer norm or the like, with weights of shape {weights.shape}: not supported")
    if weights.shape[2:] not in ((), (1,)):
        raise InputError(
            f"{name!r} is a convolution, with weights of shape {weights.shape}, and a state dict does not hold its "
            "stride or padding: give the model as ONNX or as a module"
        )
    biases = _numbers(name, own, "bias") if "bias" in own else np.zeros(len(weights))
    return Dense(weights.reshape(weights.shape[:2]), biases, name="dense" if name == _ROOT else name)


def _layers(name: str, own: Arrays) -> tuple[Layer, ...]:
    keys = set(own)
    if all(PARAMETER.fullmatch(key) or key in INITIAL for key in keys):
        return tuple(layers_of("" if name == _ROOT else name, own))
    if _STATISTICS <= keys <= _BATCH_NORM:
        return (_batch_norm(name, own),)
    if "weight" in keys and keys <= _DENSE:
        return (_dense(name, own),)
    raise InputError(f"{name!r} is no layer that is supported: it holds {', '.join(own)}")


def _in_natural_order(key: str) -> list[str | int]:
    """A sorting key by which layer 2 comes before layer 10."""
    pieces = re.split(r"([0-9]{1,9})", key)  # the numbers are at the odd positions
    return [int(piece) if position % 2 else piece for position, piece in enumerate(pieces)]


def _grouped(arrays: Mapping[str, ArrayLike]) -> dict[str, Arrays]:
    """The arrays of each module. A bare array that is no layer's, such as a mean, is a module of its own."""
    modules: dict[str, Arrays] = {}
    for key in sorted(arrays.keys() - INITIAL.keys(), key=_in_natural_order):
        name, _, field = key.rpartition(".")
        if not name:
            name = _ROOT if PARAMETER.fullmatch(field) or field in _DENSE else key
        modules.setdefault(name, {})[field] = arrays[key]

    initial = {key: arrays[key] for key in INITIAL if key in arrays}
    if initial:
        recurrent = [own for own in modules.values() if any(map(PARAMETER.fullmatch, own))]
        if len(recurrent) != 1:
            raise InputError(f"{' and '.join(initial)} must belong to one recurrent module, as in lstm.h_0")
        recurrent[0].update(initial)
    return modules


def find(arrays: Mapping[str, ArrayLike]) -> dict[str, Stage]:
    """Return a stage for each module, by name. One that cannot be compiled has a refusal, and no layers."""
    stages = {}
    for name, own in _grouped(arrays).items():
        try:
            stages[name] = Stage(name, _layers(name, own))
        except InputError as error:
            stages[name] = Stage(name, refusal=str(error))
    return stages
