"""`sqnl mutate`: plant one fault at a time, and see the benches catch it."""

import argparse

from sqnl.errors import InputError
from sqnl_flow import selection
from sqnl_flow.checks import mutation
from sqnl_flow.reports import docs, terminal
from sqnl_tb import registry
from sqnl_tb.files import build_dir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_options(parser)
    parser.add_argument(
        "--count", default=str(mutation.COUNT), help=f"faults for each configuration; the default is {mutation.COUNT}"
    )
    parser.add_argument("--seed", "--SEED", default="1", help="seed of the faults and the stimulus; the default is 1")
    parser.add_argument("--full", action="store_true", help="add a second round, at other sizes and the next seed")
    docs.add_option(parser)


def run(args: argparse.Namespace) -> int:
    count, seed = selection.whole_number("COUNT", args.count, 1, 10_000), selection.seed(args.seed)
    chosen = selection.cores(args.dut, registry.PRODUCT)
    planned = [config for config in mutation.default_plan() if config.core in chosen]
    unplanned = [core for core in chosen if core not in {config.core for config in planned}]
    if args.full and (selection.given(args) or unplanned):
        raise InputError("FULL=1 has cores and sizes of its own: narrow it with DUT= alone, to cores that it has")
    if selection.given(args):
        outcomes = mutation.check(selection.configs(args, registry.PRODUCT), count, seed)
    elif unplanned:
        outcomes = mutation.check([*planned, *(core.config() for core in unplanned)], count, seed)
    else:
        outcomes = mutation.full(chosen, count, seed) if args.full else mutation.check(planned, count, seed)
    print(f"\n{mutation.table(outcomes)}\n")
    if args.docs:
        docs.refresh("verification.md", "mutation", mutation.table(outcomes, by_core=False))
    return terminal.conclude("mutate", outcomes, build_dir() / "mutate.xml")
