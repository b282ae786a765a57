"""A whole model out of a PyTorch state dict, which shows its layers but neither their order nor what lies between."""

import shlex
from collections.abc import Mapping, Sequence
from itertools import pairwise, permutations

from numpy.typing import ArrayLike

from sqnl.errors import InputError
from sqnl_compiler.graph import floats
from sqnl_compiler.importers.reading import Options, Reading
from sqnl_compiler.importers.state_dict import modules, tensors
from sqnl_compiler.importers.state_dict.stages import Stage, join

_SOFTMAXES = {"softmax": "softmax", "log_softmax": "log-softmax"}  # by their words in --layers
_WORDS = ", ".join([*(name for name in floats.ACTIVATIONS if name != "linear"), "last", *_SOFTMAXES])
_MOST_PERMUTED = 7  # modules whose every order is tried
_REFUSALS_SHOWN = 3


def _sizes_fit(stages: Sequence[Stage]) -> bool:
    return all(before.layers[-1].outputs == after.layers[0].inputs for before, after in pairwise(stages))


def _fitting_orders(stages: list[Stage]) -> list[Sequence[Stage]]:
    orders: list[Sequence[Stage]] = list(permutations(stages)) if len(stages) <= _MOST_PERMUTED else [stages]
    return list(filter(_sizes_fit, orders))


def _layers_flag(stages: Sequence[Stage]) -> str:
    return "--layers " + shlex.quote(",".join(stage.name for stage in stages))


def _needs_a_list(usable: Sequence[Stage], refusals: list[str], example: Sequence[Stage]) -> InputError:
    sizes = [f"{stage.name} ({stage.layers[0].inputs} to {stage.layers[-1].outputs})" for stage in usable]
    cause = "state dict does not show the order of its layers, or what lies between them"
    if refusals:
        opening, wanted = ". ".join([*refusals[:_REFUSALS_SHOWN], f"A {cause}"]), "those to compile"
    else:
        opening, wanted = f"a {cause}", "them"
    return InputError(
        f"{opening}. It has {', '.join(sizes)}. List {wanted} in order, as in {_layers_flag(example)}, "
        f"and put in where the model has them: {_WORDS}"
    )


def _without_a_list(found: dict[str, Stage]) -> tuple[Sequence[Stage], list[str]]:
    """One module alone, or one recurrent module and a head. The second is a guess, and comes with a warning."""
    usable = [stage for stage in found.values() if not stage.refusal]
    refusals = [stage.refusal for stage in found.values() if stage.refusal]
    if not usable:
        raise InputError(refusals[0] if refusals else "there is no tensor in it")
    if len(found) == 1:
        return usable, []
    orders = _fitting_orders(usable)
    if len(found) == len(usable) == 2 and len(orders) == 1:
        first, head = orders[0]
        if first.cells and not head.cells:
            guess = (
                f"a state dict does not show what lies between its layers. This takes {first.name!r} straight into "
                f"{head.name!r} on every step, with no activation before or after. Confirm that with "
                f"{_layers_flag(orders[0])}, or add to that list any of: {_WORDS}"
            )
            return orders[0], [guess]
    raise _needs_a_list(usable, refusals, orders[0] if orders else usable)


def _listed(found: dict[str, Stage], words: list[str]) -> list[Stage]:
    """The stages that --layers names. An activation has the width of the module before it, or of the first."""
    layers = [layer for word in words if word in found for layer in found[word].layers]
    width = layers[0].inputs if layers else 1
    stages = []
    for word in words:
        keyword = word.lower()
        if word in found:
            stage = found[word]
        elif keyword in floats.ACTIVATIONS:
            stage = Stage(word, (floats.curve(keyword, width, keyword),))
        elif keyword == "last":
            stage = Stage(word, last=True)
        elif keyword in _SOFTMAXES:
            stage = Stage(word, softmax=_SOFTMAXES[keyword])
        else:
            raise InputError(f"--layers: {word!r} is neither a module ({', '.join(found)}) nor one of {_WORDS}")
        stages.append(stage)
        if stage.layers:
            width = stage.layers[-1].outputs
    if not any(word in found for word in words):
        raise InputError(f"--layers names none of the modules: {', '.join(found)}")
    return stages


def _loose_arrays(arrays: Mapping[str, ArrayLike], unused: list[Stage]) -> list[str]:
    """Buffers and bare parameters, such as a mean, that are neither compiled nor the weights of a refused layer."""
    owners = {stage.name for stage in unused if stage.refusal}
    loose = []
    for key in arrays:
        owner, _, field = key.rpartition(".")
        if (owner or key) in owners and not field.startswith(("weight", "bias")):
            loose.append(key)
    return loose


def read(arrays: Mapping[str, ArrayLike], options: Options) -> Reading:
    """Return the reading of a state dict whose tensors are arrays. Raises InputError, as when it needs --layers."""
    options.allow("a state dict", "layers", "start", "end")
    arrays, applied = tensors.effective(arrays)
    found, notes = modules.find(arrays), list(applied)
    if options.layers is None:
        stages, warnings = _without_a_list(found)
        if len(found) == 1:
            notes.append("the state dict has one module, which is compiled with nothing before or after it")
    else:
        stages, warnings = _listed(found, [word.strip() for word in options.layers.split(",")]), []

    unused = [stage for stage in found.values() if stage not in stages]
    if unused:
        notes.append(f"not in --layers, so not compiled: {', '.join(stage.name for stage in unused)}")
    if loose := _loose_arrays(arrays, unused):
        warnings.append(
            f"these arrays belong to no layer, and are left out: {', '.join(loose)}. If the model scales its "
            "inputs or outputs by them, or starts from them, this is another model: give it as ONNX or as a module"
        )
    if any(f"{stage.name}.running_var" in arrays for stage in stages):
        default = f"PyTorch's default, {modules.EPSILON:g}, is taken"
        notes.append(f"a state dict does not hold a batch norm's epsilon: {default}")
    return join(stages, options).remarked(notes, warnings)
