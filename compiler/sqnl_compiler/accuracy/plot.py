"""A picture of the float outputs against the integer ones. Needs the plot extra."""

import io
import math
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from sqnl import files
from sqnl.errors import InputError, ToolError
from sqnl.networks.error import percent
from sqnl_compiler.accuracy.measurement import Measurement

SUFFIXES = (".png", ".svg", ".pdf")
_POINTS = 20_000  # at most, in the scatter plot
_ROWS = 400  # about the worst one, in the traces


def check_path(path: Path) -> None:
    """Raise InputError or ToolError now if `draw` could not write to the path later."""
    if path.suffix.lower() not in SUFFIXES or path.is_dir():
        raise InputError(f"a plot is a file that ends in {', '.join(SUFFIXES)}, which {path} is not")
    if find_spec("matplotlib") is None:
        raise ToolError(
            "a plot needs matplotlib, which is not installed. In a clone of sqnl, run: pip install '.[plot]'"
        )


def draw(measured: Measurement, path: Path) -> None:
    """Write every output against float, and the stretch of the one output that strays furthest."""
    check_path(path)
    from matplotlib.figure import Figure

    got, want = measured.got, measured.want
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    panels = figure.subplot_mosaic([["all", "trace", "trace"], ["all", "difference", "difference"]])

    every = math.ceil(want.size / _POINTS)
    shown = np.random.default_rng(0).permutation(want.size)[::every]
    panels["all"].axline((want.min(), want.min()), slope=1, color="0.6", linewidth=1)
    panels["all"].scatter(want.ravel()[shown], got.ravel()[shown], s=4, linewidths=0, rasterized=True)
    panels["all"].set(xlabel="float", ylabel="integer", title=f"All outputs: the error is {percent(measured.error)}")

    row, column = np.unravel_index(np.argmax(np.abs(got - want)), want.shape)
    start = max(0, int(row) - _ROWS // 2)
    rows = np.arange(start, min(len(want), start + _ROWS))
    panels["trace"].plot(rows, want[rows, column], label="float", color="0.6", linewidth=2.5)
    panels["trace"].plot(rows, got[rows, column], label="integer", linewidth=1)
    panels["trace"].set(title=f"Output y{column}, around the largest difference")
    panels["trace"].legend(loc="upper right", ncols=2)
    panels["difference"].plot(rows, (got - want)[rows, column], color="tab:red", linewidth=1)
    panels["difference"].set(xlabel="row of outputs, with the sequences end to end", ylabel="integer - float")

    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix.lower()[1:], dpi=110)
    files.write_bytes(path, picture.getvalue())
