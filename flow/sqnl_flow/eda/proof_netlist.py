"""The netlists that a proof reads: the core with its registers in view, and a pipeline's settled datapath.

The settled datapath is only a stepping stone. The proof shows that the core agrees with it and that
it meets the specification, so a mistake in making it can fail a proof but not pass one.
"""

import json
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path
from typing import Any, TypeAlias

from sqnl.errors import ToolError
from sqnl_flow.eda import yosys
from sqnl_tb import tools
from sqnl_tb.description import Config, port_widths

SETTLED = "sqnl_settled"
_BUFFER = "sqnl_cut"  # a type that Yosys does not know, so it cannot turn such a cell into a wire

Json: TypeAlias = dict[str, Any]
Bit: TypeAlias = int | str  # a net's number, or a constant


def _wires(core: Json, names: Iterable[str]) -> list[Bit]:
    try:
        return [bit for name in names for bit in core["netnames"][name]["bits"]]
    except KeyError as error:
        raise ToolError(f"the proof looks at {error.args[0]}, which the core does not have") from None


def _pins(cell: Json, direction: str) -> list[Bit]:
    ports = cell["connections"].items()
    return [bit for port, bits in ports if cell["port_directions"][port] == direction for bit in bits]


def _ports(direction: str, **ports: Sequence[Bit]) -> Json:
    return {name: {"direction": direction, "bits": bits} for name, bits in ports.items()}


def _loads(core: Json) -> dict[Bit, Bit]:
    """For each flip-flop, what it loads when it is enabled."""
    choices: dict[tuple[Bit, Bit], Bit] = {}
    for cell in core["cells"].values():
        if cell["type"] == "$mux":
            for y, a, b in zip(*(cell["connections"][port] for port in "YAB"), strict=True):
                choices |= {(y, a): b, (y, b): a}
    flops = [cell["connections"] for cell in core["cells"].values() if cell["type"] == "$dff"]
    return {q: choices.get((d, q), d) for flop in flops for d, q in zip(flop["D"], flop["Q"], strict=True)}


def _datapath(core: Json, loads: dict[Bit, Bit], results: list[Bit], depth: int) -> tuple[Json, dict[Bit, int]]:
    """Walk back from the results. Returns the logic on the way, and the stage of each flip-flop."""
    drivers = {bit: name for name, cell in core["cells"].items() for bit in _pins(cell, "output")}
    logic: Json = {}
    stages: dict[Bit, int] = {}
    pending = [(bit, depth - 1) for bit in results]
    while pending:
        bit, stage = pending.pop()
        if bit in loads:
            if bit not in stages:
                stages[bit] = max(stage, 0)
                pending.append((loads[bit], stage - 1))
        elif bit in drivers and drivers[bit] not in logic:
            cell = logic[drivers[bit]] = core["cells"][drivers[bit]]
            pending += [(source, stage) for source in _pins(cell, "input")]
    return logic, dict(sorted(stages.items()))


def _settle(core: Json, config: Config) -> tuple[Json, list[Bit]]:
    """The datapath with a wire for each flip-flop, and those flip-flops."""
    proof = config.proof
    assert proof
    loads, results = _loads(core), _wires(core, port_widths(config.results))
    taps, cut = _wires(core, proof.taps), _wires(core, proof.cuts)
    stages = _datapath(core, loads, results, config.latency)[1]
    logic, flops = _datapath(core, loads, results + taps + cut, config.latency)  # no result need use all of a tap
    fresh = count(1 + max(bit for bit in _wires(core, core["netnames"]) if isinstance(bit, int)))
    # What reads a cut wire reads `cuts_in`; what drove it drives `cuts_out`.
    cuts = {bit: next(fresh) for bit in cut or [next(fresh)]}
    for bit in flops:
        logic[f"$settled${bit}"] = {
            "type": "$_BUF_",
            "port_directions": {"A": "input", "Y": "output"},
            "connections": {"A": [loads[bit]], "Y": [bit]},
        }
    cells = {}
    for name, cell in logic.items():
        driven = {port: bits for port, bits in cell["connections"].items() if cell["port_directions"][port] == "output"}
        moved = {port: [cuts.get(bit, bit) for bit in bits] for port, bits in driven.items()}
        cells[name] = cell | {"connections": cell["connections"] | moved}
    marks = [next(fresh) for _ in range(config.latency)]
    ports = _ports("input", operands=_wires(core, port_widths(config.operands)), cuts_in=list(cuts), marks=marks)
    ports |= _ports(
        "output",
        results=results,
        taps=taps or ["0"],
        cuts_out=list(cuts.values()) if cut else ["0"],
        registers=list(stages),
        due=[marks[stage] for stage in stages.values()],  # for each flip-flop, the mark of its stage
    )
    return {"ports": ports, "cells": cells}, list(stages)


def _flattened(config: Config) -> Json:
    """The flat core. With STAGES, a cut wire may have no register, and would share its bits with the logic that
    drives it. Each is then given a buffer, so that the cut leaves that logic whole.
    """
    assert config.proof
    steps = ["proc", "flatten", "opt_clean"]
    if config.params.get("STAGES") and config.proof.cuts:
        cut_wires = " ".join(f"w:{name}" for name in config.proof.cuts)
        buffers = [f"insbuf -buf {_BUFFER} A Y {cut_wires}", f"setattr -set keep 1 {cut_wires}"]
        steps = ["proc -noopt", "flatten", *buffers, "opt_expr -keepdc", "opt_clean"]

    def make(folder: Path) -> None:
        yosys.run(folder, [*yosys.elaborate(folder, config), *steps, "write_json core.json"])

    path = tools.cached(yosys.cache_folder("formal", config, Path(__file__), *steps), make) / "core.json"
    core: Json = json.loads(path.read_text(encoding="utf-8"))["modules"][config.core.module]
    for cell in core["cells"].values():
        if cell["type"] == _BUFFER:
            cell |= {"type": "$_BUF_", "port_directions": {"A": "input", "Y": "output"}}
    return core


def modules(config: Config) -> Json:
    """As Yosys's JSON: the flat core with the outputs `probes` and `registers`, and SETTLED for a pipeline."""
    assert config.proof
    core = _flattened(config)
    found = {config.core.module: core}
    registers: list[Bit] = ["0"]
    if config["PIPELINED"]:
        found[SETTLED], registers = _settle(core, config)
    core["ports"] |= _ports("output", probes=_wires(core, config.proof.probes(config)), registers=registers)
    return found
