"""The result of one check, whatever ran it."""

import json
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from sqnl.errors import ToolError
from sqnl_tb.files import write_text

NOT_RUN = "not run"  # the status of a test in `data["tests"]`, after an earlier one has failed


@dataclass(frozen=True)
class Outcome:
    name: str
    passed: bool
    detail: str = ""  # for a failure, the cause
    data: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0

    @property
    def unproved(self) -> bool:
        """A proof that did not close, where none is required. It stops nothing, and is never counted as a pass."""
        return bool(self.data.get("unproved"))

    def left_unproved(self, why: str) -> "Outcome":
        return replace(self, passed=True, detail=why, data=self.data | {"unproved": True})

    def save(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self)))

    @staticmethod
    def load(path: Path) -> "Outcome":
        return Outcome(**json.loads(path.read_text(encoding="utf-8")))


def attempt(name: str, check: Callable[[], Outcome]) -> Outcome:
    """Time a check. If a tool under it fails, so does the check."""
    start = time.monotonic()
    try:
        outcome = check()
    except ToolError as error:
        outcome = Outcome(name, False, str(error))
    return replace(outcome, seconds=round(time.monotonic() - start, 2))
