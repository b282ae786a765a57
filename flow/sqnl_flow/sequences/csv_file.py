"""The sequences in one CSV file."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_flow.sequences import columns, layout, numerals, table
from sqnl_flow.sequences.columns import titles
from sqnl_flow.sequences.layout import Layout

MAX_CSV_BYTES = 64 << 20
_LISTED = 10  # skipped lines that a note names


@dataclass(frozen=True)
class CsvOptions:
    columns: str | None = None  # names or numbers from 1, with commas between
    sequence_column: str | None = None
    decimal: str | None = None
    header: bool | None = None
    array: str | None = None  # of an .npz file
    layout: str | None = None  # of a NumPy file's axes


@dataclass(frozen=True)
class Found:
    values: Reals  # (steps, inputs): the sequences end to end
    lengths: NDArray[np.intp]
    names: list[str]  # one an input, and empty where there is none
    titles: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    own_layout: bool = False  # it was an array in the model's own shape


class TooLong(InputError):
    """More steps than the caller has room for."""


@dataclass
class _Steps:
    """What the blocks so far have held."""

    sheet: Layout
    inputs: list[int]
    keys: list[int]  # the columns that tell sequences apart
    values: Reals  # with room for every step
    owners: NDArray[np.int32]  # the sequence of each step
    mark: str | None
    count: int = 0
    line: int = 0
    labels: dict[str, int] = field(default_factory=dict)
    gaps: dict[int, int] = field(default_factory=dict)
    skipped: list[int] = field(default_factory=list)

    def add(self, block: table.Block) -> None:
        self.gaps.update({self.count + at: line for at, line in block.gaps.items()})
        if not block.lines:
            return
        place = slice(self.count, self.count + len(block.lines))
        self.values[place] = self._numbers(block).reshape(-1, len(self.inputs))
        if self.keys:
            labels = map("\0".join, zip(*(block.columns[key] for key in self.keys), strict=True))
            self.owners[place] = [self.labels.setdefault(label, len(self.labels)) for label in labels]
        if len(self.skipped) <= _LISTED and block.lines[-1] - self.line > len(block.lines):
            known = {*block.lines, self.sheet.header.line if self.sheet.header else 0}
            self.skipped += islice((at for at in range(self.line + 1, block.lines[-1]) if at not in known), _LISTED + 1)
        self.count, self.line = place.stop, block.lines[-1]

    def _numbers(self, block: table.Block) -> Reals:
        cells = block.cells(self.inputs)
        if self.mark is None and ("." in (joined := "".join(cells)) or "," in joined):
            everything = ((each.lines, each.cells(self.inputs)) for each in table.blocks(self.sheet))
            self.mark = numerals.decimal_mark(everything, self.sheet.separator)
        values = numerals.parse(cells, self.mark or ".")
        if values is None or not all(all(block.columns[key]) for key in self.keys):
            raise InputError(next(self._faults(block)))
        return values

    def _faults(self, block: table.Block) -> Iterator[str]:
        for at, line in enumerate(block.lines):
            for column in (*self.keys, *self.inputs):
                cell = block.columns[column][at]
                if column in self.keys and not cell:
                    fault: str | None = "the cell is empty, so the row belongs to no sequence"
                else:
                    fault = numerals.fault(cell, self.mark or ".") if column in self.inputs else None
                if fault:
                    yield f"line {line}, column {titles(self.sheet.names, [column])}: {fault}"


def _check_unused(sheet: Layout, block: table.Block, unused: Iterable[int]) -> None:
    """A column that was passed over because it starts empty must stay so."""
    for column in unused:
        if any(cells := block.columns[column]):
            line = next(line for line, cell in zip(block.lines, cells, strict=True) if cell)
            where = f"line {line}, column {titles(sheet.names, [column])}"
            raise InputError(f"{where} is filled, but the first rows leave it empty: choose with --columns")


def _check_sequences(steps: _Steps, chosen: CsvOptions) -> None:
    if steps.keys and not chosen.sequence_column and 1 < steps.count == len(steps.labels):
        raise InputError(
            f"column {titles(steps.sheet.names, steps.keys[:1])} changes on every row, so it may count steps: "
            "give --sequence-column none, or name it to play sequences of one step"
        )
    for at, line in steps.gaps.items():  # a row of empty cells may part two sequences; inside one, it is a lost step
        if 0 < at < steps.count and steps.owners[at - 1] == steps.owners[at]:
            raise InputError(f"line {line} has only empty cells, inside a sequence: fill it in or remove it")


def _look_alikes(labels: Iterable[str]) -> list[str]:
    """A note for the first two labels that may be one, typed twice."""
    seen: dict[str, str] = {}
    for label in (label.replace("\0", ",") for label in islice(labels, 100_000)):
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        if seen.setdefault(plain, label) != label:
            return [f"{seen[plain]!r} and {label!r} look alike, but were read as two sequences"]
    return []


def _notes(steps: _Steps, unended: int | None) -> list[str]:
    names, rows = steps.sheet.names, steps.values[: steps.count]
    split = f"one sequence for each value in column {titles(names, steps.keys)}" if steps.keys else "as one sequence"
    notes = [f"read columns {titles(names, steps.inputs)}, {split}"]
    if steps.skipped:
        listed = ", ".join(map(str, steps.skipped[:_LISTED])) + (", ..." if len(steps.skipped) > _LISTED else "")
        notes.append(f"skipped as titles, comments or blanks: line {listed}")
    if steps.line == unended:
        notes.append(f"line {unended} has no line end: if the file was cut short, its last number may be too")
    if len(rows) > 2 and rows[-1].all() and np.allclose(rows[:-1].sum(axis=0), rows[-1], rtol=1e-6, atol=0):
        total = "is the sum of the rows above it, but was read as a step: remove it if it is a total"
        notes.append(f"line {steps.line} {total}")
    return notes + _look_alikes(steps.labels)


def _layout(path: Path, chosen: CsvOptions) -> Layout:
    if path.stat().st_size > MAX_CSV_BYTES:
        raise InputError(f"a CSV file may have {MAX_CSV_BYTES >> 20} MiB at most: split it, or use .npy")
    sheet = layout.find(path, decimal=chosen.decimal, header=chosen.header)
    if any(sheet.names) and not sheet.names[-1] and sheet.separator == "," and chosen.decimal is None:
        raise InputError(
            f"the rows have {len(sheet.names)} cells but not as many names: for decimal commas give --decimal ,"
        )
    return sheet


def _keys(sheet: Layout, wanted: str | None) -> list[int]:
    if wanted:
        return [] if wanted == "none" else columns.find(sheet, wanted)
    return columns.named(sheet, "sequence")


def read(path: Path, inputs: int, chosen: CsvOptions, *, names: Sequence[str], room: int) -> Found:
    """At most `room` steps. `names` are those that the inputs are known by, if any are."""
    sheet = _layout(path, chosen)
    keys, matched = _keys(sheet, chosen.sequence_column), columns.by_name(sheet, names)
    lines, ended = table.extent(sheet)
    picked = matched or columns.in_order(sheet, inputs, chosen.columns, keys)
    found = [sheet.names[column] for column in picked]
    warning = columns.check_places(found, names)
    if lines > room and table.longer_than(sheet, room):
        raise TooLong

    steps = _Steps(
        sheet, picked, keys, np.empty((min(lines, room), inputs)), np.zeros(min(lines, room), np.int32), chosen.decimal
    )
    unused = [] if matched or chosen.columns else [at for at in range(sheet.cells) if at not in (*picked, *keys)]
    for block in table.blocks(sheet):
        _check_unused(sheet, block, unused)
        steps.add(block)
    _check_sequences(steps, chosen)

    values, owners = steps.values[: steps.count], steps.owners[: steps.count]
    if (owners[1:] < owners[:-1]).any():
        values = values[np.argsort(owners, kind="stable")]
    lengths = np.bincount(owners) if keys else np.array([steps.count])
    notes = _notes(steps, None if ended else lines)
    if matched and matched != sorted(matched) and not chosen.columns:
        notes.append("its columns are in another order, and were matched by name")
    return Found(
        values, lengths, found, [titles(sheet.names, [at]) for at in picked], notes, [warning] if warning else []
    )
