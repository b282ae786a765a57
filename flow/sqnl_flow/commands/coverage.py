"""`sqnl coverage`: functional, line and toggle coverage of the regression, or of a grid of the user's own."""

import argparse
from collections.abc import Mapping, Sequence

from sqnl_flow import selection
from sqnl_flow.checks import coverage, functional, grid_run, sweep
from sqnl_flow.checks.shards import Results
from sqnl_flow.reports import grid_page, grid_text, terminal
from sqnl_tb import registry
from sqnl_tb.files import build_dir, write_text
from sqnl_tb.job import Job
from sqnl_tb.outcome import Outcome


def _grid(options: Mapping[str, str]) -> selection.Grid:
    """With a parameter, the grid that a sweep would run. With none, the cores' regression."""
    named = "DUT" in options
    sizes = {name: text for name, text in options.items() if name != "DUT"}
    if sizes:
        return sweep.grid_of(selection.cores(options.get("DUT"), sweep.DEFAULT_CORES), sizes, named)
    own_cores = [core for core in registry.CORES.values() if not core.baseline]
    return selection.expand(selection.cores(options.get("DUT"), own_cores), {}, strict=True, regression=True)


def _job(point: selection.Point, simulator: str, seed: int) -> Job:
    counts_code = simulator == "verilator"
    return Job.of(
        point.config, confine=point.confine, brief=point.brief, sim=simulator, seed=seed, coverage=counts_code
    )


COVERAGE = grid_run.Command("coverage", "verilator", _grid, _job)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    grid_run.add_arguments(parser, COVERAGE)
    parser.epilog = f"With no parameter, the regression. Only Verilator counts lines and toggles. {parser.epilog}"


def _judge(results: Results, measured: Sequence[functional.Measured], is_shard: bool) -> list[Outcome]:
    """One outcome for each kind of coverage. A shard has none, as what it lacks may be in another."""
    if is_shard:
        return []
    assert results.origin
    options = results.origin.options
    if grid_run.grid_options(options) or options.get("SIM") == "icarus":
        return coverage.check_narrowed(results.outcomes, results.code, measured)
    return coverage.check(results.outcomes, results.code)


def _holes_file(judged: Sequence[Outcome]) -> str:
    lines = [f"{kind.name}: {name}\n" for kind in judged for name in kind.data.get("holes", [])]
    lines += [f"{kind.name}, excluded: {name}\n" for kind in judged for name in kind.data.get("excluded", [])]
    return "".join(lines)


def run(args: argparse.Namespace) -> int:
    page, holes = build_dir("coverage") / "report.html", build_dir() / "holes.txt"
    for earlier in (page, holes):  # or they would pass for those of a run that was refused or interrupted
        earlier.unlink(missing_ok=True)

    results = grid_run.results_of(COVERAGE, args, fresh=True)  # a pass from the cache has no counts
    measured = functional.measure(results.outcomes, quick=False)
    judged = _judge(results, measured, is_shard=bool(args.shard))
    outcomes = [*results.outcomes, *judged]
    grid_page.write(page, grid_run.title(COVERAGE, results, args.shard), outcomes, measured, kinds=judged)

    print(f"\n{grid_text.summary(measured)}\n")
    if judged:
        write_text(holes, _holes_file(judged))
        print(f"{coverage.table(judged)}\n\nHoles: {holes}")
    print(f"Report: {page}")
    return terminal.conclude("coverage", outcomes, build_dir() / "coverage.xml")
