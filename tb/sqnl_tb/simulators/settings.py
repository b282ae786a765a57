"""The options of a run under pytest. They come from the environment, as cocotb-test's do."""

import os
from dataclasses import dataclass
from functools import cache

from sqnl.errors import InputError

_WAVE_FORMATS = {"": "", "0": "", "1": "vcd", "vcd": "vcd", "fst": "fst"}


def wave_format(text: str) -> str:
    """The format that WAVES= asks for, or "" for no waves. Raises InputError if it is none."""
    if text.lower() not in _WAVE_FORMATS:
        raise InputError(f"WAVES={text} is not legal: use 0 or 1, or a format: vcd or fst")
    return _WAVE_FORMATS[text.lower()]


@dataclass(frozen=True)
class Settings:
    sim: str
    seed: int
    waves: str


@cache  # the launcher takes WAVES out of the environment
def from_environment() -> Settings:
    """SIM, SEED and WAVES. Raises InputError if one is not legal."""
    seed = os.environ.get("SEED") or "1"
    if not (seed.isascii() and seed.isdigit()):
        raise InputError(f"SEED={seed} is not legal: use a whole number")
    return Settings(os.environ.get("SIM") or "icarus", int(seed), wave_format(os.environ.get("WAVES", "")))
