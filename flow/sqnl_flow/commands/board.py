"""`sqnl board`: a bitstream for the iCEBreaker, or that same top in a simulator, for `sqnl run --port`."""

import argparse
import signal
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sqnl.engine import Engine, sized
from sqnl.errors import InputError
from sqnl.link import BAUD
from sqnl.networks import compiled_folder, folders
from sqnl_compiler.target import read_engine
from sqnl_flow import selection
from sqnl_flow.board import icebreaker
from sqnl_tb.cores.icebreaker import config_of
from sqnl_tb.files import build_dir
from sqnl_tb.job import SIMULATORS
from sqnl_tb.simulators import serial_board


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, nargs="?", help="a folder that `sqnl compile` wrote, or an engine.json")
    add("--network", type=Path, help="the same, as make takes it")
    add("--out", type=Path, help="the folder to write (default: sim_build/board)")
    add("--parallel", type=int, help="multipliers, in place of those that the model was compiled for")
    add("--baud", type=int, default=BAUD, help="the serial port's rate (default: %(default)s)")
    add("--seed", default="1", help="the placer's seed (default: %(default)s)")
    add("--sim", choices=SIMULATORS, help="build nothing: simulate the board behind a pseudo-terminal, until Ctrl-C")


def _engine(args: argparse.Namespace) -> Engine:
    if (args.folder is None) == (args.network is None):
        raise InputError("give one folder that `sqnl compile` wrote, as `sqnl board FOLDER` or NETWORK=FOLDER")
    path = args.folder or args.network
    path = path.parent if path.name == folders.MANIFEST else path
    if path.is_file() and path.suffix != ".json":
        raise InputError(f"{path} is no compiled folder and no engine.json: a model needs `sqnl compile` first")
    if args.parallel is not None:
        return sized(compiled_folder.load(path), args.parallel)
    if (path / folders.MANIFEST).exists():
        compiled_folder.manifest(path)  # refuses an export by name
    return read_engine(path)


def run(args: argparse.Namespace) -> int:
    engine, seed = _engine(args), selection.whole_number("SEED", args.seed, 0, 2**31 - 1)
    divider = icebreaker.divider(args.baud)
    if args.sim:
        config = config_of(replace(engine, ICE40_DSP=0), DIVIDER=divider)
        with suppress(KeyboardInterrupt), serial_board.serving(config, args.sim) as port:
            print(f"The simulated board is on {port}. Ctrl-C ends it", flush=True)
            signal.pause()
        return 0
    out = args.out or build_dir() / "board"
    icebreaker.check_replaceable(out)
    built = icebreaker.build(engine, args.baud, seed)
    icebreaker.write(built, out)
    print(f"\n{built.report}\nwrote {out / icebreaker.BITSTREAM}, which `iceprog` loads. No real board has run one")
    return 0
