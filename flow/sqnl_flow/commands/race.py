"""`sqnl race`: the cores against the baselines, in area, speed and error."""

import argparse
from functools import partial

from sqnl.errors import InputError
from sqnl_flow import selection
from sqnl_flow.reports import docs, terminal
from sqnl_flow.studies.race import measure, page, plot, roster, tables
from sqnl_tb.files import build_dir, write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--R", "--r", dest="R", help="word widths, from 8, 12 and 16; the default is all three")
    parser.add_argument("--dut", "--DUT", help=f"only these cores: {', '.join(_names())}")
    parser.add_argument("--quick", action="store_true", help="only the designs and figures that the docs show")
    measure.add_limit(parser)
    docs.add_option(parser)


def _names() -> list[str]:
    return list(dict.fromkeys(entry.design.config.core.name for entry in roster.entries(roster.WIDTHS[0])))


def _selected(args: argparse.Namespace) -> list[roster.Entry]:
    widths = roster.WIDTHS if args.R is None else selection.parse_values("R", args.R, 8)
    if not set(widths) <= set(roster.WIDTHS):
        raise InputError(f"R={args.R} is not in the race: use 8, 12 or 16")
    names = _names() if args.dut is None else [name.strip() for name in args.dut.split(",")]
    if not set(names) <= set(_names()):
        raise InputError(f"DUT={args.dut} is not in the race: use {', '.join(_names())}")
    if args.docs and (args.R or args.dut):
        raise InputError("DOCS=1 needs the whole race: leave out R= and DUT=")
    chosen = [entry for R in widths for entry in roster.entries(R) if entry.design.config.core.name in names]
    if not (chosen := [entry for entry in chosen if not args.quick or page.shows(entry)]):
        raise InputError("the docs show none of those designs: leave out QUICK=1")
    if args.dut and (dropped := set(names) - {entry.design.config.core.name for entry in chosen}):
        remedy = "leave it out of DUT=, or leave out QUICK=1 and R="
        raise InputError(f"these options leave {', '.join(sorted(dropped))} no design to measure: {remedy}")
    return chosen


def run(args: argparse.Namespace) -> int:
    """A lost race is a finding, not a failure: only a tool that fails makes the status 1."""
    entries, limit = _selected(args), measure.limit(args)
    outcomes = terminal.run_checks([(e.label, partial(measure.measure, e, limit, args.quick)) for e in entries])
    results = [
        measure.Result(entry, outcome.data, outcome.detail if outcome.passed else "a tool failed")
        for entry, outcome in zip(entries, outcomes, strict=True)
    ]
    text = "".join(f"## {name}\n\n{table}\n\n" for name, table in tables.tables(results).items())

    folder = build_dir("bench")
    write_text(folder / "bench.md", text)
    write_text(folder / "bench.json", tables.as_json(results, limit))
    for function, name in page.PICTURES.items():
        if not plot.plot(results, function, folder / name):
            (folder / name).unlink(missing_ok=True)
    if args.docs and all(outcome.passed for outcome in outcomes):
        for name, table in page.blocks(results).items():
            docs.refresh("choosing.md", name, table)
        for function, name in page.PICTURES.items():
            plot.plot(page.drawn(results), function, docs.DOCS / "img" / name)
    print(f"\n{text}Tables, JSON and plots: {folder}")
    return terminal.verdict(outcomes)
