"""The board's top in a simulator, behind a pseudo-terminal: to a host it is a serial port."""

import os
import select
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from sqnl.cycle.icebreaker import STARTUP
from sqnl.errors import ToolError
from sqnl_tb import tools, wiring
from sqnl_tb.description import Config
from sqnl_tb.simulators import vectors

BENCH = vectors.BENCH.with_name("sqnl_serial_bench.v")
_SEND, _FLUSH = 1, 2
_FRAME_BITS = 10
_CYCLES_A_LAYER = 200  # more than any layer waits for its last results
_BATCH = 8  # slots between looks at the terminal


def _top(config: Config, netlist: bool) -> str:
    pins = {"clk": "clk", "button_n": "1'b1", "rx": "rx", "tx": "tx", "green_n": "", "red_n": ""}
    far_end = {"clk": "clk", "to_board": "rx", "from_board": "tx"}
    return (
        f"{vectors.CLOCKED_TOP}  wire rx, tx;\n\n"
        + wiring.instance(BENCH.stem, "bench", {"DIVIDER": str(config["DIVIDER"]), "STARTUP": str(STARTUP)}, far_end)
        + wiring.instance(config.core.module, "board", {} if netlist else config.literals, pins)
        + "endmodule\n"
    )


class SimulatedBoard:
    """A running simulator. It stands still between calls. It also serves as a host's `Port`."""

    in_waiting = 0

    def __init__(self, process: subprocess.Popen[bytes], config: Config) -> None:
        assert process.stdin and process.stdout
        self._to, self._from = process.stdin, process.stdout
        # The Verilog bench runs in slots, each as long as a byte on the line. The board is at rest once it has been
        # silent for as many slots as the engine needs for all the steps that the queue can hold.
        cycles_a_step = 2 * (config["WORDS"] + config["ROWS"]) + _CYCLES_A_LAYER * config["LAYERS"]
        self._patience = (config["QUEUE"] + 3) * cycles_a_step // (_FRAME_BITS * config["DIVIDER"])
        self._quiet = 0  # slots
        self._written = b""
        self._first = 1  # the bench prints a slot before it reads any

    @property
    def at_rest(self) -> bool:
        return self._quiet > self._patience

    def exchange(self, data: bytes) -> bytes:
        """Send a few bytes back to back, or with none let some time pass. Returns what the board sent meanwhile."""
        commands = [bytes([_SEND, byte]) for byte in data] or [bytes(2)] * _BATCH  # two bytes for each slot
        slots = bytearray(b"".join(commands))
        slots[-2] |= _FLUSH
        with suppress(BrokenPipeError):
            self._to.write(slots)
        lines = [self._from.readline() for _ in range(len(commands) + self._first)]
        try:
            replies = [int(line, 16) for line in lines]
        except ValueError:
            raise ToolError(f"the simulated board failed: {tools.cause(b''.join(lines).decode())}") from None
        came = bytes(reply & 0xFF for reply in replies if reply >> 8)  # the high byte says that one came
        self._quiet = 0 if data or came else self._quiet + _BATCH
        self._first = 0
        return came

    def write(self, data: bytes) -> None:
        self._written += data

    def read(self, size: int) -> bytes:
        if self.at_rest and not self._written:
            raise ToolError("the simulated board has stopped answering")
        data, self._written = self._written[:_BATCH], self._written[_BATCH:]
        return self.exchange(data)


@contextmanager
def started(config: Config, sim: str, netlist: Sequence[Path] = ()) -> Iterator[SimulatedBoard]:
    """`netlist` is the files to simulate in place of the RTL."""
    sources = [*(netlist or config.sources), BENCH]
    command = vectors.build("board", _top(config, bool(netlist)), sources, sim)
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, 0, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, env=tools.environment(), start_new_session=True
    ) as process:
        try:
            yield SimulatedBoard(process, config)
        finally:
            process.kill()


@contextmanager
def terminal(exchange: Callable[[bytes], bytes], at_rest: Callable[[], bool]) -> Iterator[str]:
    """A new pseudo-terminal, by its path, whose far end is `exchange`."""
    import tty  # Windows has none

    near, far = os.openpty()
    tty.setraw(far)
    os.set_blocking(near, False)
    stop, failures = threading.Event(), list[ToolError]()

    def relay() -> None:
        try:
            while not stop.is_set():
                seconds = 0.05 if at_rest() else 0  # a board at rest need not spin
                waiting, _, _ = select.select([near], [], [], seconds)
                if waiting or not at_rest():
                    came = exchange(os.read(near, _BATCH) if waiting else b"")
                    with suppress(BlockingIOError):  # a port that nobody reads loses bytes
                        os.write(near, came)
        except ToolError as error:
            failures.append(error)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield os.ttyname(far)
    finally:
        stop.set()
        thread.join()
        os.close(near)
        os.close(far)
        if failures:
            raise failures[0]


@contextmanager
def serving(config: Config, sim: str, netlist: Sequence[Path] = ()) -> Iterator[str]:
    """The path of a pseudo-terminal with this board behind it."""
    with started(config, sim, netlist) as board, terminal(board.exchange, lambda: board.at_rest) as path:
        yield path
