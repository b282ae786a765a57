"""The tests over a grid of parameters, with a shorter stimulus than the regression's."""

from collections.abc import Mapping, Sequence

from sqnl_flow import selection
from sqnl_flow.checks import simulation
from sqnl_flow.reports import terminal
from sqnl_tb import cores
from sqnl_tb.cores import rectifiers
from sqnl_tb.cores.engine import ENGINE
from sqnl_tb.cores.gru_cell import GRU_CELL
from sqnl_tb.cores.shaped import SHAPED
from sqnl_tb.description import Core
from sqnl_tb.files import build_dir
from sqnl_tb.job import Job
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import runner

DEFAULT_CORES = [core for core in (*cores.CORES, *rectifiers.CORES, GRU_CELL, SHAPED) if core.timing]
DEFAULT_GRID = {"R": "4,6,8,12", "N": "2..16"}
LONG_GRID = {"R": "4..12,16,20,24", "N": "2..64", "CURVE": "all"}


def grid_of(chosen: Sequence[Core], options: Mapping[str, str], named: bool) -> selection.Grid:
    """The grid that a user's options ask for. With no R and no N, it has the default R and N."""
    if not options.keys() & DEFAULT_GRID.keys():
        defaults = {name: text for name, text in DEFAULT_GRID.items() if any(name in c.defaults for c in chosen)}
        options = {**options, **defaults}
    return selection.expand(chosen, options, strict=False, named=named)


def announce(grid: selection.Grid) -> None:
    """Print the size of a grid, and why the first illegal point was left out."""
    example = f" (the first: {grid.left_out[0]})" if grid.left_out else ""
    print(f"{len(grid.points):,} points in the grid; {len(grid.left_out):,} illegal ones left out{example}", flush=True)


def plan(chosen: Sequence[Core], options: Mapping[str, str], simulator: str, seed: int) -> list[Job]:
    """One job for each legal point of a grid."""
    grid = selection.expand(chosen, options, strict=False)
    announce(grid)
    return [Job.of(point.config, confine=point.confine, sim=simulator, seed=seed, quick=True) for point in grid.points]


def true_cells_plan(long: bool, simulator: str, seed: int) -> list[Job]:
    """At TANH=1 the cells have no N. With `long`, every R, and the widths of state at which their clips change."""
    grid = {"R": "6..16", "CW": "R,R+1,R+6"} if long else {"R": "7", "CW": "R+1"}
    return plan([cores.LSTM_CELL, GRU_CELL], grid | {"TANH": "1"}, simulator, seed)


def engine_plan(long: bool, simulator: str, seed: int) -> list[Job]:
    """The engine's sizes matter more than its N, so it has a grid of its own: with `long`, every PARALLEL."""
    sizes = {"WW": "3", "GRU": "1", "INPUTS": "5", "UNITS": "23", "LAYERS": "3", "ROWS": "92", "WORDS": "45"}
    grid = {"R": "7", "PARALLEL": "1..64" if long else "2,13"}
    return plan([ENGINE], sizes | grid, simulator, seed)


def check(jobs: Sequence[Job], fresh: bool = False) -> list[Outcome]:
    """Run the jobs. Those that passed before on the same sources are not run again, unless `fresh`."""
    simulation.check_size(jobs)
    passes = None if fresh else build_dir("sweep", "passed")
    return runner.run_jobs(jobs, terminal.progress(len(jobs)), passes)
