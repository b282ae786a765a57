"""Which signals' toggles Verilator counts. The counting is most of a build, so a brief job keeps it to counters."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from sqnl_tb.job import Job

# The name of a counter or an address. A last_row or its like only holds a size.
COUNTER = r"(?!last_)(\w+_)?(address|phase|stage|unit|row|column|place|left|count)"
_DECLARATION = re.compile(r"\s*(\(\*.*?\*\)\s*)?(input|output|wire|reg)\b")


def counted(job: Job) -> Literal["none", "counters", "all"]:
    """Whose toggles are counted. A brief job is there for its counters, and a stateless pipeline has none."""
    if not job.coverage:
        return "none"
    if not job.brief:
        return "all"
    return "none" if job.params.get("PIPELINED") and not job.config.core.stateful else "counters"


def only_counters(sources: Iterable[Path]) -> str:
    """Lines for a .vlt file. They silence each declaration that names no counter, and has no `?` for line coverage."""
    return "".join(
        f'coverage_off -file "*/{path.name}" -lines {number}\n'
        for path in sources
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if _DECLARATION.match(line) and not re.search(rf"\?|\b{COUNTER}\b", line.partition("//")[0])
    )
