"""The figures as tables, and held to budgets.toml."""

import operator
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sqnl_flow.reports import terminal
from sqnl_tb.outcome import Outcome

BUDGETS = Path(__file__).with_name("budgets.toml")
MHZ = 48  # the UP5K's own oscillator
_RULES = {"at_least": (operator.ge, "under"), "at_most": (operator.le, "over")}


def budgets() -> dict[str, dict[str, dict[str, float]]]:
    return tomllib.loads(BUDGETS.read_text(encoding="utf-8"))


def applies(name: str, label: str) -> bool:
    return label == name or label.startswith(f"{name},")


def judged(outcome: Outcome) -> Outcome:
    faults = [
        f"{figure} is {outcome.data[figure]:,.1f}, {_RULES[rule][1]} its budget of {limit:,}"
        for rule, lines in budgets().items()
        for name, limits in lines.items()
        for figure, limit in limits.items()
        if applies(name, outcome.name) and not _RULES[rule][0](outcome.data[figure], limit)
    ]
    return replace(outcome, passed=False, detail="; ".join(faults)) if faults else outcome


def engines(placed: Sequence[Outcome]) -> str:
    rows = []
    for one in placed:
        data, p = one.data, one.data["parameters"]
        logic = data.get("logic cells") or f"{data['LUTs']:,} LUTs"
        memory = f"{data['block RAMs']}" + (f" + {data['SPRAMs']} SPRAMs" if data.get("SPRAMs") else "")
        widths = ", ".join(str(p[name]) for name in ("R", "WW", "CW", "TANH"))
        rows.append([one.name, data["part"], widths, p["PARALLEL"], logic, memory, data["DSPs"], data["MHz"]])
    return terminal.table(["engine", "part", "R, WW, CW, TANH", "PARALLEL", "logic cells", "RAMs", "DSPs", "MHz"], rows)


def models(counted: Sequence[Outcome], fmax: Mapping[str, float]) -> str:
    """Time is counted at MHZ, or at the engine's Fmax if that is lower."""
    rows = []
    for data in (one.data for one in counted):
        mhz = min(MHZ, int(fmax.get(data["build"], MHZ)))
        time = [mhz, f"{data['clocks'] / mhz:,.1f}", round(1e6 * mhz / data["clocks"])]
        rows.append([data["build"], data["model"], data["clocks"], f"{data['busy']:.1f}%", *time])
    return terminal.table(["engine", "model", "clocks", "busy", "at MHz", "µs", "a second"], rows)


def tap_models(counted: Sequence[Outcome]) -> str:
    """Models of version 2. "stored" counts the places for weights, with the zeros that fill a last group."""
    rows = []
    for data in (one.data for one in counted):
        cycles = [data["clocks"], data["step"], f"{data['busy']:.1f}%"]
        rows.append([data["build"], data["model"], *cycles, data["PARALLEL"], data["weights"], data["stored"]])
    return terminal.table(["engine", "model", "cycles", "a step", "busy", "PARALLEL", "weights", "stored"], rows)


def profiles(counted: Sequence[Outcome]) -> str:
    rows = [[one.name, *map(round, one.data["spent"].values())] for one in counted]
    return terminal.table(["clocks spent on", *counted[0].data["spent"]], rows)


def paths(placed: Sequence[Outcome]) -> str:
    rows = [[o.name, ", ".join(map(str, o.data["each seed"])), o.data["critical path"]] for o in placed]
    return terminal.table(["engine", "MHz of each seed", "critical path of the median"], rows)
