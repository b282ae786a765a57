"""The computer's end of the link: it loads a model into a board and streams sequences through it."""

import re
import secrets
import time
from binascii import crc_hqx
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from sqnl.engine import FAULTS, image, misfits
from sqnl.errors import InputError
from sqnl.link import protocol
from sqnl.link.protocol import BAUD, GREETING_BYTES, HELLO, REPORT, REPORT_BYTES, RESET, LinkError, Output, Report
from sqnl.networks.compiled import Compiled
from sqnl.params import Ints, check_range, word
from sqnl_flow.board import serial_port

TIMEOUT = 5.0  # seconds
USB_PACKET_BYTES = 510  # an FT2232H sends at once when it has this many bytes, and otherwise at its latency timer
BITS_PER_BYTE = 10  # with the start and stop bits

_ASK = bytes([REPORT])
_GREETING_WAITS = (1 / 8, 1 / 4, 5 / 8)  # for each attempt, as shares of the timeout
_KEPT_BYTES = 4096  # of those that come before a greeting
_REPORTS_AHEAD = 4  # enough to keep the line busy, if answers come promptly
_REPORTS_IN_A_PACKET = USB_PACKET_BYTES // REPORT_BYTES


class Port(Protocol):
    """What is needed of a serial port. `read` waits briefly, and may give fewer bytes or none."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...


class _Request(NamedTuple):
    """Some bytes that were sent, the last of which asks for a report."""

    size: int
    crc: int  # that the report must give
    is_padding: bool


class _Greeting(NamedTuple):
    answer: bytes  # the greeting, and the report after it
    held_seconds: float  # how long it took if it came all at once, as from a latency timer; otherwise 0


def _token() -> bytes:
    """Bytes that no earlier run is likely to have sent. None of them is a mark."""
    return bytes(secrets.randbelow(RESET) for _ in range(3))


def _find_greeting(seen: bytes, crc: int) -> bytes | None:
    """A whole greeting in `seen`, and the report after it, which says that the board read bytes with this CRC."""
    size = GREETING_BYTES + REPORT_BYTES
    for found in re.finditer(re.escape(HELLO), seen):
        answer = seen[found.start() : found.start() + size]
        is_whole = len(answer) == size and not crc_hqx(answer, protocol.CRC_START)
        if is_whole and answer[len(HELLO)] in protocol.VERSIONS and answer[GREETING_BYTES] == REPORT:
            replies = protocol.Replies(answer[:GREETING_BYTES]).feed(answer[GREETING_BYTES:])
            if any(isinstance(reply, Report) and reply.heard == crc for reply in replies):
                return answer
    return None


@contextmanager
def _failures() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LinkError(f"the port failed, as when it is unplugged or another program reads it: {error}") from error


class Board:
    """A board that has answered. `engine` is what it says it holds.

    Every wait for it ends after `timeout` seconds in a LinkError. After one, `load` starts afresh.
    `baud` is the rate that the port was opened at.
    """

    def __init__(self, port: Port, timeout: float = TIMEOUT, *, baud: int = BAUD) -> None:
        self._port, self._timeout, self._baud = port, timeout, baud
        # What crossed the line while greeting, to explain a failure. `_received` has only the latest bytes.
        self._greetings_sent = self._received = b""
        self._received_count = 0
        self._restart()

    def _read(self) -> bytes:
        with _failures():
            return self._port.read(max(self._port.in_waiting, 1))

    def _write(self, data: bytes) -> None:
        with _failures():
            self._port.write(data)

    def _greet(self, token: bytes, seconds: float) -> _Greeting | None:
        """Reset the board and send it `token`. Waits for the greeting whose report covers just that."""
        sent = bytes([RESET]) + token + _ASK
        self._write(sent)
        self._greetings_sent += sent
        crc = crc_hqx(token + _ASK, protocol.CRC_START)
        start, seen = time.monotonic(), b""
        while time.monotonic() < start + seconds:
            data = self._read()
            seen = seen[-_KEPT_BYTES:] + data
            self._received = self._received[-_KEPT_BYTES:] + data
            self._received_count += len(data)
            if answer := _find_greeting(seen, crc):
                came_at_once = len(data) >= GREETING_BYTES
                return _Greeting(answer, time.monotonic() - start if came_at_once else 0)
        return None

    def _restart(self) -> None:
        """Greet the board, with a few attempts.

        An earlier run or attempt may have left greetings on the line. They have all passed once the board has
        answered a new token. It takes that token for the start of an image, so it is then reset once more.
        """
        self._network: Compiled | None = None
        self._greetings_sent = self._received = b""
        self._received_count = 0
        for share in _GREETING_WAITS:
            seconds = share * self._timeout
            if self._greet(_token(), seconds) and (greeting := self._greet(b"", seconds)):
                self._start_from(greeting)
                return
        raise LinkError(self._why_no_greeting())

    def _start_from(self, greeting: _Greeting) -> None:
        self.engine, self._queue = protocol.read_greeting(greeting.answer)
        self._replies = protocol.Replies(greeting.answer[:GREETING_BYTES])
        list(self._replies.feed(greeting.answer[GREETING_BYTES:]))
        self._crc = crc_hqx(_ASK, protocol.CRC_START)
        self._requests: deque[_Request] = deque()
        self._is_fresh = True
        # Where a latency timer holds answers back for longer than a full USB packet takes, keep the packets full.
        packet_seconds = USB_PACKET_BYTES * BITS_PER_BYTE / self._baud
        self._fills_packets = greeting.held_seconds > 2 * packet_seconds and self._queue > USB_PACKET_BYTES

    def _why_no_greeting(self) -> str:
        seen = self._received
        if not seen:
            return (
                f"the board is silent: nothing came in {self._timeout:g} s. Check that this is its serial port, that "
                "no other program reads it, that the bitstream is loaded, and that --baud is the one it was built for"
            )
        if self._greetings_sent.startswith(seen) and _ASK in seen:
            return "the port only echoes what it is sent: check that the bitstream is loaded"
        version = seen.rpartition(HELLO)[2][:1] if HELLO in seen else b""
        if version and version[0] not in protocol.VERSIONS:
            return f"the board speaks version {version[0]} of the link, not 1 or 2: build it again"
        return (
            f"the link is garbled: {self._received_count:,} bytes came, but no whole greeting (the last were "
            f"{seen[-8:].hex(' ')}). Check that --baud is the one the board was built for, that no other program "
            "reads the port, and the cable"
        )

    def _request(self, data: bytes = b"", is_padding: bool = False) -> bytes:
        """Note a request for a report after `data`. Returns the bytes to send."""
        sent = data + _ASK
        self._crc = crc_hqx(sent, self._crc)
        self._requests.append(_Request(len(sent), self._crc, is_padding))
        return sent

    def _send(self, pieces: deque[bytes]) -> None:
        """Send as many of the pieces as the board's queue is sure to hold, each with a request for a report."""
        room = self._queue - sum(request.size for request in self._requests)
        sent = b""
        while pieces and len(sent) + len(pieces[0]) + len(_ASK) <= room:
            sent += self._request(pieces.popleft())
        while self._fills_packets and len(self._requests) <= _REPORTS_IN_A_PACKET and len(sent) < room:
            sent += self._request(is_padding=True)
        if sent:
            self._write(sent)

    def _pieces(self, data: bytes) -> deque[bytes]:
        reports = _REPORTS_IN_A_PACKET if self._fills_packets else _REPORTS_AHEAD
        size = self._queue // reports - len(_ASK)
        return deque(data[at : at + size] for at in range(0, len(data), size))

    def _answered(self, report: Report) -> _Request:
        if not self._requests or report.heard != self._requests[0].crc:
            raise LinkError("the link to the board is garbled: what it received is not what was sent")
        return self._requests.popleft()

    def _exchange(self, data: bytes, sizes: Sequence[int]) -> tuple[list[int], int]:
        """Send `data`, for sequences that give `sizes` outputs. Returns those, and the board's last status.

        The reports pace the sending, so that the board's queue never overflows. One more ends the exchange, for
        its checksum covers every output before it.
        """
        total, sequence_ends = sum(sizes), set(np.cumsum(sizes).tolist())
        pieces, outputs = self._pieces(data), list[int]()
        reports_due = len(pieces) + 1
        status, has_asked_for_last = 0, False
        deadline = time.monotonic() + self._timeout
        while reports_due:
            if len(outputs) == total and not has_asked_for_last:
                pieces.append(b"")
                has_asked_for_last = True
            self._send(pieces)
            for reply in self._replies.feed(self._read()):
                if isinstance(reply, Output):
                    outputs.append(reply.value)
                    if len(outputs) > total or reply.last != (len(outputs) in sequence_ends):
                        raise LinkError("the link is garbled: a sequence came back with the wrong length")
                elif self._answered(reply).is_padding:
                    continue  # no sign of progress
                else:
                    status = reply.status
                    reports_due -= 1
                deadline = time.monotonic() + self._timeout
            if time.monotonic() > deadline:
                stage = f"after {len(outputs):,} of {total:,} outputs" if total else "while the model was loading"
                raise LinkError(
                    f"the board gave no answer for {self._timeout:g} s {stage}: it has gone silent, "
                    "or the link is garbled"
                )
        return outputs, status

    def load(self, network: Compiled) -> None:
        """Replace the board's model. The image is made for the board's own PARALLEL.

        Raises InputError if the model does not fit the engine, and LinkError if the link or the board fails.
        """
        if reasons := misfits(network, self.engine):
            raise InputError(
                f"the model does not fit the board's engine: {'; '.join(reasons)}. Compile it with --engine and the "
                "folder of the bitstream, or build a new bitstream with `sqnl board`"
            )
        if not self._is_fresh:
            self._restart()
        self._is_fresh = False
        _, status = self._exchange(protocol.packet(image(network, self.engine)), [])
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
        rows = [network.streamed_steps(len(array)) for array in arrays]  # one more, if that must carry the last mark
        data = b"".join(protocol.sequence_packet(array, network.R) for array in arrays)
        self._network = None  # if this fails, the board is left in the midst of a sequence
        outputs = self._exchange(data, [count * network.OUTPUTS for count in rows])[0]
        self._network = network
        sent = np.split(np.array(outputs, dtype=np.int64).reshape(-1, network.OUTPUTS), np.cumsum(rows, dtype=int))
        return [sequence[:count] for sequence, count in zip(sent, kept, strict=False)]


@contextmanager
def connect(device: Path | str, baud: int = BAUD, timeout: float = TIMEOUT) -> Iterator[Board]:
    """Open a serial port, such as /dev/ttyUSB1 or COM4, and greet the board on it. Needs pySerial.

    Raises InputError for an illegal argument, and LinkError if the port or the board fails.
    """
    check_range("baud", baud, *protocol.BAUDS)
    if not 0 < timeout <= 1e6:
        raise InputError(f"timeout={timeout:g} is not legal: use more than 0 seconds, up to 1,000,000")
    with serial_port.open_port(device, baud, timeout) as port:
        try:
            yield Board(port, timeout, baud=baud)
        except LinkError as error:
            if others := serial_port.other_users(device):
                raise LinkError(
                    f"the link failed while another program had {device} open, and may have taken the board's "
                    f"bytes: close {', '.join(others)}, and try again"
                ) from error
            raise
