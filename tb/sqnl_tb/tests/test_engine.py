"""The engine. Each test runs seeded random networks, and every port is checked on every cycle."""

from dataclasses import replace

import cocotb
import numpy as np

from sqnl import engine
from sqnl.engine.schedule import QUEUE
from sqnl.networks.compiled import RISING, Compiled, Dense, Scaling
from sqnl_tb.kit import Traffic
from sqnl_tb.kit.bench import BACK_TO_BACK, QUIET_CYCLES
from sqnl_tb.kit.signals import Handle
from sqnl_tb.stimuli import bad_images, trial_networks
from sqnl_tb.tests.engine_bench import EngineBench
from sqnl_tb.tests.marks import briefly, only, thorough

BLOCKED = Traffic(stall=1)
SLOW_SINK = Traffic(stall=0.7)
BUMPY = Traffic(idle=0.3, stall=0.3, sink_waits=True)
ROUGH = (Traffic(idle=0.6), SLOW_SINK, BUMPY, Traffic(idle=0.5, stall=0.9))


def few_steps(bench: EngineBench) -> int:
    return int(bench.rng.integers(1, 4))


def another_network(bench: EngineBench, kind: str | None = None) -> Compiled:
    """A random network that fits the engine, with a layer of `kind`, or of any."""
    kind = kind or str(bench.rng.choice(trial_networks.kinds(bench.engine)))
    return trial_networks.fitting(bench.rng, bench.engine, kind)


def across_the_curve(bench: EngineBench, activation: str) -> Compiled:
    """One dense layer whose pre-activations are spread over all that its activation reads, and a little more."""
    built, widths, rng = bench.engine, bench.engine.widths, bench.rng
    units = min(built.UNITS, built.ROWS, built.PARALLEL, 8)
    bias_bits = np.full(units, widths.R + 1)
    bias_bits[:2] = min(widths.CW, widths.bias - 1)  # far into the tails
    biases = rng.integers(-(1 << bias_bits), 1 << bias_bits)
    result_shift = int(rng.integers(0, widths.CW - widths.R + 1)) if activation in RISING else 0
    layer = Dense(rng.choice([-2, -1, 1], (units, 1)), biases, np.zeros_like(biases), activation, result_shift)
    return Compiled((layer,), widths, Scaling.plain(1, widths.R), Scaling.plain(units, widths.R))


async def check_cycles(bench: EngineBench, network: Compiled, lengths: list[int]) -> None:
    """Sequences of these lengths, back to back, take just the cycles that `engine.clocks` says."""
    await bench.finish()
    await bench.cycles(1)
    start = bench.domain.cycle
    for steps in lengths:
        bench.send_random(network, steps)
    await bench.finish()
    took, said = bench.sink.last_cycle - start + 1, engine.clocks(network, bench.engine, lengths)
    assert took == said, f"sequences of {lengths} steps took {took} cycles, not {said}"


@cocotb.test()
@only(briefly)
async def brief(dut: Handle) -> None:
    """Two short sequences, for a configuration that is there for its size.

    It comes first, while a built-in network is still in place: a large one takes long to load.
    """
    bench = await EngineBench.start_loaded(dut)
    await check_cycles(bench, bench.network, [2])
    bench.send_random(bench.network, 1)
    await bench.finish(BUMPY)
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(thorough)
async def back_to_back(dut: Handle) -> None:
    bench = await EngineBench.start_loaded(dut)
    more = 1 if bench.job.quick else 2
    await check_cycles(bench, bench.network, [5, *(few_steps(bench) for _ in range(more))])
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(thorough)
async def stalls(dut: Handle) -> None:
    """Idle gaps and back-pressure, and then a sink that stops until the engine has."""
    bench = await EngineBench.start_loaded(dut)
    for traffic in ROUGH:
        bench.send_random(bench.network, few_steps(bench))
        await bench.finish(traffic)
    for _ in range(QUEUE // bench.network.OUTPUTS + 3):
        bench.send_random(bench.network, 1)
    bench.set_traffic(BLOCKED)
    await bench.domain.until(lambda: bench.model.owed >= QUEUE, "the queue to fill")
    await bench.cycles(2 * bench.config.latency)
    await bench.finish(SLOW_SINK)
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(thorough, VALUES=0)
async def resets(dut: Handle) -> None:
    """One cycle of reset in the midst of work, each followed at once by more."""
    bench = await EngineBench.start_loaded(dut)
    network = bench.network
    for number in range(4):
        bench.set_traffic(BLOCKED if number % 2 else BACK_TO_BACK)
        bench.send_random(network, 1)
        bench.send_random(network, 3)
        await bench.cycles(int(bench.rng.integers(0, 2 * bench.config.latency)))
        if number == 1:
            await bench.domain.until(lambda: bench.model.output, "an output to wait")
        await bench.reset()
        if not bench.model.network:
            network = another_network(bench)
            bench.load(bench.image(network))
        bench.send_random(network, 2)
        await bench.finish()
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(lambda job: job.config["VALUES"], LOADER=1)
async def curves(dut: Handle) -> None:
    """Each curve of an engine of version 2, over all its range. Version 1 has `curve_tails`."""
    bench = await EngineBench.start(dut)
    for activation in [*bench.engine.curves, "linear"]:
        network = across_the_curve(bench, activation)
        await bench.install(network)
        bench.send_random(network, 4 if bench.job.brief else 8)
        await bench.finish()
    await bench.cycles(QUIET_CYCLES)


async def start_a_sequence(bench: EngineBench, network: Compiled, steps: int) -> None:
    """Queue a sequence, and wait until the engine has taken its first input."""
    sent = bench.source.sent
    bench.send_random(network, steps)
    await bench.domain.until(lambda: bench.source.sent > sent, "the first input to be taken")


@cocotb.test()
@only(thorough, LOADER=1, VALUES=0)
async def reloads(dut: Handle) -> None:
    """Networks with every kind of layer. Each image is offered while a sequence of the last is arriving."""
    bench = await EngineBench.start_loaded(dut)
    network, model = bench.network, bench.model
    for number, kind in enumerate(trial_networks.kinds(bench.engine)):
        traffic = ROUGH[number % len(ROUGH)] if number % 2 else BACK_TO_BACK
        bench.set_traffic(traffic)
        await start_a_sequence(bench, network, 1 if number % 3 else 3)
        network = another_network(bench, kind)
        bench.load(bench.image(network))
        if number == 0:  # so that the load begins with outputs owed
            bench.set_traffic(BLOCKED)
            await bench.domain.until(lambda: model.load_ready or model.owed >= QUEUE, "the load to begin")
            bench.set_traffic(traffic)
        await bench.domain.until(lambda: model.load_ready, "the load to begin")
        bench.send_random(network, few_steps(bench))
        await bench.finish(traffic)
        await check_cycles(bench, network, [few_steps(bench), 2])
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(thorough, LOADER=1, VALUES=0)
async def bad_images_are_refused(dut: Handle) -> None:
    """A sequence that waits all the while is run only by the good image at the end."""
    bench = await EngineBench.start(dut)
    small = replace(bench.engine, UNITS=min(bench.engine.UNITS, 2), INPUTS=1)
    network = trial_networks.fitting(bench.rng, small, "relu")
    good = bench.image(network)
    bench.load(good)
    await bench.cycles(len(good) // 2)
    await bench.reset()
    bench.send_random(network, 2)
    for data, fault in bad_images.spoilt(good, bench.engine, bench.rng, flips=2 if bench.job.quick else 8):
        bench.load(data)
        await bench.finish(Traffic(idle=0.2))
        judged = bench.model.fault
        assert judged and fault in (None, judged), f"{data.hex()} was judged {judged.name}"
    bench.load(good[:-2])
    await bench.install(network)
    await bench.cycles(QUIET_CYCLES)
