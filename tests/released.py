"""The names of the releases so far, from tests/data/public_names.json, and a check of one module against them."""

import importlib
import inspect
import json

from support import REPO

RELEASED = json.loads((REPO / "tests/data/public_names.json").read_text())
# These need PyTorch or ONNX, so tests/ml checks them.
HEAVY = ("sqnl.torch", "sqnl.onnx_", "demo", "accuracy", "stress")
WITHOUT_MAKE = ("compile", "export", "fit", "run")


def names(kind, heavy):
    return [name for name in RELEASED[kind] if name.startswith(HEAVY) == heavy]


def _takes_old_calls(value, was):
    now = inspect.signature(value).parameters
    positional = [name for name, each in now.items() if each.kind != each.KEYWORD_ONLY]
    needed = {name for name, each in now.items() if each.default is each.empty}
    old = {*was["positional"], *was["keywords"]}
    return positional[: len(was["positional"])] == was["positional"] and needed <= old <= set(now)


def broken_names(module):
    """The released names that are gone, or that an old call no longer fits."""
    found, broken = importlib.import_module(module), []
    for name, was in RELEASED["modules"][module].items():
        if not hasattr(found, name):
            broken.append(name)
        elif was:
            value = getattr(found, name)
            if not _takes_old_calls(value, was):
                broken.append(name)
            members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
            broken += [f"{name}.{member}" for member in was.get("members", []) if member not in members]
    return broken


def missing_options(command, help_text):
    return [flag for flag in RELEASED["commands"][command] if flag not in help_text.replace(",", " ").split()]
