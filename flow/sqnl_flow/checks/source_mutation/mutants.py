"""The mutants of a seed. Whether a fault is drawn depends only on the seed and on the text of its own line."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sqnl_flow.checks.source_mutation import edits
from sqnl_flow.checks.source_mutation.edits import Edit
from sqnl_tb.files import RTL, digest

# The files of each part of the design, as patterns under rtl/. A file belongs to the first part that names it.
PARTS = {
    "curves": ["sqnl_shaped*.v", "sqnl_constants.v", "sqnl_engine_curves.v"],
    "engine": ["sqnl_engine*.v", "sqnl_crc32.v", "sqnl_memory.v"],
    "taps": ["sqnl_taps_*.v"],
    "cells": ["sqnl_lstm_cell*.v", "sqnl_gru_cell*.v", "sqnl_cell_curve.v", "sqnl_cell_steps.v", "sqnl_clip.v"],
    "board": ["board/*.v"],
}
# This file only refuses memory files that do not suit the parameters, which `make test` checks and the gate does not.
LEFT_OUT = "sqnl_engine_file_check.v"
# The chance that a fault of each kind is drawn. The rarer kinds have more, so that every kind is well represented.
CHANCES = {
    edits.NARROWED: 0.09,
    edits.CONSTANT: 0.05,
    edits.OPERATOR: 0.05,
    edits.COMPARISON: 0.14,
    edits.DROPPED: 0.05,
    edits.PARENTHESES: 0.3,
    edits.RESET: 0.25,
    edits.SIGN: 0.5,
}


@dataclass(frozen=True)
class Mutant:
    """One file with one fault."""

    part: str
    path: Path
    edit: Edit
    source: bytes  # with the fault
    line: int
    old: str  # the line as it is, without its comment
    new: str  # and as the fault leaves it
    occurrence: int  # how many earlier faults in this file have the same `old` and `new`

    @property
    def change(self) -> tuple[str, str, str]:
        """What a waiver names."""
        return self.path.name, self.old, self.new

    @property
    def key(self) -> str:
        """It stays the same while the line does, wherever that moves in its file."""
        return digest(*self.change, str(self.occurrence))

    @property
    def name(self) -> str:
        return f"{self.path.name}:{self.line} {self.edit.kind}"


def _code(source: bytes, start: int, end: int) -> str:
    """The lines that hold those bytes, as one line with single spaces and no comments."""
    first = source.rfind(b"\n", 0, start) + 1
    last = source.find(b"\n", end)
    return " ".join(re.sub(r"//.*", "", source[first:last].decode()).split())


def in_file(part: str, path: Path) -> Iterator[Mutant]:
    """Every mutant of one file."""
    source = path.read_bytes()
    seen = Counter[tuple[str, str]]()
    for edit in edits.edits(source):
        mutated = edit.applied_to(source)
        old = _code(source, edit.start, edit.end)
        new = _code(mutated, edit.start, edit.start + len(edit.text.encode()))
        line = source.count(b"\n", 0, edit.start) + 1
        yield Mutant(part, path, edit, mutated, line, old, new, seen[old, new])
        seen[old, new] += 1


def every() -> list[Mutant]:
    """Every mutant of every part."""
    owners: dict[Path, str] = {}
    for part, patterns in PARTS.items():
        for path in sorted(path for pattern in patterns for path in RTL.glob(pattern)):
            owners.setdefault(path, part)
    return [mutant for path, part in owners.items() if path.name != LEFT_OUT for mutant in in_file(part, path)]


def drawn(mutants: Sequence[Mutant], seed: int, share: float = 1.0) -> list[Mutant]:
    """Those that `seed` draws. A `share` below 1 gives part of the same draw."""

    def lot(mutant: Mutant) -> float:
        hexadecimal = digest(str(seed), mutant.key)
        return float(int(hexadecimal, 16) / 16 ** len(hexadecimal))

    return [mutant for mutant in mutants if lot(mutant) < share * CHANCES[mutant.edit.kind]]
