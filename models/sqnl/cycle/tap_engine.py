"""An engine of version 2 at work on one network, cycle by cycle, from the schedule in docs/taps.md.

The values are `Stepper`'s. Nothing here knows of addresses, memories or pipeline registers.
"""

from collections.abc import Iterator

import numpy as np

from sqnl.cycle.engine_drain import Beat, Drain, Outputs
from sqnl.engine.parameters import Engine
from sqnl.engine.tap_schedule import FETCH, TAP, Action, Pass, action
from sqnl.engine.tap_table import Entry, entries
from sqnl.networks.tapped import Stepper, TappedNetwork


class TapRun:
    """`tick` is one cycle. Each generator below yields at the end of a cycle."""

    def __init__(self, network: TappedNetwork, engine: Engine, outputs: Outputs, now: int) -> None:
        self._network = network
        self._table = entries(network)
        self._computes = {entry: Pass.of(entry, engine, fills=False) for entry in self._table}
        self._fills = {entry: Pass.of(entry, engine, fills=True) for entry in self._table}
        self._drain = Drain(outputs, now)
        self._receiving = False
        self._in_sequence = False
        self._beat: Beat | None = None  # taken on this cycle
        self._x: list[int] = []  # the latest step's inputs
        self._x_is_last = False
        self._walk = self._sequences()

    def in_ready(self, load_requested: bool) -> bool:
        """`s_axis_tready` on this cycle."""
        return self._receiving and not self._drain.busy and (self._in_sequence or not load_requested)

    @property
    def resting(self) -> bool:
        """Whether it can do nothing more until a new sequence begins."""
        return self._receiving and not self._in_sequence and not self._drain.busy

    def tick(self, beat: Beat | None) -> bool:
        """Run one cycle, on which `beat` is taken. Returns whether a load could start on it."""
        can_load = not self._in_sequence and not self._drain.owes_outputs
        self._beat = beat
        self._drain.begin_cycle()
        next(self._walk)
        self._drain.end_cycle()
        return can_load

    def _wait(self, cycles: int) -> Iterator[None]:
        for _ in range(cycles):
            yield

    def _pass(self, one: Pass, outputs: list[Beat]) -> Iterator[None]:
        """From the cycle on which it starts to the cycle after its last column."""
        drain = self._drain
        can_take = drain.now + TAP
        while drain.busy:
            yield
        for number, group in enumerate(one.groups):
            for columns in group.taps:
                yield from self._wait(can_take - drain.now)
                can_take = drain.now + TAP
                yield from self._wait(columns)
            while drain.draining:
                yield
            if number == 0:
                drain.begin_pass(sum(group.sums for group in one.groups), one.sums_a_unit, one.latency, outputs)
            drain.add_group(group.sums)
        yield

    def _receive(self, entry: Entry) -> Iterator[None]:
        """From the last cycle of the fetch to the cycle after the step's last beat."""
        self._x = []
        self._receiving = True
        while len(self._x) < entry.units:
            yield
            if self._beat:
                self._x.append(self._beat[0])
                self._x_is_last = self._beat[1]
                self._in_sequence = True
        self._receiving = False
        yield

    def _outputs(self, stepper: Stepper, todo: Action, last_step: bool) -> list[Beat]:
        source = self._table[-1].source
        row = self._network.fill(source) if todo is Action.FILL else stepper.results[source][-1]
        return [(int(y), last_step and number == len(row)) for number, y in enumerate(row, start=1)]

    def _prime(self) -> Iterator[None]:
        """The round before a sequence."""
        for entry in self._table:
            yield from self._wait(FETCH - 1)
            for _ in range(entry.lead):
                yield from self._pass(self._fills[entry], [])
            if not entry.lead:
                yield
            yield

    def _sequence(self) -> Iterator[None]:
        """Ends inside the cycle that finishes its last visit."""
        stepper = Stepper(self._network)
        length: int | None = None
        step = 0
        while True:
            for entry in self._table:
                is_output = entry is self._table[-1]
                todo = action(entry, step, length, is_output)
                yield from self._wait(FETCH - 1)
                if todo is Action.RECEIVE:
                    yield from self._receive(entry)
                    stepper.step(np.array(self._x), self._x_is_last)
                    length = step + 1 if self._x_is_last else None
                elif todo is Action.REST:
                    yield
                else:
                    outputs = self._outputs(stepper, todo, stepper.finished) if is_output else []
                    yield from self._pass(self._fills[entry] if todo is Action.FILL else self._computes[entry], outputs)
                if is_output and stepper.finished:
                    return
                yield
            step += 1
            if length is not None:
                stepper.step(None)

    def _sequences(self) -> Iterator[None]:
        while True:
            yield from self._prime()
            yield from self._sequence()
            self._in_sequence = False
            yield
