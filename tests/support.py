"""Running the command as a user would."""

import os
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from sqnl_tb.simulators import icarus

REPO = Path(__file__).resolve().parent.parent


def run(command, cwd, **env):
    """The exit status, and all that was printed."""
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST_", "MAKE", "MFLAGS"))}
    done = subprocess.run(
        command, cwd=cwd, env=clean | env, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=900
    )
    return done.returncode, done.stdout


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def path_with_icarus(folder):
    """A PATH on which `iverilog` and `vvp` work, even if they were only unpacked."""
    found = icarus.find()
    if found.iverilog != ("iverilog",):
        (folder / "bin").mkdir(parents=True)
        (folder / "ivl").symlink_to(found.iverilog[-1])
        script(folder / "bin/iverilog", f'exec {shlex.join([*found.iverilog[:-1], str(folder / "ivl")])} "$@"')
        script(folder / "bin/vvp", f'exec {shlex.join(found.vvp)} "$@"')
    return os.pathsep.join([str(folder / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]])


@dataclass
class Checkout:
    root: Path

    def edit(self, name, old, new):
        path = self.root / name
        assert old in path.read_text(), f"{old!r} is not in {name}"
        path.write_text(path.read_text().replace(old, new))

    @property
    def env(self):
        return {"PYTHONPATH": os.pathsep.join(str(self.root / part) for part in ("models", "tb", "compiler", "flow"))}

    def sqnl(self, words, **env):
        return run([sys.executable, "-m", "sqnl_flow", *shlex.split(words)], self.root, **self.env | env)

    def start(self, words, **env):
        command = [sys.executable, "-m", "sqnl_flow", *shlex.split(words)]
        return subprocess.Popen(
            command, cwd=self.root, env=os.environ | self.env | env, text=True, stdout=subprocess.PIPE
        )

    def break_rounding(self):
        """Ties of the symmetric counter now round up."""
        self.edit("rtl/sqnl_symmetric_counter.v", "negative ? HALF - 1'b1 : HALF", "HALF")
