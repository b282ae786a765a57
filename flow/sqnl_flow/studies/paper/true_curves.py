"""The paper's shaped sequence, carried through: each true curve's error, and a picture of the idea."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import sqnl
from sqnl import curves
from sqnl.curves import fitting
from sqnl.curves.terms import operands
from sqnl.cycle import shaped as shaped_timing
from sqnl.params import unit
from sqnl_flow.reports import terminal

WIDTHS = (6, 8, 10, 12, 14, 16)
DRAWN, FEW_TERMS = 8, 6  # the R of the curves, and of the sum that shows the idea


def table() -> str:
    def cell(name: str, R: int) -> str:
        worst = fitting.errors(curves.table(name, R), curves.REAL[name], R).worst
        return f"{worst:.2f}, {shaped_timing.steps(name, R)}"

    rows = [[code, f"`{name}`", *(cell(name, R) for R in WIDTHS)] for code, name in enumerate(curves.NAMES)]
    return terminal.table(["CURVE", "name", *(f"R={R}" for R in WIDTHS)], rows)


def _idea(panel: Axes) -> None:
    """Each band is one term, on top of those before it."""
    terms, Q = curves.constants("tanh", FEW_TERMS).terms, unit(FEW_TERMS)
    x = np.linspace(0, 3, 300)
    bands = [sign * np.minimum(x, bound / Q) / 2**shift for bound, sign, shift in terms]
    panel.stackplot(x, bands, colors=["#9ecae1", "#4292c6"], edgecolor="white", linewidth=0.6)
    panel.plot(x, np.tanh(x), "--", color="black", linewidth=1.2, label="tanh")
    tops = np.cumsum([band[-1] for band in bands])
    for (bound, _, shift), band, top in zip(terms, bands, tops, strict=True):
        if band[-1] > 0.055:
            panel.text(2.93, top - band[-1] / 2, f"min(x, {bound / Q:g}) / {2**shift}", ha="right", va="center", size=9)
    panel.set(title=f"Compare, add, halve: tanh in {len(terms)} terms at R={FEW_TERMS}", xlim=(0, 3), ylim=(0, 1.05))
    panel.legend(loc="upper left", frameon=False)


def draw(path: Path) -> None:
    figure = Figure(figsize=(11, 3.7), layout="constrained")
    idea, squashing, rectifying = figure.subplots(1, 3, width_ratios=(1.2, 1, 1))
    _idea(idea)
    x, Q = operands(DRAWN) / unit(DRAWN), unit(DRAWN)
    for name in curves.NAMES:
        panel = squashing if name in ("tanh", "sigmoid") else rectifying
        panel.plot(x, curves.table(name, DRAWN) / Q, label=name, linewidth=1.6)
    near = np.arange(-2 * Q, 2 * Q)
    squashing.plot(near / Q, sqnl.symmetric(near, R=DRAWN) / Q, ":", color="black", label="square law")
    squashing.set(title=f"The results at R={DRAWN}", xlim=(-4, 4))
    rectifying.set(title="The same hardware, other constants", xlim=(-4, 2.5), ylim=(-1.1, 2.5))
    for panel in (squashing, rectifying):
        panel.legend(frameon=False)
        panel.grid(alpha=0.25)
    for panel in (idea, squashing, rectifying):
        panel.set_xlabel("x")
        panel.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
