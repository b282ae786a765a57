"""What every port of `sqnl_engine` shows on every clock, from the schedule in docs/engine.md.

The values are `Compiled.run`'s. Nothing here knows of addresses, memories or pipeline registers.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from sqnl.cycle.handshake import Expected, Item
from sqnl.engine.layout import Fault, judge
from sqnl.engine.parameters import Engine
from sqnl.engine.schedule import FETCH, OUTPUT, QUEUE, VERDICT, Pass
from sqnl.networks.compiled import Compiled

Beat: TypeAlias = tuple[int, bool]  # tdata and tlast


class _Sum(NamedTuple):
    """One that waits to leave the lanes."""

    gives: bool  # its pass gives outputs
    output: Beat | None  # the one that it completes
    ends_pass: bool
    latency: int


class _Run:
    """An engine at work on one network. `tick` is a clock."""

    def __init__(self, network: Compiled, engine: Engine, outputs: deque[tuple[int, Beat]], now: int) -> None:
        self.network, self.outputs, self.now = network, outputs, now
        self.awake_from = now + FETCH + 1
        self.steps: deque[tuple[list[int], bool]] = deque()  # whole, and not yet freed
        self.open = False  # a sequence has begun to arrive, and not ended
        self.resting = False  # on the last clock, no work was in hand
        self._passes = [Pass.of(layer, engine) for layer in network.layers]
        self._arriving: list[int] = []
        self._sums: deque[_Sum] = deque()
        self._draining = False
        self._idle_from: float = 0  # the clock after the last result so far
        self._walk = self._sequences()

    def tick(self, beat: Beat | None) -> None:
        self._draining, self.resting = bool(self._sums), False
        if self._sums and not (self._sums[0].gives and len(self.outputs) >= QUEUE):
            leaving = self._sums.popleft()
            if leaving.output:
                self.outputs.append((self.now + leaving.latency + OUTPUT, leaving.output))
            if leaving.ends_pass:
                self._idle_from = self.now + leaving.latency + 1
        next(self._walk)
        if beat:
            self._arriving.append(beat[0])
            self.open = True
            if len(self._arriving) == self.network.INPUTS:
                self.steps.append((self._arriving, beat[1]))
                self._arriving, self.open = [], not beat[1]
        self.now += 1

    def _busy(self) -> bool:
        return self.now < self._idle_from

    def _columns(self, count: int, last_waits: Callable[[], bool] = lambda: False) -> Iterator[None]:
        """Stops inside the clock of the last column."""
        yield from [None] * (count - 1)
        while last_waits():
            yield

    def _pass(self, one: Pass, again: bool, outputs: list[Beat]) -> Iterator[None]:
        left, done = sum(one.sums), 0
        for group, count in enumerate(one.sums):
            blocked = (lambda: self._draining) if group else self._busy
            if one.h:
                waits = one.splits or (again and not group)
                yield from self._columns(one.h, blocked) if waits else self._columns(one.h)
                yield
            yield from self._columns(one.x, blocked)
            if not group:
                self._idle_from = math.inf
            for number in range(done + 1, done + count + 1):
                units, spare = divmod(number, one.sums_a_unit)
                output = outputs[units - 1] if outputs and not spare else None
                self._sums.append(_Sum(bool(outputs), output, number == left, one.latency))
            done += count
            yield

    def _sequences(self) -> Iterator[None]:
        """Yields at the end of each clock."""
        network, last = self.network, len(self._passes) - 1
        sequence: list[list[int]] = []
        index, previous, ending = 0, None, False
        while True:
            yield from [None] * FETCH
            if index == 0:
                while not self.steps:
                    self.resting = not self.open and not self._busy()
                    yield
                x, ending = self.steps[0]
                sequence.append(x)
            yield
            gives = index == last and (ending or network.last_from is None)
            values = network.run(sequence)[-1].tolist() if gives else []
            outputs = [(y, ending and k == len(values)) for k, y in enumerate(values, start=1)]
            yield from self._pass(self._passes[index], index == previous, outputs)
            if index == 0:
                self.steps.popleft()
            yield
            previous, index = index, index + 1
            if previous == last or (index == network.last_from and not ending):
                index, sequence = 0, [] if ending else sequence


class EngineClock:
    """A `ClockModel` with a second input stream. `networks` says what each good image holds."""

    def __init__(
        self, engine: Engine, networks: Mapping[bytes, Compiled], built_in: Compiled | None, period: int, latency: int
    ) -> None:
        self.period, self.latency = period, latency  # rough, for the sizes of jobs
        self.network = built_in
        self._engine, self._networks, self._keeps = engine, networks, built_in is not None
        self._now = 0
        self._reset()

    def _reset(self) -> None:
        self.fault = Fault.NONE
        self.load_ready = False
        self._wanted = False  # an image was on offer on the last clock
        self._image: bytearray | None = None  # from the start of a load to its verdict
        self._verdict_at = -1
        self._outputs: deque[tuple[int, Beat]] = deque()  # each with the clock from which it shows
        self._install(self.network if self._keeps else None)

    def _install(self, network: Compiled | None) -> None:
        self.network = network
        self._run = _Run(network, self._engine, self._outputs, self._now) if network else None

    @property
    def in_ready(self) -> bool:
        run = self._run
        return bool(run and self._now >= run.awake_from and len(run.steps) < 2 and (run.open or not self._wanted))

    @property
    def output(self) -> Beat | None:
        return self._outputs[0][1] if self._outputs and self._outputs[0][0] <= self._now else None

    @property
    def phase(self) -> int:
        return 0

    @property
    def owed(self) -> int:
        return len(self._outputs)

    @property
    def idle(self) -> bool:
        run = self._run
        return (
            not self._outputs and self._image is None and (not run or (run.resting and not run.open and not run.steps))
        )

    def expect(self, out_ready: bool, seen_ready: bool, seen_valid: bool) -> Expected:
        beat = self.output
        return Expected(self.in_ready, beat is not None, Item((), beat) if beat else None)

    def tick(self, rst: bool, in_valid: bool, item: Item | None, out_ready: bool, load: Beat | None = None) -> None:
        """`item` holds x first and tlast last. `load` is the beat on offer at s_load."""
        taken, leaving = in_valid and self.in_ready, out_ready and self.output
        quiet = not self._run or self._now < self._run.awake_from
        self._now += 1
        if rst:
            self._reset()
            return
        if self._run:
            self._run.tick((item.operands[0], bool(item.operands[-1])) if item and taken else None)
            quiet |= self._run.resting
        if leaving:
            self._outputs.popleft()
        if self._engine.LOADER:
            self._load(load, quiet)

    def _load(self, beat: Beat | None, quiet: bool) -> None:
        if self._image is None:
            if self._wanted and quiet:
                self._image, self.load_ready, self.fault = bytearray(), True, Fault.NONE
                self._install(None)
        elif self.load_ready and beat:
            self._image.append(beat[0])
            if beat[1]:
                self.load_ready, self._verdict_at = False, self._now - 1 + VERDICT
        elif self._now == self._verdict_at:
            data, self._image = bytes(self._image), None
            self.fault = judge(data, self._engine)
            self._install(None if self.fault else self._networks[data])
        self._wanted = beat is not None
