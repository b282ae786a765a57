"""The engine with VALUES above 0, whose layers read taps. Every port is checked on every cycle."""

from collections.abc import Iterator

import cocotb

from sqnl import engine
from sqnl.engine.tap_schedule import RESULT
from sqnl.networks.tapped import Elementwise, TappedNetwork
from sqnl_tb.cores import tap_sizes
from sqnl_tb.job import Job
from sqnl_tb.kit import Traffic
from sqnl_tb.kit.bench import BACK_TO_BACK, QUIET_CYCLES
from sqnl_tb.kit.signals import Handle
from sqnl_tb.stimuli import bad_images, tap_corners, trial_graphs
from sqnl_tb.tests.engine_bench import EngineBench
from sqnl_tb.tests.marks import only, thorough

CORES = ["engine"]

ROUGH = Traffic(idle=0.3, stall=0.5)
BRIEF_GRAPHS = 3
STRIDE = 9  # where not every cycle is tried, one in so many is


def reads_taps(job: Job) -> bool:
    return job.params["VALUES"] > 0


def tries_every_cycle(job: Job) -> bool:
    return tap_sizes.EVERY_CYCLE.items() <= job.params.items()


def tries_phases(job: Job) -> bool:
    return thorough(job) or tries_every_cycle(job)


def cycles_to_try(bench: EngineBench, count: int) -> range:
    return range(count) if tries_every_cycle(bench.job) else range(int(bench.rng.integers(STRIDE)), count, STRIDE)


def note_features(bench: EngineBench, network: TappedNetwork) -> None:
    for layer in network.layers:
        if isinstance(layer, Elementwise):
            bench.coverage.hit(f"a layer of {layer.combine}")


async def run_timed(bench: EngineBench, network: TappedNetwork, lengths: list[int]) -> None:
    """Random sequences of these lengths, back to back, take just the cycles that `engine.clocks` says."""
    await bench.finish()
    await bench.cycles(1)
    start = bench.domain.cycle
    for steps in lengths:
        bench.send(network, trial_graphs.random_words(bench.rng, network.R, (steps, network.INPUTS)))
    await bench.finish()
    took, said = bench.sink.last_cycle - start + 1, engine.clocks(network, bench.engine, lengths)
    assert took == said, f"sequences of {lengths} steps took {took} cycles, not {said}"


def random_graphs(bench: EngineBench) -> Iterator[TappedNetwork]:
    kinds = trial_graphs.kinds(bench.engine)
    for kind in kinds[:BRIEF_GRAPHS] if bench.job.brief else kinds:
        yield trial_graphs.fitting(bench.rng, bench.engine, kind)


@cocotb.test()
@only(reads_taps, LOADER=1)
async def graphs(dut: Handle) -> None:
    """Random taps and timing, with every kind of layer. Some sequences are too short to give an output."""
    bench = await EngineBench.start(dut)
    for network in random_graphs(bench):
        await bench.install(network)
        note_features(bench, network)
        bench.send_random(network, 1)
        await bench.finish(ROUGH)
        await run_timed(bench, network, [network.shortest + int(bench.rng.integers(2, 5))])
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(reads_taps, thorough)
async def resets_in_the_midst_of_a_graph(dut: Handle) -> None:
    """One cycle of reset at a random time. After the first, the sink holds an output back until then."""
    bench = await EngineBench.start_loaded(dut)
    for number in range(2 if bench.job.quick else 3):
        bench.set_traffic(Traffic(stall=1) if number else BACK_TO_BACK)
        bench.send_random(bench.network, 1)
        bench.send_random(bench.network, 3)
        if number == 1:
            await bench.domain.until(lambda: bench.model.output, "an output to wait")
        await bench.cycles(int(bench.rng.integers(0, 2 * bench.config.latency)))
        await bench.reset()
        if bench.engine.LOADER and not bench.model.network:
            await bench.install(bench.network)
        bench.send_random(bench.network, 2)
        await bench.finish()
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(reads_taps, LOADER=1)
async def tap_corner_cases(dut: Handle) -> None:
    """The largest sums, extremes crossed in every product and maximum, and rings that fill the memory."""
    bench = await EngineBench.start(dut)
    for network, x in tap_corners.cases(bench.engine, bench.rng):
        await bench.install(network)
        bench.send(network, x)
        await bench.finish()
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(reads_taps, tries_phases, LOADER=1)
async def a_reset_in_every_phase_of_a_sequence(dut: Handle) -> None:
    """From the first fill before a sequence to its last output. A whole sequence follows each reset."""
    bench = await EngineBench.start(dut)
    network = tap_corners.every_phase(bench.engine, bench.rng)
    await bench.install(network)
    with_fills = engine.clocks(network, bench.engine, [1, 1]) - engine.clocks(network, bench.engine, [1])
    for wait in cycles_to_try(bench, with_fills + RESULT):
        await bench.reset()
        bench.send_random(network, 1)
        await bench.cycles(wait)
        await bench.reset()
        if not bench.model.network:  # none was built in
            await bench.install(network)
        bench.send_random(network, 1)
        await bench.finish()
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(reads_taps, tries_phases, LOADER=1)
async def a_load_cuts_short_the_fills_before_a_sequence(dut: Handle) -> None:
    """Each image is offered a little later after the last, and must leave no trace of the fills that it stops."""
    bench = await EngineBench.start(dut)
    for wait in cycles_to_try(bench, tap_corners.PRIMING_CYCLES):
        bench.load(bench.image(tap_corners.every_phase(bench.engine, bench.rng)))
        await bench.domain.until(lambda: bench.model.load_ready, "the load to begin")
        await bench.domain.until(lambda: bench.model.network, "the verdict")
        await bench.cycles(wait)
        network = trial_graphs.least(bench.rng, bench.engine.widths)
        await bench.install(network)
        bench.send_random(network, 1)
        await bench.finish()
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(reads_taps, thorough, LOADER=1)
async def an_image_waits_for_the_extra_steps_and_their_outputs(dut: Handle) -> None:
    bench = await EngineBench.start(dut)
    network = tap_corners.every_phase(bench.engine, bench.rng)
    await bench.install(network)
    sent = bench.source.sent
    bench.send_random(network, 2)
    bench.set_traffic(Traffic(stall=1))
    await bench.domain.until(lambda: bench.source.sent > sent, "the first input to be taken")
    following = trial_graphs.least(bench.rng, bench.engine.widths)
    bench.load(bench.image(following))
    bench.send_random(following, 2)
    await bench.domain.until(lambda: bench.model.load_ready, "the load to begin")
    await bench.finish(ROUGH)
    await bench.cycles(QUIET_CYCLES)


@cocotb.test()
@only(reads_taps, thorough, LOADER=1)
async def bad_images_of_version_2_are_refused(dut: Handle) -> None:
    """A sequence that waits all the while is run only by the good image at the end."""
    bench = await EngineBench.start(dut)
    network = trial_graphs.least(bench.rng, bench.engine.widths)
    good = bench.image(network)
    bench.load(good)
    await bench.cycles(len(good) // 2)
    await bench.reset()
    bench.send_random(network, 2)
    for data, fault in bad_images.spoilt(good, bench.engine, bench.rng, flips=2):
        bench.load(data)
        await bench.finish(BACK_TO_BACK)
        judged = bench.model.fault
        assert judged and fault in (None, judged), f"{data.hex()} was judged {judged.name}"
    await bench.install(network, ROUGH)
    await bench.cycles(QUIET_CYCLES)
