"""Proofs of the engine of version 2. The files tb/formal/engine/sqnl_taps_*.sv state the claims."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from sqnl.engine import Engine
from sqnl.engine.parameters import LEAST_TAP_SIZES
from sqnl.networks.limits import COMPILED_VALUES
from sqnl_flow.checks import proofs
from sqnl_flow.eda import engine_netlist, proof_design, prover, yosys
from sqnl_flow.eda.proof_design import Design
from sqnl_flow.reports import terminal
from sqnl_tb.cores.engine import ENGINE, config_of
from sqnl_tb.description import sources
from sqnl_tb.outcome import Outcome

_TERM_LATENCY = 4
_RING_CYCLES = 3  # of history that the claims about rings read
_GAPS = (3, 5)  # cycles between a lane's values: the least allowed, and one at which the pipeline has emptied

# 32 values fill their addresses, so that the end of the last ring wraps to zero.
_SMALL = Engine(R=6, WW=2, CW=7, N=2, PARALLEL=1, LSTM=0, LAYERS=LEAST_TAP_SIZES["LAYERS"], VALUES=32)
USUAL = [
    replace(_SMALL, R=8, CW=9, MAXIMUM=1, PRODUCT=1),
    replace(_SMALL, R=16, CW=17, MAXIMUM=1, VALUES=COMPILED_VALUES),
]


def _design(top: str, files: Mapping[str, str], read: str, parameters: Mapping[str, int]) -> Design:
    """The proof `top` around the design in `files`, which the Yosys command `read` reads."""
    claims = proof_design.sources(top)
    script = [read, proof_design.read(claims), *yosys.as_top(top, parameters)]
    script.append("proc; flatten; opt_clean; memory_collect; memory_map; setundef -undriven -anyseq")
    return Design({**claims, **files}, script)


def prove_terms(label: str, engine: Engine, gap: int, timeout: int) -> Outcome:
    """A tap's term, and the maximum and the product of taps whose values are `gap` cycles apart."""
    files = {path.name: path.read_text(encoding="utf-8") for path in sources("sqnl_taps_terms")}
    parameters = {"R": engine.R, "MAXIMUM": engine.MAXIMUM, "PRODUCT": engine.PRODUCT, "GAP": gap}
    design = _design("sqnl_taps_terms_proof", files, f"read_verilog -defer {' '.join(files)}", parameters)
    return proofs.outcome(label, prover.from_any_state(ENGINE.config(), design, timeout, _TERM_LATENCY + gap + 1))


def prove_rings(label: str, engine: Engine, timeout: int) -> Outcome:
    """The addresses at which results are written and taps are read."""
    config = config_of(replace(engine, LOADER=1, SPRAM=1, ICE40_DSP=0))  # such an engine reads no file
    top = "sqnl_taps_rings_proof"
    netlist = engine_netlist.datapath(config, engine_netlist.probes(proof_design.sources(top)[f"{top}.sv"]))
    files = {"engine.json": json.dumps({"modules": {ENGINE.module: netlist}})}
    design = _design(top, files, "read_json engine.json", {"VALUES": engine.VALUES})
    return proofs.outcome(label, prover.from_any_state(config, design, timeout, _RING_CYCLES))


def check(engines: Sequence[Engine] = tuple(USUAL), timeout: int = proofs.TIMEOUT) -> list[Outcome]:
    """Every proof of version 2, for each of these engines."""
    checks: list[terminal.Check] = []
    for engine in engines:
        label = f"engine VALUES={engine.VALUES}: rings"
        checks.append((label, partial(prove_rings, label, engine, timeout)))
        for gap in _GAPS:
            label = f"engine R={engine.R} MAXIMUM={engine.MAXIMUM} PRODUCT={engine.PRODUCT}, {gap} cycles apart: terms"
            checks.append((label, partial(prove_terms, label, engine, gap, timeout)))
    return terminal.run_checks(checks)
