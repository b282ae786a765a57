"""cocotb tests of `watch`, on a design with one of each core. test_watch.py makes the design and judges these."""

import os
from pathlib import Path

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles

import sqnl_tb
from sqnl import engine
from sqnl.networks import compiled_folder
from sqnl_tb import stimulus
from sqnl_tb.cores.engine import engine_of
from sqnl_tb.kit import ClockDomain, Sink, Source, instances
from sqnl_tb.kit.cycle_scoreboard import input_stream, output_stream
from sqnl_tb.kit.engine_scoreboard import load_stream

MODELS = Path(os.environ["MODELS"])
BUILT_IN, LOADED, EXPORT = (MODELS / name for name in ("built_in", "loaded", "export"))


class Driven:
    """One core, with a clock of its own and rough traffic."""

    def __init__(self, slot):
        self.slot, self.config = slot, instances.config_of(slot.core, instances.core_of(slot.core))
        names = self.config.core.handshake
        self.domain = ClockDomain(slot[names.clk], slot[names.rst], reset_level=names.reset_level, timeout=1000)
        self.source = Source(self.domain, input_stream(slot, self.config))
        self.sink = Sink(self.domain, output_stream(slot, self.config))
        self.source.idle = self.sink.stall = 0.3
        if self.config.core.name == "engine":
            self.loader = Source(self.domain, load_stream(slot))

    async def start(self, period=10):
        self.domain.start_clock(period)
        await self.domain.reset(2)

    async def send(self, count):
        rows = stimulus.draw(self.config, np.random.default_rng(1), count, {})
        if self.config.core.stateful:
            rows[:, -1] = 1
        self.source.queue_rows(rows.tolist())
        await self.source.wait()
        await self.domain.cycles(self.config.latency + 20)

    async def load(self, folder):
        image = engine.image(compiled_folder.load(folder), engine_of(self.config))
        self.loader.queue_rows([(byte, k == len(image)) for k, byte in enumerate(image, 1)])
        await self.loader.wait()
        await self.domain.cycles(10)  # for the verdict

    async def run(self, period):
        await self.start(period)
        await self.send(6)
        if self.config.core.name == "engine":
            await self.load(LOADED)
        await self.domain.reset()
        await self.send(6)


def slots(dut):
    return [dut.cores[f"slot{k}"] for k in range(int(os.environ["SLOTS"]))]


def slot_of(dut, module):
    return next(slot for slot in slots(dut) if slot.core._def_name == module)


async def gated_with_an_operand_on_offer(dut):
    slot = slot_of(dut, "sqnl_gated")
    sqnl_tb.watch(slot)
    driven = Driven(slot)
    await driven.start()
    driven.source.idle = 0
    driven.source.queue(in_n=40, in_c=9)
    await driven.domain.cycles(2)
    return slot


@cocotb.test()
async def every_core_is_checked(dut):
    checkers = sqnl_tb.watch(dut, model=[BUILT_IN, compiled_folder.load(LOADED), EXPORT])
    for task in [cocotb.start_soon(Driven(slot).run(10 + 10 * (k % 2))) for k, slot in enumerate(slots(dut))]:
        await task
    in_generate = [checker for checker in checkers if "lane[" in checker.path]
    assert [checker.config["W"] for checker in in_generate] == [9, 10]
    assert len(checkers) == len(slots(dut)) + len(in_generate)
    assert [checker for checker in checkers if not checker.results] == []


@cocotb.test()
async def the_source_lets_go(dut):
    slot = await gated_with_an_operand_on_offer(dut)
    slot.in_valid.value = 0
    await ClockCycles(slot.clk, 3)


@cocotb.test()
async def the_source_changes_its_operand(dut):
    slot = await gated_with_an_operand_on_offer(dut)
    slot.in_c.value = 10
    await ClockCycles(slot.clk, 3)


@cocotb.test()
async def there_is_no_core(dut):
    sqnl_tb.watch(dut.nothing)


@cocotb.test()
async def the_engine_has_no_model(dut):
    sqnl_tb.watch(slot_of(dut, "sqnl_engine"))


@cocotb.test()
async def the_engine_loads_another_model(dut):
    driven = Driven(slot_of(dut, "sqnl_engine"))
    sqnl_tb.watch(driven.slot, model=LOADED)
    await driven.start()
    await driven.load(BUILT_IN)


@cocotb.test()
async def it_ends_at_once(dut):
    sqnl_tb.watch(slot_of(dut, "sqnl_gated"))


@cocotb.test()
async def nothing_is_sent(dut):
    driven = Driven(slot_of(dut, "sqnl_gated"))
    sqnl_tb.watch(dut)
    await driven.start()
    await driven.domain.cycles(20)


@cocotb.test()
async def it_is_never_reset(dut):
    driven = Driven(slot_of(dut, "sqnl_gated"))
    await driven.start()
    await driven.domain.cycles(2)
    sqnl_tb.watch(driven.slot)
    await driven.send(3)
