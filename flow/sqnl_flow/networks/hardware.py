"""What `sqnl run` does with --sim and --port: the same sequences on simulated RTL, or on a board."""

import argparse
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sqnl import engine, link
from sqnl.errors import InputError
from sqnl.export.network import Network
from sqnl.networks.compiled import Compiled
from sqnl.params import Ints
from sqnl_compiler.target import read_engine
from sqnl_flow.board import host
from sqnl_flow.board.host import TIMEOUT
from sqnl_flow.networks.agreement import rtl_outputs


@dataclass(frozen=True)
class Ran:
    outputs: list[Ints]
    where: str
    speed: str  # a line for the user
    fault: str = ""  # besides any in the outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a board with a bitstream from `sqnl board`").add_argument
    add("--port", metavar="DEVICE", help="its serial port, such as /dev/ttyUSB1")
    add("--baud", type=int, help=f"the rate that it was built for (default: {link.BAUD})")
    add("--timeout", type=float, help=f"seconds that it may stay silent (default: {TIMEOUT:g})")


def check_options(args: argparse.Namespace, network: Network | Compiled) -> None:
    if args.port is None and (args.baud, args.timeout) != (None, None):
        raise InputError("--baud and --timeout need --port")
    if args.port is not None and args.sim != "model":
        raise InputError("give --sim or --port, not both")
    if args.port is not None and not isinstance(network, Compiled):
        raise InputError("--port needs a folder from `sqnl compile`: a board cannot load an export")
    if args.pipelined and isinstance(network, Compiled):
        raise InputError("--pipelined is for an export: the engine that runs a compiled model is always pipelined")


def _speed(clocks: int, sim: str, inputs: Sequence[Ints]) -> str:
    return f"{clocks:,} clocks on {sim}, {clocks / sum(map(len, inputs)):,.1f} a step"


def on_engine(network: Compiled, built: engine.Engine, inputs: Sequence[Ints], sim: str) -> Ran:
    """Its clocks are held to the schedule's, which are those that `sqnl compile` prints."""
    from sqnl_tb.simulators.engine_playback import play_compiled  # needs the simulation extra

    played, due = play_compiled(network, built, inputs, sim), engine.clocks(network, built, list(map(len, inputs)))
    fault = "" if played.clocks == due else f"the RTL took {played.clocks:,} clocks, and its schedule says {due:,}"
    return Ran(played.outputs, "the RTL", _speed(played.clocks, sim, inputs), fault)


def on_board(network: Compiled, inputs: Sequence[Ints], port: str, baud: int, timeout: float) -> Ran:
    with host.connect(port, baud, timeout) as board:
        board.load(network)
        start = time.monotonic()
        outputs = board.run(inputs)
        seconds = time.monotonic() - start
    return Ran(outputs, "the board", f"{seconds:.2f} s on {port}, with PARALLEL={board.engine.PARALLEL}")


def play(
    network: Network | Compiled, folder: Path, parallel: int, inputs: Sequence[Ints], args: argparse.Namespace
) -> Ran:
    """`parallel` is an export's."""
    if not isinstance(network, Compiled):
        outputs, clocks = rtl_outputs(network, inputs, parallel=parallel, sim=args.sim, pipelined=args.pipelined)
        return Ran(outputs, "the RTL", _speed(clocks, args.sim, inputs))
    if args.port is None:
        return on_engine(network, read_engine(folder), inputs, args.sim)
    baud, timeout = link.BAUD if args.baud is None else args.baud, TIMEOUT if args.timeout is None else args.timeout
    return on_board(network, inputs, args.port, baud, timeout)
