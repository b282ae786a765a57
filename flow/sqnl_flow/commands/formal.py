"""`sqnl formal`: the proofs. docs/proofs.md explains them."""

import argparse
from collections.abc import Mapping, Sequence

from sqnl.errors import InputError
from sqnl_flow import selection
from sqnl_flow.checks import engine_arithmetic, engine_proofs, link_proofs, proofs, tap_proofs
from sqnl_flow.reports import docs, terminal
from sqnl_tb.cores.engine import ENGINE, engine_of
from sqnl_tb.cores.icebreaker import ICEBREAKER
from sqnl_tb.description import Config, Core
from sqnl_tb.files import build_dir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_options(parser)
    parser.add_argument(
        "--timeout", default=str(proofs.TIMEOUT), help=f"seconds for each proof; the default is {proofs.TIMEOUT}"
    )
    parser.add_argument("--full", action="store_true", help="add the slow proofs: wide cells, R = 24, and other N")
    docs.add_option(parser)
    parser.epilog = "With no size, R = 8, 12 and 16 at N = 8; a cell's value at R = 8 alone, unless FULL=1."


def _configs(chosen: Sequence[Core], options: Mapping[str, str], named: bool = True) -> list[Config]:
    return [point.config for point in selection.expand(chosen, options, strict=True, named=named).points]


def run(args: argparse.Namespace) -> int:
    timeout = selection.whole_number("TIMEOUT", args.timeout, 1, 10**6)
    options = selection.given(args)
    named = selection.cores(args.dut, proofs.PROVEN if options else [*proofs.PROVEN, ENGINE, ICEBREAKER])
    if options and ICEBREAKER in named:
        raise InputError("the proofs of DUT=icebreaker have fixed sizes, so give no parameter. FULL=1 adds larger ones")
    outcomes = []
    if chosen := [core for core in named if core not in (ENGINE, ICEBREAKER)]:
        sized = options.keys() & {"R", "N", "CW"}
        if sized:
            tasks = proofs.plan(_configs(chosen, options, bool(args.dut)))
        else:
            tasks = proofs.default_plan(chosen, options, args.full, bool(args.dut))
        outcomes = proofs.check(tasks, timeout)
        print(f"\n{proofs.table(outcomes)}\n")
        if args.docs and all(outcome.passed for outcome in outcomes):
            docs.refresh("proofs.md", "proofs", proofs.summary())
    if ENGINE in named and options:
        configs = _configs([ENGINE], options)
        engines = [config for config in configs if not config["VALUES"]]
        outcomes += tap_proofs.check([engine_of(config) for config in configs if config["VALUES"]], timeout)
        outcomes += engine_proofs.check(engines, timeout)
        outcomes += terminal.run_checks(engine_arithmetic.checks([engine_of(config) for config in engines], timeout))
    elif ENGINE in named:
        outcomes += engine_proofs.check([engine_proofs.SMALL, *[engine_proofs.LARGE] * args.full], timeout)
        outcomes += engine_arithmetic.check(args.full, timeout)
        outcomes += tap_proofs.check(timeout=timeout)
    if ICEBREAKER in named:
        outcomes += link_proofs.check(args.full, timeout)
    return terminal.conclude("formal", outcomes, build_dir() / "formal.xml")
