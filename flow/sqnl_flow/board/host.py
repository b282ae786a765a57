"""The computer's end of the link: it loads a model into a board and streams sequences through it."""

import errno
import re
import time
from binascii import crc_hqx
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from sqnl.engine import FAULTS, image, misfits
from sqnl.errors import InputError
from sqnl.link import protocol
from sqnl.link.protocol import BAUD, GREETING_BYTES, HELLO, REPORT, REPORT_BYTES, RESET, LinkError, Output, Report
from sqnl.networks.compiled import Compiled
from sqnl.params import Ints, check_range, word

TIMEOUT = 5.0  # seconds
_POLL = 0.05
_ASK = bytes([REPORT])
_KEPT = 4096  # bytes, of those that come before a greeting
_UNOPENED = {
    errno.ENOENT: "there is no such device. `python -m serial.tools.list_ports` lists the ports",
    errno.EACCES: "permission is denied. On Linux, join the group that owns it, which is often dialout",
    errno.EAGAIN: "another program is using it",
    errno.EBUSY: "another program is using it",
}


class Port(Protocol):
    """What is needed of a serial port. `read` waits briefly, and may give fewer bytes or none."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...


@contextmanager
def _failures() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LinkError(f"the port failed, as when its cable is pulled: {error}") from error


class Board:
    """A board that has answered. `engine` is what it says it holds.

    Every wait for it ends after `timeout` seconds in a LinkError. After one, `load` starts afresh.
    """

    def __init__(self, port: Port, timeout: float = TIMEOUT) -> None:
        self._port, self._timeout = port, timeout
        self._restart()

    def _read(self) -> bytes:
        with _failures():
            return self._port.read(max(self._port.in_waiting, 1))

    def _write(self, data: bytes) -> None:
        with _failures():
            self._port.write(data)

    def _restart(self) -> None:
        """Whatever an earlier run left on the line is skipped: ours is the greeting that a report follows."""
        self._network: Compiled | None = None
        self._fresh = True
        self._write(bytes([RESET]) + _ASK)
        self._crc = crc_hqx(_ASK, protocol.CRC_START)
        size, seen, count = GREETING_BYTES + REPORT_BYTES, b"", 0
        deadline = time.monotonic() + self._timeout
        while time.monotonic() < deadline:
            data = self._read()
            seen, count = seen[-_KEPT:] + data, count + len(data)
            for found in re.finditer(re.escape(HELLO) + b"[%b]" % bytes(protocol.VERSIONS), seen):
                answer = seen[found.start() : found.start() + size]
                if len(answer) == size and answer[GREETING_BYTES] == REPORT and not crc_hqx(answer, protocol.CRC_START):
                    self.engine, self._queue = protocol.read_greeting(answer)
                    self._replies = protocol.Replies(answer[:GREETING_BYTES])
                    list(self._replies.feed(answer[GREETING_BYTES:]))
                    return
        raise LinkError(self._no_greeting(seen, count))

    def _no_greeting(self, seen: bytes, count: int) -> str:
        if not count:
            return (
                f"the board is silent: nothing came in {self._timeout:g} s. Check that this is its serial port, "
                "that the bitstream is loaded, and that --baud is the one it was built for"
            )
        if seen == bytes([RESET]) + _ASK:
            return "the port only echoes what it is sent: check that the bitstream is loaded"
        version = seen.rpartition(HELLO)[2][:1] if HELLO in seen else b""
        if version and version[0] not in protocol.VERSIONS:
            return f"the board speaks version {version[0]} of the link, not 1 or 2: build it again"
        return (
            f"the link is garbled: {count:,} bytes came in {self._timeout:g} s, but no whole greeting (the last were "
            f"{seen[-8:].hex(' ')}). Check that --baud is the one the board was built for, and the cable"
        )

    def _exchange(self, data: bytes, sizes: Sequence[int]) -> tuple[list[int], int]:
        """Send `data`, for sequences that give `sizes` outputs. Returns those, and the board's last status.

        The reports pace the sending, so that the board's queue never overflows. One more ends the exchange, for
        its checksum covers every output before it.
        """
        ends = set(np.cumsum(sizes).tolist())
        total, piece = sum(sizes), self._queue // 4 - len(_ASK)
        outputs: list[int] = []
        owed: deque[int] = deque()  # for each report that is asked for, the CRC that it must give
        at, status, closing = 0, 0, False
        deadline = time.monotonic() + self._timeout
        while owed or not closing:
            while len(owed) < 4 and not closing and (at < len(data) or len(outputs) == total):
                sent, at, closing = data[at : at + piece] + _ASK, at + piece, at >= len(data)
                self._write(sent)
                self._crc = crc_hqx(sent, self._crc)
                owed.append(self._crc)
            for reply in self._replies.feed(self._read()):
                deadline = time.monotonic() + self._timeout
                if isinstance(reply, Output):
                    outputs.append(reply.value)
                    if len(outputs) > total or reply.last != (len(outputs) in ends):
                        raise LinkError("the link is garbled: a sequence came back with the wrong length")
                else:
                    status = self._checked(reply, owed)
            if time.monotonic() > deadline:
                stage = f"after {len(outputs):,} of {total:,} outputs" if total else "while the model was loading"
                raise LinkError(
                    f"the board gave no answer for {self._timeout:g} s {stage}: it has gone silent, "
                    "or the link is garbled"
                )
        return outputs, status

    @staticmethod
    def _checked(report: Report, owed: deque[int]) -> int:
        if not owed or report.heard != owed.popleft():
            raise LinkError("the link to the board is garbled: what it received is not what was sent")
        return report.status

    def load(self, network: Compiled) -> None:
        """Replace the board's model. The image is made for the board's own PARALLEL."""
        if reasons := misfits(network, self.engine):
            raise InputError(
                f"the model does not fit the board's engine: {'; '.join(reasons)}. Compile it with --engine and the "
                "folder of the bitstream, or build a new bitstream with `sqnl board`"
            )
        if not self._fresh:
            self._restart()
        self._fresh = False
        status = self._exchange(protocol.packet(image(network, self.engine)), [])[1]
        if status != protocol.LOADED:
            why = next((text for fault, text in FAULTS.items() if fault == status), f"its status is {status:#04x}")
            raise LinkError(f"the board refused the model's image: {why}")
        self._network = network

    def run(self, sequences: Sequence[ArrayLike]) -> list[Ints]:
        """What the loaded model's `Compiled.run` gives for each sequence of words, (steps, INPUTS)."""
        if (network := self._network) is None:
            raise InputError("the board has no model: call `load` first")
        arrays = [word("x", sequence, network.R) for sequence in sequences]
        for array in arrays:
            if array.ndim != 2 or array.shape[1] != network.INPUTS or not len(array):
                raise InputError(f"a sequence has shape {array.shape}, not (steps, {network.INPUTS})")
        kept = [network.output_steps(len(array)) for array in arrays]
        rows = [network.streamed_steps(len(array)) for array in arrays]
        data = b"".join(protocol.sequence_packet(array, network.R) for array in arrays)
        self._network = None  # if this fails, the board is left in the midst of a sequence
        outputs = self._exchange(data, [count * network.OUTPUTS for count in rows])[0]
        self._network = network
        sent = np.split(np.array(outputs, dtype=np.int64).reshape(-1, network.OUTPUTS), np.cumsum(rows, dtype=int))
        return [sequence[:count] for sequence, count in zip(sent, kept, strict=False)]


@contextmanager
def connect(device: Path | str, baud: int = BAUD, timeout: float = TIMEOUT) -> Iterator[Board]:
    """Open a serial port, such as /dev/ttyUSB1 or COM4, and greet the board on it. Needs pyserial."""
    import serial

    check_range("baud", baud, *protocol.BAUDS)
    if not 0 < timeout <= 1e6:
        raise InputError(f"timeout={timeout:g} is not legal: use more than 0 seconds, up to 1,000,000")
    if Path(device).exists() and not Path(device).is_char_device():
        raise InputError(f"{device} is not a serial port")
    try:
        port = serial.Serial(str(device), baud, timeout=_POLL, write_timeout=timeout, exclusive=True)
    except (OSError, ValueError) as error:
        cause = _UNOPENED.get(getattr(error, "errno", 0), str(error))
        raise LinkError(f"{device} cannot be opened: {cause}") from error
    with port:
        yield Board(port, timeout)
