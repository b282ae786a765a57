"""The engine's benches. Each runs seeded random networks, and every port is checked on every clock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sqnl import engine
from sqnl.engine import Fault
from sqnl.engine.layout import FIELD, stores
from sqnl.engine.schedule import QUEUE
from sqnl.networks.compiled import RISING, Compiled, Dense, Scaling
from sqnl_tb import bad_tables, trial_networks
from sqnl_tb.benches.engine_driver import Driver
from sqnl_tb.benches.harness import Harness, Traffic
from sqnl_tb.benches.ports import Mismatch
from sqnl_tb.cores import engine as described

ROUGH = (Traffic(0.6, 0), Traffic(0, 0.7), Traffic(0.3, 0.3, sink_waits=True), Traffic(0.5, 0.9))
BLOCKED = Traffic(stall=1)


async def _begin(h: Harness) -> tuple[Driver, Compiled]:
    """Reset, and have the first network in place."""
    d, network = Driver(h), described.network_of(h.config)
    await d.reset()
    if not d.model.network:
        await d.install(network)
    return d, network


async def _end(d: Driver, network: Compiled) -> None:
    """Leave a built-in network as it was found, for the next bench."""
    if described.built_in(d.h.config) and d.model.network is not network:
        await d.install(network)
    await d.wait(3)  # a doubled output would show here


def _another(d: Driver, kind: str | None = None) -> Compiled:
    return trial_networks.fitting(d.h.rng, d.engine, kind or str(d.h.rng.choice(trial_networks.kinds(d.engine))))


def _steps(d: Driver) -> int:
    return int(d.h.rng.integers(1, 4))


async def _timed(d: Driver, network: Compiled, lengths: list[int]) -> None:
    """Sequences back to back take just the clocks that `engine.clocks` says."""
    await d.finish()
    await d.wait(1)
    start = d.h.clock
    for steps in lengths:
        d.send(network, steps)
    await d.finish()
    took, said = d.last_output - start + 1, engine.clocks(network, d.engine, lengths)
    if took != said:
        raise Mismatch(f"{d.h.job.label}: sequences of {lengths} steps took {took} clocks, not {said}")


async def back_to_back(h: Harness, count: int) -> None:
    d, network = await _begin(h)
    await _timed(d, network, [5, *(_steps(d) for _ in range(count - 1))])
    await _end(d, network)


async def stalls(h: Harness, count: int) -> None:
    """Idle gaps and back-pressure, and then a sink that stops until the engine has."""
    d, network = await _begin(h)
    for k in range(count):
        d.send(network, _steps(d))
        await d.finish(ROUGH[k % len(ROUGH)])
    for _ in range(QUEUE // network.OUTPUTS + 3):
        d.send(network, 1)
    while d.model.owed < QUEUE:
        await d.tick(BLOCKED)
    await d.wait(2 * h.config.latency, BLOCKED)
    await d.finish(ROUGH[1])
    await _end(d, network)


async def resets(h: Harness, count: int) -> None:
    """A one-clock reset in the midst of work, each followed at once by more."""
    d, network = await _begin(h)
    for k in range(count):
        traffic = BLOCKED if k % 2 else Traffic()
        d.send(network, 1)
        d.send(network, 3)
        await d.wait(int(h.rng.integers(0, 2 * h.config.latency)), traffic)
        while k == 1 and not d.model.output:
            await d.tick(traffic)
        await d.reset(traffic)
        if not d.model.network:
            network = _another(d)
            d.load(d.pack(network))
        d.send(network, 2)
        await d.finish()
    await _end(d, described.network_of(h.config))


async def reloads(h: Harness, count: int) -> None:
    """Networks with every kind of layer. Each image is offered while a sequence of the last is arriving."""
    d, network = await _begin(h)
    for k, kind in enumerate(trial_networks.kinds(d.engine) * count):
        traffic = ROUGH[k % len(ROUGH)] if k % 2 else Traffic()
        before = len(h.accepted)
        d.send(network, 1 if k % 3 else 3)
        while len(h.accepted) == before:
            await d.tick(traffic)
        network = _another(d, kind)
        d.load(d.pack(network))
        while not d.model.load_ready:
            await d.tick(BLOCKED if k == 0 and d.model.owed < QUEUE else traffic)
        d.send(network, _steps(d))
        await d.finish(traffic)
        await _timed(d, network, [_steps(d), 2])
    await _end(d, described.network_of(h.config))


def _spoilt(d: Driver, good: bytes, flips: int) -> Iterator[tuple[bytes, Fault | None]]:
    """Bad images, each with its fault if that is plain. An early fault is followed by only a few bytes more."""
    rng, built = d.h.rng, d.engine

    def changed(at: int, value: int) -> bytes:
        return good[:at] + FIELD.pack(value) + good[at + 4 : at + 6]

    def field(at: int) -> int:
        return int(FIELD.unpack_from(good, at)[0])

    for cut in (1, len(good) - 1, int(rng.integers(2, len(good)))):
        yield good[:cut], Fault.LENGTH
    yield good + b"\0", Fault.LENGTH
    yield good + bytes(8), Fault.LENGTH
    yield good[:-1] + bytes([good[-1] ^ 0x80]), Fault.CHECKSUM
    for at in range(12):
        yield changed(at & ~3, field(at & ~3) ^ 1 << 8 * (at & 3) + int(rng.integers(8))), Fault.FOREIGN
    offered = built.CURVES | built.LSTM << 8 | built.GRU << 9
    yield changed(12, 1 << int(rng.choice([k for k in range(11) if not offered >> k & 1]))), Fault.TOO_LARGE
    rows_at = 29 + field(24)
    weights_at = rows_at + 5 + field(rows_at)
    limits = [built.INPUTS, built.UNITS, *(size * depth for size, depth in stores(built).values())]
    for at, limit in zip((16, 20, 24, rows_at, weights_at), limits, strict=True):
        yield changed(at, limit), Fault.TOO_LARGE
        yield changed(at, limit - 1), Fault.LENGTH
        yield changed(at, 1 << int(rng.integers((limit - 1).bit_length(), 32))), Fault.TOO_LARGE
    for data in bad_tables.quick(built):
        yield data, Fault.TABLE
    for bit in rng.integers(0, 8 * len(good), flips).tolist():
        yield (int.from_bytes(good, "little") ^ 1 << bit).to_bytes(len(good), "little"), None


async def bad_images(h: Harness, count: int) -> None:
    """Each is refused, and a sequence that waits all the while is run only by the good image at the end."""
    d, _ = await _begin(h)
    small = replace(d.engine, UNITS=min(d.engine.UNITS, 2), INPUTS=1)
    network = trial_networks.fitting(h.rng, small, "relu")
    good = d.pack(network)
    d.load(good)
    await d.wait(len(good) // 2)
    await d.reset()
    d.send(network, 2)
    for data, fault in _spoilt(d, good, count):
        d.load(data)
        await d.finish(Traffic(idle=0.2))
        if not d.model.fault or fault not in (None, d.model.fault):
            raise Mismatch(f"{h.job.label}: {data.hex()} was judged {d.model.fault.name}")
    d.load(good[:-2])
    await d.install(network)
    await _end(d, described.network_of(h.config))


def _across(d: Driver, activation: str) -> Compiled:
    """One dense layer whose netsums are spread over all that its activation reads, and a little more."""
    rng, widths, units = d.h.rng, d.engine.widths, min(d.engine.UNITS, d.engine.ROWS, d.engine.PARALLEL, 8)
    reach = np.where(np.arange(units) < 2, min(widths.CW, widths.bias - 1), widths.R + 1)
    biases = rng.integers(-(1 << reach), 1 << reach)
    result_shift = int(rng.integers(0, widths.CW - widths.R + 1)) * (activation in RISING)
    layer = Dense(rng.choice([-2, -1, 1], (units, 1)), biases, np.zeros_like(biases), activation, result_shift)
    return Compiled((layer,), widths, Scaling.plain(1, widths.R), Scaling.plain(units, widths.R))


async def curves(h: Harness, count: int) -> None:
    d, first = await _begin(h)
    for activation in d.engine.curves:
        await d.install(network := _across(d, activation))
        d.send(network, count)
        await d.finish()
    await _end(d, first)


async def brief(h: Harness, count: int) -> None:
    """It leaves another network loaded, so it must be the last bench."""
    d, network = await _begin(h)
    await _timed(d, network, [2] * count)
    d.send(network, 1)
    await d.finish(ROUGH[2])
    if d.engine.LOADER:
        await d.install(network := _across(d, "linear"))
        d.send(network, 1)
        await d.finish()
    await d.wait(3)
