"""The calls of a functional model: which layer is called on which tensors, in Keras 2's form and in Keras 3's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sqnl.errors import InputError
from sqnl_compiler.importers.keras.files import Described

_CONSTANT = "_CONSTANT_VALUE"  # Keras 2's name for the source of an operand that is no tensor


@dataclass(frozen=True)
class Tensor:
    """A result of one call of a layer."""

    layer: str
    call: int
    index: int
    shape: tuple[int | None, ...] | None = field(default=None, compare=False)  # with the batch axis; Keras 3 stores it


@dataclass(frozen=True)
class Call:
    """The arguments of one call of a layer. Tensors may stand anywhere in them."""

    args: list[Any]
    kwargs: dict[str, Any]


def leaves(value: Any) -> Iterator[Any]:
    """Yield all that lies in nested lists and dicts, in the order in which Keras flattens them."""
    if isinstance(value, dict):
        value = [value[key] for key in sorted(value)]
    if isinstance(value, list):
        for item in value:
            yield from leaves(item)
    else:
        yield value


def substituted(value: Any, kind: type, replacement: Callable[[Any], Any]) -> Any:
    """Return nested lists and dicts with each leaf of one kind replaced."""
    if isinstance(value, dict):
        return {key: substituted(item, kind, replacement) for key, item in value.items()}
    if isinstance(value, list):
        return [substituted(item, kind, replacement) for item in value]
    return replacement(value) if isinstance(value, kind) else value


def _is_reference(value: Any) -> bool:
    """Return whether a value is [layer, call, index], with or without further entries."""
    return isinstance(value, list) and len(value) >= 3 and isinstance(value[0], str) and isinstance(value[1], int)


def decoded(value: Any) -> Any:
    """Return a serialised value with its tensors, arrays, tuples and slices restored. Tuples become lists."""
    if _is_reference(value):
        layer, call, index = value[:3]
        if layer == _CONSTANT:
            return decoded(index)  # the constant stands in the place of the index
        return Tensor(layer, call, index)
    if isinstance(value, list):
        return [decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    if set(value) == {"start", "stop", "step"}:
        return slice(value["start"], value["stop"], value["step"])
    if value.get("type") == "ndarray":  # as Keras 2.2 writes an array
        return np.array(value["value"], np.float64)
    config = value.get("config", {})
    match value.get("class_name"):
        case "__keras_tensor__":
            layer, call, index = config["keras_history"]
            return Tensor(layer, call, index, tuple(config["shape"]))
        case "__tensor__" | "__numpy__":
            return np.array(config["value"], np.float64)
        case "__tuple__":
            return decoded(value["items"] if "items" in value else config["value"])
        case "__slice__":
            return decoded(config)
        case "__ellipsis__":
            return ...
        case None:
            return {key: decoded(item) for key, item in value.items()}
    return value


def _keras_2_call(node: Any) -> Call:
    """Keras 2 lists the tensors of the first argument, and repeats the other arguments in each of them."""
    first = node
    while not _is_reference(first):
        first = next(iter(first.values())) if isinstance(first, dict) else first[0]
    kwargs = decoded(first[3]) if len(first) > 3 else {}  # they follow the layer, the call and the index
    argument = decoded(node)
    is_wrapped = not _is_reference(node) and isinstance(node, list) and len(node) == 1
    return Call([argument[0] if is_wrapped else argument], kwargs)


def _call(node: Any) -> Call:
    if isinstance(node, dict) and set(node) == {"args", "kwargs"}:
        return Call(decoded(node["args"]), decoded(node["kwargs"]))
    return _keras_2_call(node)


class Functional:
    """A functional model's layers, their calls, and its input and output tensors.

    Raises InputError if they do not fit together.
    """

    def __init__(self, config: Described) -> None:
        self.layers: dict[str, Described] = {layer["name"]: layer for layer in config["layers"]}
        self.inputs: list[Tensor] = list(leaves(decoded(config["input_layers"])))
        self.outputs: list[Tensor] = list(leaves(decoded(config["output_layers"])))
        listed = {name: [_call(node) for node in layer["inbound_nodes"]] for name, layer in self.layers.items()}

        # A nested model counts its own construction as a call in some versions, so the numbers may not start at 0.
        numbers: dict[str, set[int]] = {name: set() for name in self.layers}
        arguments = [[call.args, call.kwargs] for calls in listed.values() for call in calls]
        for leaf in leaves([self.outputs, arguments]):
            if isinstance(leaf, Tensor):
                numbers[leaf.layer].add(leaf.call)
        self.calls: dict[tuple[str, int], Call] = {}
        for name, calls in listed.items():
            used = sorted(numbers[name]) if len(numbers[name]) == len(calls) else range(len(calls))
            self.calls |= {(name, number): call for number, call in zip(used, calls, strict=True)}

    def in_order(self) -> list[tuple[str, int]]:
        """Return each call, as its layer and its number, after those that it reads."""
        done = {(tensor.layer, tensor.call) for tensor in self.inputs}
        ordered: list[tuple[str, int]] = []
        while waiting := [key for key in self.calls if key not in done]:
            count = len(ordered)
            for key in waiting:
                call = self.calls[key]
                tensors = [leaf for leaf in leaves([call.args, call.kwargs]) if isinstance(leaf, Tensor)]
                if all((tensor.layer, tensor.call) in done for tensor in tensors):
                    done.add(key)
                    ordered.append(key)
            if len(ordered) == count:
                layer, _ = waiting[0]
                raise InputError(f"the layer {layer!r} is part of a cycle, or reads a call that is not there")
        return ordered
