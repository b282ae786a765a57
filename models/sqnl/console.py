"""Printing in any locale: a sign that the output's encoding lacks is spelled out, and is never an error."""

import codecs
import io
import sys

_HANDLER = "sqnl-spell-out"
_SPELLINGS = {"±": "+/-", "µ": "u", "²": "^2", "°": " deg", "…": "...", "≤": "<=", "≥": ">=", "\u00d7": "x"}
_ESCAPED_BYTES = range(0xDC80, 0xDD00)  # how Python holds a byte of a file name that it could not decode


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign, after = error.object[error.start], error.start + 1
    if ord(sign) in _ESCAPED_BYTES:
        return sign.encode("ascii", "surrogateescape"), after
    return _SPELLINGS.get(sign, sign).encode("ascii", "backslashreplace").decode(), after


codecs.register_error(_HANDLER, _spell_out)


def accept_any_text() -> None:
    """Make stdout and stderr take any text from now on. This is for a program; a library uses `show`."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def show(text: str) -> None:
    """Print `text`, whatever the encoding of stdout is."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, _HANDLER).decode(encoding, "backslashreplace"))
