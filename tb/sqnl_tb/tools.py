"""Running outside programs: with a time limit, a log, and a short cause when they fail."""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from sqnl.errors import ToolError
from sqnl_tb.files import check_unchanged

# A caller's make, cocotb and Python settings must not reach the tools.
_FOREIGN = re.compile(
    r"MAKEFLAGS|MFLAGS|MAKELEVEL|SIM|WAVES|GUI|COVERAGE|COVERAGE_RCFILE|RANDOM_SEED|MODULE|TESTCASE|TOPLEVEL"
    r"|LIBPYTHON_LOC|PYTHON(HOME|OPTIMIZE|WARNINGS|INSPECT)|YOWASP_MOUNT|(VERILATOR|COCOTB|GPI|PYGPI|PYTEST|IVERILOG)_\w+"
)

T = TypeVar("T")

_running: set[int] = set()
_stopping = threading.Event()


class Timeout(ToolError):
    """A program was stopped at its time limit."""


def environment() -> dict[str, str]:
    """This process's environment, cleaned, with its own Python's scripts first on PATH."""
    env = {name: value for name, value in os.environ.items() if not _FOREIGN.fullmatch(name)}
    env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), env.get("PATH", os.defpath)])
    return env


def require(program: str, remedy: str) -> str:
    found = shutil.which(program, path=environment()["PATH"])
    if not found:
        raise ToolError(f"{program} is not on PATH: {remedy}")
    return found


def cause(output: str) -> str:
    """The first two lines that report an error, or else the last two."""
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    errors = [line for line in lines if re.search(r"error|fatal|%Warning", line, re.IGNORECASE)]
    errors.sort(key=lambda line: "sqnl_error_" not in line)  # an illegal parameter is the cause of any other
    return "\n".join(line[:300] for line in errors[:2] or lines[-2:])


def _kill(pid: int) -> None:
    with suppress(ProcessLookupError):
        os.killpg(pid, signal.SIGKILL)  # each program has a process group, so its children end too


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(tasks: Sequence[Callable[[], T]], done: Callable[[int, T], None], workers: int | None = None) -> None:
    """Run tasks that spend their time in `run`, and tell `done` of each. An exception ends all their programs."""
    try:
        with ThreadPoolExecutor(workers or processors()) as pool:
            try:
                futures = {pool.submit(task): index for index, task in enumerate(tasks)}
                for future in as_completed(futures):
                    done(futures[future], future.result())
            except BaseException:
                pool.shutdown(wait=False, cancel_futures=True)
                _stopping.set()
                for pid in list(_running):
                    _kill(pid)
                raise
    finally:
        _stopping.clear()


def run(
    command: Sequence[str | Path],
    cwd: Path,
    *,
    log: Path | None = None,
    timeout: float = 900,
    env: Mapping[str, str] | None = None,
    check: bool = True,
) -> str:
    """Run a program and return all it printed. It and its children end at `timeout` seconds."""
    name = Path(command[0]).name
    if _stopping.is_set():
        raise KeyboardInterrupt
    try:
        process = subprocess.Popen(
            command,
            cwd=cwd,
            env=environment() if env is None else env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    except FileNotFoundError as error:
        raise ToolError(f"{name} could not start: {error.filename} is missing") from None
    _running.add(process.pid)
    late = False
    try:
        if _stopping.is_set():  # it was set while the program started
            raise KeyboardInterrupt
        raw = process.communicate(timeout=timeout)[0]
    except subprocess.TimeoutExpired:
        _kill(process.pid)
        raw, late = process.communicate()[0], True
    except BaseException:
        _kill(process.pid)
        raise
    finally:
        _running.discard(process.pid)
    output = raw.decode(errors="replace")
    where = ""
    if log:
        log.write_text(output, encoding="utf-8")
        where = f"\nlog: {log}"
    if late:
        raise Timeout(f"{name} was stopped: no end after {timeout:.0f} s{where}")
    if process.returncode < 0:
        raise ToolError(f"{name} died of {signal.Signals(-process.returncode).name}{where}")
    if check and process.returncode:
        raise ToolError(f"{name} failed: {cause(output)}{where}")
    return output


def cached(folder: Path, make: Callable[[Path], object]) -> Path:
    """Fill `folder` by calling `make`, unless an earlier call finished. Safe across processes.

    The folder's name must end in a `digest` of everything that `make` reads. If one of those files is written before
    `make` has finished, nothing is kept, and ToolError is raised.
    """
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_name(f".{folder.name}.lock")):
        if not (folder / ".done").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            make(folder)
            check_unchanged(folder.name)
            (folder / ".done").touch()
    return folder
