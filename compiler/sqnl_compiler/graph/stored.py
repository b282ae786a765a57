"""The stored form of a float graph: an .npz archive of its arrays, with a JSON description. Nothing is pickled."""

import io
import json
import zipfile
from dataclasses import fields, is_dataclass
from typing import Any, get_args

import numpy as np

from sqnl.errors import InputError
from sqnl.networks import compiled
from sqnl_compiler.graph import bit_exact
from sqnl_compiler.graph import operations as ops
from sqnl_compiler.graph.model import Graph, Head, Node
from sqnl_compiler.graph.timing import Timing

FORMAT, VERSION = "sqnl float graph", 1
_DESCRIPTION = "description"  # the archive's member that holds the JSON

# The only classes that a stored graph can name.
_CLASSES: dict[str, type] = {
    **{kind.__name__: kind for kind in (Graph, Head, Node, Timing, *get_args(ops.Operation))},
    "BitExactLSTM": bit_exact.LSTM,
    "BitExactGRU": bit_exact.GRU,
    "BitExactDense": bit_exact.Shaped,
    "IntegerLSTM": compiled.LSTM,
    "IntegerGRU": compiled.GRU,
    "Scaling": compiled.Scaling,
    "Widths": compiled.Widths,
}
_NAMES = {kind: name for name, kind in _CLASSES.items()}


def _describe(value: Any, arrays: dict[str, Any]) -> Any:
    """Return `value` as JSON data, and put the arrays that it holds into `arrays`."""
    if isinstance(value, np.ndarray):
        name = f"array{len(arrays)}"
        arrays[name] = value
        return {"array": name}
    if is_dataclass(value):
        described = {field.name: _describe(getattr(value, field.name), arrays) for field in fields(value)}
        return {"class": _NAMES[type(value)], "fields": described}
    if isinstance(value, tuple):
        return [_describe(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _rebuild(data: Any, arrays: Any) -> Any:
    if isinstance(data, list):
        return tuple(_rebuild(item, arrays) for item in data)
    if not isinstance(data, dict):
        return data
    if "array" in data:
        return arrays[data["array"]]
    kind = _CLASSES[data["class"]]
    values = {name: _rebuild(item, arrays) for name, item in data["fields"].items()}
    return kind(**values)


def to_bytes(graph: Graph) -> bytes:
    """Return the graph as the bytes of an .npz file. The same graph always gives the same bytes."""
    arrays: dict[str, Any] = {}
    description = {"format": FORMAT, "version": VERSION, "graph": _describe(graph, arrays)}
    arrays[_DESCRIPTION] = np.frombuffer(json.dumps(description).encode(), np.uint8)
    archive = io.BytesIO()
    np.savez_compressed(archive, **arrays)
    return archive.getvalue()


def from_bytes(data: bytes) -> Graph:
    """Return the graph that `to_bytes` stored. Raises InputError for other bytes, or for another version."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            description = json.loads(arrays[_DESCRIPTION].tobytes())
            name, version = description["format"], description["version"]
            graph = _rebuild(description["graph"], arrays) if (name, version) == (FORMAT, VERSION) else None
    except (ValueError, KeyError, TypeError, OSError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"this is not a whole {FORMAT}: {error}") from error
    if not isinstance(graph, Graph):
        raise InputError(f"this is version {version} of {name!r}, and sqnl reads version {VERSION} of {FORMAT!r}")
    return graph
