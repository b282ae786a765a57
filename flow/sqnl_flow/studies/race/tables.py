"""The race as Markdown tables and as JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict

from sqnl_flow.eda import yosys
from sqnl_flow.reports import terminal
from sqnl_flow.studies.race import targets
from sqnl_flow.studies.race.measure import Result
from sqnl_flow.studies.race.ratios import RATIOS, Ratio
from sqnl_flow.studies.race.roster import GROUPS

BLOCKS = "hard blocks"
_SPEED_AND_ERROR = ("MHz", "clocks", "latency", "per cell", "worst", "RMS")
_IN_LOGIC = ("gates", "LUT4", "cells", "ALUT", "LUT6", "FF", "DSP", "RAM", *_SPEED_AND_ERROR)
_WITH_BLOCKS = ("LUT4", "cells", "FF", "DSP", "RAM", "LUT6", "DSP48", "RAMB", *_SPEED_AND_ERROR)
_FORMATS = {"MHz": ".0f", "per cell": "#.3g", "worst": ".2f", "RMS": ".2f"}


def figures(result: Result, names: Sequence[str]) -> list[str]:
    return [format(result.figures[n], _FORMATS.get(n, ",")) if n in result.figures else "-" for n in names]


def name(result: Result) -> str:
    method = result.entry.method
    return method if result.entry.design.config.core.baseline else f"**{method}**"


def _table(results: Sequence[Result], blocks: bool) -> str:
    header = ["function"] * blocks + ["R", "design", *(_WITH_BLOCKS if blocks else _IN_LOGIC), "note"]
    rows = [
        [r.entry.function] * blocks
        + [str(r.entry.R), name(r), *figures(r, _WITH_BLOCKS if blocks else _IN_LOGIC), r.note]
        for r in sorted(results, key=lambda r: (GROUPS.index(r.entry.function), r.entry.R))
    ]
    return terminal.table(header, rows)


def ratio_table(ratios: Sequence[Ratio], results: Sequence[Result]) -> str:
    values = [ratio.value(results) for ratio in ratios]
    rows = [[r.what, r.figure, "-" if x is None else f"{x:.2f}"] for r, x in zip(ratios, values, strict=True)]
    return terminal.table(["our core, against a baseline", "in", "ratio"], rows)


def tables(results: Sequence[Result]) -> dict[str, str]:
    """By its heading, each table that has a row."""
    groups = {group: [r for r in results if r.entry.function == group and not r.entry.blocks] for group in GROUPS}
    groups[BLOCKS] = [r for r in results if r.entry.blocks]
    found = {group: _table(rows, group == BLOCKS) for group, rows in groups.items() if rows}
    return found | {"ratios": ratio_table(RATIOS, results)}


def as_json(results: Sequence[Result], limit: int) -> str:
    designs = [
        {
            "function": r.entry.function,
            "method": r.entry.method,
            "module": r.entry.design.config.core.module,
            "parameters": r.entry.design.config.params,
            "tied": r.entry.design.ties,
            "device": r.entry.device.name,
            "hard blocks": r.entry.blocks,
            "figures": r.figures,
            "note": r.note,
        }
        for r in results
    ]
    ratios = [{"what": ratio.what, "in": ratio.figure, "ratio": ratio.value(results)} for ratio in RATIOS]
    goals = [asdict(target) for target in targets.evaluate(results)]
    whole = {"tools": yosys.versions(), "limit": limit, "designs": designs, "ratios": ratios, "targets": goals}
    return json.dumps(whole, indent=1) + "\n"
