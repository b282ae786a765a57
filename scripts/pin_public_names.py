"""Adds a release's public names, commands and flags to tests/data/public_names.json. Nothing is ever taken out.

Run it with the release on PYTHONPATH and every extra installed. docs/extending.md says what is public.
"""

import argparse
import ast
import importlib
import inspect
import json
import pkgutil
from pathlib import Path
from types import ModuleType
from typing import Any

from sqnl_flow import cli

PINS = Path(__file__).resolve().parent.parent / "tests/data/public_names.json"
PUBLIC_PACKAGES = ("sqnl", "sqnl.torch")
NOT_PUBLIC = ("sqnl.moved",)
NAMED_IN_THE_DOCS = (
    "sqnl.networks.compiled",
    "sqnl.networks.compiled_folder",
    "sqnl.networks.floats",
    "sqnl.networks.stored",
    "sqnl_flow.networks.export",
    "sqnl_tb.description",
    "sqnl_tb.files",
    "sqnl_tb.registry",
)
FORWARDED_NAMES = {"sqnl": ["compile"]}  # not in `__all__`


def public_modules() -> list[str]:
    names = [*PUBLIC_PACKAGES, *NAMED_IN_THE_DOCS]
    for package in PUBLIC_PACKAGES:
        folders = importlib.import_module(package).__path__
        names += [found.name for found in pkgutil.iter_modules(folders, f"{package}.")]
    return sorted(set(names) - set(NOT_PUBLIC))


def public_names(module: ModuleType) -> list[str]:
    """The module's `__all__`, or else what it defines without a leading underscore."""
    if hasattr(module, "__all__"):
        return [*module.__all__, *FORWARDED_NAMES.get(module.__name__, [])]
    names = []
    for statement in ast.parse(inspect.getsource(module)).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            names.append(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            names += [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]
    return [name for name in names if not name.startswith("_")]


def interface(value: Any) -> dict[str, list[str]] | None:
    """The arguments of a function or class of ours, and a class's own methods. None for anything else."""
    if not (inspect.isfunction(value) or inspect.isclass(value)) or not value.__module__.startswith("sqnl"):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # an exception that adds nothing to Python's own
        return None
    found = {
        "positional": [each.name for each in parameters if each.kind != each.KEYWORD_ONLY],
        "keywords": [each.name for each in parameters if each.kind == each.KEYWORD_ONLY],
    }
    if inspect.isclass(value):
        found["members"] = [name for name in vars(value) if not name.startswith("_")]
    return found


def flags(command: str) -> list[str]:
    parser = argparse.ArgumentParser(add_help=False)
    importlib.import_module(f"sqnl_flow.commands.{command}").add_arguments(parser)
    return [flag for action in parser._actions for flag in action.option_strings]


def as_text(pins: dict[str, dict[str, Any]]) -> str:
    """JSON with one line for each module, command and core."""
    sections = []
    for section, entries in pins.items():
        lines = [f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items()]
        sections.append(f'"{section}": {{\n' + ",\n".join(lines) + "\n}")
    return "{\n" + ",\n".join(sections) + "\n}\n"


def main() -> None:
    pins = json.loads(PINS.read_text())
    for module_name in public_modules():
        module = importlib.import_module(module_name)
        pinned = pins["modules"].setdefault(module_name, {})
        pinned.update({name: interface(getattr(module, name)) for name in public_names(module)})
    for command in cli.COMMANDS:
        earlier = pins["commands"].get(command, [])
        pins["commands"][command] = list(dict.fromkeys([*earlier, *flags(command)]))
    PINS.write_text(as_text(pins))


if __name__ == "__main__":
    main()
