"""Inside the simulator: running a core's own cocotb tests on its slot of the fixture."""

import copy
import json
import random
import time
from asyncio import CancelledError
from dataclasses import asdict, dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any

import pytest
from cocotb.regression import Test
from cocotb.triggers import Timer

from sqnl_tb import discovery, wiring
from sqnl_tb.job import Job
from sqnl_tb.kit import instances, running
from sqnl_tb.kit.signals import Handle, Mismatch
from sqnl_tb.simulators import fixture

JOBS_FILE = "jobs.json"  # in the simulator's working folder: one job a line
STOP_AT_FAILURE = "SQNL_STOP_AT_FAILURE"  # if this variable is set, a failure also ends the other slots
POWER_UP_NS = 200  # a vendor's cell library may hold its flip-flops in reset for the first 100 ns


def test_name(index: int, test: Test) -> str:
    """The name under which cocotb runs a test on the slot with that index."""
    return f"{fixture.slot(index)}.{test.name}"


def record_file(index: int) -> str:
    return f"record{index}.json"


@dataclass
class Record:
    """What the tests of one slot did. Its fields are keys of the job's `Outcome.data`."""

    clocks: int = 0
    operands: int = 0
    bench_seconds: float = 0.0
    bins: dict[str, int] = field(default_factory=dict)
    levels: dict[str, list[int]] = field(default_factory=dict)


class Slot:
    """The tests of one job. After one fails the rest are skipped, so a fault is reported once."""

    any_failed = False  # of all the slots

    def __init__(self, index: int, job: Job, stop_at_failure: bool) -> None:
        self.index, self.job = index, job
        self._stop_at_failure = stop_at_failure
        self._record = Record()
        self._is_checked = False
        self._failed = False

    def tests(self) -> list[Test]:
        """A copy of each of the job's tests, which takes the slot as its `dut` in place of the fixture."""
        return [self._on_slot(test) for test in discovery.selected(self.job)]

    def _on_slot(self, test: Test) -> Test:
        @wraps(test.func)
        async def run(top: Handle, *args: Any, **kwargs: Any) -> None:
            if self._failed or (self._stop_at_failure and Slot.any_failed):
                pytest.skip("an earlier test failed")
            try:
                await self._run(test, top[fixture.slot(self.index)], args, kwargs)
            except (Exception, CancelledError):  # a failure in a scoreboard's task cancels the test's own
                if not (test.expect_fail or test.expect_error):
                    self._failed = Slot.any_failed = True
                raise

        moved = copy.copy(test)
        moved.func, moved.name = run, test_name(self.index, test)
        return moved

    async def _run(self, test: Test, dut: Handle, args: Any, kwargs: Any) -> None:
        if not self._is_checked:
            self._is_checked = True
            self._check_build(dut.core)
            if self.job.users_design:
                await Timer(POWER_UP_NS, "ns")
        start = time.monotonic()
        random.seed(f"{self.job.seed} {test.name}")  # whatever the slot, and whatever ran before
        running.test = current = running.RunningTest(self.job)
        await test.func(dut, *args, **kwargs)
        for report in current.reports:
            self._add(report())
        self._record.bench_seconds += time.monotonic() - start
        Path(record_file(self.index)).write_text(json.dumps(asdict(self._record)), encoding="utf-8")

    def _check_build(self, core: Handle) -> None:
        config = self.job.config
        if not self.job.netlist:
            for name, wanted in config.params.items():
                if (built := instances.number(core[name])) != wanted:
                    raise Mismatch(f"the simulator was built with {name}={built}, not {wanted}")
        for port, width in (wiring.inputs(config) | wiring.outputs(config)).items():
            if (found := len(core[port])) != width:
                raise Mismatch(f"{port} of {self.job.module} has {found} bits, but in {config.label} it has {width}")

    def _add(self, report: running.Report) -> None:
        if not report.cycles:
            raise Mismatch("the test ended before its bench had checked a cycle")
        record = self._record
        record.clocks += report.cycles
        record.operands += report.operands
        if not self.job.brief:
            record.bins = report.coverage.hits()
        for option, values in report.levels.items():
            record.levels[option] = sorted({*record.levels.get(option, ()), *values})
