"""The cores over their rivals, from the results of one run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqnl.baselines import TABLE
from sqnl_flow.studies.race.measure import Result
from sqnl_flow.studies.race.roster import CELL, DEEP, FINE_N, LINES, OWN_CORE, cell_method, product_method

_MULTIPLIERS = tuple(f"{style}, {kind}" for kind in ("narrow", "whole") for style in ("Booth", "`*`", "array"))
MULTIPLIER_FIELDS = {
    "the best general multiplier": _MULTIPLIERS,
    "the best with whole factors": tuple(method for method in _MULTIPLIERS if "whole" in method),
    "the best `*`": tuple(method for method in _MULTIPLIERS if "*" in method),
}


@dataclass(frozen=True)
class Ratio:
    function: str
    R: int
    ours: str
    against: str  # in words
    rivals: tuple[str, ...]  # methods; the best of them counts
    figure: str = "per cell"

    @property
    def designs(self) -> list[tuple[str, int, str]]:
        return [(self.function, self.R, method) for method in (self.ours, *self.rivals)]

    @property
    def what(self) -> str:
        return f"{self.function} R={self.R}, {self.ours}: times {self.against}"

    def value(self, results: Sequence[Result]) -> float | None:
        """None unless every design was measured. An activation counts only if it is within 1 LSB."""
        found = {result.entry.key: result.figures for result in results if self.figure in result.figures}
        if not found.keys() >= set(self.designs):
            return None
        ours, *others = (found[key] for key in self.designs)
        theirs = [other[self.figure] for other in others if self.function == CELL or other["worst"] <= 1]
        return ours[self.figure] / (max if self.figure == "per cell" else min)(theirs) if theirs else None


def _all() -> Iterator[Ratio]:
    pipelined = product_method(1, 8)
    yield Ratio("SQNL", 8, pipelined, "the table", ("table",))
    for R in (12, 16):
        for name, rivals in MULTIPLIER_FIELDS.items():
            yield Ratio("SQNL", R, product_method(1, FINE_N[R]), name, rivals)
    yield Ratio("SQLU", 8, f"{pipelined}, {OWN_CORE}", "the table", ("table",))
    yield Ratio("SQLU", 12, f"{product_method(1, FINE_N[12])}, {OWN_CORE}", "the narrow array", ("array, narrow",))
    for against, rival in (
        ("the table that is as accurate", "table, as accurate"),
        ("the table within 1 LSB", "table"),
    ):
        yield Ratio("tanh", 12, "counter", against, (f"{rival}, one stage",), "gates")
        yield Ratio("tanh", 12, "pipelined", against, (rival,))
    yield Ratio("tanh", 12, "pipelined", "the piecewise-linear design", (LINES,))
    yield Ratio(CELL, 8, DEEP, "the table cell", (cell_method(TABLE),))


RATIOS = tuple(_all())
