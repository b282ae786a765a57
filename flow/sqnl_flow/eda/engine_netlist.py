"""The engine as its proofs see it: with some wires in view, and with free values in place of what is left out.

A free value is a wire with no driver. It can do all that the logic it replaces can, so what is proved of such a
netlist holds of the engine.
"""

import json
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import filter as matching
from itertools import count
from pathlib import Path

from sqnl.errors import ToolError
from sqnl_flow.eda import clocking, yosys
from sqnl_flow.eda.proof_netlist import Bit, Json
from sqnl_tb import primitives, tools
from sqnl_tb.description import Config

_QUEUE = ".outputs."
_KEPT = (_QUEUE, ".layer_store.", ".files.")  # the memories whose contents matter

# The arithmetic's proof leaves these out. They have proofs of their own.
_BLACK_BOXES = ("sqnl_shaped_datapath.v", "sqnl_lstm_cell.v", "sqnl_gru_cell.v")
_FREE = ":free"


def probes(proof: str) -> list[str]:
    """The wires that the text of a proof looks at: its escaped port names."""
    return re.findall(r"\.\\(\S+) \(", proof)


def _flattened(config: Config, black_boxes: Sequence[str] = ()) -> Json:
    """The flat engine, with the modules of these files left as empty cells. Raises ClockingError."""

    def make(folder: Path) -> None:
        for name, text in config.files.items():
            (folder / name).write_text(text, encoding="utf-8")
        boxed = [source for source in config.sources if source.name in black_boxes]
        for source in boxed:
            shutil.copyfile(source, folder / source.name)
        others = [source for source in config.sources if source not in boxed]
        script = [
            *(f"read_verilog -lib {source.name}" for source in boxed),
            *yosys.read(folder, others, config.core.module, config.literals),
            "proc; flatten; opt_expr -keepdc -mux_undef; opt_clean; write_json engine.json",
        ]
        yosys.run(folder, script)

    path = tools.cached(yosys.cache_folder("formal", config, Path(__file__), *black_boxes), make) / "engine.json"
    engine = dict(json.loads(path.read_text(encoding="utf-8"))["modules"][config.core.module])
    clocking.check(engine)
    return engine


def _wire(engine: Json, ending: str) -> list[Bit]:
    """No bits, if the engine is built without that part. In `ending`, only * is a wildcard."""
    found = matching(engine["netnames"], f"*.{ending.replace('[', '[[]')}")
    if len(found) > 1:
        raise ToolError(f"the proof looks at {ending}, and the engine has {len(found)} such wires")
    return [bit for name in found for bit in engine["netnames"][name]["bits"]]


def _fresh_bits(engine: Json) -> Iterator[int]:
    """Numbers that no net has yet."""
    return count(1 + max(bit for net in engine["netnames"].values() for bit in net["bits"] if isinstance(bit, int)))


def _cell(kind: str, **pins: list[Bit]) -> Json:
    widths = {f"{name}_WIDTH": len(bits) for name, bits in pins.items()}
    signs = {f"{name}_SIGNED": 0 for name in pins if name != "Y"}
    return {"type": kind, "parameters": widths | signs, "connections": pins}


def _memory(cell: Json) -> str:
    """The name of the memory that the cell reads, writes or fills, if any."""
    return str(cell["parameters"].get("MEMID", "")).lstrip("\\")


def control(config: Config, watched: Iterable[str]) -> Json:
    """The engine without its arithmetic, as Yosys's JSON, with an output for each watched wire.

    `in_range` says that every port of every memory, whatever Yosys found, has an address inside it.
    `word` is what the queue holds at `slot`.
    """
    engine = _flattened(config)
    cells, memories = engine["cells"], engine["memories"]
    fresh = _fresh_bits(engine)
    outputs = {ending: _wire(engine, ending) or ["0"] for ending in watched}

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


def _cut(engine: Json, endings: Iterable[str]) -> dict[Bit, Bit]:
    """Give the readers of these wires free values in their place. Returns the free bit for each bit that was cut."""
    fresh = _fresh_bits(engine)
    free: dict[Bit, Bit] = {bit: next(fresh) for name in endings for bit in _wire(engine, name) if isinstance(bit, int)}
    for cell in engine["cells"].values():
        for pin, bits in cell["connections"].items():
            if cell["port_directions"][pin] == "input":
                cell["connections"][pin] = [free.get(bit, bit) for bit in bits]
    return free


def datapath(config: Config, watched: Sequence[str]) -> Json:
    """The engine without its memories, cells and shaped curves, as Yosys's JSON, with an output for each watched wire.

    A pin of a cell or a curve can be watched too. A name that ends in `:free` cuts its wire, and shows the free value.
    """
    engine = _flattened(config, _BLACK_BOXES)
    free = _cut(engine, [name.removesuffix(_FREE) for name in watched if name.endswith(_FREE)])
    cells = {}
    for name, cell in engine["cells"].items():
        if "sqnl_" in cell["type"]:
            engine["netnames"] |= {f"{name}.{pin}": {"bits": bits} for pin, bits in cell["connections"].items()}
        elif not _memory(cell):
            cells[name] = cell
    ports = dict(engine["ports"])
    for name in watched:
        bits = _wire(engine, name.removesuffix(_FREE)) or ["0"]
        shown = [free.get(bit, bit) for bit in bits] if name.endswith(_FREE) else bits
        ports[name] = {"direction": "output", "bits": shown}
    return {"ports": ports, "netnames": engine["netnames"], "cells": cells}
