"""Make .venv hold an extra of this project, at the versions in constraints.txt.

Needs the standard library alone. Another extra or a changed pin is installed into the .venv that is
there. It is made afresh only if it has moved, may hold a package that is no longer pinned, or was
left half-changed: the stamp is away while pip runs.
"""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
STAMP = VENV / "sqnl-stamp"
OLDEST_PYTHON = (3, 11)


def fingerprint() -> str:
    """Changes with the pins and the project's metadata."""
    files = b"".join((ROOT / name).read_bytes() for name in ("constraints.txt", "pyproject.toml"))
    return hashlib.sha256(files).hexdigest()


def pinned() -> list[str]:
    """The names of the packages in constraints.txt."""
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    return [line.partition("==")[0] for line in lines if "==" in line]


def brought_by(extra: str) -> set[str]:
    """An extra, and those that it includes."""
    import tomllib  # not before the version check: it came with 3.11

    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    brought = {extra}
    for need in extras[extra]:
        if need.startswith("sqnl["):
            for inner in need.removeprefix("sqnl[").removesuffix("]").split(","):
                brought |= brought_by(inner)
    return brought


def reusable() -> dict[str, Any] | None:
    """The stamp of a .venv that pip may build on."""
    try:
        stamp = dict(json.loads(STAMP.read_text()))
    except (OSError, ValueError):
        return None
    has_moved = stamp["root"] != str(ROOT)
    has_lost_a_pin = not set(stamp["pinned"]) <= set(pinned())
    return stamp if PYTHON.exists() and not has_moved and not has_lost_a_pin else None


def check_writable(extra: str) -> None:
    """Exit with advice if .venv cannot be made or changed."""
    folder = VENV if VENV.exists() else ROOT
    if not os.access(folder, os.W_OK):
        package = shlex.quote(f"{ROOT}[{extra}]")
        sys.exit(
            f"make must install packages into {VENV}, but {folder} is read-only. Work in a copy that you can write, "
            f"or run `pip install {package}` in an environment of your own and use the sqnl command from any folder"
        )


def install(extra: str, stamp: dict[str, Any] | None) -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"sqnl needs Python 3.11 or later, not {sys.version.split()[0]}: use make PYTHON=/path/to/python3")
    check_writable(extra)
    print(f"Setting up .venv with the '{extra}' extra; this happens once", file=sys.stderr, flush=True)
    # -I: pip must not take a package on PYTHONPATH for one that is installed.
    if stamp is None:
        shutil.rmtree(VENV, ignore_errors=True)
        if subprocess.run([sys.executable, "-I", "-m", "venv", VENV], check=False).returncode:
            sys.exit("could not make .venv. On Debian or Ubuntu: sudo apt-get install python3-venv")
    earlier = stamp["extras"] if stamp and stamp["fingerprint"] == fingerprint() else []
    after = {"root": str(ROOT), "fingerprint": fingerprint(), "pinned": pinned(), "extras": earlier}
    STAMP.unlink(missing_ok=True)
    log = VENV / "pip.log"
    pip = [str(PYTHON), "-I", "-u", "-m", "pip", "install", "--no-compile", "--disable-pip-version-check"]
    with log.open("w") as sink:
        command = [*pip, "-c", "constraints.txt", "-e", f".[{extra}]"]
        failed = subprocess.run(command, cwd=ROOT, stdout=sink, stderr=sink, check=False).returncode
    if failed:
        lines = log.read_text(errors="replace").splitlines()
        if any("No matching distribution" in line for line in lines):  # offline, say: pip has changed nothing
            STAMP.write_text(json.dumps(after))
        sys.exit("\n".join([*lines[-5:], f"pip failed; run make again to retry. The whole log: {log}"]))
    STAMP.write_text(json.dumps(after | {"extras": sorted(brought_by(extra).union(earlier))}))


def main(extra: str) -> None:
    with Path(__file__).open() as lock:  # a second make waits here for the first
        fcntl.flock(lock, fcntl.LOCK_EX)
        stamp = reusable()
        if not (stamp and stamp["fingerprint"] == fingerprint() and extra in stamp["extras"]):
            install(extra, stamp)


if __name__ == "__main__":
    try:
        main(sys.argv[1])
    except KeyboardInterrupt:
        sys.exit("set-up was interrupted; run make again")
    except OSError as error:
        sys.exit(f"could not set up .venv: {error}")
