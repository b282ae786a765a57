"""`sqnl mutate`: plant one fault at a time, and see the tests catch it."""

import argparse

from sqnl.errors import InputError
from sqnl_flow import selection
from sqnl_flow.checks import mutation
from sqnl_flow.checks.source_mutation import mutants, verdicts
from sqnl_flow.reports import docs, terminal
from sqnl_tb import registry
from sqnl_tb.files import build_dir

MOST_SHARE = 2000  # percent: enough to draw every fault


def add_arguments(parser: argparse.ArgumentParser) -> None:
    selection.add_options(parser)
    parser.add_argument(
        "--count", default=str(mutation.COUNT), help=f"faults for each configuration; the default is {mutation.COUNT}"
    )
    parser.add_argument("--seed", "--SEED", default="1", help="seed of the faults and the stimulus; the default is 1")
    parser.add_argument("--full", action="store_true", help="add a second round, at other sizes and the next seed")
    parser.add_argument(
        "--source",
        help=f"plant faults in the Verilog source, not in netlists: all, or any of {','.join(mutants.PARTS)}",
    )
    parser.add_argument("--share", help="with SOURCE=, the percentage of the usual faults to plant; the default is 100")
    docs.add_option(parser)


def _mutate_source(args: argparse.Namespace) -> int:
    if selection.narrowed(args) or args.full or args.count != str(mutation.COUNT):
        raise InputError("SOURCE= runs the gate's own configurations: only SEED=, SHARE= and DOCS= go with it")
    parts = list(mutants.PARTS) if args.source == "all" else args.source.split(",")
    if not set(parts) <= mutants.PARTS.keys():
        raise InputError(f"SOURCE={args.source} is not legal: use all, or any of {','.join(mutants.PARTS)}")
    percent = selection.whole_number("SHARE", args.share or "100", 1, MOST_SHARE)
    if args.docs and (args.source != "all" or args.share):
        raise InputError("DOCS=1 needs a whole run: give SOURCE=all and no SHARE=")
    outcomes = verdicts.check(selection.seed(args.seed), parts, percent / 100)
    print(f"\n{verdicts.table(outcomes)}\n")
    if args.docs:
        docs.refresh("mutation.md", "source", verdicts.table(outcomes))
    return terminal.conclude("mutate", outcomes, build_dir() / "mutate.xml")


def run(args: argparse.Namespace) -> int:
    if args.source is not None:
        return _mutate_source(args)
    if args.share is not None:
        raise InputError("SHARE= needs SOURCE=. For netlists, COUNT= sets the number of faults")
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
        docs.refresh("mutation.md", "mutation", mutation.table(outcomes, by_core=False))
    return terminal.conclude("mutate", outcomes, build_dir() / "mutate.xml")
