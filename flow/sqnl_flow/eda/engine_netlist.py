"""The engine as its proofs see it: with some wires in view, and with free values in place of its arithmetic.

A free value can do all that the logic it replaces can, so what is proved of this netlist holds of the engine.
"""

import json
from collections.abc import Iterable
from fnmatch import filter as matching
from itertools import count
from pathlib import Path

from sqnl.errors import ToolError
from sqnl_flow.eda import yosys
from sqnl_flow.eda.proof_netlist import Bit, Json
from sqnl_tb import primitives, tools
from sqnl_tb.description import Config

_QUEUE = ".outputs."
_KEPT = (_QUEUE, ".layer_store.", ".files.")  # the memories whose contents matter


def _flattened(config: Config) -> Json:
    def make(folder: Path) -> None:
        script = ["proc", "flatten", "opt_expr -keepdc -mux_undef", "opt_clean", "write_json engine.json"]
        yosys.run(folder, [*yosys.elaborate(folder, config), *script])

    path = tools.cached(yosys.cache_folder("formal", config, Path(__file__)), make) / "engine.json"
    return dict(json.loads(path.read_text(encoding="utf-8"))["modules"][config.core.module])


def _wire(engine: Json, ending: str) -> list[Bit]:
    """No bits, if the engine is built without that part."""
    found = matching(engine["netnames"], f"*.{ending}")
    if len(found) > 1:
        raise ToolError(f"the proof looks at {ending}, and the engine has {len(found)} such wires")
    return [bit for name in found for bit in engine["netnames"][name]["bits"]]


def _cell(kind: str, **pins: list[Bit]) -> Json:
    widths = {f"{name}_WIDTH": len(bits) for name, bits in pins.items()}
    signs = {f"{name}_SIGNED": 0 for name in pins if name != "Y"}
    return {"type": kind, "parameters": widths | signs, "connections": pins}


def _memory(cell: Json) -> str:
    """The name of the memory that the cell reads, writes or fills, if any."""
    return str(cell["parameters"].get("MEMID", "")).lstrip("\\")


def module(config: Config, probes: Iterable[str]) -> Json:
    """As Yosys's JSON, with an output for each probe. The free values are wires with no driver.

    `in_range` says that every port of every memory, whatever Yosys found, has an address inside it.
    `word` is what the queue holds at `slot`.
    """
    engine = _flattened(config)
    cells, memories = engine["cells"], engine["memories"]
    fresh = count(1 + max(bit for net in engine["netnames"].values() for bit in net["bits"] if isinstance(bit, int)))
    outputs = {ending: _wire(engine, ending) or ["0"] for ending in probes}

    inside: list[Bit] = []
    for name, cell in list(cells.items()):
        if cell["type"].startswith(("$memrd", "$memwr")):
            size: list[Bit] = list(reversed(f"{memories[_memory(cell)]['size']:b}"))
            inside.append(next(fresh))
            cells[f"{name}$inside"] = _cell("$lt", A=cell["connections"]["ADDR"], B=size, Y=inside[-1:])
    outputs["in_range"] = [next(fresh)]
    cells["$in_range"] = _cell("$reduce_and", A=inside, Y=outputs["in_range"])

    [read] = [cell for cell in cells.values() if cell["type"].startswith("$memrd") and _QUEUE in _memory(cell)]
    slot = [next(fresh) for _ in read["connections"]["ADDR"]]
    outputs["word"] = [next(fresh) for _ in read["connections"]["DATA"]]
    cells["$watch"] = read | {"connections": read["connections"] | {"ADDR": slot, "DATA": outputs["word"]}}

    freed = [_wire(engine, name) for name in ("units.out_y", "loader.verdict")]
    kept = {name: memory for name, memory in memories.items() if any(part in name for part in _KEPT)}
    ports = {name: {"direction": "output", "bits": bits} for name, bits in outputs.items()}
    return {
        "ports": engine["ports"] | ports | {"slot": {"direction": "input", "bits": slot}},
        "netnames": engine["netnames"],
        "memories": kept,
        "cells": {
            name: cell
            for name, cell in cells.items()
            if _memory(cell) in ("", *kept)
            and cell["connections"].get("Q") not in freed
            and cell["type"] != primitives.DSP
        },
    }
