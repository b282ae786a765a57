"""The calls of a functional Keras model: the way from its input to a result, and where its state goes."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sqnl.errors import InputError

Described: TypeAlias = dict[str, Any]  # a layer or a tensor, as config.json has it
Port: TypeAlias = tuple[str, int]  # a layer, and which of its results

RECURRENT = ("LSTM", "GRU", "RNN")


def _is_tensor(value: Any) -> bool:
    return isinstance(value, dict) and value.get("class_name") == "__keras_tensor__"


def tensors(value: Any) -> Iterator[Described]:
    if _is_tensor(value):
        yield value["config"]
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from tensors(item)


def port(tensor: Described) -> Port:
    name, _, index = tensor["keras_history"]
    return name, index


def _ends(value: Any) -> list[Port]:
    if isinstance(value, list) and value and isinstance(value[0], str):
        return [(value[0], value[2])]
    return [end for item in (value.values() if isinstance(value, dict) else value) for end in _ends(item)]


def key_of(value: Any) -> Any:
    """An index, as Python would take it."""
    if isinstance(value, list):
        return tuple(map(key_of, value))
    if not isinstance(value, dict):
        return value
    kind, config = value["class_name"], value["config"]
    if kind == "__slice__":
        return slice(config["start"], config["stop"], config["step"])
    return {"__tuple__": key_of(config.get("value")), "__ellipsis__": ...}[kind]


class Graph:
    def __init__(self, config: Described) -> None:
        self.layers = {layer["name"]: layer for layer in config["layers"]}
        self.outputs = _ends(config["output_layers"])

    def call(self, name: str) -> Described:
        calls = self.layers[name]["inbound_nodes"]
        if len(calls) > 1:
            raise InputError(f"the layer {name!r} is called more than once, which is not supported")
        return calls[0] if calls else {"args": [], "kwargs": {}}

    def operands(self, name: str) -> tuple[list[Described], list[Described]]:
        """A layer's data, and its initial state."""
        call = self.call(name)
        states = list(tensors(call["kwargs"].get("initial_state")))
        data = list(tensors([call["args"], {k: v for k, v in call["kwargs"].items() if k != "initial_state"}]))
        return data, states

    def way_to(self, end: Port) -> list[Port]:
        """From an input on. Where branches meet, the one that was computed last."""
        way, order = [end], list(self.layers)
        while data := self.operands(way[0][0])[0]:
            way.insert(0, max(map(port, data), key=lambda port: order.index(port[0])))
            if len(way) > len(order):
                raise InputError("its layers form a cycle")
        return way

    def names_in(self, at: Port, shape: list[int | None] | None = None) -> NDArray[Any] | None:
        """For a tensor that holds only inputs and final states, moved about: a name for each value, in one sequence."""
        name, index = at
        kind, config = self.layers[name]["class_name"], self.layers[name]["config"]
        if kind == "InputLayer" or (kind in RECURRENT and index):
            full = config["batch_shape"] if kind == "InputLayer" else shape or [1, config["units"]]
            sizes = [1, *(size or 1 for size in full[1:])]
            return np.array([f"{name} {index} {i}" for i in range(np.prod(sizes))], object).reshape(sizes)
        found = [self.names_in(port(tensor), tensor["shape"]) for tensor in self.operands(name)[0]]
        parts = [part for part in found if part is not None]
        if not parts or len(parts) < len(found):
            return None
        axis, args = config.get("axis", 0), self.call(name)["args"]
        moves: dict[str, Callable[[], Any]] = {
            "GetItem": lambda: parts[0][key_of(args[1])],
            "Stack": lambda: np.stack(parts, axis),
            "Concatenate": lambda: np.concatenate(parts, axis),
            "Unstack": lambda: np.moveaxis(parts[0], axis, 0)[index],
            "Split": lambda: np.split(parts[0], config["indices_or_sections"], axis)[index],
            "Squeeze": lambda: parts[0].reshape(1, *shape[1:]) if shape else np.squeeze(parts[0], key_of(axis)),
            "ExpandDims": lambda: np.expand_dims(parts[0], key_of(axis)),
            "Reshape": lambda: parts[0].reshape(1, *(config.get("target_shape") or config["newshape"][1:])),
            "Identity": lambda: parts[0],
        }
        return np.asarray(moves[kind]()) if kind in moves else None

    def state_is_returned(self, name: str) -> bool:
        """Some output gives the layer's last state, each value just where the first came in. Refuses a computed one."""
        returned = []
        for index, tensor in enumerate(self.operands(name)[1], 1):
            handed = self.names_in(port(tensor), tensor["shape"])
            parts = [] if handed is None else [label.rsplit(" ", 2) for label in handed.ravel()]
            if not parts or any(self.layers[source]["class_name"] != "InputLayer" for source, _, _ in parts):
                raise InputError(f"the initial state of {name!r} is computed from the input, which is not supported")
            places, last = [int(place) for _, _, place in parts], [f"{name} {index} {i}" for i in range(len(parts))]
            outputs = [found.ravel() for end in self.outputs if (found := self.names_in(end)) is not None]
            returned.append(any(len(o) > max(places) and o[places].tolist() == last for o in outputs))
        return all(returned)
