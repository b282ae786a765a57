"""A whole model out of a PyTorch state dict, which shows its layers but neither their order nor what lies between."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.reals import finite
from sqnl_compiler.graph import floats
from sqnl_compiler.graph.floats import GRU, LSTM, Dense, Layer
from sqnl_compiler.importers.named_layers import Stage, batch_norm, join, remarked
from sqnl_compiler.importers.reading import Options, Reading
from sqnl_compiler.importers.state_dict import recurrent as state_dict
from sqnl_compiler.importers.state_dict import tensors

_EPSILON = 1e-5  # PyTorch's default. A state dict does not hold it
_ROOT = "."  # the name of a module whose tensors have no prefix
_SOFTMAXES = {"softmax": "softmax", "log_softmax": "log-softmax"}
_WORDS = ", ".join([*(name for name in floats.ACTIVATIONS if name != "linear"), "last", *_SOFTMAXES])
_MOST_ORDERED = 7  # modules, as every order is tried

Module = dict[str, ArrayLike]


def _recurrent(name: str, own: Module) -> tuple[Layer, ...]:
    layers: list[Layer] = []
    prefix = "" if name == _ROOT else f"{name}."
    arrays = {prefix + key: values for key, values in own.items()}
    suffixes = state_dict.suffixes([key for key in arrays if state_dict.PARAMETER.fullmatch(key)])
    for suffix in suffixes:
        direct, recurrent, *biases = state_dict.parameters(arrays, prefix, suffix)
        gates = len(recurrent) / recurrent.shape[1] if recurrent.ndim == 2 and recurrent.size else 0
        if gates not in (3, 4):
            raise InputError(f"{name!r} is not an LSTM or a GRU: its recurrent weights have shape {recurrent.shape}")
        first, second = biases or np.zeros((2, len(recurrent)))
        label = ("lstm" if gates == 4 else "gru") if name == _ROOT else name
        label += suffix if len(suffixes) > 1 else ""
        lstm = gates == 4
        layers.append(
            LSTM(direct, recurrent, first + second, name=label)
            if lstm
            else GRU(direct, recurrent, first, second, name=label)
        )
    for key, field in state_dict.INITIAL.items():
        if key in own:
            rows = state_dict.initial_rows(key, own[key], len(layers), (layers[0].outputs,))
            if not hasattr(layers[0], field):
                raise InputError(f"{key} is given, but a GRU has no such state")
            layers = [replace(layer, **{field: row}) for layer, row in zip(layers, rows, strict=True)]
    return tuple(layers)


def _module(name: str, own: Module) -> tuple[Layer, ...]:
    def numbers(key: str, default: Reals | None = None) -> Reals:
        return finite(repr(f"{name}.{key}"), own[key]) if key in own or default is None else default

    if all(state_dict.PARAMETER.fullmatch(key) or key in state_dict.INITIAL for key in own):
        return _recurrent(name, own)
    statistics = {"running_mean", "running_var"}
    if statistics <= set(own) <= statistics | {"weight", "bias", "num_batches_tracked"}:
        mean = numbers("running_mean")
        scale, offset = numbers("weight", np.ones_like(mean)), numbers("bias", np.zeros_like(mean))
        return (batch_norm(scale, offset, mean, numbers("running_var"), _EPSILON, name),)
    if "weight" in own and set(own) <= {"weight", "bias"}:
        if (weights := numbers("weight")).ndim < 2 or weights.shape[2:] not in ((), (1,)):
            kind = "a convolution" if weights.ndim > 2 else "a layer norm or the like"
            raise InputError(f"{name!r} is {kind}, with weights of shape {weights.shape}, which is not supported")
        biases = numbers("bias", np.zeros(len(weights)))
        return (Dense(weights.reshape(weights.shape[:2]), biases, name="dense" if name == _ROOT else name),)
    raise InputError(f"{name!r} is no layer that is supported: it holds {', '.join(own)}")


def _stages(arrays: Mapping[str, ArrayLike]) -> dict[str, Stage]:
    modules: dict[str, Module] = {}
    for key in sorted(arrays, key=lambda key: re.sub(r"\d+", lambda digits: digits[0].zfill(9), key)):
        name, _, field = key.rpartition(".")
        if state_dict.PARAMETER.fullmatch(field) or name or field in ("weight", "bias"):
            modules.setdefault(name or _ROOT, {})[field] = arrays[key]
        elif key not in state_dict.INITIAL:
            modules[key] = {key: arrays[key]}
    if initial := {key: arrays[key] for key in state_dict.INITIAL if key in arrays}:
        owners = [own for own in modules.values() if any(map(state_dict.PARAMETER.fullmatch, own))]
        if len(owners) != 1:
            raise InputError(f"{' and '.join(initial)} must belong to one recurrent module, as in lstm.h_0")
        owners[0].update(initial)
    stages = {}
    for name, own in modules.items():
        try:
            stages[name] = Stage(name, _module(name, own))
        except InputError as error:
            stages[name] = Stage(name, refusal=str(error))
    return stages


def _is_recurrent(stage: Stage) -> bool:
    return any(not isinstance(layer, Dense) for layer in stage.layers)


def _orders(stages: list[Stage]) -> list[tuple[Stage, ...]]:
    """Every order in which the sizes fit."""
    return [
        order
        for order in (permutations(stages) if len(stages) <= _MOST_ORDERED else [tuple(stages)])
        if all(a.layers[-1].outputs == b.layers[0].inputs for a, b in pairwise(order))
    ]


def _unlisted(modules: dict[str, Stage]) -> tuple[list[Stage], list[str]]:
    """With no --layers: one module, or one recurrent module and a head. The second is a guess, and warns."""
    usable = [stage for stage in modules.values() if not stage.refusal]
    refusals = [stage.refusal for stage in modules.values() if stage.refusal]
    if not usable:
        raise InputError(refusals[0] if refusals else "there is no tensor in it")
    orders = _orders(usable)
    listed = ",".join(stage.name for stage in (orders[0] if orders else usable))
    flag = f"--layers {shlex.quote(listed)}"
    if len(modules) == 1:
        return usable, []
    if not refusals and len(usable) == 2 and len(orders) == 1 and list(map(_is_recurrent, orders[0])) == [True, False]:
        first, head = orders[0]
        return [first, head], [
            f"a state dict does not show what lies between its layers. This takes {first.name!r} straight into "
            f"{head.name!r} on every step, with no activation before or after. Confirm that with {flag}, or add to "
            f"that list any of: {_WORDS}"
        ]
    sizes = ", ".join(f"{s.name} ({s.layers[0].inputs} to {s.layers[-1].outputs})" for s in usable)
    raise InputError(
        f"{''.join(f'{refusal}. ' for refusal in refusals[:3])}"
        f"{'A' if refusals else 'a'} state dict does not show the order of its layers, or what lies between them. "
        f"It has {sizes}. List {'those to compile' if refusals else 'them'} in order, as in {flag}, "
        f"and put in where the model has them: {_WORDS}"
    )


def _listed(modules: dict[str, Stage], words: list[str]) -> list[Stage]:
    stages = []
    width = next((modules[word].layers[0].inputs for word in words if word in modules and modules[word].layers), 1)
    for word in words:
        if word in modules:
            stages.append(modules[word])
            width = modules[word].layers[-1].outputs if modules[word].layers else width
        elif (lower := word.lower()) in floats.ACTIVATIONS:
            stages.append(Stage(word, (floats.curve(lower, width, lower),)))
        elif lower == "last" or lower in _SOFTMAXES:
            stages.append(Stage(word, last=lower == "last", softmax=_SOFTMAXES.get(lower)))
        else:
            raise InputError(f"--layers: {word!r} is neither a module ({', '.join(modules)}) nor one of {_WORDS}")
    if not any(word in modules for word in words):
        raise InputError(f"--layers names none of the modules: {', '.join(modules)}")
    return stages


def _is_loose(key: str, name: str, stage: Stage) -> bool:
    """Whether it is a buffer or bare parameter of that stage, such as a mean, and not part of a refused layer."""
    owner, _, field = key.rpartition(".")
    return bool(stage.refusal) and (owner or key) == name and not field.startswith(("weight", "bias"))


def read(arrays: Mapping[str, ArrayLike], options: Options) -> Reading:
    options.allow("a state dict", "layers", "start", "end")
    arrays, applied = tensors.effective(arrays)
    modules, notes, warnings = _stages(arrays), list(applied), list[str]()
    if options.layers is None:
        stages, warnings = _unlisted(modules)
        if not warnings:
            notes.append("the state dict has one module, which is compiled with nothing before or after it")
    else:
        words = [word.strip() for word in options.layers.split(",")]
        stages = _listed(modules, words)
        if unused := [name for name in modules if name not in words]:
            notes.append(f"not in --layers, so not compiled: {', '.join(unused)}")
        if loose := [key for name in unused for key in arrays if _is_loose(key, name, modules[name])]:
            warnings.append(
                f"these arrays belong to no layer, and are left out: {', '.join(loose)}. If the model scales its "
                "inputs or outputs by them, or starts from them, this is another model: give it as ONNX or as a module"
            )
    if any(key.endswith("running_var") and key.rpartition(".")[0] in [s.name for s in stages] for key in arrays):
        notes.append(f"a state dict does not hold a batch norm's epsilon: PyTorch's default, {_EPSILON:g}, is taken")
    return remarked(join(stages, options), notes, warnings)
