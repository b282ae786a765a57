"""Reading the results file that cocotb leaves."""

import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sqnl.errors import ToolError

ENDED = "the simulator ended before the tests did"
_FRAME = re.compile(r'File "(?P<file>[^"]*)", line (?P<line>\d+), in .*\n +(?P<code>.*)')
_RAISED = re.compile(r"^\s*([\w.]*(?:Error|Exception)\b.*)", re.MULTILINE)


@dataclass(frozen=True)
class Result:
    """What became of one cocotb test."""

    status: Literal["passed", "failed", "skipped"]
    seconds: float = 0.0
    kind: str = ""  # for a failure: the class of the exception
    message: str = ""

    @property
    def is_mismatch(self) -> bool:
        """A check failed, as against a test or a simulator that broke."""
        return self.kind in ("Mismatch", "AssertionError")


def _place_in_test(traceback: str) -> str:
    """The last line of a traceback that is in a test file, as a line to add to a message."""
    frames = [frame for frame in _FRAME.finditer(traceback) if Path(frame["file"]).name.startswith("test_")]
    return f"\nin {frames[-1]['file']}:{frames[-1]['line']}: {frames[-1]['code']}" if frames else ""


def _message(failure: ET.Element) -> str:
    kind, text = failure.get("type", ""), failure.get("message", "")
    if kind == "SimFailure":
        return ENDED
    if kind == "RuntimeError" and "NothingWasChecked" in text:  # all that cocotb keeps of a failure at a test's end
        return "NothingWasChecked: the test ended before watch had checked a result. The log says why"
    if kind == "Mismatch":
        return text
    return ": ".join(filter(None, [kind, text])) + _place_in_test(failure.text or "")


def _result(case: ET.Element) -> Result:
    seconds = float(case.get("time", 0))
    for outcome in case:
        if outcome.tag in ("failure", "error"):
            return Result("failed", seconds, outcome.get("type", ""), _message(outcome))
        if outcome.tag == "skipped":
            return Result("skipped")
    return Result("passed", seconds)


def read(path: Path, log: Path) -> dict[str, Result]:
    """Each test's result, by name. Raises ToolError, with the cause from the log, if there is no whole file."""
    try:
        return {case.get("name", ""): _result(case) for case in ET.parse(path).iter("testcase")}
    except (OSError, ET.ParseError):
        raised = _RAISED.search(log.read_text(encoding="utf-8"))
        raise ToolError(f"{raised[1] if raised else ENDED}\nlog: {log}") from None
