"""A curve's constants as JSON, and as the one word that sqnl_shaped takes."""

import json
import textwrap
from pathlib import Path

from sqnl.curves.terms import Curve, Term, check_width
from sqnl.errors import InputError
from sqnl.params import Ints, unit

VERSION = 1

# The word, from its low bits up: the header, then the terms. Each field is whole hex digits.
_WIDTHS = {"result_bits": 8, "sum_bits": 8, "slope_bits": 8}  # follow from the rest; here they save Verilog a search
_HEADER = {"version": 4, "R": 8, "odd": 4, "grid": 4, "fraction": 4, "terms": 12, "offset": 32, **_WIDTHS}
_TERM = {"shift": 4, "minus": 4, "span": 12}
_NAMED = ("R", "odd", "grid", "fraction", "offset")
WORD_BITS = 8192


def _join(widths: dict[str, int], above: int, **values: int) -> int:
    for name, width in reversed(widths.items()):
        above = (above << width) | (values[name] % (1 << width))
    return above


def _split(widths: dict[str, int], word: int) -> tuple[dict[str, int], int]:
    """The fields in the low bits, and the bits above them."""
    values = {}
    for name, width in widths.items():
        word, values[name] = divmod(word, 1 << width)
    return values, word


def _bits(values: Ints) -> int:
    """The width of a signed word that holds them all."""
    return max(int(values.max()), ~int(values.min())).bit_length() + 1


def widths(curve: Curve) -> dict[str, int]:
    """Signed widths: of a result before it saturates, of the counter's sum, and of a span's slope."""
    R, fraction, top = curve.R, curve.fraction, min(term.shift for term in curve.terms)
    result = max(R, _bits(curve.unclipped))
    # The sum may wrap within a group of equal weights, but not where it is halved. Rounding adds up to one LSB.
    groups = [
        (curve.sums(shift) + rounding) >> (fraction - shift)
        for shift in range(top, fraction + 1)
        for rounding in (0, 1 << fraction)
    ]
    total = max(R + 2, result + top, *map(_bits, groups))
    return {"result_bits": result, "sum_bits": total, "slope_bits": max(2, _bits(curve.slopes()))}


def pack(curve: Curve) -> int:
    """The value of sqnl_shaped's CONSTANTS."""
    word = 0
    for bound, sign, shift in reversed(curve.terms):
        span = ((bound - curve.lowest) >> curve.grid) - 1  # the last in which the term still rises
        word = _join(_TERM, word, shift=shift, minus=sign < 0, span=span)
    named = {name: getattr(curve, name) for name in _NAMED}
    return _join(_HEADER, word, version=VERSION, terms=len(curve.terms), **named, **widths(curve))


def unpack(word: int) -> Curve:
    """The curve that `pack` made this word of."""
    head, rest = _split(_HEADER, word)
    if head["version"] != VERSION:
        raise InputError(f"these are not a curve's constants of version {VERSION}")
    R, odd, grid = check_width(head["R"]), bool(head["odd"]), head["grid"]
    lowest, terms = 0 if odd else -4 * unit(R), []
    for _ in range(head["terms"]):
        term, rest = _split(_TERM, rest)
        bound = lowest + ((term["span"] + 1) << grid)
        terms.append(Term(bound, -1 if term["minus"] else 1, term["shift"]))
    offset, wraps_at = head["offset"], 1 << _HEADER["offset"]
    if offset >= wraps_at // 2:  # two's complement
        offset -= wraps_at
    return Curve(R, odd, grid, head["fraction"], offset, tuple(terms))


def as_verilog(curve: Curve, indent: str) -> str:
    """The word as a concatenation of WORD_BITS, in short lines."""
    digits = f"{pack(curve):x}"
    parts = [f"{4 * len(part)}'h{part}" for part in textwrap.wrap(digits, 100)]
    return "{" + f",\n{indent}".join([f"{WORD_BITS - 4 * len(digits)}'h0", *parts]) + "}"


def as_json(curve: Curve) -> str:
    """With one term a line: its bound, sign and shift."""
    head = json.dumps({"sqnl_curve": VERSION} | {name: getattr(curve, name) for name in _NAMED}, indent=1)
    rows = ",\n".join(f"  {json.dumps(term)}" for term in curve.terms)
    return f'{head[:-2]},\n "terms": [\n{rows}\n ]\n}}\n'


def load(path: str | Path) -> Curve:
    """The curve in a .json file that `sqnl fit` wrote."""
    try:
        stored = json.loads(Path(path).read_text(encoding="utf-8"))
        if stored["sqnl_curve"] != VERSION:
            raise InputError(f"it has version {stored['sqnl_curve']!r}, and this sqnl reads version {VERSION}")
        return Curve(**{name: stored[name] for name in _NAMED}, terms=tuple(Term(*row) for row in stored["terms"]))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except KeyError as error:
        raise InputError(f"{path} is not a curve from `sqnl fit`: it lacks {error}") from None
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not a curve from `sqnl fit`: {error}") from None
