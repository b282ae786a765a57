"""From a JSON file to the reader of its format."""

import json
from pathlib import Path
from typing import Any

from sqnl.errors import InputError
from sqnl_compiler.graph import simplest
from sqnl_compiler.importers.amplifiers import guitarml, nam, rtneural
from sqnl_compiler.importers.reading import Options, Reading
from sqnl_compiler.importers.settings import malformed

# Each format, by the key that only it has.
_FORMATS = {"architecture": nam.read, "model_data": guitarml.read, "in_shape": rtneural.read}


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if entries.setdefault(key, value) != value:
            raise InputError(f"the key {key!r} is given twice, with different values")
    return entries


def parse(path: Path) -> Any:
    """Return the contents of a JSON file, in any of Unicode's encodings. Raises InputError if it is not JSON."""
    try:
        return json.loads(path.read_bytes(), object_pairs_hook=_unique_keys)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"the file is truncated or is not JSON: {error}") from error


def read(path: Path, options: Options) -> Reading:
    """Return the reading of an RTNeural, GuitarML or .nam file. Raises InputError for any other, or a damaged one."""
    options.allow("an amplifier model")
    document = parse(path)
    keys = [key for key in _FORMATS if isinstance(document, dict) and key in document]
    if not keys:
        raise InputError(
            "the file is JSON, but no model that sqnl knows: "
            "RTNeural's has the key in_shape, GuitarML's has model_data, and a .nam file has architecture"
        )
    with malformed("the file"):
        graph = _FORMATS[keys[0]](document)
    return Reading(simplest(graph), graph.heads[0].softmax)
