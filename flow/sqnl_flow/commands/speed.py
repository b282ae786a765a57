"""`sqnl speed`: the engine on whole models. docs/engine.md has the methods."""

import argparse
from collections.abc import Callable
from functools import partial

from sqnl.errors import InputError
from sqnl_flow import selection
from sqnl_flow.reports import docs, terminal
from sqnl_flow.studies.speed import measure, tables
from sqnl_flow.studies.speed.roster import BUILDS
from sqnl_tb.files import build_dir, write_text
from sqnl_tb.outcome import Outcome

SEEDS = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--engine", help=f"engines: {', '.join(BUILDS)}; the default is all")
    parser.add_argument(
        "--seeds", default=str(SEEDS), help=f"placements of each; the default is {SEEDS}, and 0 only counts clocks"
    )
    docs.add_option(parser)


def _judged(check: Callable[[], Outcome]) -> Outcome:
    return tables.judged(check())


def run(args: argparse.Namespace) -> int:
    names = list(dict.fromkeys(name.strip() for name in args.engine.split(","))) if args.engine else list(BUILDS)
    if unknown := [name for name in names if name not in BUILDS]:
        raise InputError(f"ENGINE={unknown[0]} is not one of the benchmark's: use {', '.join(BUILDS)}")
    seeds = range(1, selection.whole_number("SEEDS", args.seeds, 0, 99) + 1)
    if args.docs and (args.engine or len(seeds) != SEEDS):
        raise InputError("DOCS=1 needs the whole benchmark: leave out ENGINE and SEEDS")

    builds = [BUILDS[name] for name in names]
    checks = [(measure.label(b, case), partial(measure.count_clocks, b, case)) for b in builds for case in b.cases]
    placing = [build for build in builds if build.placed and seeds]
    checks += [(build.name, partial(measure.place, build, seeds, tables.MHZ)) for build in placing]
    outcomes = terminal.run_checks([(name, partial(_judged, check)) for name, check in checks])
    counted, placed = ([one for one in outcomes if figure in one.data] for figure in ("clocks", "MHz"))

    shown = {"engines": tables.engines(placed), "paths": tables.paths(placed)} if placed else {}
    if chains := [one for one in counted if one.data["version"] == 1]:
        fmax = {one.name: one.data["MHz"] for one in placed}
        shown |= {"models": tables.models(chains, fmax), "profiles": tables.profiles(chains)}
    if graphs := [one for one in counted if one.data["version"] == 2]:
        shown |= {"tap models": tables.tap_models(graphs), "tap profiles": tables.profiles(graphs)}
    report = "\n\n".join(shown.values())
    write_text(build_dir() / "speed.md", report + "\n")
    print(f"\n{report}\n")
    if args.docs and len(counted) + len(placed) == len(outcomes):
        for name in ("engines", "models", "tap models"):
            docs.refresh("engine.md", name, shown[name])
    return terminal.conclude("speed", outcomes, build_dir() / "speed.xml")
