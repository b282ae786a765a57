"""The float model that a compiled network is measured against, and its place in the compiled folder."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks import compiled_folder, folders
from sqnl.networks.compiled import Scaling
from sqnl_compiler.graph import Graph, as_graph, floats, stored
from sqnl_compiler.graph import operations as ops

FILE = "float_model.txt"  # a stored graph in base64, as every file of the folder is text
ENTRY = "float_model"  # of the manifest


@dataclass(frozen=True, eq=False)
class Reference:
    model: floats.Model | Graph
    tolerance: float
    spread: float  # of the model's outputs on the compiler's samples
    scalings: Sequence[Scaling]  # what the words of each integer layer stand for

    def stored(self) -> tuple[dict[str, Any], dict[str, str]]:
        """Return its entries in the manifest, and the text of its files by name."""
        entry = {
            "chain": isinstance(self.model, floats.Model),
            "spread": self.spread,
            "layers": [{"scale": _listed(each.scale), "offset": _listed(each.offset)} for each in self.scalings],
        }
        return {ENTRY: entry}, {FILE: base64.encodebytes(stored.to_bytes(as_graph(self.model))).decode()}


def _listed(values: Reals) -> str:
    """As one string, so that a wide layer takes one line of the manifest."""
    return " ".join(map(repr, values.tolist()))


def _scaling(entry: dict[str, str]) -> Scaling:
    scale, offset = (np.array(entry[name].split(), np.float64) for name in ("scale", "offset"))
    return Scaling(scale, offset)


def _as_chain(graph: Graph) -> floats.Model:
    """Undo `as_graph`. Unlike `simplest`, this folds nothing."""
    layers: list[floats.Layer] = []
    last_from = None
    for node in graph.nodes[1:]:
        if isinstance(node.operation, ops.Last):
            last_from = len(layers)
        elif isinstance(node.operation, floats.Dense | floats.LSTM | floats.GRU):
            layers.append(node.operation)
        else:
            raise TypeError(f"{node.name} is not a layer of a chain")
    return floats.Model(tuple(layers), last_from)


def load(folder: Path) -> Reference | None:
    """Return the float model of a compiled folder, or None if it keeps none. Raises InputError if it is damaged."""
    manifest = compiled_folder.manifest(folder)
    if ENTRY not in manifest:
        return None
    try:
        entry = manifest[ENTRY]
        text = compiled_folder.checked_text(folder, manifest["files"][FILE], FILE)
        graph = stored.from_bytes(base64.b64decode(text))
        model = _as_chain(graph) if entry["chain"] else graph
        return Reference(model, float(manifest["tolerance"]), float(entry["spread"]), [*map(_scaling, entry["layers"])])
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise folders.malformed(folder, error) from error
