"""What `sqnl sweep` and `sqnl coverage` share: their options, and running a grid whole, as a shard, or by merging."""

import argparse
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sqnl.errors import InputError
from sqnl_flow import selection
from sqnl_flow.checks import coverage, shards, sources, sweep
from sqnl_flow.checks.shards import Origin, Results, Shard
from sqnl_tb.files import Stamp, build_dir, digest
from sqnl_tb.job import Job
from sqnl_tb.simulators import runner

RUN_OPTIONS = ("SIM", "SEED")  # the others choose the grid
UNKNOWN_RTL = (
    "warning: these shards are of format version 1, which does not record the RTL that ran. "
    "They may not be about the RTL in this checkout"
)


@dataclass(frozen=True)
class Command:
    """How one of the two commands turns options into jobs."""

    name: str
    simulator: str  # the default
    grid: Callable[[Mapping[str, str]], selection.Grid]  # from DUT= and the parameters
    job: Callable[[selection.Point, str, int], Job]  # from a point, the simulator and the seed

    def plan(self, options: Mapping[str, str]) -> tuple[selection.Grid, list[Job]]:
        """The grid that these options name, and a job for each of its points."""
        simulator = selection.simulator(options.get("SIM", self.simulator))
        seed = selection.seed(options.get("SEED", "1"))
        grid = self.grid(grid_options(options))
        return grid, [self.job(point, simulator, seed) for point in grid.points]


def add_arguments(parser: argparse.ArgumentParser, command: Command) -> None:
    parser.add_argument("--sim", "--SIM", help=f"icarus or verilator; the default is {command.simulator}")
    parser.add_argument("--seed", "--SEED", help="seed of all random stimulus; the default is 1")
    parser.add_argument("--shard", help="i/n: run the i-th of n equal parts, counting from 1")
    parser.add_argument("--merge", type=Path, help="run nothing: report on the shard files under this folder")
    parser.add_argument("--fresh", action="store_true", help="run again what has passed before")
    selection.add_options(parser, confiners=True)
    parser.epilog = (
        "Values: 8, a list 6,8,12, a range 2..16, or all. ALPHA and C know Q, N knows M, CW knows R, "
        "and each may be followed by +k, -k or /k. With no R and no N, the grid has R=4,6,8,12 N=2..16."
    )


def typed_options(args: argparse.Namespace) -> dict[str, str]:
    """The options that decide what is run, as the user typed them."""
    options = {"DUT": args.dut, **selection.given(args), "SIM": args.sim, "SEED": args.seed}
    return {name: text for name, text in options.items() if text is not None}


def grid_options(options: Mapping[str, str]) -> dict[str, str]:
    """DUT= and the parameters."""
    return {name: text for name, text in options.items() if name not in RUN_OPTIONS}


def _parse_shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,6})/([0-9]{1,6})", text.strip())
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"SHARD={text} is not legal: use i/n with i from 1 to n, such as 2/4")
    return int(match[1]), int(match[2])


def _identity(jobs: Sequence[Job]) -> list[str]:
    return sorted(job.to_json() for job in jobs)


def _run(command: Command, options: dict[str, str], shard_text: str | None, fresh: bool) -> Results:
    number, count = _parse_shard(shard_text) if shard_text else (1, 1)
    grid, jobs = command.plan(options)
    sweep.announce(grid)
    if count > len(jobs):
        raise InputError(f"SHARD={number}/{count} is too fine: the grid has {len(jobs)} points")

    files = sources.of_cores({job.config.core for job in jobs})
    stamp = Stamp(files)
    origin = Origin(command.name, options, sources.fingerprints(files), runner.checker_digest())
    # Dealing the jobs out in order of size gives every shard about the same work.
    mine = sorted(jobs, key=lambda job: (job.clocks, job.label))[number - 1 :: count] if shard_text else jobs
    outcomes = sweep.check(mine, fresh)
    results = Results(outcomes, origin, coverage.collect_code_hits(outcomes))
    stamp.check()

    if shard_text:
        identity = digest(command.name, *_identity(jobs), repr(origin.rtl), origin.checker)
        path = shards.write(Shard(identity, number, count, len(jobs), results), build_dir(command.name))
        print(f"Shard: {path}")
    return results


def _check_options(command: Command, results: Results, options: Mapping[str, str], folder: Path) -> None:
    """Options that come with MERGE= must describe the sweep that the shards ran."""
    if results.origin:
        ran = results.origin.options
        agrees = _identity(command.plan({**ran, **options})[1]) == _identity(command.plan(ran)[1])
        described = f"`{command.name} {selection.as_words(ran)}`" if ran else "the default grid"
    else:
        labels = sorted(job.label for job in command.plan(options)[1])
        is_recorded = not options.keys() & RUN_OPTIONS
        agrees = is_recorded and labels == sorted(outcome.name for outcome in results.outcomes)
        described = "another grid" if is_recorded else "a sweep whose simulator and seed version 1 does not record"
    if not agrees:
        raise InputError(
            f"the shards under {folder} are of {described}, not of {selection.as_words(options)}: "
            "MERGE= reports on a whole sweep, so give it that sweep's options or none"
        )


def _merge(command: Command, options: Mapping[str, str], folder: Path) -> Results:
    results = shards.merge(folder)
    made_by = results.origin.command if results.origin else "sweep"
    if made_by != command.name:
        raise InputError(f"the shards under {folder} are from `{made_by}`: merge them with that command")
    if results.origin:
        shards.check_current(results, folder)
    if options:
        _check_options(command, results, options, folder)
    return results


def results_of(command: Command, args: argparse.Namespace, fresh: bool) -> Results:
    """Run the grid, or the shard of it that SHARD= names, or merge the shards under MERGE=.

    Raises InputError for shards that are incomplete or out of date, and ToolError if the RTL changes meanwhile.
    """
    options = typed_options(args)
    if not args.merge:
        return _run(command, options, args.shard, fresh)
    if args.shard or args.fresh:
        raise InputError("MERGE= runs nothing: leave out SHARD= and FRESH=")
    return _merge(command, options, args.merge)


def title(command: Command, results: Results, shard_text: str | None) -> str:
    """The command line that these results come from."""
    if not results.origin:
        return f"{command.name}, merged from shards of version 1"
    options = results.origin.options | ({"SHARD": shard_text} if shard_text else {})
    return f"{command.name} {selection.as_words(options)}".strip()
