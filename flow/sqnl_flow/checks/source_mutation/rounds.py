"""Simulating many mutants in rounds. Starting a simulator costs more than most mutants do, so they share one."""

import re
import resource
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeAlias

from sqnl.errors import ToolError
from sqnl_flow.checks.source_mutation.trials import Search, Trial
from sqnl_tb import tools
from sqnl_tb.files import build_dir, digest
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import batch, launcher, runner

BY_REGRESSION = "caught by the regression"
BY_LIMITS = "caught by the limits"
SURVIVED = "survived"
NOT_COMPILED = "does not compile"

BATCH_JOBS = 12
# Each mutant that is left gets one more trial a round, and several once few are left to fill a batch.
MOST_TRIALS_A_ROUND = 4
MOST_BYTES = 3 << 30  # of one program's memory

Settled: TypeAlias = Callable[[Search, Outcome], None]


class _Attempt(NamedTuple):
    search: Search
    trial: Trial


@contextmanager
def _memory_limit() -> Iterator[None]:
    """Programs started meanwhile inherit it. A fault in a width can make the compiler ask for all that there is."""
    before = resource.getrlimit(resource.RLIMIT_DATA)
    with suppress(ValueError):  # the system's own limit is lower
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)


def _simulate(attempts: Sequence[_Attempt]) -> list[Outcome]:
    """An outcome for each. If the simulator itself fails, the attempts that may be at fault run apart."""
    jobs = [attempt.trial.job for attempt in attempts]
    try:
        with tempfile.TemporaryDirectory(dir=build_dir("runs")) as work:
            return batch.run(jobs, Path(work))
    except ToolError as error:
        cause = str(error)
    if len(jobs) == 1:
        return [Outcome(jobs[0].label, False, cause)]
    named = [index for index, job in enumerate(jobs) if any(path in cause for path in job.replaced.values())]
    suspects = named[:1] or list(range(len(jobs) // 2))
    others = [index for index in range(len(jobs)) if index not in suspects]
    outcomes: dict[int, Outcome] = {}
    for group in (suspects, others):
        outcomes.update(zip(group, _simulate([attempts[index] for index in group]), strict=True))
    return [outcomes[index] for index in range(len(jobs))]


def _caught(attempt: _Attempt, failure: Outcome) -> Outcome:
    """The verdict on a mutant that failed a job."""
    search, trial = attempt
    cause = failure.detail.partition("\n")[0]
    if cause.startswith("iverilog"):
        return Outcome(search.mutant.name, True, cause, {"verdict": NOT_COMPILED})
    test = re.match(r"test (\S+):", cause)
    search.remember(trial.job.label, test[1] if test else trial.job.tests[0])
    verdict = BY_REGRESSION if trial.in_regression else BY_LIMITS
    return Outcome(search.mutant.name, True, cause, {"verdict": verdict, "job": trial.job.label})


def _kept(search: Search) -> Path:
    """Where a verdict is kept: under a digest of the mutant, the rest of the RTL, the jobs and the tests."""
    one_for_each_core = {trial.job.core: trial.job for trial in search.trials}
    sources = sorted({path for job in one_for_each_core.values() for path in job.sources})
    labels = [trial.job.label for trial in search.trials]
    settings = repr((search.first_look_only, labels, launcher.preflight("icarus")))
    key = digest(search.mutant.source.decode(), settings, runner.checker_digest(), *sources)
    return build_dir("source_mutants", "verdicts") / f"{key}.json"


def _round(searches: Sequence[Search], settle: Settled) -> list[Search]:
    """Give each mutant its next trials. Returns those that are still open."""
    count = min(max(tools.processors() * BATCH_JOBS // len(searches), 1), MOST_TRIALS_A_ROUND)
    batches: list[list[_Attempt]] = []
    still_open: list[Search] = []
    for search in searches:
        chosen = list(islice(search.waiting, count))
        if not chosen:
            settle(search, Outcome(search.mutant.name, True, data={"verdict": SURVIVED}))
            continue
        if not batches or len(batches[-1]) >= BATCH_JOBS:
            batches.append([])
        batches[-1] += [_Attempt(search, trial) for trial in chosen]  # together, so that they keep their order
        still_open.append(search)

    def finish(number: int, outcomes: list[Outcome]) -> None:
        for attempt, outcome in zip(batches[number], outcomes, strict=True):
            if not outcome.passed and attempt.search in still_open:
                still_open.remove(attempt.search)
                settle(attempt.search, _caught(attempt, outcome))

    tools.in_parallel([partial(_simulate, attempts) for attempts in batches], finish)
    return still_open


def run(searches: Sequence[Search], settled: Settled) -> None:
    """Simulate each mutant until it fails a job or has none left, and tell `settled`.

    The outcome's data has the verdict, and the label of the job that failed. A verdict that was kept is not run again.
    """
    kept = {search: _kept(search) for search in searches}

    def settle(search: Search, outcome: Outcome) -> None:
        outcome.save(kept[search])
        settled(search, outcome)

    still_open = []
    for search, path in kept.items():
        if path.exists():
            settled(search, Outcome.load(path))
        else:
            still_open.append(search)
    with _memory_limit():
        while still_open:
            still_open = _round(still_open, settle)
