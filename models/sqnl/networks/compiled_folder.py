"""The stored form of a compiled network: a manifest, and for each layer a text file with a line for each row."""

from collections.abc import Mapping
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

import numpy as np

from sqnl.errors import InputError
from sqnl.networks import folders
from sqnl.networks.compiled import GRU, LSTM, Compiled, Dense, Layer, Scaling, Widths
from sqnl.networks.limits import COMPILED_LAYERS
from sqnl.networks.tapped import Elementwise, TappedNetwork
from sqnl.networks.wiring import Tap, Wiring
from sqnl.params import Ints, check_range

VERSION = 1  # a chain of layers
TAPPED_VERSION = 2  # layers that read taps


def _rows_file(index: int) -> str:
    return f"layer{index}.txt"


def _rows_text(layer: Layer) -> str:
    """A line holds the shift, the bias and the weights."""
    table = np.concatenate([layer.shifts[..., None], layer.biases[..., None], layer.weights], axis=-1)
    return "".join(" ".join(map(str, row)) + "\n" for row in table.reshape(-1, table.shape[-1]).tolist())


def _columns(scaling: Scaling) -> dict[str, list[float]]:
    return {"scale": scaling.scale.tolist(), "offset": scaling.offset.tolist()}


def _listed(words: Ints | None) -> list[int] | None:
    return None if words is None else [int(value) for value in words]


def _words(listed: list[int] | None) -> Ints | None:
    return None if listed is None else np.array(listed)


def _wiring_entry(wiring: Wiring) -> dict[str, Any]:
    """A tap is one string, "source back first count rectified", so that it takes one line."""
    return {
        "taps": [" ".join(str(int(field)) for field in astuple(tap)) for tap in wiring.taps],
        "start": int(wiring.start),
        "every": int(wiring.every),
        "delay": int(wiring.delay),
        "fill": _listed(wiring.fill),
        "state": _listed(wiring.state),
    }


def _wiring(entry: Mapping[str, Any]) -> Wiring:
    taps = []
    for text in entry["taps"]:
        source, back, first, count, rectified = map(int, str(text).split())
        taps.append(Tap(source, back, first, count, bool(rectified)))
    timing = entry["start"], entry["every"], entry["delay"]
    return Wiring(tuple(taps), *timing, fill=_words(entry["fill"]), state=_words(entry["state"]))


def render(network: Compiled, facts: Mapping[str, Any] = {}, more: Mapping[str, str] = {}) -> dict[str, str]:
    """The text of every file, by name. `facts` are further entries of the manifest, and `more` further files."""
    texts, layers = dict(more), []
    for index, layer in enumerate(network.layers):
        texts[name := _rows_file(index)] = _rows_text(layer)
        entry: dict[str, Any] = {"kind": layer.kind, "INPUTS": layer.INPUTS, "UNITS": layer.UNITS}
        if isinstance(layer, Dense):
            entry |= {"activation": layer.activation, "result_shift": layer.result_shift}
        if isinstance(layer, Elementwise):
            entry |= {"combine": layer.combine, "product_shift": int(layer.product_shift)}
        if isinstance(network, TappedNetwork):
            entry |= _wiring_entry(network.wiring[index])
        layers.append(entry | {"files": {"rows": folders.entry(name, texts[name])}})
    manifest = {
        "format": folders.COMPILED,
        "version": VERSION,
        "widths": {name: int(value) for name, value in asdict(network.widths).items()},
        "layers": layers,
        "last_from": network.last_from,
        **facts,
        "judged_steps": network.judged_steps,
        "warnings": network.warnings,
        "notes": network.notes,
        "files": {name: folders.entry(name, text) for name, text in more.items()},
        "inputs": {"names": network.columns, **_columns(network.inputs)},
        "outputs": _columns(network.outputs),
    }
    if isinstance(network, TappedNetwork):
        manifest |= {"version": TAPPED_VERSION, "input_fill": _listed(network.input_fill)}
    return texts | {folders.MANIFEST: folders.sealed(manifest)}


def checked_text(folder: Path, listed: Mapping[str, str], name: str) -> str:
    """The text of the file `name`, which the manifest has `listed`. Raises InputError if it has changed."""
    if listed["name"] != name:
        raise InputError(f"{folder / folders.MANIFEST} lists {listed['name']!r} where {name!r} belongs")
    text = folders.read_text(folder / name)
    if folders.sha256(text) != listed["sha256"]:
        raise InputError(f"{folder / name} does not match its checksum: it was changed or cut short after compiling")
    return text


def _layer(folder: Path, index: int, entry: Mapping[str, Any]) -> Layer:
    numbers = np.array(checked_text(folder, entry["files"]["rows"], _rows_file(index)).split(), dtype=np.int64)
    inputs, units = entry["INPUTS"], entry["UNITS"]
    if entry["kind"] in (Dense.kind, Elementwise.kind):
        table = numbers.reshape(units, 2 + inputs)
        dense = table[:, 2:], table[:, 1], table[:, 0], entry["activation"], entry["result_shift"]
        if entry["kind"] == Dense.kind:
            return Dense(*dense)
        return Elementwise(*dense, entry["combine"], entry["product_shift"])
    gates = numbers.reshape(4, units, 2 + inputs + units)
    cells: dict[str, type[LSTM | GRU]] = {LSTM.kind: LSTM, GRU.kind: GRU}
    return cells[entry["kind"]](gates[..., 2:], gates[..., 1], gates[..., 0])


def manifest(folder: Path | str) -> dict[str, Any]:
    return folders.manifest(Path(folder), folders.COMPILED)


def load(folder: Path | str) -> Compiled:
    """The network in a folder of either version. Raises InputError if the folder is damaged or of another kind."""
    folder, content = Path(folder), manifest(folder)
    try:
        check_range("the number of layers", len(content["layers"]), 1, COMPILED_LAYERS)
        shared = (
            tuple(_layer(folder, index, entry) for index, entry in enumerate(content["layers"])),
            Widths(**content["widths"]),
            Scaling(content["inputs"]["scale"], content["inputs"]["offset"]),
            Scaling(content["outputs"]["scale"], content["outputs"]["offset"]),
            content["last_from"],
            tuple(map(str, content["notes"])),
            tuple(map(str, content["inputs"]["names"])),
            tuple(map(str, content["warnings"])),
            content["judged_steps"],
        )
        if content["version"] == VERSION:
            return Compiled(*shared)
        return TappedNetwork(*shared, tuple(map(_wiring, content["layers"])), _words(content["input_fill"]))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise folders.malformed(folder, error) from error
