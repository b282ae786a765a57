"""A clock with its reset, which steps every part that is attached to it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import Event, ReadWrite, RisingEdge

from sqnl_tb.kit.signals import Handle, Mismatch, Signal, now


class Domain:
    """What a part that only watches needs of a clock: a call at the end of each cycle, and the state of the reset."""

    def __init__(self, rst: Handle | None, reset_level: int) -> None:
        self.cycle = 0  # how many have ended
        self.in_reset = False  # on the cycle that is being sampled
        self.was_reset = False  # on that cycle or on any before it
        self.running = rst is None  # the reset is known to be off
        self._rst = None if rst is None else self.signal(rst)
        self._active, self._inactive = str(reset_level), str(1 - reset_level)
        self._samplers: list[Callable[[], None]] = []

    def signal(self, handle: Handle) -> Signal:
        """A signal for a part to read while it samples."""
        return Signal(handle)

    def on_sample(self, sample: Callable[[], None]) -> None:
        """Call `sample` at each rising edge. It reads the values that the flip-flops take there."""
        self._samplers.append(sample)

    def when(self) -> str:
        """The time and the cycle, for a message."""
        return f"at {now()} (cycle {self.cycle})"

    def read_reset(self) -> None:
        """Bring `in_reset`, `was_reset` and `running` up to date. Each rising edge does this."""
        if self._rst:
            level = self._rst.read()
            self.in_reset = level == self._active
            self.running = level == self._inactive
            if self.in_reset:
                self.was_reset = True
            elif self.was_reset and not self.running:
                raise Mismatch(f"{self._rst.path} is {level.upper()} {self.when()}")

    def _sample(self) -> None:
        self.read_reset()
        for sample in self._samplers:
            sample()
        self.cycle += 1


@dataclass(eq=False)
class _Wait:
    """It is over when `last_cycle` cycles have ended, or earlier if its condition is true."""

    last_cycle: int
    condition: Callable[[], object]
    over: Event = field(default_factory=Event)


class ClockDomain(Domain):
    """Steps the parts that drive and watch the ports of a top, from one coroutine.

    At each rising edge of `clk` the parts sample, then the tests whose waits are over run, and then the parts
    drive. So what a test asks for when it wakes is on the ports in the very next cycle.

    `rst` is active at `reset_level`. A wait for a condition fails after `timeout` cycles.
    """

    def __init__(self, clk: Handle, rst: Handle | None = None, *, reset_level: int = 1, timeout: int = 100_000) -> None:
        super().__init__(rst, reset_level)
        self.clk = clk
        self.timeout = timeout
        self.unsent: list[Callable[[], int]] = []  # for each source, how many transfers it still has to send
        self._drivers: list[Callable[[], None]] = []
        self._waits: list[_Wait] = []
        cocotb.start_soon(self._run())

    def on_drive(self, drive: Callable[[], None]) -> None:
        """Call `drive` after each rising edge, to set inputs for the next cycle."""
        self._drivers.append(drive)

    def start_clock(self, period_ns: int = 10) -> None:
        """Drive the clock until the test ends. It starts low."""
        Clock(self.clk, period_ns, "ns", impl="gpi").start(start_high=False)

    async def reset(self, cycles: int = 1) -> None:
        """Hold the reset for `cycles` cycles. Sources drop all that they have not yet sent."""
        if not self._rst:
            raise ValueError("this clock domain was made with no reset")
        self._rst.write(self._active)
        await self.cycles(cycles)
        self._rst.write(self._inactive)

    async def cycles(self, count: int) -> None:
        """Wait until `count` more cycles have ended."""
        if count > 0:
            await self._wait(count, lambda: False)

    async def until(self, condition: Callable[[], object], what: str = "a condition") -> None:
        """Wait for the end of the first cycle after which `condition()` is true, or not at all if it is true now.

        Raises TimeoutError, naming `what` was waited for, after `timeout` cycles.
        """
        if not condition():
            start = self.cycle
            await self._wait(self.timeout, condition)
            if self.cycle - start == self.timeout and not condition():
                raise TimeoutError(f"still waiting for {what} {self.when()}: the timeout is {self.timeout:,} cycles")

    async def _wait(self, cycles: int, condition: Callable[[], object]) -> None:
        self._waits.append(wait := _Wait(self.cycle + cycles, condition))
        await wait.over.wait()

    async def _run(self) -> None:
        edge = RisingEdge(self.clk)
        while True:
            await edge
            self._sample()
            has_woken = False
            for wait in self._waits:
                if self.cycle >= wait.last_cycle or wait.condition():
                    wait.over.set()
                    has_woken = True
            if has_woken:
                self._waits = [wait for wait in self._waits if not wait.over.is_set()]
                await ReadWrite()  # by then the tests that were woken have run
            for drive in self._drivers:
                drive()
