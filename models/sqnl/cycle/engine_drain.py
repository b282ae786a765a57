"""The second half of both of the engine's schedules: a group's sums leave the lanes, and become results and outputs."""

import math
from collections import deque
from typing import NamedTuple, TypeAlias

from sqnl.engine.latency import OUTPUT, QUEUE

Beat: TypeAlias = tuple[int, bool]  # tdata and tlast
Outputs: TypeAlias = deque[tuple[int, Beat]]  # those that are owed, each with the cycle from which it shows


class _Sum(NamedTuple):
    output: Beat | None  # the one that it completes
    ends_pass: bool


class Drain:
    """Serves one pass at a time. On each cycle call `begin_cycle`, then add any group that ends, then `end_cycle`."""

    def __init__(self, outputs: Outputs, now: int) -> None:
        self.now = now
        self.draining = False  # this cycle began with sums still in the lanes
        self._outputs = outputs
        self._unfinished: deque[_Sum] = deque()  # the pass's sums whose groups have not ended
        self._in_lanes: deque[_Sum] = deque()
        self._to_output = False
        self._latency = 0
        self._idle_from: float = 0  # the cycle after the pass's last result

    @property
    def busy(self) -> bool:
        """Whether the pass has results still to write."""
        return self.now < self._idle_from

    @property
    def owes_outputs(self) -> bool:
        """Whether those results are outputs."""
        return self.busy and self._to_output

    def begin_pass(self, sums: int, sums_a_unit: int, latency: int, outputs: list[Beat]) -> None:
        """Call this when a pass's first group ends. `outputs` is empty unless its results are outputs."""
        self._to_output = bool(outputs)
        self._latency = latency
        self._idle_from = math.inf
        for number in range(1, sums + 1):
            completes_output = bool(outputs) and number % sums_a_unit == 0
            output = outputs[number // sums_a_unit - 1] if completes_output else None
            self._unfinished.append(_Sum(output, ends_pass=number == sums))

    def add_group(self, sums: int) -> None:
        """A group ends on this cycle, so its sums can leave from the next."""
        self._in_lanes.extend(self._unfinished.popleft() for _ in range(sums))

    def begin_cycle(self) -> None:
        """One sum leaves, unless it is for an output and the queue is full."""
        self.draining = bool(self._in_lanes)
        if not self.draining or (self._to_output and len(self._outputs) >= QUEUE):
            return
        leaving = self._in_lanes.popleft()
        if leaving.output:
            self._outputs.append((self.now + self._latency + OUTPUT, leaving.output))
        if leaving.ends_pass:
            self._idle_from = self.now + self._latency + 1

    def end_cycle(self) -> None:
        self.now += 1
