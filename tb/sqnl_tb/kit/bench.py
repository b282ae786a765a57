"""The kit's parts, put together around one sqnl core."""

import random
from dataclasses import dataclass
from typing import Self

import numpy as np

from sqnl.params import Ints
from sqnl_tb import registry, stimulus
from sqnl_tb.job import Job
from sqnl_tb.kit import instances, running
from sqnl_tb.kit.core_coverage import CoreCoverage, levels
from sqnl_tb.kit.cycle_scoreboard import CycleScoreboard, input_stream, output_stream
from sqnl_tb.kit.domain import ClockDomain
from sqnl_tb.kit.expected_waves import show_expected
from sqnl_tb.kit.signals import Handle, Mismatch
from sqnl_tb.kit.sink import Sink
from sqnl_tb.kit.source import Source

JUNK_ROWS = 97  # take turns on the operand ports while none is offered; a prime, so no period matches it
QUIET_CYCLES = 3  # after the last result, in which a doubled one would show


@dataclass(frozen=True)
class Traffic:
    """How the source and the sink behave. The default is back to back."""

    idle: float = 0.0  # the chance, on each cycle with nothing held, that the source offers nothing
    stall: float = 0.0  # the chance, on each cycle, that the sink is not ready
    lockstep: bool = False  # the source waits for each result, as a recurrence must
    sink_waits: bool = False  # the sink raises ready only after it has seen valid


BACK_TO_BACK = Traffic()


def job_of(dut: Handle, core: str | None, parameters: dict[str, int]) -> Job:
    """The job that the regression is running on `dut`, or else one for the core that `dut` is."""
    if running.test and not parameters:
        if core not in (None, running.test.job.core):
            raise ValueError(f"this test is for {core}, but it is in a file that also tests {running.test.job.core}")
        return running.test.job
    if running.test:
        raise ValueError("the regression sets the parameters. For a test of one size, use @only(R=8), say")
    described = registry.find(core) if core else instances.core_of(dut)
    if not described:
        raise ValueError(f"{dut._path} is no sqnl core, so name the one whose ports it has: Bench.start(dut, 'gated')")
    return Job.of(instances.config_of(dut, described, **parameters), sim="")


class Bench:
    """A clock, a source, a sink, a cycle-accurate scoreboard and coverage, around one core. `start` makes one.

    `config` has the core's parameters, as `config["R"]`, and `job` has the options of the run. `rng` is a NumPy
    generator. It and Python's `random` are seeded by SEED= and the test's name.
    """

    UNKNOWN_CHANCE = 0.3  # of X on idle operands, where the simulator has X

    def __init__(self, dut: Handle, job: Job) -> None:
        self.dut, self.job, self.config = dut, job, job.config
        self.rng = np.random.default_rng(random.getrandbits(64))
        names = self.config.core.handshake
        self.domain = ClockDomain(dut[names.clk], dut[names.rst], reset_level=names.reset_level)
        self.domain.timeout += 4 * job.clocks
        self.scoreboard = self._make_scoreboard()
        self.coverage = CoreCoverage(self.scoreboard)
        self.source = Source(self.domain, input_stream(dut, self.config))
        self.sink = Sink(self.domain, output_stream(dut, self.config))

        junk = self.draw(JUNK_ROWS)
        self.scoreboard.prepare(junk)
        self.source.junk = self.source.stream.packing.encode(junk.tolist())
        self.source.unknown = self.UNKNOWN_CHANCE if job.has_x else 0
        if running.test:
            running.test.reports.append(self.report)
            if job.waves:
                show_expected(dut, self.domain, self.scoreboard)

    @classmethod
    async def start(cls, dut: Handle, core: str | None = None, **parameters: int) -> Self:
        """Attach to `dut`, start its clock, and reset it. From then on every cycle is checked.

        In the regression, `dut` is enough. In a simulation of your own, `dut` is the core, or any module with its
        ports if you name the `core`; give `parameters` too if it has none that can be read.
        """
        bench = cls(dut, job_of(dut, core, parameters))
        bench.domain.start_clock()
        await bench.reset()
        return bench

    def _make_scoreboard(self) -> CycleScoreboard:
        in_fixture = running.test is not None
        registers = self.dut.core if in_fixture and not self.job.netlist else None
        idle_results = in_fixture and not self.job.users_design
        return CycleScoreboard(self.domain, self.dut, self.config, registers=registers, idle_results=idle_results)

    def draw(self, count: int) -> Ints:
        """`count` rows of random operands. They favour corners, and keep to ALPHA=, C= and MODE=."""
        return stimulus.draw(self.config, self.rng, count, self.job.pins)

    def set_traffic(self, traffic: Traffic) -> None:
        """Set how the source and the sink behave, from the next cycle on."""
        self.source.idle = traffic.idle
        self.source.wait_while = (lambda: not self.scoreboard.model.idle) if traffic.lockstep else None
        self.sink.stall = traffic.stall
        self.sink.waits_for_valid = traffic.sink_waits

    def queue(self, rows: Ints) -> None:
        """Give the source rows of operands, and return at once."""
        self.scoreboard.prepare(rows)
        self.source.queue_rows(rows.tolist())

    async def play(self, rows: Ints, traffic: Traffic = BACK_TO_BACK) -> None:
        """Send rows of operands, and wait until all their results have been checked. Raises ValueError for no rows."""
        if not len(rows):
            raise ValueError("there are no operands to play")
        self.set_traffic(traffic)
        self.queue(np.asarray(rows))
        await self.domain.until(lambda: not self.source.pending and self.scoreboard.model.idle, "the last result")
        self.set_traffic(BACK_TO_BACK)
        await self.cycles(QUIET_CYCLES)

    async def cycles(self, count: int) -> None:
        """Let `count` cycles pass."""
        await self.domain.cycles(count)

    async def reset(self) -> None:
        """One cycle of reset. The source drops all that it has not sent."""
        await self.domain.reset()

    def report(self) -> running.Report:
        """What this test did, for the regression's tables. Raises Mismatch if it left operands in the queue."""
        inputs = self.scoreboard.inputs
        if self.source.pending and not self.config.core.stateful:  # an engine with no model may leave its input waiting
            raise Mismatch(f"the test ended with {self.source.pending} operands not sent: await bench.source.wait()")
        return running.Report(self.scoreboard.cycles, len(inputs.words), self.coverage, levels(self.config, inputs))
