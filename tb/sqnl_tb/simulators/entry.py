"""The module that cocotb loads in the regression. It holds the tests of every job in the fixture."""

import gc
import os
from pathlib import Path

from sqnl_tb.job import Job
from sqnl_tb.simulators import fast_reads, slots


def _load() -> None:
    stop_at_failure = bool(os.environ.get(slots.STOP_AT_FAILURE))
    lines = Path(slots.JOBS_FILE).read_text(encoding="utf-8").splitlines()
    for index, line in enumerate(lines):
        for test in slots.Slot(index, Job.from_json(line), stop_at_failure).tests():
            globals()[test.name] = test


fast_reads.install()
_load()
gc.freeze()  # the modules stay to the end, so no collection needs to search them
gc.set_threshold(50_000)  # a test keeps a tuple for each transfer, and each collection would search those
