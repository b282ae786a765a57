"""Cycle-accurate models of the handshake: what each output must show on each cycle.

On every cycle a test calls `expect`, compares, and then calls `tick` with what it drove.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

Words: TypeAlias = tuple[int, ...]
Registers: TypeAlias = Mapping[str, int]
Trace: TypeAlias = Callable[[Words], Iterator[Registers]]


@dataclass(frozen=True, slots=True)
class Item:
    """The operands of one transfer, and the results that the value model gives for them."""

    operands: Words
    results: Words


@dataclass(frozen=True, slots=True)
class Expected:
    in_ready: bool
    out_valid: bool
    item: Item | None  # whose results are on the ports; None where they mean nothing
    registers: Registers = field(default_factory=dict)  # inner registers and partial results, by name


class ClockModel(Protocol):
    @property
    def period(self) -> int:
        """Cycles per result, back to back."""

    @property
    def latency(self) -> int:
        """Cycles from the first with in_valid high to the first with out_valid high."""

    @property
    def phase(self) -> int:
        """How far the work in flight has come; 0 when there is none."""

    @property
    def idle(self) -> bool:
        """No result is owed."""

    def expect(self, out_ready: bool, seen_ready: bool, seen_valid: bool) -> Expected:
        """The outputs on this cycle. A model that leaves timing open follows what was seen."""

    def tick(self, rst: bool, in_valid: bool, item: Item | None, out_ready: bool) -> None:
        """Take a rising edge. `item` is what the operand ports hold, valid or not; None for X."""


class Counter:
    """A core that reads held operands for `steps` cycles and takes them on the last.

    With `overlap`, the next operand starts on the cycle that takes a result. `trace` yields the
    registers after each step, and `at_rest` holds those that are known between operands.
    """

    def __init__(
        self, steps: int, trace: Trace | None = None, at_rest: Registers | None = None, overlap: bool = True
    ) -> None:
        self.latency = steps
        self.period = steps if overlap else steps + 1
        self.phase = 0
        self._trace, self._at_rest, self._overlap = trace, at_rest or {}, overlap
        self._registers = self._at_rest
        self._steps: Iterator[Registers] = iter(())
        self._result: Item | None = None

    @property
    def idle(self) -> bool:
        return self._result is None

    def expect(self, out_ready: bool, seen_ready: bool, seen_valid: bool) -> Expected:
        on_last_step = self.phase == self.latency - 1
        has_result = self._result is not None
        return Expected(in_ready=on_last_step, out_valid=has_result, item=self._result, registers=self._registers)

    def tick(self, rst: bool, in_valid: bool, item: Item | None, out_ready: bool) -> None:
        if rst:
            self.phase, self._result, self._registers = 0, None, self._at_rest
            return
        if self._result is not None:
            if not out_ready:
                return
            self._result = None
            if not self._overlap:
                self._registers = self._at_rest
                return
        if in_valid and item is not None:
            if self._trace:
                if self.phase == 0:
                    self._steps = self._trace(item.operands)
                self._registers = next(self._steps)
            self.phase = (self.phase + 1) % self.latency
            if self.phase == 0:
                self._result = item


class Pipeline:
    """`stages` registers that advance together unless a result is waiting. Bubbles carry data too."""

    period = 1

    def __init__(self, stages: int) -> None:
        self.latency = stages
        self._valid = deque([False] * stages, stages)
        self._items: deque[Item | None] = deque([None] * stages, stages)

    @property
    def phase(self) -> int:
        return sum(self._valid)

    @property
    def idle(self) -> bool:
        return not any(self._valid)

    def expect(self, out_ready: bool, seen_ready: bool, seen_valid: bool) -> Expected:
        return Expected(out_ready or not self._valid[0], self._valid[0], self._items[0])

    def tick(self, rst: bool, in_valid: bool, item: Item | None, out_ready: bool) -> None:
        if rst:
            self._valid.extend([False] * self.latency)
            self._items.extend([None] * self.latency)
        elif out_ready or not self._valid[0]:
            self._valid.append(in_valid)
            self._items.append(item)


class Stream:
    """A core whose timing is its own affair: results come in order, hold, and keep coming.

    `start` returns a fresh function from one operand to the results it releases. No transfer may
    be more than `patience` cycles after the one before while the core could make one.
    """

    def __init__(self, start: Callable[[], Callable[[Words], list[Words]]], period: int, patience: int) -> None:
        self.period, self.latency = period, patience
        self._start = start
        self._reset()

    def _reset(self) -> None:
        self._feed = self._start()
        self._owed: deque[Item] = deque()
        self._shown = Expected(False, False, None)
        self._held = False
        self.phase = 0

    @property
    def idle(self) -> bool:
        return not self._owed

    def expect(self, out_ready: bool, seen_ready: bool, seen_valid: bool) -> Expected:
        overdue = self.phase > self.latency
        valid = bool(self._owed) and (seen_valid or self._held or overdue)
        self._shown = Expected(seen_ready or (overdue and not self._owed), valid, self._owed[0] if valid else None)
        return self._shown

    def tick(self, rst: bool, in_valid: bool, item: Item | None, out_ready: bool) -> None:
        if rst:
            self._reset()
            return
        self._held = self._shown.out_valid and not out_ready
        self.phase += 1
        if self._shown.out_valid and out_ready:
            self._owed.popleft()
            self.phase = 0
        if in_valid and item is not None and self._shown.in_ready:
            self._owed.extend(Item(item.operands, results) for results in self._feed(item.operands))
            self.phase = 0


def ramp_stages(N: int) -> int:
    """Registers in the rows of a pipelined ramp: one for every two doublings of N."""
    return max(1, (N.bit_length() - 1) // 2)


def cell_stages(R: int, N: int) -> int:
    """A logistic, the slower of a gated activation and the QSU, an addition, a gated activation."""
    ramp = ramp_stages(N)
    short = 0 if R <= 8 and N <= 8 else ramp  # a small ramp needs no register, but beside the QSU it has time
    logistic, gated, qsu, addition, last_gated = short + 1, ramp + 2, R // 3, 1, short + 2
    return logistic + max(gated, qsu) + addition + last_gated
