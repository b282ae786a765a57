"""The cycle-accurate model of `sqnl_lstm_layer`, from the schedule in docs/layer.md."""

import math
from collections import deque
from collections.abc import Callable, Generator

from sqnl.cycle.handshake import ClockModel, Expected, Item, Words

GATES = 4
SUM_CLOCKS = 4  # from a group's last column to its first sum


def offers(start: int, INPUTS: int, UNITS: int, PARALLEL: int) -> Generator[int, int, None]:
    """The cycle from which the cell is offered each unit, in a step whose last input came on cycle `start`.

    Send it the cycle on which the cell took the unit before.
    """
    # Each is the cycle on which the latest such event happened.
    group_done = sum_left = sum_gathered = unit_taken = start
    for row in range(GATES * UNITS):
        if row % PARALLEL == 0:  # the multipliers start a group of rows, which takes a cycle for each column
            group_done = max(group_done + INPUTS + UNITS, sum_left + 1)
        sum_left = max(group_done + SUM_CLOCKS, sum_left + 1, sum_gathered)
        sum_gathered = max(sum_left, sum_gathered, unit_taken) + 1
        if row % GATES == GATES - 1:
            unit_taken = yield sum_gathered + 1


class LayerClock:
    """`start` returns a fresh function from one input beat to the beats it releases; `cell` is the cell's model.

    `latency` is a bound on the cycles of a step, and `period` that bound for each input.
    """

    phase = 0

    def __init__(
        self,
        start: Callable[[], Callable[[Words], list[Words]]],
        cell: ClockModel,
        INPUTS: int,
        UNITS: int,
        PARALLEL: int,
        latency: int,
    ) -> None:
        self.period, self.latency = math.ceil(latency / INPUTS), latency
        self._start, self._cell, self._shape = start, cell, (INPUTS, UNITS, PARALLEL)
        self._restart_cycles = UNITS + 2  # to load the initial state, after a reset or the end of a sequence
        self._now = 0
        self._reset()

    def _reset(self) -> None:
        self._feed = self._start()
        self._waiting: deque[Item] = deque()  # the units that the cell has yet to take
        self._owed = self._offered_from = 0
        self._ready_from = self._now + self._restart_cycles

    @property
    def idle(self) -> bool:
        return not self._owed

    def expect(self, out_ready: bool, seen_ready: bool = False, seen_valid: bool = False) -> Expected:
        cell = self._cell.expect(out_ready, False, False)
        ready = not self._owed and self._now >= self._ready_from
        return Expected(ready, cell.out_valid, cell.item if cell.out_valid else None)

    def tick(self, rst: bool, in_valid: bool, item: Item | None, out_ready: bool) -> None:
        ready = not self._owed and self._now >= self._ready_from
        cell = self._cell.expect(out_ready, False, False)
        unit = self._waiting[0] if self._waiting and self._now >= self._offered_from else None
        self._cell.tick(rst, unit is not None, unit, out_ready)
        if rst:
            self._reset()
        elif ready and in_valid and item:
            self._waiting.extend(Item(item.operands, beat) for beat in self._feed(item.operands))
            self._owed = len(self._waiting)
            if self._owed:
                self._offers = offers(self._now, *self._shape)
                self._offered_from = next(self._offers)
        else:
            if unit and cell.in_ready:
                self._waiting.popleft()
                if self._waiting:
                    self._offered_from = self._offers.send(self._now)
            if cell.out_valid and out_ready and cell.item:
                self._owed -= 1
                ends_the_sequence = cell.item.results[-1]
                self._ready_from = self._now + (self._restart_cycles if ends_the_sequence else 1)
        self._now += 1
