"""Which RTL a result is about, and whether that RTL has changed."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from sqnl_tb.description import Core
from sqnl_tb.files import RTL, digest


def of_cores(cores: Iterable[Core]) -> list[Path]:
    """Every RTL file that these cores are built from."""
    return sorted({path for core in cores for path in core.config().sources})


def fingerprints(paths: Iterable[Path]) -> dict[str, str]:
    """A hash of each file and its includes, by its path from rtl/. Every checkout gives the same."""
    return {Path(os.path.relpath(path, RTL)).as_posix(): digest(path) for path in paths}


def differing(earlier: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """The files that were changed, added or removed between two sets of fingerprints."""
    return sorted(name for name in earlier.keys() | now.keys() if earlier.get(name) != now.get(name))
