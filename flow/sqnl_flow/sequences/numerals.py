"""Numbers as people and spreadsheets write them, with either decimal mark."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError

_NUMERAL = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(?:e[+-]?\d+)?|[+-]?(?:nan|inf|infinity)|#?n/?a|null|#\S+[!?]|#+")
_DECORATED = re.compile(r"[(\[<>~$€£¥+ -]*[.,]?\d[\d.,' ]*(?:e[+-]?\d+)?[)\]%$€£¥ -]*")  # (4.0), $3, 5%, <0.1
_STARTS_AS_A_NUMBER = re.compile(r"\W{0,3}(?!1/[a-z(])\d")  # 4.0 V, 12:00:01 and 0x1F, but not the unit 1/s
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_BARE = {mark: str.maketrans("", "", f"0123456789+-e{mark}\0") for mark in ".,"}
_UNGROUPED = {mark: str.maketrans(mark, ".", f"{group}' ") for mark, group in (".,", ",.")}
_UNTELLING = re.compile(r"(?:(?:[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}|[^.,\0]*)\0)*+")  # cells that suit either mark
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")  # a true minus, an en dash, a curly apostrophe


def _plain(cell: str) -> str:
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS)).lower()


def is_numeral(cell: str) -> bool:
    """True of a number, and of what stands where one is missing, such as NaN."""
    return bool(_NUMERAL.fullmatch(_plain(cell)))


def is_decorated(cell: str) -> bool:
    """True of a number among brackets or symbols, as accountants and instruments write them."""
    return bool(_DECORATED.fullmatch(_plain(cell)))


def starts_as_a_number(cell: str) -> bool:
    return bool(_STARTS_AS_A_NUMBER.match(_plain(cell)))


def decimal_mark(blocks: Iterable[tuple[Sequence[int], list[str]]], separator: str) -> str:
    """The mark that the first telling cell shows. A block is some line numbers, and those lines' cells row by row."""
    doubtful = None
    for lines, cells in blocks:
        joined = "\0".join(cells) + "\0"
        may_raise_doubt = not doubtful and ("," in joined or (separator == ";" and "." in joined))
        if not may_raise_doubt and _UNTELLING.fullmatch(joined):
            continue
        for at, cell in enumerate(cells):
            if "." in cell or "," in cell:
                marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(_plain(cell))]
                if len(marks) == 1:
                    return marks[0]
                if marks and ("," in cell or separator == ";"):  # 1,234; or 1.234 where the comma may be the mark
                    doubtful = doubtful or (lines[at * len(lines) // len(cells)], cell)
    if doubtful:
        line, cell = doubtful
        raise InputError(f"line {line}: {cell!r} may be thousands or a fraction: give --decimal . or --decimal ,")
    return "."


def parse(cells: Sequence[str], mark: str) -> Reals | None:
    """The cells' values, or None if any is not a finite number."""
    written = "\0".join(cells)
    joined = _plain(written)
    if joined.translate(_BARE[mark]):  # Python's own float() is the judge of digits, signs, exponents and the mark
        if not all(map(_PATTERNS[mark].fullmatch, joined.split("\0"))):
            return None
        cells = joined.translate(_UNGROUPED[mark]).split("\0")
    elif "," in joined or not written.isascii():
        cells = joined.replace(",", ".").split("\0")
    try:
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def fault(cell: str, mark: str) -> str | None:
    """Why the cell is not a finite number, if it is not."""
    if parse([cell], mark) is not None:
        return None
    if not cell:
        return "the cell is empty"
    if parse([cell], "," if mark == "." else ".") is not None:
        return f"{cell!r} is not a number when the decimal mark is {mark!r}"
    if cell[0] + cell[-1] == "()" and parse([cell[1:-1]], mark) is not None:
        return f"{cell!r} is not a number: if the brackets mean a negative one, write -{cell[1:-1]}"
    return f"{cell[:40]!r} is not a finite number"
