"""`sqnl gate`: every check, one verdict, one page."""

import argparse
from collections.abc import Callable
from functools import partial

from sqnl_flow import selection
from sqnl_flow.checks import (
    budgets,
    bulk,
    coverage,
    engine_arithmetic,
    engine_proofs,
    limits,
    link_proofs,
    lint,
    mutation,
    netlist,
    proofs,
    simulation,
    sweep,
    tap_proofs,
    transfer,
)
from sqnl_flow.checks.source_mutation import verdicts
from sqnl_flow.reports import docs, terminal
from sqnl_flow.reports.page import Dossier
from sqnl_tb import cores, registry, rtl_files
from sqnl_tb.cores.icebreaker import ICEBREAKER
from sqnl_tb.files import Stamp, build_dir
from sqnl_tb.outcome import Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--full", action="store_true", help="add the long sweeps, every operand to R=12, and mutation")
    parser.add_argument("--seed", "--SEED", default="1", help="seed of all random stimulus; the default is 1")
    docs.add_option(parser)


def parts(full: bool, seed: int, record: Callable[[], Dossier]) -> dict[str, Callable[[], list[Outcome]]]:
    grid = sweep.LONG_GRID if full else sweep.DEFAULT_GRID
    plotted = (cores.ACTIVATION.config(), cores.ACTIVATION.config(R=12, N=32, PIPELINED=1))
    engines = [engine_proofs.SMALL, *[engine_proofs.LARGE] * full]
    checks: dict[str, Callable[[], list[Outcome]]] = {
        "lint": lambda: lint.check(selection.regression(list(registry.CORES.values()))),
        "icarus": lambda: simulation.run_jobs(simulation.regression("icarus", seed)),
        "verilator": lambda: simulation.run_jobs(simulation.regression("verilator", seed, coverage=True)),
        "coverage": lambda: coverage.check(record().parts["verilator"]),
        "limits": lambda: limits.check(limits.plan([*registry.PRODUCT, ICEBREAKER]), seed),
        "sweep": lambda: sweep.check(
            sweep.plan(sweep.DEFAULT_CORES, grid, "icarus", seed)
            + sweep.true_cells_plan(full, "icarus", seed)
            + sweep.engine_plan(full, "icarus", seed),
            fresh=not full,
        ),
        "bulk": lambda: bulk.check(bulk.plan(bulk.FULL if full else bulk.QUICK)),
        "proofs": lambda: [
            *proofs.check(proofs.default_plan(full=full)),
            *engine_proofs.check(engines),
            *engine_arithmetic.check(full),
            *tap_proofs.check(),
            *link_proofs.check(full),
        ],
        "area": budgets.check,
        "netlist": lambda: netlist.check(netlist.default_plan(), seed),
        "curves": lambda: [outcome for config in plotted for outcome in transfer.draw(config, record().pictures)],
    }
    if full:
        checks["mutation"] = lambda: mutation.full(seed=seed)
        checks["source mutation"] = lambda: verdicts.check(seed)
    return checks


def run(args: argparse.Namespace) -> int:
    seed, folder = selection.seed(args.seed), build_dir("gate")
    checks = parts(args.full, seed, lambda: dossier)
    dossier = Dossier.start("sqnl gate" + " FULL=1" * args.full, seed, list(checks))
    rtl = Stamp(rtl_files.available().values())

    def on_the_same_rtl(check: Callable[[], list[Outcome]]) -> list[Outcome]:
        outcomes = check()
        rtl.check()
        return outcomes

    try:
        dossier.write(folder)  # from here on, no page of an earlier pass is left to mislead
        for name, check in checks.items():
            dossier.run(name, partial(on_the_same_rtl, check))
    finally:
        dossier.write(folder)
    print(f"\n{dossier.summary()}\n\nReport: {folder / 'report.html'}, with report.json and junit.xml beside it")
    if args.docs and dossier.passed and args.full:
        docs.refresh("mutation.md", "mutation", mutation.table(dossier.parts["mutation"], by_core=False))
        docs.refresh("mutation.md", "source", verdicts.table(dossier.parts["source mutation"]))
    elif args.docs and dossier.passed:
        rows = [["checks", *map(len, dossier.parts.values())], ["seconds", *dossier.seconds.values()]]
        docs.refresh("verification.md", "gate", terminal.table(["", *dossier.parts], rows))
        docs.refresh("sweeps.md", "coverage", coverage.table(dossier.parts["coverage"]))
    return terminal.verdict(dossier.outcomes)
