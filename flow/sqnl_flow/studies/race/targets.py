"""The goals that the pipelined square-law cores are held to, judged from the results of one run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqnl.baselines import LINEAR, TABLE
from sqnl_flow.studies.race.measure import Result
from sqnl_flow.studies.race.ratios import MULTIPLIER_FIELDS, Ratio
from sqnl_flow.studies.race.roster import CELL, FINE_N, cell_method, product_method

MOST_CELLS = {8: 80, 12: 120, 16: 160}  # by R
_LEAST_RATIO = {"the best general multiplier": 2.25}  # the other fields are shown with no goal
_PIPELINED = product_method(1, 8)


@dataclass(frozen=True)
class Target:
    what: str
    goal: str
    measured: str
    verdict: str  # met, missed or not measured; empty where there is no goal


def _judged(what: str, value: float | None, least: float | None = None, most: float | None = None) -> Target:
    goal, met = "", False
    if least is not None:
        goal, met = f"at least {least:g}", value is not None and value >= least
    if most is not None:
        goal, met = f"at most {most:g}", value is not None and value <= most
    if value is None:
        return Target(what, goal, "-", "not measured")
    shown = f"{value:,}" if isinstance(value, int) else f"{value:.2f}"
    verdict = "met" if met else "missed"
    return Target(what, goal, shown, verdict if goal else "")


def _figure(results: Sequence[Result], function: str, R: int, method: str, name: str) -> float | None:
    for result in results:
        if result.entry.key == (function, R, method):
            return result.figures.get(name)
    return None


def _activation(results: Sequence[Result]) -> Iterator[Target]:
    def times(R: int, baseline: str) -> float | None:
        ours, theirs = (_figure(results, "SQNL", R, method, "per cell") for method in (_PIPELINED, baseline))
        return ours / theirs if ours and theirs else None

    for R, most in MOST_CELLS.items():
        yield _judged(f"R={R} N=8: logic cells", _figure(results, "SQNL", R, _PIPELINED, "cells"), most=most)
    yield _judged("R=12 N=8: times the counter", times(12, product_method(0, 8)), least=3.5)
    yield _judged("R=8 N=8: times the table in logic", times(8, "table"), least=1.5)
    for field, baselines in MULTIPLIER_FIELDS.items():
        for R in (12, 16):
            ratio = Ratio("SQNL", R, product_method(1, FINE_N[R]), field, baselines).value(results)
            yield _judged(f"R={R} N={FINE_N[R]}: times {field}", ratio, least=_LEAST_RATIO.get(field))


def _cell(results: Sequence[Result]) -> Iterator[Target]:
    def figure(method: str, name: str) -> float | None:
        return _figure(results, CELL, 8, method, name)

    yield _judged("cell, R=8: clocks an update", figure(_PIPELINED, "clocks"), most=1)
    yield _judged("cell, R=8: MHz", figure(_PIPELINED, "MHz"), least=100)
    for activation in (TABLE, LINEAR):
        what = f"cell, R=8: logic cells, fewer than either {cell_method(activation)}"
        deep = figure(cell_method(activation), "cells")
        shallow = figure(cell_method(activation, "shallow"), "cells")
        if deep and shallow:
            yield _judged(what, figure(_PIPELINED, "cells"), most=min(deep, shallow) - 1)
        else:
            yield _judged(what, None)


def evaluate(results: Sequence[Result]) -> list[Target]:
    """Every target. One whose designs are not all among `results` is "not measured"."""
    return [*_activation(results), *_cell(results)]
