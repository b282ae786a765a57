"""The tests that suit every core with one stream in and one out. A core's own file imports them all.

They only choose what to drive. The bench's scoreboard checks every output on every cycle.
"""

import cocotb

from sqnl_tb import stimulus
from sqnl_tb.kit import Bench, Traffic
from sqnl_tb.kit.core_coverage import PHASES
from sqnl_tb.kit.signals import Handle
from sqnl_tb.tests.marks import only, planned

_BLOCKED = Traffic(stall=1)
_BUMPY = Traffic(idle=0.3, stall=0.3)
_MOST_QUEUED = 2048  # operands before a reset
_LONGEST_BRIEF_WAIT = 50  # cycles before a reset


@cocotb.test()
@only(planned("corners"))
async def corners(dut: Handle) -> None:
    """Operands picked to hit every coverage bin, back to back."""
    bench = await Bench.start(dut)
    for_each_bin = 1 if bench.job.quick else 3
    await bench.play(stimulus.directed(bench.config, bench.rng, bench.job.pins, for_each_bin))


@cocotb.test()
@only(planned("random"))
async def random_operands(dut: Handle) -> None:
    """Seeded random operands, back to back."""
    bench = await Bench.start(dut)
    await bench.play(bench.draw(bench.job.plan["random"]))


@cocotb.test()
@only(planned("every_operand"))
async def every_operand(dut: Handle) -> None:
    """Every operand, where they are few. They are shuffled, so that the mode and level change with each."""
    bench = await Bench.start(dut)
    for rows in stimulus.every(bench.config, bench.job.pins):
        await bench.play(bench.rng.permutation(rows))


@cocotb.test()
@only(planned("stalls"))
async def stalls(dut: Handle) -> None:
    """Idle gaps with junk or X on the operands, and back-pressure from light to long."""
    bench = await Bench.start(dut)
    kinds = [
        Traffic(idle=0.6),
        Traffic(stall=0.5),
        Traffic(idle=0.5, stall=0.8),
        Traffic(idle=0.3, stall=0.3, sink_waits=True),
    ]
    for traffic in kinds:
        await bench.play(bench.draw(bench.job.plan["stalls"] // len(kinds) + 1), traffic)


def _cycles_before_resets(bench: Bench) -> list[int]:
    """Every number of cycles up to a full core with a result waiting; for a slow core, the ends and a sample."""
    span = bench.config.latency + 2
    most, sample = (20, 8) if bench.job.quick else (PHASES + 2, 24)
    if span <= most:
        return list(range(span))
    return [0, 1, span - 2, span - 1, *bench.rng.integers(2, span, sample).tolist()]


@cocotb.test()
@only(planned("resets"))
async def resets(dut: Handle) -> None:
    """One cycle of reset at each phase of the work, each followed by more work."""
    bench = await Bench.start(dut)
    for cycles in _cycles_before_resets(bench):
        keeps_going = bench.config.core.stateful and cycles % 2 == 0  # or it would never get past its first step
        bench.set_traffic(Traffic() if keeps_going else _BLOCKED)
        enough = cycles + 2 if bench.config.core.stateful else cycles // bench.config.period + 2
        bench.queue(bench.draw(min(enough, _MOST_QUEUED)))
        await bench.cycles(cycles)
        bench.set_traffic(_BLOCKED)
        await bench.reset()
        await bench.play(bench.draw(bench.config.params.get("INPUTS", 1)), _BUMPY)


@cocotb.test()
@only(planned("feedback"))
async def feedback(dut: Handle) -> None:
    """One long sequence in which each operand is made from the result before it."""
    bench = await Bench.start(dut)
    sequence = bench.config.core.feedback
    assert sequence
    await bench.play(sequence(bench.config, bench.rng, bench.job.plan["feedback"]), Traffic(lockstep=True))


@cocotb.test()
@only(planned("brief"))
async def brief(dut: Handle) -> None:
    """A little of all the above, for a configuration that is there for its size."""
    bench = await Bench.start(dut)
    config = bench.config
    rows = stimulus.brief(config, bench.rng, bench.job.plan["brief"], bench.job.pins)
    if config.core.timing and not config.core.stateful:
        cycles = min(config.latency - 1, _LONGEST_BRIEF_WAIT)
        bench.set_traffic(_BLOCKED)
        bench.queue(rows[:1].repeat(cycles + 1, axis=0))
        await bench.cycles(cycles)
        await bench.reset()
    back_to_back = 0 if config.core.stateful else len(rows) * 3 // 4
    if back_to_back:
        await bench.play(rows[:back_to_back])
    await bench.play(rows[back_to_back:], _BUMPY)
