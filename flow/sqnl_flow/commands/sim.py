"""`sqnl sim`: the cocotb tests on one simulator."""

import argparse
from collections.abc import Sequence
from dataclasses import replace

from sqnl.errors import InputError
from sqnl_flow import selection
from sqnl_flow.checks import simulation
from sqnl_flow.reports import terminal
from sqnl_tb import discovery, registry, users_design
from sqnl_tb.files import build_dir
from sqnl_tb.job import Job
from sqnl_tb.simulators import settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sim", "--SIM", default="icarus", help="icarus (the default) or verilator")
    parser.add_argument("--test", "--TEST", metavar="NAMES", help="run only this test, or these, such as stalls,resets")
    parser.add_argument("--seed", "--SEED", default="1", help="seed of all random stimulus; the default is 1")
    parser.add_argument(
        "--waves", nargs="?", const="1", default="", metavar="FORMAT", help="keep waves: 1 or vcd for VCD, or fst"
    )
    parser.add_argument("--quick", action="store_true", help="drive fewer operands, as a sweep does")
    parser.add_argument("--brief", action="store_true", help="drive only a few, as for a size at its limit")
    parser.add_argument("--timeout", help="seconds before a simulator counts as hung; by default from the job's size")
    parser.add_argument(
        "--netlist", "--NETLIST", metavar="FILES", help="test your netlist or rewrite of one core, at its ports"
    )
    parser.add_argument("--top", "--TOP", help="the module in those files to test; by default the core's own name")
    selection.add_options(parser, confiners=True)


def _points(args: argparse.Namespace) -> list[selection.Point]:
    """The configurations. A user's design is one of them: the core's defaults, but for what is given."""
    chosen, options = selection.cores(args.dut, list(registry.CORES.values())), selection.given(args)
    if not args.netlist:
        if args.top:
            raise InputError("TOP= names a module in the files of NETLIST=, so give that too")
        return selection.expand(chosen, options, strict=True, regression=True, named=bool(args.dut)).points
    if len(chosen) != 1:
        raise InputError("NETLIST= needs DUT= with the one core whose tests it is to pass, such as DUT=gated")
    defaults = {name: str(chosen[0].defaults[name]) for name in chosen[0].variants}
    return selection.expand(chosen, defaults | options, strict=True, named=True).points


def _with_tests(jobs: Sequence[Job], text: str, cores_are_named: bool) -> list[Job]:
    """The jobs on which a test in TEST= runs."""
    names = [name.strip() for name in text.split(",") if name.strip()] or [text]
    discovery.check_names(names, jobs)
    narrowed = [replace(job, tests=names) for job in jobs]
    running = [job for job in narrowed if discovery.selected(job)]
    dropped = {job.core for job in jobs} - {job.core for job in running}
    if cores_are_named and dropped:
        raise InputError(f"TEST={text} runs nothing on {', '.join(sorted(dropped))}: leave that out of DUT=")
    return running


def _jobs(args: argparse.Namespace) -> list[Job]:
    options = {
        "sim": selection.simulator(args.sim),
        "seed": selection.seed(args.seed),
        "quick": args.quick,
        "waves": settings.wave_format(args.waves),
        "timeout": selection.whole_number("TIMEOUT", args.timeout, 1, 10**6) if args.timeout else None,
    }
    jobs = [
        Job.of(point.config, confine=point.confine, brief=args.brief or point.brief, **options)
        for point in _points(args)
    ]
    if args.netlist:
        jobs = users_design.jobs_on(jobs, args.netlist, args.top)
    return _with_tests(jobs, args.test, bool(args.dut)) if args.test else jobs


def run(args: argparse.Namespace) -> int:
    jobs = _jobs(args)
    simulation.check_size(jobs)
    outcomes = simulation.run_jobs(jobs)
    print(f"\n{terminal.tally(outcomes)}\n")
    if not args.test and (left_out := discovery.left_out(jobs)):
        print(f"Not run, as they are only for other configurations: {', '.join(left_out)}\n")
    return terminal.conclude(args.sim, outcomes, build_dir() / f"{args.sim}.xml")
