"""Which RTL a result is about, and whether that RTL has changed."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from sqnl.errors import ToolError
from sqnl_tb.description import Core
from sqnl_tb.files import RTL, digest


def of_cores(cores: Iterable[Core]) -> list[Path]:
    """Every RTL file that these cores are built from."""
    return sorted({path for core in cores for path in core.config().sources})


def fingerprints(paths: Iterable[Path]) -> dict[str, str]:
    """A hash of each file, by its path from rtl/. It is the same in every checkout of one revision."""
    return {Path(os.path.relpath(path, RTL)).as_posix(): digest(path) for path in paths}


def differing(earlier: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """The files that were changed, added or removed between two sets of fingerprints."""
    return sorted(name for name in earlier.keys() | now.keys() if earlier.get(name) != now.get(name))


def _stamp(path: Path) -> tuple[int, int, int] | None:
    """This changes with every write, even one that puts the old text back."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_ctime_ns


class Guard:
    """Notes the state of some files at the start of a long run, whose parts must all see the same ones."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._stamps = {path: _stamp(path) for path in paths}

    def check(self) -> None:
        """Raises ToolError if any of the files has been written since."""
        for path, stamp in self._stamps.items():
            if _stamp(path) != stamp:
                raise ToolError(f"{path} changed during the run, so the checks did not all see one design: run again")
