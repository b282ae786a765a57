"""The stored form of an export: a folder of memory files, and a manifest that describes them.

The memory files are the only copy of the weights, so what is loaded is what the RTL reads.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from sqnl.errors import InputError
from sqnl.export.layer import MAX_PARALLEL, Layer, bias_width, check_shape
from sqnl.export.network import MAX_LAYERS, Network
from sqnl.files import MAX_FILE_BYTES, check_size
from sqnl.networks import folders
from sqnl.networks.folders import MANIFEST, file_names
from sqnl.params import Ints, check_cw, check_range

__all__ = ["MANIFEST", "MAX_FILE_BYTES", "check_size", "file_names", "load", "memory_file", "render"]

FORMAT, VERSION = folders.EXPORT, 1


def memory_file(layer: int | None, parameter: str) -> str:
    """The file that a `_FILE` parameter names. The layers of a network share a folder, so theirs are numbered."""
    name = f"{parameter.removesuffix('_FILE').lower()}.hex"
    return name if layer is None else f"layer{layer}_{name}"


def render(network: Network, parallel: int) -> dict[str, str]:
    """The text of every file of an export, by name."""
    texts, layers = {}, []
    for index, layer in enumerate(network.layers):
        listed = {}
        for parameter, text in layer.memories(parallel).items():
            texts[name := memory_file(index, parameter)] = text
            listed[parameter] = folders.entry(name, text)
        layers.append({"parameters": layer.parameters(int(parallel)), "files": listed})
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "input_scale": network.input_scale,
        "layers": layers,
        "notes": network.notes,
    }
    return texts | {MANIFEST: folders.sealed(manifest)}


def _fields(path: Path, sha256: str, words: int, widths: list[int]) -> Ints:
    """A memory file as (words, fields), the first field from the low bits."""
    text = folders.read_text(path)
    lines = text.split()
    if len(lines) != words:
        cause = "is truncated" if len(lines) < words else "is too long"
        raise InputError(f"{path} {cause}: it has {len(lines)} words, not {words}")
    if folders.sha256(text) != sha256 or re.search(r"[^0-9a-f\n]", text):
        raise InputError(f"{path} does not match its checksum: it was changed or cut short after the export")
    packed = np.array([int(line, 16) for line in lines], dtype=object)
    columns = []
    for width in widths:
        field = (packed & ((1 << width) - 1)).astype(np.int64)
        negative = field >= 1 << (width - 1)
        columns.append(np.where(negative, field - (1 << width), field))
        packed >>= width
    return np.stack(columns, axis=1)


def _layer(folder: Path, index: int, entry: dict[str, Any]) -> Layer:
    names = ("R", "N", "CW", "WW", "SHIFT", "INPUTS", "UNITS", "PARALLEL")
    R, N, CW, WW, SHIFT, INPUTS, UNITS, PARALLEL = (entry["parameters"][name] for name in names)
    CW = check_cw(CW, R)
    check_shape(R=R, WW=WW, SHIFT=SHIFT, INPUTS=INPUTS, UNITS=UNITS)
    check_range("PARALLEL", PARALLEL, 1, MAX_PARALLEL)

    def memory(parameter: str, words: int, widths: list[int]) -> Ints:
        listed, name = entry["files"][parameter], memory_file(index, parameter)
        if listed["name"] != name:
            raise InputError(f"{folder / MANIFEST} lists {listed['name']!r} where {name!r} belongs")
        return _fields(folder / name, listed["sha256"], words, widths)

    groups, columns = -(-4 * UNITS // PARALLEL), INPUTS + UNITS
    words = memory("WEIGHTS_FILE", groups * columns, [WW] * PARALLEL)
    rows = words.reshape(groups, columns, PARALLEL).transpose(0, 2, 1).reshape(-1, columns)[: 4 * UNITS]
    biases = memory("BIASES_FILE", 4 * UNITS, [bias_width(R, WW)]).reshape(UNITS, 4).T
    h, state = memory("INITIAL_FILE", UNITS, [R, CW]).T
    return Layer(rows.reshape(UNITS, 4, columns).transpose(1, 0, 2), biases, h, state, SHIFT, R=R, N=N, CW=CW, WW=WW)


def load(folder: Path | str) -> tuple[Network, int]:
    """The network in an export, and the PARALLEL that its memories are laid out for."""
    folder = Path(folder)
    manifest = folders.manifest(folder, FORMAT, VERSION)
    try:
        entries = manifest["layers"]
        check_range("the number of layers", len(entries), 1, MAX_LAYERS)
        layers = tuple(_layer(folder, index, entry) for index, entry in enumerate(entries))
        parallel, *others = {entry["parameters"]["PARALLEL"] for entry in entries}
        if others:
            raise InputError(f"the layers in {folder / MANIFEST} differ in PARALLEL")
        return Network(layers, manifest["input_scale"], tuple(map(str, manifest["notes"]))), parallel
    except (KeyError, TypeError) as error:
        raise folders.malformed(folder, error) from error
