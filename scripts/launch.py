"""What make runs: `launch.py EXTRA MODULE ARGUMENT...` sets up .venv, then runs the module there, on this checkout.

Needs the standard library alone. It stays alive beside its child, to end it when make is told to stop.
"""

from __future__ import annotations

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCES = ("models", "tb", "compiler", "flow")
STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
POLL_SECONDS, GRACE_SECONDS = 0.2, 20
KILLED_BY = 128  # a shell adds the number of a signal to this for the exit status


def environment() -> dict[str, str]:
    """The caller's PYTHONPATH could hold another copy of sqnl, so this checkout takes its place."""
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(str(ROOT / part) for part in SOURCES)}
    # With no bytecode, every simulator would compile NumPy and cocotb anew. It goes where it troubles no source.
    if env.pop("PYTHONDONTWRITEBYTECODE", None):
        env.setdefault("PYTHONPYCACHEPREFIX", str(ROOT / ".venv" / "bytecode"))
    return env


def handles_hangup(pid: int) -> bool:
    """On SIGHUP make tells no child: it drops its handler and waits for them. Linux shows the handlers."""
    with suppress(OSError):
        if caught := re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{pid}/status").read_text()):
            hangup_bit = 1 << (signal.SIGHUP - 1)
            return bool(int(caught[1], 16) & hangup_bit)
    return False


def end(child: subprocess.Popen[bytes], stop: signal.Signals) -> None:
    """Ask a child's process group to stop, and kill it if it does not."""
    with suppress(ProcessLookupError):
        os.killpg(child.pid, stop)
    try:
        child.wait(GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        os.killpg(child.pid, signal.SIGKILL)


def supervise(commands: list[list[str]], env: dict[str, str]) -> int:
    """Run each command in a process group of its own, until one fails or a stop is asked for. Returns the status."""
    make = os.getppid()
    make_handled_hangup = handles_hangup(make)
    received: list[int] = []
    for stop in STOPS:
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, lambda number, frame: received.append(number))

    def must_stop() -> bool:
        make_has_ended = os.getppid() != make
        make_was_hung_up = make_handled_hangup and not handles_hangup(make)
        return bool(received) or make_has_ended or make_was_hung_up

    for command in commands:
        child = subprocess.Popen(command, env=env, start_new_session=True)
        while child.poll() is None:
            if must_stop():
                end(child, signal.SIGINT if signal.SIGINT in received else signal.SIGTERM)
                return KILLED_BY + signal.SIGINT
            with suppress(subprocess.TimeoutExpired):
                child.wait(POLL_SECONDS)
        if child.returncode < 0:
            return KILLED_BY + abs(child.returncode)
        if child.returncode:
            return child.returncode
    return 0


if __name__ == "__main__":
    extra, *module = sys.argv[1:]
    set_up = [sys.executable, str(ROOT / "scripts" / "bootstrap.py"), extra]
    sys.exit(supervise([set_up, [str(ROOT / ".venv" / "bin" / "python"), "-m", *module]], environment()))
