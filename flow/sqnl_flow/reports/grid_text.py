"""The functional coverage of a grid, as text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sqnl.params import unit
from sqnl_flow import parameters
from sqnl_flow.checks.functional import LEVELS, Measured, Status, Totals, named
from sqnl_flow.reports import terminal

HEADINGS = {
    Status.MISSED: "Holes: the stimulus did not hit these bins",
    Status.SAMPLED: "Holes: a slow core is reset at a sample of its phases (the coverage command tries up to 128)",
    Status.EXCLUDED: "Not holes: your ALPHA=, C= or MODE= excludes these bins",
    Status.UNREACHABLE: "Not holes: no operand can hit these bins",
}
LEVEL_NAMES = {"ALPHA": "alpha", "C": "C"}
_SHOWN_LINES = 10  # under each heading
_LONGEST_LIST = 120  # characters


@dataclass(frozen=True)
class ByRAndN:
    """Configurations sorted into rows of R and columns of N. The cores that have no N share the column None."""

    rows: list[int]
    columns: list[int | None]
    cells: dict[tuple[int, int | None], list[Measured]]

    @staticmethod
    def of(measured: Sequence[Measured]) -> "ByRAndN":
        cells: dict[tuple[int, int | None], list[Measured]] = {}
        for one in measured:
            cells.setdefault((one.config["R"], one.config.params.get("N")), []).append(one)
        rows = sorted({R for R, _ in cells})
        columns = sorted({N for _, N in cells}, key=lambda N: N or 0)
        return ByRAndN(rows, columns, cells)

    @property
    def headings(self) -> list[str]:
        return [f"N={N}" if N else "no N" for N in self.columns]

    def table(self, corner: str, describe: Callable[[list[Measured]], str]) -> str:
        """A table in which `describe` fills each cell that has configurations."""
        rows = [
            [f"R={R}", *(describe(self.cells[R, N]) if (R, N) in self.cells else "" for N in self.columns)]
            for R in self.rows
        ]
        return terminal.table([corner, *self.headings], rows)


def by_core(measured: Sequence[Measured]) -> dict[str, list[Measured]]:
    groups: dict[str, list[Measured]] = {}
    for one in measured:
        groups.setdefault(one.config.core.name, []).append(one)
    return groups


def driven(cell: Sequence[Measured], level: str) -> tuple[list[int], int]:
    """The legal values of ALPHA or C that every configuration of one R was driven with, and the largest legal one."""
    Q = unit(cell[0].config["R"])
    common = set.intersection(*(one.levels[level] for one in cell))
    return sorted(value for value in common if value <= Q), Q


def with_level(measured: Sequence[Measured], level: str) -> list[Measured]:
    return [one for one in measured if level in one.levels]


def _level_table(measured: Sequence[Measured], level: str) -> str:
    def describe(cell: list[Measured]) -> str:
        values, Q = driven(cell, level)
        return f"{len(values):,} of {Q + 1:,}"

    return ByRAndN.of(measured).table(f"values of {LEVEL_NAMES[level]} driven", describe)


def _totals_table(measured: Sequence[Measured]) -> str:
    groups = by_core(measured)
    if len(groups) > 1:
        groups["all"] = list(measured)
    rows = []
    for name, group in groups.items():
        totals = Totals.of(group)
        rows.append([name, totals.bins, totals.hit, totals.holes, totals.excluded, totals.unreachable, totals.percent])
    return terminal.table(["functional coverage", "bins", "hit", "holes", "excluded", "unreachable", "covered"], rows)


def bin_names(one: Measured, status: Status) -> list[str]:
    """A configuration's bins of one status. Those that differ only in their phase are joined."""
    plain: list[str] = []
    phases: dict[str, list[int]] = {}
    for name in (name for name, its_status in one.bins.items() if its_status is status):
        if match := re.fullmatch(r"(.* at phase) (\d+)", name):
            phases.setdefault(match[1], []).append(int(match[2]))
        else:
            plain.append(name)
    return plain + [f"{event} {parameters.as_text(numbers)}" for event, numbers in phases.items()]


def _lines(measured: Sequence[Measured], status: Status) -> list[str]:
    """One line for the configurations of a core that share the same bins of this status."""
    alike: dict[tuple[str, str], list[str]] = {}
    for one in measured:
        if names := bin_names(one, status):
            alike.setdefault((one.config.core.name, "; ".join(names)), []).append(one.config.label)
    lines = []
    for (_, bins), (first, *others) in alike.items():
        where = f"{first} and {len(others)} more" if others else first
        lines.append(f"  {where}: {bins if len(bins) <= _LONGEST_LIST else bins[:_LONGEST_LIST] + ' ...'}")
    if len(lines) > _SHOWN_LINES:
        return [*lines[:_SHOWN_LINES], f"  ... and {len(lines) - _SHOWN_LINES} more lines: see the report"]
    return lines


def headline(totals: Totals) -> str:
    """The coverage in one sentence."""
    holes = {0: "no holes", 1: "1 hole"}.get(totals.holes, f"{totals.holes:,} holes")
    sentence = f"Functional coverage: {totals.hit:,} of {totals.reachable:,} bins that this grid can hit, {holes}"
    if totals.failed:
        return f"{sentence}; {totals.failed:,} of {totals.configurations:,} configurations failed, and are not counted"
    return sentence


def summary(measured: Sequence[Measured]) -> str:
    """Tables by core, by R and N, and of the alpha and C that were driven; then the bins that were not hit."""
    parts = [_totals_table(measured), ByRAndN.of(measured).table("covered", lambda cell: Totals.of(cell).percent)]
    parts += [_level_table(having, level) for level in LEVELS if (having := with_level(measured, level))]
    for status, heading in HEADINGS.items():
        if lines := _lines(measured, status):
            parts.append("\n".join([heading, *lines]))
    return "\n\n".join([*parts, headline(Totals.of(measured))])


def every_bin_not_hit(measured: Sequence[Measured]) -> str:
    """One line for each, which starts with the reason."""
    return "".join(f"{status.value}: {name}\n" for status in HEADINGS for name in named(measured, status))
