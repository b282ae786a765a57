"""Putting the model's values into the waves, beside the design's."""

import cocotb
from cocotb.triggers import RisingEdge, Timer

from sqnl_tb.kit.cycle_scoreboard import CycleScoreboard
from sqnl_tb.kit.domain import ClockDomain
from sqnl_tb.kit.signals import Handle

PREFIX = "expected_"


def show_expected(dut: Handle, domain: ClockDomain, scoreboard: CycleScoreboard) -> None:
    """Until the test ends, drive each `expected_<name>` that the fixture has. It is X where the model says nothing."""
    mirrors = {name.removeprefix(PREFIX): handle for name, handle in dut._items() if name.startswith(PREFIX)}

    async def follow() -> None:
        while True:
            await RisingEdge(domain.clk)
            await Timer(1, "step")  # the inputs of the new cycle have settled
            domain.read_reset()
            scoreboard.inputs.read_ports()
            known = {signal.path.rpartition(".")[2]: digits for signal, digits in scoreboard.predict()}
            for name, handle in mirrors.items():
                handle.value = known[name].zfill(len(handle)) if name in known else "X" * len(handle)

    cocotb.start_soon(follow())
