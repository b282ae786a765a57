"""The paper's two resource tables, beside the same designs through Yosys."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeAlias

from sqnl.baselines import FUNCTIONS, HARD, LINEAR, TABLE
from sqnl.params import unit
from sqnl_flow.eda import synthesis
from sqnl_flow.eda.synthesis import Design
from sqnl_flow.reports import terminal
from sqnl_flow.studies.race import measure, roster
from sqnl_tb.cores import baselines
from sqnl_tb.outcome import Outcome

Measured: TypeAlias = Mapping[str, Outcome]  # by the design's label

# The paper's cells have their multipliers on DSPs, so their ALUTs are counted that way too.
synthesis.FLOWS["cyclone_dsp"] = synthesis.Flow(
    ("synth_intel_alm -family cyclonev -nobram -nolutram -noiopad -noclkbuf",),
    {"ALUT": {"MISTRAL_ALUT": 1}, "FF": {"MISTRAL_FF": 1}, "multipliers": {"MISTRAL_MUL": 1}},
)
_ACTIVATION_FLOWS, _CELL_FLOWS = ("ice40", "gates", "cyclone"), ("cyclone_dsp",)

# (R, method): gates, ALMs and flip-flops, for each of FUNCTIONS.
ACTIVATIONS = {
    (8, "Booth"): ((963, 120, 63), (987, 124, 63), (826, 100, 54)),
    (8, "table"): ((2779, 17, 8), (2779, 17, 8), (2747, 19, 8)),
    (8, "counter"): ((388, 34, 24), (460, 31, 22), (460, 29, 24)),
    (12, "Booth"): ((1400, 180, 93), (1473, 187, 93), (1232, 153, 80)),
    (12, "table"): ((67719, 234, 12), (67719, 234, 12), (67671, 125, 12)),
    (12, "counter"): ((556, 46, 31), (664, 41, 31), (664, 39, 30)),
}

# (R, the paper's name, the bench's): ALMs, flip-flops and DSP blocks. The paper's dashes are zeros here.
CELLS = {
    (8, "piecewise linear", roster.cell_method(LINEAR, "on DSPs")): (81, 0, 7),
    (8, "table", roster.cell_method(TABLE, "on DSPs")): (96, 16, 2),
    (8, "hard", roster.cell_method(HARD, "on DSPs")): (20, 0, 2),
    (8, "gated (the counter)", roster.product_method(0, 8)): (52, 55, 0),
    (16, "piecewise linear", roster.cell_method(LINEAR, "on DSPs")): (107, 0, 7),
    (16, "table", roster.cell_method(TABLE, "on DSPs")): (6568, 32, 2),
    (16, "hard", roster.cell_method(HARD, "on DSPs")): (53, 0, 2),
    (16, "gated (the counter)", roster.product_method(0, 8)): (150, 175, 0),
}


def _activation(function: int, R: int, method: str) -> Design:
    if method == "Booth":  # with whole factors, as in the paper
        return Design(baselines.BOOTH.config(R=R, SEGMENTS=unit(R), FUNCTION=function))
    return roster.find(FUNCTIONS[function], R, roster.product_method(0, 8) if method == "counter" else method).design


def _cell(R: int, method: str) -> Design:
    return roster.find(roster.CELL, R, method).design


def _count(design: Design, flows: Sequence[str], limit: int) -> Outcome:
    figures, done = measure.take(design, measure.counts(design, flows), limit)
    return Outcome(design.label, True, "" if done else measure.too_slow(limit), dict(figures))


def checks(limit: int) -> list[terminal.Check]:
    jobs: list[tuple[Design, Sequence[str]]]
    jobs = [(_activation(k, R, method), _ACTIVATION_FLOWS) for R, method in ACTIVATIONS for k in range(len(FUNCTIONS))]
    jobs += [(_cell(R, method), _CELL_FLOWS) for R, _, method in CELLS]
    return [(design.label, partial(_count, design, flows, limit)) for design, flows in jobs]


def _fewest_alms(figures: Mapping[str, int]) -> int | str:
    return -(-figures["ALUT"] // 2) if "ALUT" in figures else "-"


def activation_table(measured: Measured) -> str:
    rows = []
    for k, function in enumerate(FUNCTIONS):
        for (R, method), printed in ACTIVATIONS.items():
            (gates, alms, flops), outcome = printed[k], measured[_activation(k, R, method).label]
            ours = outcome.data
            ratio = f"{ours['gates'] / gates:.2f}" if "gates" in ours else outcome.detail
            area_figures = [gates, ours.get("gates", "-"), ratio, alms, ours.get("ALUT", "-"), _fewest_alms(ours)]
            rows.append([function, str(R), method, *area_figures, flops, ours.get("FF", "-")])
    header = ["gates, paper", "gates", "ratio", "ALM, paper", "ALUT", "ALM, at least", "FF, paper", "FF"]
    return terminal.table(["function", "R", "method", *header], rows)


def cell_table(measured: Measured) -> str:
    rows = []
    for (R, name, method), (alms, flops, dsps) in CELLS.items():
        outcome = measured[_cell(R, method).label]
        ours = outcome.data
        logic = [alms, ours.get("ALUT", outcome.detail), _fewest_alms(ours), flops, ours.get("FF", "-")]
        rows.append([str(R), name, *logic, dsps, ours.get("multipliers", "-")])
    header = ["ALM, paper", "ALUT", "ALM, at least", "FF, paper", "FF", "DSP, paper", "multipliers"]
    return terminal.table(["R", "cell", *header], rows)


def rankings(measured: Measured) -> str:
    """The paper's conclusions from its first table, tested on each function."""
    rows = []
    for rival, figure, R, paper in (
        *(("Booth", figure, R, "smaller") for figure in ("gates", "ALUT") for R in (8, 12)),
        ("table", "gates", 8, "smaller"),
        ("table", "gates", 12, "smaller"),
        ("table", "ALUT", 8, "larger"),
        ("table", "ALUT", 12, "smaller"),
    ):
        pairs = [
            [measured[_activation(k, R, method).label].data.get(figure) for method in ("counter", rival)]
            for k in range(len(FUNCTIONS))
        ]
        ratios = [ours / theirs for ours, theirs in pairs if ours and theirs]
        holds = all(ratio < 1 if paper == "smaller" else ratio > 1 for ratio in ratios)
        verdict = "not measured" if len(ratios) < len(pairs) else "holds" if holds else "**does not hold**"
        said = f"R={R}, {figure}: the counter is {paper} than the {rival} design"
        rows.append([said, ", ".join(f"{ratio:.2f}" for ratio in ratios), verdict])
    return terminal.table(["the paper says", f"counter / baseline: {', '.join(FUNCTIONS)}", "verdict"], rows)
