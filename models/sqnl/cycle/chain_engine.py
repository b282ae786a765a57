"""An engine of version 1 at work on one network, cycle by cycle, from the schedule in docs/engine_format.md.

The values are `Compiled.run`'s. Nothing here knows of addresses, memories or pipeline registers.
"""

from collections import deque
from collections.abc import Callable, Iterator

from sqnl.cycle.engine_drain import Beat, Drain, Outputs
from sqnl.engine.parameters import Engine
from sqnl.engine.schedule import FETCH, Pass
from sqnl.networks.compiled import Compiled

HELD_STEPS = 2  # of inputs


class ChainRun:
    """`tick` is one cycle. Each generator below yields at the end of a cycle."""

    def __init__(self, network: Compiled, engine: Engine, outputs: Outputs, now: int) -> None:
        self._network = network
        self._passes = [Pass.of(layer, engine) for layer in network.layers]
        self._drain = Drain(outputs, now)
        self._ready_from = now + FETCH + 1
        self._arriving: list[int] = []  # the inputs of a step that is not yet whole
        self._steps: deque[tuple[list[int], bool]] = deque()  # whole and not yet freed, each with its tlast
        self._in_sequence = False  # a sequence has begun to arrive, and not ended
        self._had_no_work = False  # on the latest cycle
        self._walk = self._sequences()

    def in_ready(self, load_requested: bool) -> bool:
        """`s_axis_tready` on this cycle."""
        has_room = self._drain.now >= self._ready_from and len(self._steps) < HELD_STEPS
        return has_room and (self._in_sequence or not load_requested)

    @property
    def resting(self) -> bool:
        """Whether it can do nothing more until a new sequence begins."""
        return self._had_no_work and not self._in_sequence and not self._steps

    def tick(self, beat: Beat | None) -> bool:
        """Run one cycle, on which `beat` is taken. Returns whether a load could start on it."""
        starting = self._drain.now < self._ready_from
        self._had_no_work = False
        self._drain.begin_cycle()
        next(self._walk)
        if beat:
            self._take(*beat)
        self._drain.end_cycle()
        return starting or self._had_no_work

    def _take(self, x: int, last: bool) -> None:
        self._arriving.append(x)
        self._in_sequence = True
        if len(self._arriving) == self._network.INPUTS:
            self._steps.append((self._arriving, last))
            self._arriving = []
            self._in_sequence = not last

    def _wait(self, cycles: int) -> Iterator[None]:
        for _ in range(cycles):
            yield

    def _columns(self, count: int, last_waits: Callable[[], bool] | None) -> Iterator[None]:
        """Ends inside the cycle of the last column."""
        yield from self._wait(count - 1)
        while last_waits and last_waits():
            yield

    def _pass(self, one: Pass, follows_itself: bool, outputs: list[Beat]) -> Iterator[None]:
        drain = self._drain
        for number, sums in enumerate(one.sums):
            first_group = number == 0
            blocked = (lambda: drain.busy) if first_group else (lambda: drain.draining)
            if one.h:
                h_waits = one.splits or (follows_itself and first_group)
                yield from self._columns(one.h, blocked if h_waits else None)
                yield
            yield from self._columns(one.x, blocked)
            if first_group:
                drain.begin_pass(sum(one.sums), one.sums_a_unit, one.latency, outputs)
            drain.add_group(sums)
            yield

    def _outputs(self, sequence: list[list[int]], last_step: bool) -> list[Beat]:
        if not last_step and self._network.last_from is not None:
            return []
        row = self._network.run(sequence)[-1].tolist()
        return [(y, last_step and number == len(row)) for number, y in enumerate(row, start=1)]

    def _sequences(self) -> Iterator[None]:
        sequence: list[list[int]] = []
        previous = None  # the layer of the latest pass
        while True:
            yield from self._wait(FETCH)
            while not self._steps:
                self._had_no_work = not self._in_sequence and not self._drain.busy
                yield
            x, last_step = self._steps[0]
            sequence.append(x)
            for index, one in enumerate(self._passes if last_step else self._passes[: self._network.last_from]):
                yield from self._wait(1 if index == 0 else FETCH + 1)
                outputs = self._outputs(sequence, last_step) if index == len(self._passes) - 1 else []
                yield from self._pass(one, index == previous, outputs)
                if index == 0:
                    self._steps.popleft()
                yield
                previous = index
            if last_step:
                sequence = []
