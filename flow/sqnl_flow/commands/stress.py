"""`sqnl stress`: compile large models on real signals, and time `sqnl run`."""

import argparse

from sqnl.engine import step_clocks
from sqnl.errors import ToolError
from sqnl.networks.error import percent
from sqnl_flow.reports import docs
from sqnl_flow.studies.stress import speed
from sqnl_tb import files


def _table(head: list[str], rows: list[list[str]]) -> str:
    return "\n".join([f"| {' | '.join(head)} |", "|---" * len(head) + "|", *(f"| {' | '.join(row)} |" for row in rows)])


def _large() -> str:
    from sqnl_flow.studies.stress import large  # only this part needs PyTorch

    rows = [
        [
            f"{found.case.cell}, {found.inputs} {'log ' * found.case.logarithm}magnitudes",
            f"{found.widths.R}, {found.widths.WW}, {found.widths.CW}",
            percent(found.reported),
            f"{percent(found.unseen)} on {found.unseen_steps:,} steps",
            f"{found.seconds:.0f} s for {found.sample_steps:,} steps",
        ]
        for found in map(large.measure, large.CASES)
    ]
    head = [f"two layers of {large.UNITS}", "R, WW, CW", "error printed", "on other people", "CPU time to compile"]
    return _table(head, rows)


def _speed() -> str:
    rows = [
        [found.name, f"{1e6 * found.plain:.0f} µs", f"{1e6 * found.fast:.1f} µs", f"{found.command:.2f} s"]
        for found in speed.measure(files.build_dir("stress"))
    ]
    size = f"{speed.INPUTS} inputs, {speed.UNITS} units"
    return _table([size, "a step, by the reference", "by `run`", f"the command, for {speed.STEPS:,} steps"], rows)


def _signals() -> str:
    from sqnl_flow.studies.stress import signals  # needs seglearn

    rows = []
    for case in signals.CASES:
        found = signals.measure(case)
        network, engine = found.compiled.network, found.compiled.engine
        if not found.rtl_agrees:
            raise ToolError(f"the RTL differs from the model on the shape of {case.name}")
        rows.append(
            [
                case.name,
                f"{len(network.layers)}",
                f"{network.widths.R}, {network.widths.WW}",
                percent(found.compiled.error),
                percent(found.unseen),
                f"{step_clocks(network, engine):,}",
                f"{found.seconds:.0f} s",
            ]
        )
    head = ["the shape of", "layers", "R, WW", "error printed", "on other people", "cycles a step", "CPU time"]
    return _table(head, rows)


_PARTS = {"speed": (_speed, "networks.md"), "large": (_large, "compile.md"), "signals": (_signals, "compile.md")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", choices=tuple(_PARTS), help="one part: only large needs PyTorch, and only signals a simulator"
    )
    docs.add_option(parser)


def run(args: argparse.Namespace) -> int:
    for name, (measure, page) in _PARTS.items():
        if args.only in (None, name):
            print(table := measure(), flush=True)
            if args.docs:
                docs.refresh(page, name, table)
    return 0
