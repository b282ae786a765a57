"""One proof, or one search for covers: Yosys makes gates of the design, and a solver judges them.

There are three methods. `run` is induction over one cycle, `from_any_state` suits claims about the last few cycles
alone, and `by_reachability` finds its own invariant. Each refuses a design that `clocking` does not allow.
"""

import importlib.metadata
import json
import re
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sqnl_flow.eda import aig, clocking, induction, yosys
from sqnl_flow.eda.proof_design import Design
from sqnl_tb import tools
from sqnl_tb.description import Config

# AIGER has no covers. One is reached where its opposite, as an assertion, would fail.
_COVER = "module \\$cover (input A, EN);\n  \\$assert _TECHMAP_REPLACE_ (.A(~A), .EN(EN));\nendmodule\n"
_TO_GATES = [
    clocking.DUMP,
    "chformal -lower; techmap -map cover.v; delete t:$scopeinfo; setundef -anyseq",
    "opt -keepdc -fast -nodffe -nosdff; wreduce -keepdc; dffunmap; formalff -clk2ff; opt_clean",
    "aigmap; techmap; aigmap; setundef -anyseq",
    "write_aiger -ascii -symbols design.aag",
]
_WITH_NAMES = "write_aiger -zinit -ywmap names.json design.aig"  # only this form comes with the assertions' names
COVER_PREFIX = "cover_"


@dataclass(frozen=True)
class Run:
    status: str  # PASS, FAIL, UNKNOWN (the induction did not close), TIMEOUT or ERROR
    broken: list[str]  # the covers that were not reached, or the assertions that a counterexample breaks
    log: Path
    waves: Path | None = None


def _solve(
    config: Config,
    design: Design,
    timeout: int,
    steps: Sequence[str] = (),
    files: Mapping[str, str] | None = None,
    question: Sequence[str] | None = None,
) -> tuple[Path, bool]:
    """Make gates, take more `steps` in Yosys, and put any `question` to `induction`, unless all that was done before.

    Returns the folder, and whether it ended in time.
    """
    texts = {**design.files, "cover.v": _COVER, **(files or {})}
    script = [*design.script, *_TO_GATES, *steps]
    programs = [Path(__file__), *(Path(str(module.__file__)) for module in (aig, clocking, induction))]
    solver = importlib.metadata.version("python-sat")
    folder = yosys.cache_folder("formal", config, *texts.values(), *script, repr(question), solver, *programs)

    def make(folder: Path) -> None:
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")
        yosys.ready()
        deadline = time.monotonic() + timeout
        try:
            yosys.run(folder, script, timeout=timeout)
        finally:  # a latch also stops Yosys, but with a message that does not say so
            clocking.check_dump(folder)
        if question is not None:
            command = [sys.executable, "-m", induction.__name__, str(folder / "design.aag"), *question]
            tools.run(command, Path.cwd(), log=folder / "answer.log", timeout=max(deadline - time.monotonic(), 0.1))

    try:
        tools.cached(folder, make)
    except tools.Timeout:
        return folder, False
    return folder, True


def _answer(folder: Path) -> tuple[str, list[int]]:
    status, events = json.loads((folder / "answer.log").read_text(encoding="utf-8").splitlines()[-1])
    return status, events


def _names(folder: Path) -> list[str]:
    """The label of each assertion or cover, by its number."""
    paths = json.loads((folder / "names.json").read_text(encoding="utf-8"))["asserts"]
    return [path[-1].lstrip("\\").rpartition(".")[2] for path in paths]


def run(config: Config, design: Design, timeout: int, clocks: int | None = None) -> Run:
    """Prove the assertions by induction over one cycle, or, given `clocks`, reach the covers within that many."""
    question = ["covers", str(clocks)] if clocks else ["induct"]
    folder, in_time = _solve(config, design, timeout, [_WITH_NAMES] if clocks else [], question=question)
    log = folder / "yosys.log"
    if not in_time:
        return Run("TIMEOUT", [], log)
    status, events = _answer(folder)
    names = _names(folder) if clocks else []
    return Run(status, sorted({names[k] for k in events}) if clocks else [], log)


def from_any_state(config: Config, design: Design, timeout: int, cycles: int) -> Run:
    """Prove that the assertions hold `cycles` cycles after any state at all, and so on every cycle from then on.

    Each cover, whose label must start with COVER_PREFIX, must be possible on that cycle.
    """
    folder, in_time = _solve(config, design, timeout, [_WITH_NAMES], question=["possible", str(cycles)])
    log = folder / "yosys.log"
    if not in_time:
        return Run("TIMEOUT", [], log)
    possible, names = _answer(folder)[1], _names(folder)
    broken = {name for k, name in enumerate(names) if (k in possible) != name.startswith(COVER_PREFIX)}
    return Run("FAIL" if broken or not names else "PASS", sorted(broken), log)


def _replay(folder: Path) -> str:
    """Options that make Yosys's `sat` follow the inputs of ABC's counterexample. It would be slow to find its own."""
    _, *cycles = (folder / "trace.aiw").read_text(encoding="utf-8").replace("# DONE", "").split()
    ports = re.findall(r"(?m)^input (\d+) (\d+) (\w+)$", (folder / "design.aim").read_text(encoding="utf-8"))
    settings = [
        f"-set-at {cycle} {name}[{bit}] {inputs[int(column)]}"
        for cycle, inputs in enumerate(cycles, start=1)
        for column, bit, name in ports
    ]
    return " ".join([f"-seq {len(cycles)}", *settings])


def by_reachability(config: Config, design: Design, timeout: int) -> Run:
    """Prove the assertions from the initial state with ABC's PDR. The design must have no assumption and no cover."""
    commands = "read_aiger design.aig; scorr; dc2; pdr; write_status status; write_cex -a trace.aiw"
    files, solve = yosys.abc("prove", commands)
    with_ports = "write_aiger -zinit -ywmap names.json -map design.aim design.aig"
    folder, in_time = _solve(config, design, timeout, [with_ports, *solve], files)
    log = folder / "yosys.log"
    if not in_time:
        return Run("TIMEOUT", [], log)
    verdict, *details = (folder / "status").read_text(encoding="utf-8").split()
    if verdict == "snl_SAT":
        _, _, assertion, *_ = details
        waves = draw_counterexample(config, design, timeout, _replay(folder))
        return Run("FAIL", [_names(folder)[int(assertion)]], log, waves)
    return Run("PASS" if verdict == "snl_UNSAT" else "UNKNOWN", [], log)


def draw_counterexample(config: Config, design: Design, timeout: int, search: str) -> Path | None:
    """The waves of a run that breaks an assertion, if Yosys's `sat` finds one in time with the options `search`."""
    script = [
        *design.script,
        "chformal -cover -remove; chformal -lower; opt -keepdc -fast -nodffe -nosdff",
        f"sat {search} -prove-asserts -show-public -dump_vcd trace.vcd",
    ]

    def make(folder: Path) -> None:
        for name, text in design.files.items():
            (folder / name).write_text(text, encoding="utf-8")
        yosys.run(folder, script, timeout=timeout)

    try:
        waves = tools.cached(yosys.cache_folder("formal", config, *design.files.values(), *script), make) / "trace.vcd"
    except tools.Timeout:
        return None
    return waves if waves.exists() else None
