"""Running many jobs on every processor core. They share simulators, as starting one costs more than most jobs."""

import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import sqnl
from sqnl.errors import InputError, ToolError
from sqnl_tb import discovery, tools
from sqnl_tb.files import Stamp, build_dir, digest
from sqnl_tb.job import Job
from sqnl_tb.outcome import Outcome, attempt
from sqnl_tb.simulators import batch, launcher, toggles

MOST_JOBS = {"icarus": 64, "verilator": 16}  # in a batch. Verilator looks at all of its slots at each step
BATCHES_A_WORKER = 4  # enough for the workers to end together
SET_UP_CYCLES = 1000  # what a job costs before its first cycle


def _checker_files() -> list[Path]:
    """The files of the model and of the tests."""
    packages = (Path(__file__).parents[1], Path(sqnl.__file__).parent)
    files = [path for package in packages for path in sorted(package.rglob("*")) if path.is_file()]
    return [path for path in files if "__pycache__" not in path.parts]


@cache
def _checker() -> tuple[Stamp, str]:
    files = _checker_files()
    return Stamp(files), digest(*files)


def checker_digest() -> str:
    """Changes whenever the model or a test does."""
    return _checker()[1]


def _key(job: Job) -> str:
    """The digest of all that a job's outcome depends on."""
    tool = launcher.preflight(job.sim)
    return digest(job.to_json(), checker_digest(), tool, *job.config.files.values(), *job.sources)


def _needs_own_simulator(job: Job) -> bool:
    """Waves and a time limit are a whole simulator's. A netlist may define the very modules that another does."""
    may_clash = job.users_design or (job.netlist and not job.top)
    return bool(job.waves or job.timeout or may_clash)


def _build_settings(job: Job) -> str:
    """Jobs can share a simulator only if they agree in this."""
    return repr((job.sim, job.coverage, toggles.counted(job), bool(job.netlist), job.replaced))


def _batches(jobs: dict[int, Job], workers: int) -> Iterator[list[int]]:
    """The indices of neighbours that can share a simulator, in batches of about equal size."""
    size = {index: job.clocks + SET_UP_CYCLES for index, job in jobs.items()}
    share = sum(size.values()) / (BATCHES_A_WORKER * workers)
    groups: dict[str, list[int]] = {}
    for index, job in jobs.items():
        if _needs_own_simulator(job):
            yield [index]
        else:
            groups.setdefault(_build_settings(job), []).append(index)

    for group in groups.values():
        most = MOST_JOBS.get(jobs[group[0]].sim, 1)
        members: list[int] = []
        for index in group:
            is_full = len(members) == most or sum(size[k] for k in [*members, index]) > share
            if members and is_full:
                yield members
                members = []
            members.append(index)
        yield members


def _run_alone(job: Job, work: Path) -> Outcome:
    return attempt(job.label, lambda: batch.run([job], work)[0])


def _run_together(jobs: Sequence[Job], work: Path, stop_at_failure: bool) -> list[Outcome]:
    """If a batch goes wrong in any way but a mismatch, each job runs alone to find the one at fault."""
    try:
        outcomes = batch.run(jobs, work, stop_at_failure)
        faults = [outcome.detail for outcome in outcomes if not outcome.passed and not outcome.data["mismatch"]]
    except ToolError as error:
        faults = [str(error)]
    if not faults:
        return outcomes

    outcomes = []
    for number, job in enumerate(jobs):
        outcomes.append(_run_alone(job, work.with_name(f"{work.name}-{number}")))
        if stop_at_failure and not outcomes[-1].passed:
            break
    if all(outcome.passed for outcome in outcomes):
        return [Outcome(job.label, False, f"it passes alone, but not in its batch: {faults[0]}") for job in jobs]
    return outcomes


def _with_symptom(failure: Outcome) -> Outcome:
    """Add what the failure says without its test and its numbers. One fault gives many configurations the same."""
    first_line = failure.detail.partition("\n")[0]
    symptom = re.sub(r"^test \S+: |-?\d+", "", first_line)
    return replace(failure, data=failure.data | {"symptom": symptom})


def _run(jobs: Sequence[Job], work: Path, stop_at_failure: bool) -> list[Outcome]:
    """The folder is kept only if it has something to read."""
    outcomes = [_run_alone(jobs[0], work)] if len(jobs) == 1 else _run_together(jobs, work, stop_at_failure)
    has_own_waves = jobs[0].waves and jobs[0].sim in launcher.UNTESTED
    if all(outcome.passed for outcome in outcomes) and not jobs[0].coverage and not has_own_waves:
        shutil.rmtree(work)
    return [outcome if outcome.passed else _with_symptom(outcome) for outcome in outcomes]


def run_jobs(
    jobs: Sequence[Job],
    progress: Callable[[Outcome], None],
    resume: Path | None = None,
    workers: int | None = None,
    stop_at_failure: bool = False,
) -> list[Outcome]:
    """One outcome for each job, in order. `progress` is told of each as it comes.

    With `resume`, passes are kept in that folder by the digest of all they depend on, and not run again.
    With `stop_at_failure` the jobs run in their order on one worker, and the outcomes end with the first failure.
    Raises ToolError if a source is edited meanwhile, and InputError if there is no job.
    """
    if not jobs:
        raise InputError("no test is selected")
    for sim in {job.sim for job in jobs}:
        launcher.preflight(sim)
    for core in {job.config.core for job in jobs}:
        discovery.tests_of(core)  # a test file that is broken stops the run here
    stamps = [Stamp(path for job in jobs for path in job.sources)]
    kept: list[Path] = []
    if resume:
        stamps.append(_checker()[0])
        kept = [resume / f"{_key(job)}.json" for job in jobs]

    outcomes: dict[int, Outcome] = {}
    for index, path in enumerate(kept):
        if path.exists():
            earlier = Outcome.load(path)
            outcomes[index] = Outcome(earlier.name, True, "passed earlier", earlier.data | {"resumed": True})
            progress(outcomes[index])

    pending = {index: job for index, job in enumerate(jobs) if index not in outcomes}
    workers = 1 if stop_at_failure else workers or tools.processors()
    batches = list(_batches(pending, workers))
    if stop_at_failure:
        batches.sort()
    else:  # long batches first, so that no worker is left with one at the end
        batches.sort(key=lambda members: -sum(jobs[index].clocks for index in members))
    folder = Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=build_dir("runs")))

    def task(members: list[int]) -> Callable[[], list[Outcome]]:
        work = folder / f"{members[0]}-{jobs[members[0]].config.slug[:100]}"
        return partial(_run, [jobs[index] for index in members], work, stop_at_failure)

    def finish(number: int, results: list[Outcome]) -> None:
        for stamp in stamps:
            stamp.check()
        for index, outcome in zip(batches[number], results, strict=False):
            if outcome.passed and kept:
                outcome.save(kept[index])
            outcomes[index] = outcome
            progress(outcome)

    tasks = [task(members) for members in batches]
    if stop_at_failure:
        for number, run in enumerate(tasks):
            finish(number, results := run())
            if not all(outcome.passed for outcome in results):
                break
    else:
        tools.in_parallel(tasks, finish, workers)
    if not any(folder.iterdir()):
        folder.rmdir()
    return [outcomes[index] for index in sorted(outcomes)]
