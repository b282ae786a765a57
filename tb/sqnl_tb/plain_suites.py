"""Running a `Core.suite` of plain functions, `async def name(harness, count)`, with the counts from `Core.plan`.

New tests are ordinary cocotb tests. This keeps the suites working that were written in this form.
"""

from collections.abc import Awaitable, Callable, Iterator
from inspect import iscoroutinefunction
from types import ModuleType

import cocotb
import numpy as np
from cocotb.regression import TestGenerator

from sqnl.params import Ints
from sqnl_tb.kit.bench import Bench, Traffic
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only, planned

__all__ = ["Harness", "Traffic", "as_tests"]


class Harness(Bench):
    """A bench with the two more methods that such a suite calls."""

    def items(self, rows: Ints) -> Ints:
        return rows

    async def tick(self, item: Ints | None, out_ready: bool, rst: bool = False) -> bool:
        """One cycle, which offers `item` unless an earlier one is still held. Returns whether one was taken."""
        self.set_traffic(Traffic(stall=0 if out_ready else 1))
        if item is not None and not self.source.pending:
            self.queue(np.array([item]))
        sent = self.source.sent
        await (self.reset() if rst else self.cycles(1))
        return self.source.sent > sent


def _as_test(name: str, function: Callable[[Harness, int], Awaitable[None]]) -> TestGenerator:
    @cocotb.test(name=name)
    @only(planned(name))
    async def test(dut: Handle) -> None:
        harness = await Harness.start(dut)
        await function(harness, harness.job.plan[name])

    return test


def as_tests(suite: ModuleType) -> Iterator[TestGenerator]:
    """A cocotb test for each coroutine of `suite`. It applies where the plan names it."""
    for name, function in vars(suite).items():
        if iscoroutinefunction(function):
            yield _as_test(name, function)
