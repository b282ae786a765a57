"""What the first rows of a table show: its separator, its names, and where the numbers start."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from sqnl.errors import InputError
from sqnl_flow.sequences import text
from sqnl_flow.sequences.numerals import is_decorated, is_numeral, starts_as_a_number

if TYPE_CHECKING:
    from _csv import Reader

_COMMENT = re.compile(  # but not a spreadsheet's #DIV/0!, #N/A or ###
    r"^[^\S\n]*#(?![A-Z/0]+[!?]|N/A|#+[^\S\n]*(?:[,;\t]|$)).*", re.MULTILINE
)
_DECLARED = re.compile(r'"?sep=(.)"?(?=\n)', re.IGNORECASE)
_BLANKS = re.compile(r"\n[^\S\n]+(?=\n|\Z)")
_BLANKS_BUT_TABS = re.compile(r"\n[^\S\n\t]+(?=\n|\Z)")
_LOOK_AHEAD = 100  # rows that decide the separator, and among which the header is sought
_HEAD_ROWS, _HEAD_CELLS = 1000, 1 << 20  # decide the columns


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    path: Path
    separator: str
    header: Row | None
    start: int  # the line of the first step
    names: list[str]  # one a column; empty where the file gives none
    filled: list[bool]  # whether the first rows hold anything in each column
    cells: int  # of a usual row, which may end in empty ones


def _lines(path: Path, separator: str = ",") -> Iterator[str]:
    """Every line. Comments and lines of blanks are made empty, so that a line with an empty cell stands out."""
    blanks = _BLANKS_BUT_TABS if separator == "\t" else _BLANKS

    def cleaned(index: int, piece: str) -> io.StringIO:
        if index == 0 and (declared := _DECLARED.match(piece)):
            piece = piece[declared.end() :]
        if "#" in piece:
            piece = _COMMENT.sub("", piece)
        return io.StringIO(blanks.sub("\n", f"\n{piece}").removeprefix("\n"))

    return chain.from_iterable(cleaned(*each) for each in enumerate(text.pieces(path)))


def _reader(lines: Iterable[str], separator: str) -> "Reader":
    """A space as the separator stands for any run of blanks."""
    source = (line.strip().replace("\t", " ") for line in lines) if separator == " " else lines
    return csv.reader(source, delimiter=separator, skipinitialspace=True)


def split(path: Path, separator: str) -> "Reader":
    """The cells of every row, blank ones too."""
    return _reader(_lines(path, separator), separator)


def _head(path: Path, separator: str, limit: int) -> list[Row]:
    """The first rows that are not blank."""
    reader, rows, count = split(path, separator), [], 0
    try:
        for cells in filter(any, reader):
            if any(stripped := [cell.strip() for cell in cells]):
                rows.append(Row(reader.line_num, stripped))
                count += len(cells)
            if len(rows) == limit or count > _HEAD_CELLS:
                break
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV: {error}") from error
    return rows


def _holds_a_number(cells: list[str]) -> bool:
    return any(is_numeral(cell) or is_decorated(cell) for cell in cells)


def _separator(path: Path, decimal: str | None) -> str:
    """The declared separator, or the first that splits most of the rows that hold digits."""
    if declared := _DECLARED.match(next(text.pieces(path), "")):
        return declared[1]
    commas = "," if decimal != "," or any('","' in line for line in islice(_lines(path), _LOOK_AHEAD)) else ""
    for separator in f"\t;|{commas} ":
        rows = [row.cells for row in _head(path, separator, _LOOK_AHEAD) if re.search(r"\d", "".join(row.cells))]
        if 2 * sum(len(cells) > 1 and _holds_a_number(cells) for cells in rows) > len(rows):
            return separator
    return "\t"  # one column


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _looks_like_data(row: Row, names: Row | None, width: int) -> bool:
    """Whether a row with no plain number is still a step. It is then refused with its line, and never skipped."""
    cells = [cell for cell in row.cells if cell]
    if names is not None and _filled(names) >= width:
        return any(map(starts_as_a_number, cells))
    return len(cells) >= width and all(map(is_decorated, cells))


def _header(rows: list[Row], header: bool | None) -> tuple[Row | None, int]:
    """The row of names, and where the data starts. Titles may stand above the names, and units below."""
    if header is False:
        return None, 0
    first = rows[0].cells
    counted = [cell for cell in first if cell]
    if header is None and len(counted) > 1 and counted == [str(number) for number in range(len(counted))]:
        if first[0]:
            raise InputError(f"line {rows[0].line} counts from 0, so it may be names or data: give --header yes or no")
        header = True  # pandas' default names, after the empty name of its index

    width = Counter(_filled(row) for row in rows[-_LOOK_AHEAD:]).most_common(1)[0][0]
    names, start = None, 0
    for index, row in enumerate(rows[:_LOOK_AHEAD]):
        numerals = [is_numeral(cell) for cell in row.cells if cell]
        if not any(numerals) and _looks_like_data(row, names, width):
            break
        if any(numerals):
            setting = not numerals[0] and len(numerals) < max(width, 3)  # such as "Rate,100", if names follow
            if not setting or (names is not None and _filled(names) >= width):
                break
        elif start == index or len(numerals) >= width:
            start = index + 1
            if names is None or _filled(names) < min(width, len(numerals)):
                names = row
    if header and names is None:
        return rows[0], 1
    return (names if names is not None and _filled(names) >= width - 1 else None), start


def _names_in_a_comment(path: Path, separator: str, first: Row) -> list[str]:
    """As numpy.savetxt writes a header: in a comment just above the first step."""
    lines = chain.from_iterable(map(io.StringIO, text.pieces(path)))
    above = next(islice(lines, first.line - 2, None)) if first.line > 1 else ""
    if not _COMMENT.match(above) or len(above) > csv.field_size_limit():
        return []
    names = [cell.strip() for cell in next(_reader([above.lstrip(" \t#")], separator), [])]
    return names if len(names) == len(first.cells) else []


def find(path: Path, *, decimal: str | None = None, header: bool | None = None) -> Layout:
    separator = _separator(path, decimal)
    if not (rows := _head(path, separator, _HEAD_ROWS)):
        raise InputError("there are no rows")
    named, start = _header(rows, header)
    if not (data := [row for row in rows[start:] if named is None or row.cells != named.cells]):
        raise InputError("there are no rows of numbers")
    names = named.cells if named else _names_in_a_comment(path, separator, data[0])
    used = {at for row in data for at, cell in enumerate(row.cells) if cell}
    cells = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    width = min(max(used) + 1, cells)
    filled = [at in used for at in range(width)]
    return Layout(path, separator, named, data[0].line, (names + [""] * width)[:width], filled, cells)
