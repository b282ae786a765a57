"""Running some jobs in one simulator, and making an outcome of each."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from sqnl_tb import discovery, users_design
from sqnl_tb.files import build_dir
from sqnl_tb.job import Job
from sqnl_tb.outcome import NOT_RUN, Outcome
from sqnl_tb.simulators import fixture, launcher, slots, toggles
from sqnl_tb.simulators.build import Design
from sqnl_tb.simulators.results import Result

ENTRY = "sqnl_tb.simulators.entry"
GLOBAL_SIGNALS = "glbl"  # the cells of a Xilinx netlist refer to a second top of this name

# A simulator counts as hung if it is slower than this.
START_SECONDS = 60
RTL_CYCLES_A_SECOND = 500
NETLIST_CYCLES_A_SECOND = 50


def _design(jobs: Sequence[Job]) -> Design:
    first = jobs[0]
    sources = list(dict.fromkeys(path for job in jobs for path in job.sources))
    counted = toggles.counted(first)
    access = fixture.access(jobs)
    if counted == "counters":
        access += toggles.only_counters(sources)
    has_global_signals = first.users_design and GLOBAL_SIGNALS in users_design.modules(sources)
    return Design(
        first.config.slug,
        fixture.TOP,
        sources,
        generated={"fixture.v": fixture.verilog(jobs)},
        other_tops=[GLOBAL_SIGNALS] if has_global_signals else [],
        system_verilog=bool(first.netlist),
        waves=first.waves,
        access=access,
        line_coverage=first.coverage,
        toggle_coverage=counted != "none",
    )


def _time_limit(jobs: Sequence[Job]) -> float:
    rate = NETLIST_CYCLES_A_SECOND if jobs[0].netlist else RTL_CYCLES_A_SECOND
    return jobs[0].timeout or START_SECONDS + sum(job.clocks for job in jobs) / rate


def _environment(job: Job, stop_at_failure: bool) -> dict[str, str]:
    # pytest's rewriting shows the values in a failed assert, but slows every start. It is on where one is debugged.
    rewritten = "test_*.py" if job.waves or (job.tests and not job.replaced) else ""
    return {"COCOTB_REWRITE_ASSERTION_FILES": rewritten, slots.STOP_AT_FAILURE: "1" if stop_at_failure else ""}


def wave_path(job: Job) -> Path:
    """Where a job's waves go. The path is the same on every run, so a viewer can reload it."""
    name = re.sub(r"[^\w.,-]", "", job.label.replace(" ", "-"))[:200]
    return build_dir("waves", job.sim) / f"{name}.{job.waves}"


def _keep_waves(job: Job, written: Path) -> None:
    if job.waves and written.exists():
        written.replace(wave_path(job))


def _failure(job: Job, statuses: dict[str, Result | None]) -> tuple[str, Result | None]:
    """Why a job did not pass, and the result that shows it. The text is empty for a pass."""
    for name, result in statuses.items():
        if result and result.status == "failed":
            built_as = f"\nthe tests take {job.module} to be {job.config.label}: give any parameter that differs"
            hint = built_as if job.users_design else ""
            return f"test {name}: {result.message}{hint}\nrepeat: {job.command(name)}", result
    if missing := [name for name, result in statuses.items() if not result]:
        return f"tests did not run: {', '.join(missing)}", None
    if not any(result and result.status == "passed" for result in statuses.values()):
        return "no test ran on this configuration", None
    return "", None


def _test_rows(statuses: dict[str, Result | None]) -> list[dict[str, object]]:
    """For the JUnit file: the name, status and seconds of each test."""
    rows: list[dict[str, object]] = []
    has_failed = False
    for name, result in statuses.items():
        status = result.status if result and not has_failed else NOT_RUN
        rows.append({"name": name, "status": status, "seconds": round(result.seconds, 3) if result else 0})
        has_failed |= status == "failed"
    return rows


def _outcome(index: int, job: Job, work: Path, results: dict[str, Result]) -> Outcome:
    """A pass needs every one of the job's tests in the results, none failed, and not all skipped."""
    statuses = {test.name: results.get(slots.test_name(index, test)) for test in discovery.selected(job)}
    notes = [f"waves: {wave_path(job)}"] if job.waves and job.sim not in launcher.UNTESTED else []
    data: dict[str, object] = {"tests": _test_rows(statuses)}
    why, failed = _failure(job, statuses)
    if why:
        data |= {"mismatch": bool(failed and failed.is_mismatch), "work": str(work)}
        return Outcome(job.label, False, "\n".join([why, f"log: {work / launcher.LOG}", *notes]), data)

    if skipped := [name for name, result in statuses.items() if result and result.status == "skipped"]:
        notes.append(f"skipped {', '.join(skipped)}")
    record = work / slots.record_file(index)
    if record.exists():
        data |= json.loads(record.read_text(encoding="utf-8"))
    if job.brief:
        data.pop("bins", None)
    if job.coverage:
        data["counts"] = str(work / "coverage.dat")
    data |= {"core": job.core, "params": job.params, "benches": len(statuses) - len(skipped)}
    seconds = sum(result.seconds for result in statuses.values() if result)
    return Outcome(job.label, True, "; ".join(notes), data, round(seconds, 2))


def run(jobs: Sequence[Job], work: Path, stop_at_failure: bool = False) -> list[Outcome]:
    """Run jobs that share their simulator's settings, one after another in one process, in the folder `work`.

    With `stop_at_failure` the outcomes end with the first that fails. Raises ToolError for a fault that is no one
    job's, such as a syntax error, a crash or an `$error`.
    """
    first, design = jobs[0], _design(jobs)
    work.mkdir(parents=True, exist_ok=True)
    texts = {slots.JOBS_FILE: "\n".join(job.to_json() for job in jobs), **fixture.files(jobs)}
    for name, text in texts.items():
        (work / name).write_text(text, encoding="utf-8")
    env = _environment(first, stop_at_failure)
    try:
        results = launcher.launch(launcher.Run(design, first.sim, ENTRY, work, first.seed, _time_limit(jobs), env))
    finally:
        _keep_waves(first, work / design.wave_file)

    outcomes = []
    for index, job in enumerate(jobs):
        outcomes.append(_outcome(index, job, work, results))
        if stop_at_failure and not outcomes[-1].passed:
            break
    return outcomes
