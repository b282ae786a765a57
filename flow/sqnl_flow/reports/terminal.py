"""Progress, tables, JUnit files and the closing line, shared by every command."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from textwrap import indent
from typing import TypeAlias

from sqnl_flow.reports import origin
from sqnl_flow.reports.junit import write_junit
from sqnl_tb import tools
from sqnl_tb.outcome import Outcome, attempt

Check: TypeAlias = tuple[str, Callable[[], Outcome]]  # a name, and what to run

SHOWN_FAILURES = 8
_NARROWEST_COLUMN = 3  # Markdown wants three dashes


def progress(total: int, words: tuple[str, str] = ("FAIL", "ok")) -> Callable[[Outcome], None]:
    """A function that prints a numbered line for each outcome."""
    done = 0

    def show(outcome: Outcome) -> None:
        nonlocal done
        done += 1
        note = f": {outcome.detail}" if outcome.passed and outcome.detail else ""
        count = f"{done:>{len(str(total))}}/{total}"
        print(f"[{count}] {words[outcome.passed]:<4} {outcome.name}{note} ({outcome.seconds:.1f} s)", flush=True)

    return show


def run_checks(checks: Sequence[Check], workers: int | None = None) -> list[Outcome]:
    """Run checks that spend their time in other programs, on every processor core, with progress."""
    show, outcomes = progress(len(checks)), dict[int, Outcome]()

    def done(index: int, outcome: Outcome) -> None:
        outcomes[index] = outcome
        show(outcome)

    tools.in_parallel([partial(attempt, name, check) for name, check in checks], done, workers)
    return [outcomes[index] for index in range(len(checks))]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table, padded so that it also reads well in a terminal."""
    body = [[f"{cell:,}" if type(cell) is int else str(cell) for cell in row] for row in rows]
    widths = [max(_NARROWEST_COLUMN, *map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["-" * width for width in widths]

    def line(cells: Sequence[str]) -> str:
        padded = [cell.ljust(width) for cell, width in zip(cells, widths, strict=True)]
        return f"| {' | '.join(padded)} |"

    return "\n".join(map(line, [header, rule, *body]))


def by_core(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(outcome.name.split()[0], []).append(outcome)
    return groups


def tally(outcomes: Sequence[Outcome]) -> str:
    """Operands and cycles by core."""
    rows = []
    for core, mine in by_core(outcomes).items():
        counts = [sum(outcome.data.get(key, 0) for outcome in mine) for key in ("operands", "clocks")]
        rows.append([core, len(mine), *counts, sum(not outcome.passed for outcome in mine)])
    return table(["core", "configurations", "operands", "cycles", "failed"], rows)


def counts(outcomes: Sequence[Outcome]) -> tuple[int, int]:
    """How many passed, and how many failed."""
    return sum(o.passed and not o.unproved for o in outcomes), sum(not o.passed for o in outcomes)


def closing_line(outcomes: Sequence[Outcome]) -> str:
    passed, failed = counts(outcomes)
    unproved = sum(outcome.unproved for outcome in outcomes)
    line = f"{passed} passed, {failed} failed"
    return f"{line}, {unproved} not proved" if unproved else line


def _print_failures(failed: Sequence[Outcome]) -> None:
    """Of the failures that have one symptom, only the first is shown in full."""
    by_symptom: dict[object, list[Outcome]] = {}
    for number, outcome in enumerate(failed):
        by_symptom.setdefault(outcome.data.get("symptom", number), []).append(outcome)
    groups = list(by_symptom.values())
    for first, *others in groups[:SHOWN_FAILURES]:
        print(f"\nFAILED {first.name}\n{indent(first.detail, '  ')}")
        if others:
            print(f"  {len(others)} more failed in the same way, in {', '.join(by_core(others))}")
    if unshown := sum(map(len, groups[SHOWN_FAILURES:])):
        print(f"\n... and {unshown} more")


def verdict(outcomes: Sequence[Outcome]) -> int:
    """Print the failures and the closing line. Returns the exit status: no checks at all is a failure."""
    failed = [outcome for outcome in outcomes if not outcome.passed]
    _print_failures(failed)
    if warning := origin.warning():
        print(f"\n{warning}")
    print(f"\n{closing_line(outcomes)}", flush=True)
    return 1 if failed or not outcomes else 0


def conclude(name: str, outcomes: Sequence[Outcome], junit: Path) -> int:
    """Write the outcomes as the JUnit suite `name`, and then give the `verdict`."""
    write_junit(junit, {name: outcomes})
    print(f"JUnit: {junit}")
    return verdict(outcomes)
