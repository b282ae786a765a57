"""The coverage points that no stimulus can reach, from waivers.toml."""

import re
import tomllib
from functools import cache
from pathlib import Path

FILE = Path(__file__).with_suffix(".toml")


@cache
def of_kind(kind: str) -> list[dict[str, str]]:
    """The waivers of one kind of coverage. Each has a `name`, which is a regular expression, and a `reason`."""
    return list(tomllib.loads(FILE.read_text(encoding="utf-8")).get(kind, []))


def covers(kind: str, point: str) -> bool:
    """Whether a waiver names this point."""
    return any(re.fullmatch(waiver["name"], point) for waiver in of_kind(kind))
