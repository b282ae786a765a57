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
            return bool(int(caught[1], 16) >> (signal.SIGHUP - 1) & 1)
    return False


def supervise(commands: list[list[str]], env: dict[str, str]) -> int:
    """Run each command in a process group of its own, until one fails or a stop is asked for."""
    make, asked = os.getppid(), []
    listening = handles_hangup(make)
    for stop in STOPS:
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, lambda number, frame: asked.append(number))
    for command in commands:
        child = subprocess.Popen(command, env=env, start_new_session=True)
        while child.poll() is None:
            if asked or os.getppid() != make or (listening and not handles_hangup(make)):
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGINT if signal.SIGINT in asked else signal.SIGTERM)
                try:
                    child.wait(20)
                except subprocess.TimeoutExpired:
                    os.killpg(child.pid, signal.SIGKILL)
                return 130
            with suppress(subprocess.TimeoutExpired):
                child.wait(0.2)
        if child.returncode:
            return child.returncode if child.returncode > 0 else 128 - child.returncode
    return 0


if __name__ == "__main__":
    extra, *module = sys.argv[1:]
    set_up = [sys.executable, str(ROOT / "scripts" / "bootstrap.py"), extra]
    sys.exit(supervise([set_up, [str(ROOT / ".venv" / "bin" / "python"), "-m", *module]], environment()))
