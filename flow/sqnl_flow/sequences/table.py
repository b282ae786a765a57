"""The steps of a text table, in blocks, so that a long file is never held as text."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, islice

from sqnl.errors import InputError
from sqnl_flow.sequences import text
from sqnl_flow.sequences.layout import Layout, split

_SUMMARY = re.compile(r"(?:grand |sub)?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)
_BLOCK_ROWS, _BLOCK_CELLS = 500, 1 << 16  # fewer rows than wake Python's garbage collector


@dataclass(frozen=True)
class Block:
    lines: Sequence[int]  # one a step
    columns: list[list[str]]  # at least one a name
    gaps: dict[int, int]  # a step's place in the block, and a line of separators alone before it

    def cells(self, columns: Sequence[int]) -> list[str]:
        """The cells of those columns, row by row."""
        cells = [""] * (len(columns) * len(self.lines))
        for at, column in enumerate(columns):
            cells[at :: len(columns)] = self.columns[column]
        return cells


def _rows(layout: Layout) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
    """Runs of rows as they were split, each with the line on which it ends."""
    reader, line = split(layout.path, layout.separator), 0
    try:
        while rows := list(islice(reader, min(_BLOCK_ROWS, _BLOCK_CELLS // layout.cells + 1))):
            lines: Sequence[int] = range(line + 1, reader.line_num + 1)
            if len(lines) != len(rows):  # a quoted cell holds a line end
                lines = list(accumulate((1 + "".join(row).count("\n") for row in rows), initial=line))[1:]
            line = reader.line_num
            if any(rows):
                yield lines, rows
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV: {error}") from error


def _columns(rows: list[list[str]], width: int) -> list[list[str]]:
    cells = list(map(str.strip, chain.from_iterable(rows)))
    return [cells[at::width] for at in range(width)]


def _regular(layout: Layout, lines: Sequence[int], rows: list[list[str]]) -> Block | None:
    """The block, if a glance shows that every row is a step."""
    if lines[0] < layout.start or set(map(len, rows)) != {layout.cells}:
        return None
    columns = _columns(rows, layout.cells)
    if layout.header and all(name in column for name, column in zip(layout.header.cells, columns, strict=False)):
        return None
    return Block(lines, columns, {}) if any(map(all, columns)) else None


def _is_an_empty_step(layout: Layout, line: int, row: list[str]) -> bool:
    """In a table of one column, a missing value is written as a line with two quotes."""
    below_the_names = layout.header is None or line > layout.header.line
    return layout.cells == 1 and below_the_names and len(row) == 1 and not row[0].strip()


def _sifted(layout: Layout, lines: Sequence[int], rows: list[list[str]]) -> Block:
    """The block without its titles, its blanks, and the headers of logs that were joined end to end."""
    kept, steps, gaps = [], list[list[str]](), dict[int, int]()
    for line, row in zip(lines, rows, strict=True):
        if _is_an_empty_step(layout, line, row):
            raise InputError(f"line {line}, column 1: the cell is empty: fill it in or remove the line")
        if not row or line < layout.start:
            continue
        if not any(cells := list(map(str.strip, row))):
            gaps.setdefault(len(steps), line)
        elif layout.header is None or cells != layout.header.cells:
            if len(cells) < len(layout.names) or any(cells[layout.cells :]):
                cut = len(cells) < len(layout.names) and line == extent(layout)[0]
                cause = ": the file may be truncated" if cut else ""
                raise InputError(f"line {line} has {len(cells)} cells where the other rows have {layout.cells}{cause}")
            kept.append(line)
            steps.append(cells if len(cells) == layout.cells else (cells + [""] * layout.cells)[: layout.cells])
    return Block(kept, _columns(steps, layout.cells), gaps)


def blocks(layout: Layout) -> Iterator[Block]:
    """Every step. A block is held back until the next is known, so that a summary at the end is refused as such."""
    held, last, labels = list[Block](), 0, list[str]()
    for lines, rows in _rows(layout):
        block = _regular(layout, lines, rows) or _sifted(layout, lines, rows)
        if block.lines:
            yield from held
            held, last, labels = [], block.lines[-1], [*labels, *block.columns[0][-2:]][-2:]
        held.append(block)
    if len(set(labels)) == 2 and _SUMMARY.fullmatch(labels[1]):
        raise InputError(f"line {last} is a summary ({labels[1]!r}), not a step: remove it")
    yield from held


def extent(layout: Layout) -> tuple[int, bool]:
    """How many lines there are, and whether the last has its line end."""
    count, ended = 0, True
    for piece in filter(None, text.pieces(layout.path)):
        count, ended = count + piece.count("\n"), piece.endswith("\n")
    return count + (not ended), ended


def longer_than(layout: Layout, steps: int) -> bool:
    """Whether there are more steps than that, without reading a number."""
    count = 0
    for lines, rows in _rows(layout):
        if layout.header is None and lines[0] >= layout.start:
            count += sum(map(bool, map(str.strip, map("".join, rows))))
        else:
            count += len((_regular(layout, lines, rows) or _sifted(layout, lines, rows)).lines)
        if count > steps:
            return True
    return False
