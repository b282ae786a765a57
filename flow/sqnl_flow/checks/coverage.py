"""Functional, line and toggle coverage, judged against the waivers."""

import re
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from sqnl_flow import selection
from sqnl_flow.checks import functional, waivers
from sqnl_flow.reports import terminal
from sqnl_tb import registry
from sqnl_tb.job import Job
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import elaboration, toggles

GATED_KINDS = ("functional", "generate", "line", "counter")  # not other toggles: many bits are constant by design
COUNTER = re.compile(rf"{toggles.COUNTER}\[\d+\]:.*")  # the kind "counter": each bit, at its widest, goes both ways


def functional_hits(outcomes: Sequence[Outcome]) -> Counter[str]:
    """Every bin, crossed with its configuration."""
    return Counter({f"{o.name}: {name}": hits for o in outcomes for name, hits in o.data.get("bins", {}).items()})


def code_hits(files: Sequence[Path]) -> dict[str, Counter[str]]:
    """Verilator's counts, summed over instances and configurations. Branches count as lines."""
    hits: dict[str, Counter[str]] = {"line": Counter(), "counter": Counter(), "toggle": Counter()}
    for path in files:
        for fields, count in re.findall(r"^C '(.*)' (\d+)$", path.read_text(encoding="utf-8"), re.MULTILINE):
            # Each field is \x01, a key, \x02 and a value: file, line, column (n), type and object.
            point = dict(pair.split("\x02", 1) for pair in fields.split("\x01")[1:])
            file_name = Path(point["f"]).name
            if point["t"] == "toggle":
                kind = "counter" if COUNTER.fullmatch(point["o"]) else "toggle"
                hits[kind][f"{file_name} {point['o']}"] += int(count)
            else:
                hits["line"][f"{file_name}:{point['l']}:{point['n']} {point['o']}"] += int(count)
    return hits


def collect_code_hits(outcomes: Sequence[Outcome]) -> dict[str, Counter[str]]:
    """`code_hits` of the runs behind these outcomes. Removes their raw counts."""
    files = sorted({Path(o.data["counts"]) for o in outcomes if "counts" in o.data})  # a batch shares one
    hits = code_hits(files)
    for path in files:
        shutil.rmtree(path.parent)
    return hits


def _generate_hits(outcomes: Sequence[Outcome]) -> Counter[str]:
    built = [Job.of(selection.Point.from_label(outcome.name).config) for outcome in outcomes if outcome.passed]
    return elaboration.generate_hits(built) if built else Counter()


def judge(kind: str, hits: Mapping[str, int], waived_points: Sequence[Mapping[str, str]]) -> Outcome:
    """A hole fails a gated kind. So does a waiver that names nothing, or something that was hit."""
    waived: dict[str, str] = {}
    faults = []
    for waiver in waived_points:
        named = [name for name in hits if re.fullmatch(waiver["name"], name)]
        waived |= dict.fromkeys(named, waiver["reason"])
        faults += [f"waived, but hit: {name}" for name in named if hits[name]]
        if not named:
            faults.append(f"a waiver names nothing: {waiver['name']}")
    holes = [name for name, count in hits.items() if not count and name not in waived]
    if kind in GATED_KINDS:
        faults += [f"hole: {name}" for name in holes]
    if not hits:
        faults.append("nothing was measured")
    data = {"points": len(hits), "hit": sum(count > 0 for count in hits.values()), "holes": holes, "waived": waived}
    return Outcome(kind, not faults, "\n".join(faults), data)


def check(outcomes: Sequence[Outcome], code: Mapping[str, Counter[str]] | None = None) -> list[Outcome]:
    """One outcome for each kind of coverage, from the whole regression on Verilator with coverage on.

    `code` is what `collect_code_hits` gave, if that was called already.
    """
    measured = [outcome for outcome in outcomes if "counts" in outcome.data]
    hits = {"functional": functional_hits(measured), "generate": _generate_hits(measured)}
    hits |= code or collect_code_hits(measured)
    judged = [judge(kind, counts, waivers.of_kind(kind)) for kind, counts in hits.items()]
    lost = len(selection.regression(registry.PRODUCT)) - len(measured)
    if lost > 0:
        judged.append(Outcome("every configuration measured", False, f"{lost} gave no counts"))
    return judged


def _outside_the_grid(kind: str, hits: Mapping[str, int]) -> Outcome:
    """Code that a part of the regression does not reach may need any of the rest, so it is listed and not required."""
    not_hit = [name for name, count in hits.items() if not count]
    data = {"points": len(hits), "hit": len(hits) - len(not_hit), "holes": [], "waived": {}, "excluded": not_hit}
    return Outcome(kind, True, data=data)


def check_narrowed(
    outcomes: Sequence[Outcome], code: Mapping[str, Counter[str]], measured: Sequence[functional.Measured]
) -> list[Outcome]:
    """`check` for a grid of the user's own. Only a functional bin that this grid could have hit is required."""
    totals = functional.Totals.of(measured)
    faults = [f"hole: {name}" for name in functional.named(measured, functional.Status.MISSED)]
    if not totals.bins:
        faults.append("nothing was measured")
    data = {
        "points": totals.bins,
        "hit": totals.hit,
        "holes": functional.named(measured, functional.Status.MISSED, functional.Status.SAMPLED),
        "waived": dict.fromkeys(functional.named(measured, functional.Status.UNREACHABLE), "no operand hits it"),
        "excluded": functional.named(measured, functional.Status.EXCLUDED),
    }
    code_kinds = {"generate": _generate_hits(outcomes), **code}
    listed = [_outside_the_grid(kind, hits) for kind, hits in code_kinds.items() if hits]
    return [Outcome("functional", not faults, "\n".join(faults), data), *listed]


def table(outcomes: Sequence[Outcome]) -> str:
    """One row for each kind of coverage. A narrowed run has a column for what its options exclude."""
    kinds = [outcome for outcome in outcomes if outcome.data]
    lists = ["waived", "holes"]
    if any("excluded" in kind.data for kind in kinds):
        lists.insert(1, "excluded")
    rows = [[kind.name, kind.data["points"], kind.data["hit"], *(len(kind.data[n]) for n in lists)] for kind in kinds]
    return terminal.table(["coverage", "points", "hit", *lists], rows)
