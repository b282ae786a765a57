"""The engine that a compiled folder is for, and the files that say so."""

import json
from dataclasses import fields
from pathlib import Path

from sqnl.engine import Engine, image
from sqnl.errors import InputError
from sqnl.networks import folders
from sqnl.networks.compiled import Compiled

ENGINE_FILE, IMAGE_FILE = "engine.json", "image.hex"


def files(network: Compiled, engine: Engine) -> dict[str, str]:
    """The engine's parameters, and the image with a byte on each line."""
    return {
        ENGINE_FILE: json.dumps(engine.parameters, indent=2) + "\n",
        IMAGE_FILE: image(network, engine).hex("\n") + "\n",
    }


def read_engine(path: Path | str) -> Engine:
    """From a JSON object of the Verilog's parameters, or a folder that holds one. Any left out has its default."""
    path = Path(path) / ENGINE_FILE if Path(path).is_dir() else Path(path)
    text, names = folders.read_text(path), [field.name for field in fields(Engine)]
    try:
        parameters = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}") from error
    if not isinstance(parameters, dict):
        raise InputError(f'{path} must hold the parameters of sqnl_engine, as {{"R": 12, "WW": 10}}')
    if unknown := [name for name in parameters if name not in names]:
        raise InputError(f"{path}: {unknown[0]!r} is not a parameter of sqnl_engine: use {', '.join(names)}")
    try:
        return Engine(**parameters)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
