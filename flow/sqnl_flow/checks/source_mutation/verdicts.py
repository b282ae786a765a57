"""Judging a draw of mutants: each is caught by the gate, or waived as harmless, or fails the run."""

import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sqnl_flow.checks.source_mutation import mutants, rounds, trials
from sqnl_flow.checks.source_mutation.mutants import Mutant
from sqnl_flow.checks.source_mutation.rounds import BY_LIMITS, BY_REGRESSION, SURVIVED
from sqnl_flow.checks.source_mutation.trials import Search
from sqnl_flow.reports import terminal
from sqnl_tb.files import build_dir
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import runner

WAIVERS = Path(__file__).with_name("waivers.toml")
HARMLESS = "harmless"


def waivers() -> dict[tuple[str, str, str], str]:
    """The reason why each waived mutant is harmless, by its file and its line before and after."""
    entries = tomllib.loads(WAIVERS.read_text(encoding="utf-8")).get("harmless", [])
    return {(entry["file"], entry["old"], entry["new"]): entry["reason"] for entry in entries}


def judge(mutant: Mutant, ran: Outcome, is_waived: bool) -> Outcome:
    """A mutant passes if it was caught, or else waived; not if both or neither. `ran` is from `rounds.run`."""
    verdict = ran.data["verdict"]
    data = ran.data | {"part": mutant.part, "kind": mutant.edit.kind}
    entry = f'\nfile = "{mutant.path.name}"\nold = """{mutant.old}"""\nnew = """{mutant.new}"""'
    if is_waived and verdict == SURVIVED:
        return Outcome(mutant.name, True, HARMLESS, data | {"verdict": HARMLESS})
    if is_waived:
        return Outcome(mutant.name, False, f"it is waived as harmless, but fails: {ran.detail}{entry}", data)
    if verdict == SURVIVED:
        advice = f"it passes every test. Add one that it fails, or a [[harmless]] entry with a reason to {WAIVERS}:"
        return Outcome(mutant.name, False, advice + entry, data)
    return Outcome(mutant.name, True, verdict, data)


def _stale_waivers(every_mutant: Sequence[Mutant]) -> list[Outcome]:
    possible = {mutant.change for mutant in every_mutant}
    return [
        Outcome(f"a waiver for {file}", False, f"it names no mutant, so remove it from {WAIVERS}: {new}")
        for file, old, new in waivers()
        if (file, old, new) not in possible
    ]


def check(seed: int, parts: Sequence[str] = tuple(mutants.PARTS), share: float = 1.0) -> list[Outcome]:
    """An outcome for each mutant that `seed` draws in those parts, and a failure for each waiver that is out of date.

    A catch means something only if the same job passes on the clean RTL. If one does not, only such are returned.
    """
    every_mutant, every_trial, waived = mutants.every(), trials.every(), waivers()
    chosen = [mutant for mutant in mutants.drawn(every_mutant, seed, share) if mutant.part in parts]
    show = terminal.progress(len(chosen))
    outcomes: list[Outcome] = []

    def settled(search: Search, ran: Outcome) -> None:
        outcomes.append(judge(search.mutant, ran, search.mutant.change in waived))
        show(outcomes[-1])

    # A waived mutant would pass everything, and slowly, so it gets only a first look.
    rounds.run([Search(mutant, every_trial, mutant.change in waived) for mutant in chosen], settled)

    catchers = {outcome.data.get("job") for outcome in outcomes}
    if controls := [replace(trial.job, tests=[]) for trial in every_trial if trial.job.label in catchers]:
        clean = runner.run_jobs(controls, terminal.progress(len(controls)), build_dir("source_mutants", "clean"))
        if failed := [outcome for outcome in clean if not outcome.passed]:
            return failed
    return outcomes + _stale_waivers(every_mutant)


def table(outcomes: Sequence[Outcome]) -> str:
    """The verdicts, by part of the design. A mutant that does not compile is not counted."""
    columns = (BY_REGRESSION, BY_LIMITS, HARMLESS, SURVIVED)
    counted = [outcome for outcome in outcomes if outcome.data.get("verdict") in columns]
    groups = {part: [outcome for outcome in counted if outcome.data["part"] == part] for part in mutants.PARTS}
    rows = [
        [name, len(group), *(sum(outcome.data["verdict"] == verdict for outcome in group) for verdict in columns)]
        for name, group in (groups | {"all": counted}).items()
        if group
    ]
    return terminal.table(["part", "mutants", *columns], rows)
