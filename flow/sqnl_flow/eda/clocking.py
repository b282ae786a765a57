"""The one kind of design that the provers understand: every register loads on the rising edge of one clock.

A prover steps all flip-flops together and never looks at their clock pins. With any other clocking it would prove
things of a circuit that was not written, so such a design is refused.
"""

import json
from pathlib import Path

from sqnl.errors import ToolError
from sqnl_flow.eda.proof_netlist import Bit, Json

_FILE = "clocking.json"

# The Yosys commands that `check_dump` needs. Only storage, and whatever reads an input, is written out.
DUMP = f"opt_clean; json -o {_FILE} t:$*ff* t:$*latch* t:$sr t:$_*FF* t:$_*LATCH* t:$_SR_* t:$mem* i:* %co2"

_CLOCK_PINS = ("CLK", "clk", "RD_CLK", "WR_CLK")
_ASYNCHRONOUS = ("$adff", "$aldff", "$dffsr")
_LATCHES = ("$dlatch", "$adlatch", "$sr", "$_DLATCH", "$_SR_")
_GATE_LEVEL = ("$_DFF", "$_SDFF", "$_ALDFF")


class ClockingError(ToolError):
    """The design is not one that the provers understand."""

    def __init__(self, cell: Json, fault: str) -> None:
        place = cell.get("attributes", {}).get("src", "").split("|")[-1] or "no known line"
        super().__init__(
            f"nothing was proved, because the design has {fault} ({place}). "
            "Every register must load on the rising edge of one clock, with a synchronous reset or none."
        )


def _refuse_other_storage(cell: Json) -> None:
    kind, parameters = cell["type"], cell.get("parameters", {})
    if kind.startswith(_LATCHES):
        raise ClockingError(cell, "a latch")
    if kind.startswith(_ASYNCHRONOUS):
        raise ClockingError(cell, "an asynchronous reset or load")
    if kind.startswith(_GATE_LEVEL):
        raise ClockingError(cell, f"the gate-level flip-flop {kind}")
    if any(bit != "0" for pin in ("ARST", "RD_ARST") for bit in cell["connections"].get(pin, ())):
        raise ClockingError(cell, "an asynchronous reset or load")
    for pin in _CLOCK_PINS:
        rising = parameters.get(f"{pin}_POLARITY")
        if rising is not None and any(rising[-1 - port] == "0" for port in _clocked_ports(cell, pin)):
            raise ClockingError(cell, "a register on the falling edge")


def _clocked_ports(cell: Json, pin: str) -> list[int]:
    """Which bits of this pin are clocks. A memory's port may have none."""
    enabled = cell.get("parameters", {}).get(f"{pin}_ENABLE")
    ports = range(len(cell["connections"].get(pin, ())))
    return [port for port in ports if enabled is None or enabled[-1 - port] == "1"]


def check(module: Json) -> None:
    """Raises ClockingError unless this flat module, in Yosys's JSON, has one ungated clock and only flip-flops."""
    cells = module["cells"].values()
    inputs = {bit for port in module["ports"].values() if port["direction"] == "input" for bit in port["bits"]}
    clock: Bit | None = None
    for cell in cells:
        _refuse_other_storage(cell)
        for bit in (cell["connections"][pin][port] for pin in _CLOCK_PINS for port in _clocked_ports(cell, pin)):
            if bit not in inputs:
                raise ClockingError(cell, "a gated, inverted or divided clock")
            if clock not in (None, bit):
                raise ClockingError(cell, "a second clock")
            clock = bit
    for cell in cells:
        if any(clock in bits for pin, bits in cell["connections"].items() if pin not in _CLOCK_PINS):
            raise ClockingError(cell, "logic that reads the clock as data")


def check_dump(folder: Path) -> None:
    """`check` for what DUMP wrote in this folder. A run that failed before that point has nothing to check."""
    if (folder / _FILE).exists():
        for module in json.loads((folder / _FILE).read_text(encoding="utf-8"))["modules"].values():
            check(module)
