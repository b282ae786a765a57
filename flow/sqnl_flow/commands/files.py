"""`sqnl files`: the RTL files that a core needs, one a line, for a user's own project."""

import argparse
import sys
from pathlib import Path

from sqnl.errors import InputError
from sqnl_flow.reports import origin
from sqnl_tb import registry, rtl_files
from sqnl_tb.files import included


def _choices() -> str:
    cores = [name for name, core in registry.CORES.items() if not core.baseline]
    baselines = [name for name, core in registry.CORES.items() if core.baseline]
    return f"{', '.join(cores)}; or of the baselines, which are only for comparison: {', '.join(baselines)}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("cores", nargs="*", metavar="CORE", help=f"one or more of: {_choices()}")
    parser.add_argument("--dut", "--DUT", help="the same, as a list with commas")
    parser.epilog = "The list serves every value of the core's parameters. Each file follows those that it uses."


def _shown(path: Path) -> Path:
    """A short path from the working folder if there is one, or else the whole path."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def run(args: argparse.Namespace) -> int:
    names = [*args.cores, *(args.dut.split(",") if args.dut else [])]
    if not names:
        raise InputError(f"name one or more of the cores: {_choices()}")
    cores = [registry.find(name.strip().removeprefix("sqnl_")) for name in names]
    sources = [path for core in cores for path in core.config().sources]
    rtl_files.check_complete(sources)
    for path in dict.fromkeys(file for source in sources for file in (*included(source), source)):
        print(_shown(path))
    if warning := origin.warning():
        print(warning, file=sys.stderr)
    return 0
