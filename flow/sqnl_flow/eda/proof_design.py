"""What a proof reads: the core, its proof and its lemma under one top, as files and a Yosys script."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sqnl_flow.eda import proof_netlist, yosys
from sqnl_tb import wiring
from sqnl_tb.description import Config, Reduction
from sqnl_tb.files import ROOT
from sqnl_tb.simulators import vectors

FORMAL = ROOT / "tb" / "formal"
TOP = "sqnl_proof_top"

_REDUCTIONS = {"diagram": "collapse -r; muxes", "sweep": "ifraig", "both": "ifraig; collapse -r; muxes"}
_GATES = "proc; flatten; opt_expr -keepdc; opt_clean; wreduce -keepdc; aigmap; techmap; aigmap; opt_clean -purge"


@dataclass(frozen=True)
class Design:
    files: dict[str, str]  # name and text
    script: list[str]  # leaves TOP, flat


def sources(*modules: str) -> dict[str, str]:
    """The files of those modules, and all that they name."""
    available = {path.stem: path for path in FORMAL.rglob("sqnl_*")}
    found, pending = dict[str, str](), list(modules)
    while pending:
        if (path := available.pop(pending.pop(), None)) is not None:
            found[path.name] = path.read_text(encoding="utf-8")
            pending += re.findall(r"\bsqnl_\w+", re.sub(r"//.*", "", found[path.name]))
    return dict(sorted(found.items()))


def read(files: Iterable[str]) -> str:
    """The Yosys command that reads the proofs among these files."""
    return f"read_verilog -defer -formal -sv {' '.join(name for name in files if name.endswith('.sv'))}"


def _parameters(config: Config, netlists: proof_netlist.Json) -> dict[str, int]:
    assert config.proof
    ports = {name: port for module in netlists.values() for name, port in module["ports"].items()}
    sized = {"REGS": "registers", "PROBES": "probes", "TAPS": "taps", "CUTS": "cuts_in"}
    return {
        "CW": config["R"],
        **{name: config[name] for name in ("R", "N", "CW", "PIPELINED") if name in config.params},
        **{name: len(ports[port]["bits"]) for name, port in sized.items() if port in ports},
        **config.proof.parameters(config),
        "IN": vectors.word_width(config.operands),
        "OUT": vectors.word_width(config.results),
        "LATENCY": config.latency,
        "OVERLAP": int(config.period <= config.latency),
    }


def _top(config: Config, parameters: dict[str, int], parts: int) -> str:
    assert config.proof
    free = {"clk": 1, "rst": 1, "source_valid": 1, "sink_ready": 1, "source_data": parameters["IN"]}
    driven = {"source_ready": 1, "sink_valid": 1, "sink_data": parameters["OUT"]}
    driven |= {"registers": parameters["REGS"], "probes": parameters["PROBES"]}
    connections = wiring.stream_connections(config, "source", "sink") | {"registers": "registers", "probes": "probes"}
    literals = {name: str(value) for name, value in parameters.items()}
    body = "".join(f"  {wiring.declare('wire', *wire)};\n" for wire in driven.items())
    body += wiring.instance(config.core.module, "core", {}, connections)
    body += wiring.instance(config.proof.module, "proof", literals, {name: name for name in free | driven})
    if parts:  # their inputs are left open, and the script makes them free
        body += f"  wire [{parts - 1}:0] holds;\n  always @* meets_the_specification : assert (&holds);\n"
        body += "".join(f"  sqnl_part{k} part{k} (.holds(holds[{k}]));\n" for k in range(parts))
    return wiring.module(TOP, [wiring.declare("input wire", *port) for port in free.items()], body)


def _reduced(lemma: str, parameters: dict[str, int], reductions: Sequence[Reduction]) -> Design:
    """Adds each part of the lemma as ABC has reduced it. If it is true, that is a constant."""
    script, reduce, back = ["design -save read"], [], list[str]()
    for k, reduction in enumerate(reductions):
        script += yosys.as_top(lemma, parameters | {"PART": k, "DIAGRAM": int(reduction != "sweep")})
        script += [_GATES, f"write_aiger -symbols part{k}.aig", "design -load read"]
        reduce.append(f"read part{k}.aig; {_REDUCTIONS[reduction]}; strash; write_blif part{k}.blif")
        back += [f"read_blif part{k}.blif; rename part{k} sqnl_part{k}; lut2mux sqnl_part{k}"]
    files, abc = yosys.abc("reduce", "\n".join(reduce))
    return Design(files, [*script, *abc, "design -load read", *back])


def design(config: Config, *, value: bool = False, lemma: bool = False, cover: bool = False) -> Design:
    """With `value`, results are checked against the reference, and with `lemma` that against the specification."""
    proof = config.proof
    assert proof
    netlists = proof_netlist.modules(config)
    parameters = _parameters(config, netlists) | {"VALUE": int(value), "COVER": int(cover)}
    reductions = proof.parts(config) if lemma else ()
    files = sources(proof.module, proof.lemma)
    reading = read(files)
    reduced = _reduced(proof.lemma, parameters, reductions) if lemma else Design({}, [])
    files |= {"core.json": json.dumps({"modules": netlists}), "top.sv": _top(config, parameters, len(reductions))}
    script = [
        "read_json core.json",
        reading,
        *reduced.script,
        "read_verilog -formal -sv top.sv",
        f"hierarchy -check -top {TOP}; proc; flatten; setundef -undriven -anyseq",
        f"chformal {'-assert' if cover else '-cover'} -remove",
    ]
    return Design(files | reduced.files, script)
