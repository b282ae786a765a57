"""`sqnl sweep`: the tests over a grid, resumable, and split over machines if need be. It ends with their coverage."""

import argparse
from collections.abc import Mapping

from sqnl_flow import selection
from sqnl_flow.checks import functional, grid_run, sweep
from sqnl_flow.reports import grid_page, grid_text, terminal
from sqnl_tb.files import build_dir, write_text
from sqnl_tb.job import Job


def _grid(options: Mapping[str, str]) -> selection.Grid:
    chosen = selection.cores(options.get("DUT"), sweep.DEFAULT_CORES)
    sizes = {name: text for name, text in options.items() if name != "DUT"}
    return sweep.grid_of(chosen, sizes, named="DUT" in options)


def _job(point: selection.Point, simulator: str, seed: int) -> Job:
    return Job.of(point.config, confine=point.confine, sim=simulator, seed=seed, quick=True)


SWEEP = grid_run.Command("sweep", "icarus", _grid, _job)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    grid_run.add_arguments(parser, SWEEP)


def run(args: argparse.Namespace) -> int:
    page, holes = build_dir("sweep") / "report.html", build_dir("sweep") / "holes.txt"
    for earlier in (page, holes):  # or they would pass for those of a run that was refused or interrupted
        earlier.unlink(missing_ok=True)

    results = grid_run.results_of(SWEEP, args, args.fresh)
    measured = functional.measure(results.outcomes, quick=True)
    warning = "" if results.origin else grid_run.UNKNOWN_RTL
    write_text(holes, grid_text.every_bin_not_hit(measured))
    grid_page.write(page, grid_run.title(SWEEP, results, args.shard), results.outcomes, measured, warning=warning)

    print(f"\n{terminal.tally(results.outcomes)}\n\n{grid_text.summary(measured)}\n")
    if args.shard:
        print(f"These figures are of shard {args.shard} alone. MERGE= gives those of the whole grid.\n")
    if warning:
        print(f"{warning}\n")
    print(f"Report: {page}\nHoles: {holes}")
    return terminal.conclude("sweep", results.outcomes, build_dir() / "sweep.xml")
