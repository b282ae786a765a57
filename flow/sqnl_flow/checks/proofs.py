"""Proofs by induction. docs/proofs.md explains them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from sqnl.errors import InputError
from sqnl_flow import selection
from sqnl_flow.eda import prover, sby
from sqnl_flow.eda.proof_design import design
from sqnl_flow.eda.prover import Run
from sqnl_flow.reports import terminal
from sqnl_tb import registry, tools
from sqnl_tb.description import Config, Core
from sqnl_tb.outcome import Outcome
from sqnl_tb.regression import in_variants

PROVEN = [core for core in registry.PRODUCT if core.proof]
TIMEOUT = 600

UNBOUNDED, BOUNDED, TIMED_OUT, REACHED, FAILED = "unbounded", "bounded", "timed out", "reached", "failed"
PROVED = "proved"  # how UNBOUNDED, which reports store, is shown


@dataclass(frozen=True)
class Task:
    config: Config
    claim: Literal["handshake", "value", "covers"]  # "value" includes the handshake

    @property
    def label(self) -> str:
        return f"{self.config.label}: {self.claim}"


def plan(configs: Sequence[Config], cell_values_up_to: int = 24) -> list[Task]:
    tasks = []
    for config in configs:
        if not config.proof:
            names = ", ".join(core.name for core in PROVEN)
            raise InputError(f"DUT={config.core.name} has no proof: use {names}, engine or icebreaker")
        is_cell = config.core.name.endswith("_cell")
        if not is_cell or config["R"] <= cell_values_up_to:
            tasks.append(Task(config, "value"))
        if is_cell:  # far quicker than its value, so it stands even if that runs out of time
            tasks.append(Task(config, "handshake"))
        tasks.append(Task(config, "covers"))
    return tasks


def default_plan(
    chosen: Sequence[Core] = PROVEN, options: Mapping[str, str] | None = None, full: bool = False, named: bool = False
) -> list[Task]:
    """Three widths, and the sizes that each core's proof names. `full` adds its slow ones, and wide cells' values."""
    grid = selection.expand(chosen, {"R": "8,12,16", **(options or {})}, strict=True, named=named)
    configs = [point.config for point in grid.points]
    if "R" not in (options or {}):
        configs = [config for config in configs if not config.proof or config["R"] <= config.proof.widest]
    for core in () if options else chosen:
        sizes = [*core.proof.also, *(core.proof.slow if full else ())] if core.proof else []
        configs += [core.config(**size) for size in in_variants(sizes, core.variants)]
    return plan(configs) if full else plan(configs, cell_values_up_to=8)


def _reach(config: Config) -> int:
    """Clocks enough for a reset, a stall and a result."""
    return config.latency + 6


def _refuted(run: Run) -> tuple[str, str, Run]:
    if run.status == "TIMEOUT":
        return TIMED_OUT, "timed out: a larger TIMEOUT= gives the solver longer", run
    if run.status == "FAIL":
        return FAILED, f"a counterexample breaks: {', '.join(run.broken)}", run
    return FAILED, tools.cause(run.log.read_text(encoding="utf-8")), run


def _cover(task: Task, timeout: int) -> tuple[str, str, Run]:
    run = prover.run(task.config, design(task.config, cover=True), timeout, _reach(task.config))
    if run.status == "FAIL":
        return FAILED, f"not reached: {', '.join(run.broken)}" if run.broken else "there was no cover", run
    return (REACHED, "", run) if run.status == "PASS" else _refuted(run)


def _induct(task: Task, timeout: int) -> tuple[str, str, Run]:
    config, value, depth = task.config, task.claim == "value", _reach(task.config)
    whole = design(config, value=value, lemma=value)
    run = prover.run(config, whole, timeout)
    if run.status == "PASS":
        return UNBOUNDED, "", run
    if run.status == "FAIL":
        traced = sby.search(config, whole, (), 1, timeout)
        return _refuted(traced) if traced.status == "FAIL" else (FAILED, "it fails on the first clock", run)
    if run.status == "UNKNOWN":
        # The induction may have failed from a state that the core never reaches. A search from reset,
        # on the ports alone, tells a fault in the core from a helper that no longer fits it.
        run = sby.search(config, design(config, value=value), ("helper_*", "parts_add_up"), depth, timeout)
        if run.status == "PASS":
            return BOUNDED, f"holds for {depth} clocks from reset, but the induction did not close", run
        if run.status == "TIMEOUT":
            return TIMED_OUT, "the induction did not close, and the search for a counterexample timed out", run
    return _refuted(run)


def _shown(result: str) -> str:
    return PROVED if result == UNBOUNDED else result


def outcome(name: str, run: Run) -> Outcome:
    """The outcome of a run that either proves its claims or names those that fail."""
    if run.status == "PASS":
        return Outcome(name, True, PROVED, {"result": UNBOUNDED})
    unreached = [label for label in run.broken if label.startswith(prover.COVER_PREFIX)]
    result, detail, _ = _refuted(replace(run, broken=[label for label in run.broken if label not in unreached]))
    if unreached and unreached == run.broken:
        detail = f"not reached: {', '.join(unreached)}"
    waves = f"\nwaves: {run.waves}" if run.waves else ""
    return Outcome(name, False, f"{detail}\nlog: {run.log}{waves}", {"result": result})


def prove(task: Task, timeout: int = TIMEOUT) -> Outcome:
    """Only a proof for all time, or a full set of covers, passes."""
    result, detail, run = (_cover if task.claim == "covers" else _induct)(task, timeout)
    data = {"design": task.config.label, "claim": task.claim, "result": result}
    passed = result in (UNBOUNDED, REACHED)
    evidence = f"log: {run.log}" + (f"\nwaves: {run.waves}" if run.waves else "")
    return Outcome(task.label, passed, _shown(result) if passed else f"{detail}\n{evidence}", data)


def check(tasks: Sequence[Task], timeout: int = TIMEOUT) -> list[Outcome]:
    return terminal.run_checks([(task.label, partial(prove, task, timeout)) for task in tasks])


def table(outcomes: Sequence[Outcome]) -> str:
    results: dict[str, dict[str, str]] = {}
    for outcome in outcomes:
        label, _, claim = outcome.name.rpartition(": ")
        results.setdefault(label, {})[claim] = _shown(outcome.data.get("result", FAILED))
    for row in results.values():
        # A value's proof includes the handshake's, but its failure may be the value's alone.
        row.setdefault("handshake", "not proved" if row.get("value") == FAILED else row.get("value", ""))
    rows = [[label, row["handshake"], row.get("value", "not tried"), row["covers"]] for label, row in results.items()]
    return terminal.table(["design", "handshake and bound", "value", "covers"], rows)


def _size(config: Config) -> str:
    """What sets a configuration apart from its core's default at that R, but for the variants."""
    usual = config.core.config(R=config["R"]).params
    named = (name for name in config.params if name == "R" or config[name] != usual[name])
    return " ".join(f"{name}={config[name]}" for name in named if name not in config.core.variants)


def summary() -> str:
    """For each core, the sizes at which a run proves its value."""
    rows = []
    for core in PROVEN:
        usual, every = (
            dict.fromkeys(_size(task.config) for task in default_plan([core], full=full) if task.claim == "value")
            for full in (False, True)
        )
        rows.append([core.name, ", ".join(usual), ", ".join(size for size in every if size not in usual)])
    return terminal.table(["core", "value proved at", "and with FULL=1"], rows)
