"""Where sources and output live, and how output is written without ever being half there."""

import hashlib
import os
import re
import threading
from collections.abc import Iterable
from pathlib import Path

from sqnl.errors import ToolError
from sqnl.files import replacing, write_text

__all__ = ["ROOT", "RTL", "Stamp", "build_dir", "digest", "included", "pip_install", "replacing", "write_text"]

_PACKAGE = Path(__file__).resolve().parent
# In a checkout the Verilog stands beside tb/; a wheel carries the same tree as sqnl_data.
ROOT = _PACKAGE.parent.parent if _PACKAGE.parent.name == "tb" else _PACKAGE.parent / "sqnl_data"
RTL = ROOT / "rtl"


def pip_install(extra: str) -> str:
    """The command that adds an extra, in a clone. An sqnl that runs from its checkout must go on doing so."""
    return f'pip install {"-e " * (ROOT / "pyproject.toml").exists()}".[{extra}]"'


def build_dir(*parts: str) -> Path:
    """A folder under $SQNL_BUILD, or else ./sim_build; made if it is not there."""
    path = Path(os.environ.get("SQNL_BUILD") or "sim_build").resolve().joinpath(*parts)
    path.mkdir(parents=True, exist_ok=True)
    return path


_stamps: dict[tuple[int, str], "Stamp"] = {}  # by thread and digest: its files, as they were just before it

_VERILOG = (".v", ".sv", ".vh", ".svh")
_INCLUDE = re.compile(rb'`include\s*"([^"]+)"')


def included(path: Path) -> list[Path]:
    """Every file that a Verilog file includes, directly or not. A name is looked for beside the file that gives it."""
    found: list[Path] = []
    unread = [path] if path.suffix in _VERILOG else []
    while unread:
        parent = unread.pop()
        for name in _INCLUDE.findall(parent.read_bytes()):
            child = (parent.parent / os.fsdecode(name)).resolve()
            if child.is_file() and child not in found:
                found.append(child)
                unread.append(child)
    return found


def digest(*parts: str | Path) -> str:
    """A short hash of texts, and of the contents of files with all that they include: the key of every cache."""
    stamp = Stamp(part for part in parts if isinstance(part, Path))
    state = hashlib.sha256()
    for part in parts:
        contents = (
            [file.read_bytes() for file in (part, *included(part))] if isinstance(part, Path) else [part.encode()]
        )
        for content in contents:
            state.update(hashlib.sha256(content).digest())
    key = state.hexdigest()[:12]
    _stamps[threading.get_ident(), key] = stamp
    return key


def check_unchanged(name: str) -> None:
    """Raises ToolError if `name` ends in a digest that this thread took, and one of its files was written since."""
    key = name.rpartition("-")[2]
    if stamp := _stamps.get((threading.get_ident(), key)):
        stamp.check()


class Stamp:
    """Notes the state of some files, and of all that they include. Take it before their digest.

    A result may be kept under that digest only if `check` passes once the files have been used. The stamp holds
    each file's change time, so it also shows an edit that has been undone.
    """

    def __init__(self, paths: Iterable[Path]) -> None:
        self._states = {file: self._state(file) for path in set(paths) for file in (path, *included(path))}

    @staticmethod
    def _state(path: Path) -> tuple[int, ...]:
        try:
            status = path.stat()
        except FileNotFoundError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def check(self) -> None:
        """Raises ToolError if one of the files has been written since."""
        for path, state in self._states.items():
            if self._state(path) != state:
                raise ToolError(f"{path} was changed during the run, so its result cannot be trusted: run it again")
