"""`sqnl run --port`, through pseudo-terminals: against the simulated top, and over links that fail."""

import itertools
import os
import subprocess
import sys
import time
from dataclasses import replace

import boards
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run

from sqnl import link
from sqnl.engine import Engine
from sqnl.errors import InputError
from sqnl.link import protocol
from sqnl_flow.board import host, serial_port
from sqnl_flow.cli import main
from sqnl_flow.studies import link_rate
from sqnl_tb.cores import icebreaker
from sqnl_tb.simulators import serial_board

WIDTHS = {"R": 10, "WW": 4, "CW": 12, "TANH": 0}
ENGINE = Engine(**WIDTHS, PARALLEL=2, INPUTS=2, UNITS=5, LAYERS=2, ROWS=11, WORDS=20)
HEAD = boards.network([("lstm", 2), ("linear", 3)], last_from=1, **WIDTHS)
FAN = boards.network([("linear", 3)], inputs=1, **WIDTHS)  # gives more than it takes, so it backs up to the host
PATIENT = "--timeout=120"


GREETING_TO_BOARD, GREETING_FROM_BOARD = 5, 38  # the bytes of a first greeting, with its token


@pytest.fixture(scope="module", autouse=True)
def same_token():
    """So that a recorded session can be played again."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(host, "_token", lambda: b"abc")
        yield


@pytest.fixture(scope="module")
def board():
    """One board serves every test, so each also shows that a run recovers from the one before."""
    with serial_board.started(icebreaker.config_of(ENGINE, DIVIDER=3, QUEUE=32), "icarus") as started:
        yield started


def settle(board):
    while b"".join(board.exchange(b"") for _ in range(4)):
        pass


def wired(board, to_board=lambda at, byte: [byte], from_board=lambda at, byte: [byte]):
    """A terminal whose link gives, for the byte at each place, what these say."""
    settle(board)  # so that places count from this run's second greeting
    there, back = itertools.count(-GREETING_TO_BOARD), itertools.count(-GREETING_FROM_BOARD)

    def exchange(data):
        came = board.exchange(bytes(new for byte in data for new in to_board(next(there), byte)))
        return bytes(new for byte in came for new in from_board(next(back), byte))

    return serial_board.terminal(exchange, lambda: board.at_rest)


def sqnl_run(folder, port, *options, network=FAN, lengths=(3, 2)):
    files = boards.sequence_files(folder, boards.words(network, *lengths))
    out = ["--integers", "--out", str(folder / "y.csv")]
    return main(["run", boards.save(folder / "net", network), *files, *out, "--port", port, *options])


@pytest.mark.parametrize(("network", "lengths"), [(HEAD, (5, 1, 3)), (FAN, (50, 1))], ids=["an LSTM", "a long run"])
def test_one_board_runs_one_model_after_another(board, network, lengths, tmp_path, capsys):
    with wired(board) as port:  # the folders were compiled for another PARALLEL
        assert sqnl_run(tmp_path, port, PATIENT, network=network, lengths=lengths) == 0
    expected = np.concatenate([network.run(x) for x in boards.words(network, *lengths)])
    assert boards.written(tmp_path / "y.csv") == expected.tolist()
    assert f"every bit agreed: {expected.size} outputs of the board" in capsys.readouterr().out


def flipping(place):
    return lambda at, byte: [byte ^ (at == place)]


def losing(place):
    return lambda at, byte: [byte] * (at != place)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"to_board": flipping(50)}, "the link to the board is garbled"),
        ({"to_board": losing(20)}, "the link to the board is garbled"),
        ({"from_board": flipping(40)}, "the link from the board is garbled"),
        ({"from_board": losing(46)}, "garbled"),
        ({"to_board": lambda at, byte: [protocol.RESET if at == 9 else byte]}, "the board was reset"),
    ],
    ids=["a bit to it", "a byte to it", "a bit from it", "a byte from it", "a reset"],
)
def test_a_garbled_link_is_named_and_nothing_is_written(board, faults, message, tmp_path, capsys):
    with wired(board, **faults) as port:
        assert sqnl_run(tmp_path, port, PATIENT) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "y.csv").exists()


def test_a_model_that_does_not_fit_is_refused_with_the_reasons(board, tmp_path, capsys):
    with wired(board) as port:
        assert sqnl_run(tmp_path, port, PATIENT, network=boards.network([("gru", 6)], **WIDTHS | {"WW": 5})) == 2
    message = capsys.readouterr().err
    assert all(reason in message for reason in ("compiled for WW=5", "needs the GRU cell", "UNITS=5", "--engine"))


def test_an_image_that_the_engine_refuses_is_reported(board, tmp_path, capsys, monkeypatch):
    true = host.image
    monkeypatch.setattr(host, "image", lambda *given: true(*given)[:30])
    with wired(board) as port:
        assert sqnl_run(tmp_path, port, PATIENT) == 1
    assert "refused the model's image: it was cut short" in capsys.readouterr().err


class Recorder:
    """A port straight to the simulator, which keeps what the board said."""

    in_waiting = 0

    def __init__(self, board):
        self.board, self.waiting, self.reads = board, b"", []

    def write(self, data):
        self.waiting += data

    def read(self, size):
        data, self.waiting = self.waiting, b""
        self.reads.append(self.board.exchange(data))
        return self.reads[-1]


class Replay(Recorder):
    def read(self, size):
        return next(self.board, b"")


def session(port, timeout):
    connected = link.Board(port, timeout)
    connected.load(FAN)
    return [y.tolist() for y in connected.run(boards.words(FAN, 3, 2))]


@pytest.fixture(scope="module")
def recorded(board):
    settle(board)
    port = Recorder(board)
    assert session(port, 120) == [FAN.run(x).tolist() for x in boards.words(FAN, 3, 2)]
    return port.reads


@pytest.fixture
def quick_clock(monkeypatch):
    """Time passes only as the host looks at it."""
    monkeypatch.setattr(host, "time", type("Clock", (), {"monotonic": itertools.count().__next__}))


def test_no_change_to_one_byte_from_the_board_gives_a_wrong_result(recorded, quick_clock):
    assert session(Replay(iter(recorded)), 200)
    for k, read in enumerate(recorded):
        for at, byte in enumerate(read):
            for new in ([], [byte ^ 1], [byte ^ 0x80], *([mark] for mark in protocol.MARKS if mark != byte)):
                spoilt = [*recorded[:k], read[:at] + bytes(new) + read[at + 1 :], *recorded[k + 1 :]]
                with pytest.raises(link.LinkError):
                    session(Replay(iter(spoilt)), 200)


@pytest.mark.parametrize("rest", [b"", bytes([protocol.LAST])], ids=["silence", "endless marks"])
def test_a_board_that_stops_in_the_midst_meets_the_time_limit(recorded, rest, quick_clock):
    greeted = list(itertools.accumulate(map(len, recorded))).index(2 * GREETING_FROM_BOARD) + 1
    for cut, stage in ((greeted, "while the model was loading"), (-1, "after 15 of 15 outputs")):
        with pytest.raises(link.LinkError, match=f"no answer for 200 s {stage}"):
            session(Replay(itertools.chain(recorded[:cut], itertools.repeat(rest))), 200)


def test_what_an_earlier_run_left_on_the_line_is_skipped(recorded, quick_clock):
    stale = [recorded[-1], protocol.greeting(replace(ENGINE, R=9), 8), protocol.HELLO]
    assert session(Replay(iter(stale + recorded)), 200) == session(Replay(iter(recorded)), 200)


def test_a_whole_greeting_and_its_report_from_an_earlier_run_are_skipped(board):
    settle(board)
    port = Recorder(board)
    port.write(bytes([protocol.RESET, protocol.REPORT]))
    earlier = [b"".join(port.read(1) for _ in range(8))]
    assert len(earlier[0]) == protocol.GREETING_BYTES + protocol.REPORT_BYTES
    true_read = port.read
    port.read = lambda size: earlier.pop() if earlier else true_read(size)
    assert session(port, 120) == [FAN.run(x).tolist() for x in boards.words(FAN, 3, 2)]


@pytest.mark.parametrize("lost", [0, 1], ids=["the first", "the second"])
def test_a_greeting_that_was_lost_is_asked_for_again(board, lost, quick_clock):
    settle(board)
    port, writes = Recorder(board), itertools.count()
    true_write = port.write
    port.write = lambda data: next(writes) == lost or true_write(data)
    assert session(port, 200) == [FAN.run(x).tolist() for x in boards.words(FAN, 3, 2)]


def test_a_latency_timer_that_cannot_be_shortened_is_not_waited_for():
    """In simulated time. A host that waited for the timer would need two of its periods for either run."""
    network = link_rate.small_model()
    with link_rate.board_for(network, "icarus") as started:
        one_step, past_the_queue = link_rate.seconds(started, network, (1, 45), link_rate.DEFAULT_TIMER)
    assert one_step < link_rate.DEFAULT_TIMER
    assert past_the_queue < 1.5 * link_rate.DEFAULT_TIMER


def test_the_latency_timer_is_shortened_where_the_system_can(monkeypatch):
    import serial

    asked = []
    monkeypatch.setattr(serial.Serial, "set_low_latency_mode", lambda port, on: asked.append(on))
    with serial_board.terminal(lambda data: b"", lambda: True) as port, serial_port.open_port(port, 9600, 1):
        assert asked == [True]


def test_another_program_on_the_port_is_named_and_the_cable_is_not_blamed(tmp_path, capsys):
    with serial_board.terminal(lambda data: b"\xfe" * len(data), lambda: True) as port:
        steal = "import os, time\nwhile True: os.read(0, 64), time.sleep(0.01)"
        descriptor = os.open(port, os.O_RDONLY | os.O_NOCTTY)
        with subprocess.Popen([sys.executable, "-c", steal], stdin=descriptor) as reader:
            status = sqnl_run(tmp_path, port, "--timeout=0.3")
            reader.kill()
        os.close(descriptor)
    message = capsys.readouterr().err
    assert (status, f"(process {reader.pid}), and try again" in message, "cable" in message) == (1, True, False)


@pytest.mark.parametrize("source", ["", "import future_is_missing"], ids=["it loads", "it fails to load"])
def test_the_unrelated_package_called_serial_is_named(source, tmp_path):
    (tmp_path / "serial.py").write_text(source)
    files = boards.sequence_files(tmp_path, boards.words(FAN, 1))
    words = ["run", boards.save(tmp_path / "net", FAN), *files, "--integers", "--port", str(tmp_path / "port")]
    status, output = run([sys.executable, "-m", "sqnl_flow", *words], tmp_path)
    assert (status, "Traceback" in output) == (1, False)
    assert "pip uninstall -y serial && pip install --force-reinstall pyserial" in output


def test_sequences_need_a_model_and_its_shape(recorded):
    connected = link.Board(Replay(iter(recorded)))
    assert connected.engine == ENGINE
    with pytest.raises(InputError, match="no model"):
        connected.run([[[0]]])
    connected.load(FAN)
    with pytest.raises(InputError, match=r"shape \(1, 2\)"):
        connected.run([[[0, 0]]])


@pytest.mark.parametrize(
    ("far_end", "message"),
    [
        (lambda data: b"", "the board is silent: nothing came in 0.5 s"),
        (lambda data: data, "only echoes"),
        (lambda data: time.sleep(0.01) or b"\xfe\x00", "the link is garbled"),
        (lambda data: (protocol.HELLO + b"\x03") * bool(data), "version 3 of the link"),
    ],
    ids=["silent", "an echo", "endless noise", "another version"],
)
def test_a_port_with_no_such_board_fails_at_the_time_limit(far_end, message, tmp_path, capsys):
    with serial_board.terminal(far_end, lambda: "garbled" not in message) as port:
        assert sqnl_run(tmp_path, port, "--timeout=0.5") == 1
    assert message in capsys.readouterr().err


def test_a_port_that_goes_away_is_an_error():
    import serial

    near, far = os.openpty()
    with serial.Serial(os.ttyname(far), timeout=0.05) as port:
        os.close(near)
        os.close(far)
        with pytest.raises(link.LinkError, match="the port failed"):
            link.Board(port)


def test_what_is_not_a_free_port_is_refused_and_left_alone(tmp_path, capsys):
    import serial

    (tmp_path / "notes").write_text("mine")
    with serial_board.terminal(lambda data: b"", lambda: True) as port, serial.Serial(port, exclusive=True):
        for words, status, message in (
            ([str(tmp_path / "notes")], 2, "is not a serial port"),
            ([str(tmp_path / "absent")], 1, "there is no such device"),
            ([port], 1, "another program is using it"),
            ([port, "--timeout=nan"], 2, "timeout=nan is not legal"),
            ([port, "--baud=0"], 2, "baud=0 is not legal"),
        ):
            assert sqnl_run(tmp_path, *words) == status
            assert message in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "mine"


@given(st.lists(st.sampled_from([0xA0, 0xA1, 0xA2, 0xA3, 0xA4, 0xA7, 0x0A, 0]), min_size=1).map(bytes))
def test_any_bytes_survive_being_escaped(data):
    replies = list(protocol.Replies(protocol.greeting(Engine(), 8)).feed(protocol.packet(data)))
    assert bytes(reply.value & 0xFF for reply in replies) == data
    assert [reply.last for reply in replies] == [False] * (len(data) - 1) + [True]
