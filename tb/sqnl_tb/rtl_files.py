"""Which Verilog files a module needs. Each module is in a file of its own name."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from sqnl.errors import ToolError
from sqnl_tb.files import RTL, included

# No other folder is searched, so a copy under rtl/old/, say, can never stand in for the real file.
FOLDERS = (RTL, RTL / "baselines", RTL / "board")

_INSTANCE = re.compile(r"^\s*(sqnl_\w+)\s+(?:#|\w+\s*\(\s*\.)", re.MULTILINE)  # one with parameters or ports


def available() -> dict[str, Path]:
    """The file of every module. Raises ToolError if two files have one name."""
    files: dict[str, Path] = {}
    for folder in FOLDERS:
        for path in folder.glob("*.v"):
            if path.stem in files:
                raise ToolError(f"{files[path.stem]} and {path} would both define {path.stem}: remove one of them")
            files[path.stem] = path
    return files


@cache
def _names_in(text: bytes) -> frozenset[str]:
    code = re.sub(r"//.*", "", text.decode(errors="replace"))
    return frozenset(re.findall(r"\bsqnl_\w+", code))


def _mentions(path: Path) -> set[str]:
    """Every name that starts with sqnl_ in a file, or in one that it includes."""
    return {name for file in (path, *included(path)) for name in _names_in(file.read_bytes())}


def _with_submodules(modules: Iterable[str], files: dict[str, Path]) -> list[Path]:
    ordered: list[Path] = []
    seen: set[str] = set()

    def visit(module: str) -> None:
        if module in seen or module not in files:
            return
        seen.add(module)
        for used in sorted(_mentions(files[module])):
            visit(used)
        ordered.append(files[module])

    for module in modules:
        visit(module)
    return ordered


def sources(module: str) -> list[Path]:
    """The file of `module` and of every module under it, the top last. Raises ToolError if there is none."""
    files = available()
    if module not in files:
        raise ToolError(f"there is no {module}.v in {RTL}, nor in its folders baselines and board")
    return _with_submodules([module], files)


def check_complete(paths: Iterable[Path]) -> None:
    """Raises ToolError if one of these files instantiates a module of sqnl whose file is missing."""
    files = available()
    for path in paths:
        for module in _INSTANCE.findall(path.read_text(encoding="utf-8", errors="replace")):
            if module not in files:
                raise ToolError(f"{path.name} needs {module}.v, which is missing from {RTL}: restore that file")


def used_by(design: Iterable[Path]) -> list[Path]:
    """The files of rtl/ that a user's files need, but for any that is already among them by name."""
    design = list(design)
    given = {path.stem for path in design}
    files = {module: path for module, path in available().items() if module not in given}
    return _with_submodules(sorted({name for path in design for name in _mentions(path)}), files)
