"""Directed tests of the engine of version 1: the cases of `sqnl_tb.stimuli`, and a reset in every phase."""

from collections.abc import Iterable

import cocotb
import numpy as np

from sqnl.engine.schedule import VERDICT
from sqnl_tb.cores import engine_bins
from sqnl_tb.job import Job
from sqnl_tb.kit.bench import QUIET_CYCLES
from sqnl_tb.kit.signals import Handle
from sqnl_tb.stimuli import bad_images, extremes, resets, sums, tails
from sqnl_tb.stimuli.cases import Case, copier
from sqnl_tb.tests.engine_bench import EngineBench
from sqnl_tb.tests.marks import briefly, only, thorough

CORES = ["engine"]

# A small engine needs many loads for one list of rows. It gets this many, and so may get only some of the rows.
LOADS_FOR_SHIFTS = {"full": 8, "quick": 3, "brief": 3}
LOADS_FOR_TAILS = {"full": 4, "quick": 1, "brief": 1}
SAMPLED_PHASES = 2  # of each network, where a reset costs a reload


def not_quick(job: Job) -> bool:
    """A sweep has many configurations, and a netlist is slow."""
    return not job.quick


async def run_cases(bench: EngineBench, cases: Iterable[Case]) -> None:
    for network, x in cases:
        await bench.install(network)
        bench.send(network, x)
        await bench.finish()
        if not bench.job.brief:
            for name in engine_bins.hit(network, x):
                bench.coverage.hit(name)
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(LOADER=1, VALUES=0)
async def worst_case_sums(dut: Handle) -> None:
    """No accumulator wraps when the inputs, the weights, h and the bias all push one way."""
    bench = await EngineBench.start(dut)
    await run_cases(bench, sums.worst_cases(bench.engine))


@cocotb.test()
@only(LOADER=1, VALUES=0)
async def every_shift(dut: Handle) -> None:
    bench = await EngineBench.start(dut)
    await run_cases(bench, sums.every_shift(bench.engine, bench.rng, LOADS_FOR_SHIFTS[bench.job.effort]))


@cocotb.test()
@only(lambda job: job.config["CURVES"], LOADER=1, VALUES=0)
async def curve_tails(dut: Handle) -> None:
    """Each curve on both sides of its breakpoints and far out in its tails, and every shift of a result."""
    bench = await EngineBench.start(dut)
    await run_cases(bench, tails.tails(bench.engine, bench.rng, LOADS_FOR_TAILS[bench.job.effort]))


@cocotb.test()
@only(not_quick, LOADER=1, VALUES=0)
async def largest_networks_and_values(dut: Handle) -> None:
    """The most units and layers, an LSTM's state at its rails, and a GRU's sums at theirs."""
    bench = await EngineBench.start(dut)
    await run_cases(bench, [*extremes.largest_networks(bench.engine, bench.rng), *extremes.widest_values(bench.engine)])


@cocotb.test()
@only(briefly, LOADER=1, VALUES=0)
async def images_at_the_limits(dut: Handle) -> None:
    """An image may ask for all that the engine has, and for no more. `bad_images_are_refused` has these too."""
    bench = await EngineBench.start(dut)
    network = copier(bench.engine)
    for data, fault in bad_images.at_the_limits(bench.image(network), bench.engine):
        bench.load(data)
        await bench.finish()
        assert bench.model.fault == fault, f"{data.hex()} was judged {bench.model.fault.name}"
    await run_cases(bench, [Case(network, np.array([[1]]))])


@cocotb.test()
@only(thorough, not_quick, VALUES=0)
async def reset_in_every_phase(dut: Handle) -> None:
    """For each kind of layer, a reset on each cycle of a step. The next sequence follows at once, and is right.

    Work that a reset left behind shows best if the model stays, so an engine that forgets it gets a sample.
    """
    bench = await EngineBench.start(dut)
    every_phase = resets.gets_every_phase(bench.config)
    networks = resets.networks(bench.engine, bench.rng) if bench.engine.LOADER else {"its model": bench.network}
    for name, network in networks.items():
        if bench.engine.LOADER:
            await bench.install(network)
        phases = bench.rng.permutation(resets.phases(network, bench.engine)).tolist()
        for phase in phases if every_phase else phases[:SAMPLED_PHASES]:
            bench.send_random(network, resets.STEPS)
            await bench.cycles(phase)
            await bench.reset()
            bench.coverage.hit(resets.bin_name(name, phase))
            if not bench.model.network:
                bench.load(bench.image(network))
            bench.send_random(network, 1)
            await bench.finish()
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(thorough, not_quick, LOADER=1, VALUES=0)
async def reset_in_every_phase_of_a_load(dut: Handle) -> None:
    """On each cycle of a load's start, and of its end and its verdict."""
    bench = await EngineBench.start(dut)
    network = copier(bench.engine)
    image = bench.image(network)
    for phase in [*range(VERDICT), *range(len(image) - 1, len(image) + 2 * VERDICT)]:
        bench.load(image)
        await bench.cycles(phase)
        await bench.reset()
        await bench.cycles(VERDICT + 1)
    await run_cases(bench, [Case(network, np.array([[1]]))])
