"""Which of the gate's simulations a mutant gets, and in which order: as few as will settle it."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from sqnl_flow import selection
from sqnl_flow.checks import limits
from sqnl_flow.checks.source_mutation import edits
from sqnl_flow.checks.source_mutation.mutants import Mutant
from sqnl_flow.eda import slang
from sqnl_tb import discovery, registry
from sqnl_tb.files import build_dir, digest, write_text
from sqnl_tb.job import Job

CORES = ("shaped", "gru_cell", "lstm_cell", "engine", "icebreaker")  # those that hold the files, the smallest first

# The tests that are likeliest to catch a fault, by a pattern for its file or by its kind. They only set the order.
LIKELIEST = {
    "sqnl_engine_curves.v": ["curve_tails"],
    "sqnl_engine_scale.v": ["every_shift"],
    "sqnl_engine_output.v": ["stalls"],
    "sqnl_engine_loader.v": ["bad_images_are_refused"],
    "sqnl_engine_table_check.v": ["bad_images_are_refused"],
    "sqnl_taps_table_check.v": ["bad_images_of_version_2_are_refused"],
    "sqnl_taps_terms.v": ["tap_corner_cases"],
    "sqnl_taps_*.v": ["graphs"],
    "sqnl_link_*.v": ["marks_in_every_position"],
    edits.RESET: [
        "resets",
        "reset_in_every_phase_of_a_load",
        "reset_in_every_phase",
        "restarts",
        "a_reset_in_every_phase_of_a_sequence",
    ],
}
BROAD_TESTS = ("worst_case_sums", "reloads", "bad_images_are_refused", "largest_networks_and_values", "graphs")
SHORT_TESTS = ("brief", "worst_case_sums")  # these try many sizes in little time
FIRST_LOOKS = 2  # most mutants fail one test on one of this many configurations


@dataclass(frozen=True)
class Trial:
    """One job of the CI gate, with its tests by name, and the modules and generate blocks that it builds."""

    job: Job
    in_regression: bool  # or else it is one of the limits
    built: frozenset[slang.Span]


def _changed(job: Job, **fields: Any) -> Job:
    """`replace`, but the copy keeps the job's `Config`, whose sources and trial network are slow to find again."""
    copy = replace(job, **fields)
    vars(copy)["config"] = job.config
    return copy


def every() -> list[Trial]:
    """The gate's Icarus jobs on `CORES`: the regression, with its thorough jobs first, and then the limits."""
    cores = [registry.find(name) for name in CORES]
    points = selection.expand(cores, {}, strict=True, regression=True).points
    points.sort(key=lambda point: (cores.index(point.config.core), point.brief))
    regression = [Job.of(point.config, brief=point.brief) for point in points]
    trials: list[Trial] = []
    for job in [*regression, *limits.icarus_jobs(limits.plan(cores), seed=1)]:
        named = _changed(job, tests=[test.name for test in discovery.selected(job)])
        built = slang.built(job.sources, job.module, job.config.literals)
        trials.append(Trial(named, len(trials) < len(regression), frozenset(built)))
    return trials


@cache
def _clean_constants(
    sources: tuple[Path, ...], top: str, literals: tuple[tuple[str, str], ...], file: str
) -> dict[str, str]:
    return slang.constants(sources, top, dict(literals), file)


class Search:
    """The trials that are left for one mutant. Each job in `waiting` simulates the mutant in place of the RTL.

    With `first_look_only` there are just the first few.
    """

    def __init__(self, mutant: Mutant, trials: Sequence[Trial], first_look_only: bool = False) -> None:
        self.mutant, self.first_look_only = mutant, first_look_only
        self.trials = [trial for trial in trials if slang.Span(mutant.path.name, mutant.edit.scope) in trial.built]
        self.waiting = map(self._with_fault, self._in_order())
        self._folder = build_dir("source_mutants", "rtl") / digest(mutant.source.decode())
        self._hint = build_dir("source_mutants", "caught_by") / mutant.key
        self._tried: set[tuple[str, str]] = set()  # jobs' labels, and tests
        self._affects: dict[str, bool] = {}  # by job
        self._replaced: dict[str, dict[str, str]] = {}  # by core

    def remember(self, label: str, test: str) -> None:
        """Keep the job and the test that caught the mutant. A later run tries them first, whatever has changed."""
        write_text(self._hint, f"{label}\n{test}")

    def _in_order(self) -> Iterator[Trial]:
        """The limits come last, so a mutant that the regression catches is always counted for it."""
        regression = [trial for trial in self.trials if trial.in_regression]
        if self._hint.exists():
            label, test = self._hint.read_text(encoding="utf-8").split("\n")
            yield from self._untried([trial for trial in regression if trial.job.label == label], [test])
        facts = (self.mutant.path.name, self.mutant.edit.kind)
        matches = [tests for pattern, tests in LIKELIEST.items() if any(fnmatch(fact, pattern) for fact in facts)]
        likeliest = [test for tests in matches for test in tests]
        yield from islice(self._untried(regression, likeliest, just_one=True), FIRST_LOOKS)
        if self.first_look_only:
            return
        yield from islice(self._untried(regression, BROAD_TESTS), FIRST_LOOKS)
        yield from self._untried(regression, likeliest)
        yield from self._untried(regression, SHORT_TESTS)
        yield from self._untried(self.trials)

    def _untried(
        self, trials: Sequence[Trial], wanted: Collection[str] | None = None, just_one: bool = False
    ) -> Iterator[Trial]:
        """Each trial that the fault changes, with those of its tests that are wanted and have not been tried.

        With `just_one` each has one test: a wanted one, or else its first.
        """
        for trial in trials:
            untried = [test for test in trial.job.tests if (trial.job.label, test) not in self._tried]
            tests = [test for test in untried if wanted is None or test in wanted]
            if just_one:
                tests = (tests or untried)[:1]
            if tests and self._is_affected(trial.job):
                self._tried.update((trial.job.label, test) for test in tests)
                yield replace(trial, job=_changed(trial.job, tests=tests))

    def _is_affected(self, job: Job) -> bool:
        """False if the fault is in a localparam, and at this job's size leaves every constant as it was."""
        if self.mutant.edit.in_localparam and job.label not in self._affects:
            name = self.mutant.path.name
            path = self._written(name, self.mutant.source.decode())
            faulty = [path if source.name == name else source for source in job.sources]
            literals = tuple(job.config.literals.items())
            clean = _clean_constants(tuple(job.sources), job.module, literals, name)
            self._affects[job.label] = clean != slang.constants(faulty, job.module, job.config.literals, name)
        return self._affects.get(job.label, True)

    def _written(self, name: str, text: str) -> Path:
        path = self._folder / digest(text) / name
        if not path.exists():
            write_text(path, text)
        return path

    def _with_fault(self, trial: Trial) -> Trial:
        job, suffix = trial.job, f"_{self._folder.name}"
        if job.core not in self._replaced:
            self._replaced[job.core] = self._renamed(job.config.sources, suffix)
        return replace(trial, job=_changed(job, replaced=self._replaced[job.core], top=job.module + suffix))

    def _renamed(self, sources: Sequence[Path], suffix: str) -> dict[str, str]:
        """Copies of the mutant's module and all above it, with names of their own, so many mutants fit a simulator."""
        renamed = {self.mutant.path.stem}
        copies = {}
        for path in sources:  # each comes after the modules that it uses
            text = self.mutant.source.decode() if path == self.mutant.path else path.read_text(encoding="utf-8")
            if renamed & set(re.findall(r"sqnl_\w+", re.sub(r"//.*", "", text))):
                renamed.add(path.stem)
                text = re.sub(rf"\b({'|'.join(renamed)})\b", rf"\1{suffix}", text)
                copies[path.name] = str(self._written(path.name, text))
        return copies
