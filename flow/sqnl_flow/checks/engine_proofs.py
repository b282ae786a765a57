"""Proofs of the engine's handshakes and addresses. tb/formal/engine/sqnl_engine_proof.v states the rules."""

import json
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from sqnl.engine.schedule import VERDICT
from sqnl_flow.checks.proofs import FAILED, PROVED, REACHED, TIMEOUT, UNBOUNDED
from sqnl_flow.eda import engine_netlist, yosys
from sqnl_flow.reports import terminal
from sqnl_tb import tools
from sqnl_tb.cores.engine import ENGINE
from sqnl_tb.description import Config
from sqnl_tb.files import ROOT
from sqnl_tb.outcome import Outcome

RULES = ROOT / "tb" / "formal" / "engine" / "sqnl_engine_proof.v"
HISTORY = 3  # clocks that the induction's step looks back
SEARCH = 80  # clocks from reset: enough to refuse an image, load another and give an output

_SIZES = {"R": 6, "WW": 2, "N": 2, "PARALLEL": 3, "INPUTS": 2, "UNITS": 3, "LAYERS": 3, "ROWS": 7, "WORDS": 13}
SMALL = ENGINE.config(**_SIZES, GRU=1, CURVES=1, SPRAM=1)  # with every unit
LARGE = ENGINE.config(PARALLEL=16, UNITS=42, LAYERS=2, ROWS=138, WORDS=352, ICE40_DSP=1)  # the benchmark's first
_PLAIN = ENGINE.config(**_SIZES, LSTM=0, SPRAM=1)  # the covers are those of the streams, which need no cell


def _named(*kinds: str) -> list[str]:
    return re.findall(rf"assign ((?:{'|'.join(kinds)})_\w+)", RULES.read_text(encoding="utf-8"))


def _run(config: Config, outputs: Sequence[str], steps: Sequence[str], files: dict[str, str], timeout: int) -> Path:
    """Take these steps in Yosys, on the logic behind these outputs. Returns the folder."""
    engine = engine_netlist.control(config, engine_netlist.probes(RULES.read_text(encoding="utf-8")))
    widths = {name: len(port["bits"]) for name, port in engine["ports"].items()}
    stages = max(width for name, width in widths.items() if name.endswith(("full", "popped")))
    parameters = {name: config[name] for name in ("R", "PARALLEL", "LSTM", "GRU", "CURVES")}
    parameters |= {"VERDICT": VERDICT, "STAGES": stages, "ROW_W": widths["walker.later_rows"]}
    files = files | {"engine.json": json.dumps({"modules": {config.core.module: engine}})}

    def make(folder: Path) -> None:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        script = [
            "read_json engine.json",
            *yosys.read(folder, [RULES], RULES.stem, {name: str(value) for name, value in parameters.items()}),
            f"proc; flatten; delete -port o:* {' '.join(f'o:{name} %d' for name in outputs)}",
            "opt_clean; memory_collect; memory_map; opt_clean; setundef -undriven -anyseq",
            "opt -keepdc -fast -nodffe -nosdff; wreduce -keepdc; opt_clean",
        ]
        yosys.run(folder, [*script, *steps], timeout=timeout)

    return tools.cached(yosys.cache_folder("formal", config, RULES, Path(__file__), *files.values(), *steps), make)


def prove(config: Config, timeout: int) -> Outcome:
    """All the rules in one induction. The queue's memory is among the flip-flops, so each takes some seconds."""
    rules = _named("address", "rule", "helper")
    claims = " ".join(f"-prove {name} 0" for name in rules)
    induct = f"sat -tempinduct -initsteps {HISTORY - 1} -maxsteps {HISTORY} {claims} -show-public -dump_vcd trace.vcd"
    folder = _run(config, rules, [induct], {}, timeout)
    log, name = (folder / "yosys.log").read_text(encoding="utf-8"), f"{config.label}: handshake"
    if "Induction step proven: SUCCESS!" in log:
        return Outcome(name, True, PROVED, {"result": UNBOUNDED})
    broken = ", ".join(rule for rule in rules if re.search(rf"\\{rule} +1 ", log))
    why = "a counterexample breaks" if "model found for base case" in log else "the induction does not close on"
    return Outcome(name, False, f"{why}: {broken}\nwaves: {folder / 'trace.vcd'}", {"result": FAILED})


def cover(config: Config, timeout: int) -> Outcome:
    """A search from reset for the story that ends the rules' file."""
    files, search = yosys.abc("search", f"read_aiger model.aig; scleanup; dc2; bmc3 -F {SEARCH}; write_status status")
    steps = ["techmap; aigmap; opt_clean", "write_aiger -zinit model.aig", *search]
    folder = _run(config, _named("cover"), steps, files, timeout)
    reached = (folder / "status").read_text(encoding="utf-8").startswith("snl_SAT")
    detail = REACHED if reached else f"not reached in {SEARCH} clocks"
    return Outcome(f"{config.label}: covers", reached, detail, {"result": REACHED if reached else FAILED})


def check(configs: Sequence[Config] = (SMALL,), timeout: int = TIMEOUT) -> list[Outcome]:
    checks = [(f"{config.label}: handshake", partial(prove, config, timeout)) for config in configs]
    covers = [(f"{_PLAIN.label}: covers", partial(cover, _PLAIN, timeout))] * (SMALL in configs)
    return terminal.run_checks([*checks, *covers])
