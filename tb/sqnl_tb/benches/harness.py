"""Driving and scoring, shared by every bench. Runs inside the simulator."""

import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from sqnl.cycle.handshake import Item, Words
from sqnl.params import Ints
from sqnl_tb import stimulus
from sqnl_tb.benches.ports import Mismatch, Ports, bits
from sqnl_tb.description import Field, port_widths
from sqnl_tb.job import Job

JUNK = 97  # operands that take turns on the ports while none is offered
Watched: TypeAlias = tuple[str, Callable[[], str] | None, int]  # a signal's path, its reader, and 2^width


@dataclass(frozen=True)
class Traffic:
    """How the source and the sink behave: chances on each clock."""

    idle: float = 0.0  # the source, with nothing held, offers nothing
    stall: float = 0.0  # the sink is not ready
    lockstep: bool = False  # the source waits for each result, as a recurrence must
    sink_waits: bool = False  # the sink raises ready only after it has seen valid


def _packer(fields: Sequence[Field]) -> Callable[[Words], dict[str, int]]:
    """A function from the values of `fields` to those of their ports."""
    places = [(part.port, (1 << part.width) - 1, part.offset) for part in fields]
    empty = dict.fromkeys(port_widths(fields), 0)

    def pack(values: Words) -> dict[str, int]:
        ports = empty.copy()
        for (port, mask, offset), value in zip(places, values, strict=True):
            ports[port] |= (value & mask) << offset
        return ports

    return pack


class Harness:
    """Drives one core and compares it with its clock model on every clock."""

    def __init__(self, ports: Ports, job: Job, bench: str) -> None:
        self.ports, self.job, self.bench, self.config = ports, job, bench, job.config
        self.rng = np.random.default_rng([job.seed, *bench.encode()])
        self.chance = random.Random(f"{job.seed} {bench}").random
        self.drives_x = job.sim == "icarus" and not job.netlist  # Verilator has no X; gates spread it too widely
        self.clock = 0
        self.accepted: list[Words] = []  # what the monitor saw cross the input port
        self.events: set[str] = set()
        self._names = self.config.core.handshake
        self._operands, self._results = _packer(self.config.operands), _packer(self.config.results)
        self._widths = port_widths(self.config.operands)
        self._offered: Item | None = None
        self._digits = self._unknown = "X" * sum(self._widths.values())
        self._stalled = False
        if self.config.core.timing and self._names.in_ready:
            self.model = self.config.core.timing(self.config)
            self._ready, self._valid = ports.reader(self._names.in_ready), ports.reader(self._names.out_valid)
        # A netlist has no inner names, so only its ports are watched.
        self._inner = "" if job.netlist else f"{self.config.core.counter_path}."
        self._ports = port_widths(self.config.results).keys()
        self._watched: dict[str, Watched] = {}

    def draw(self, count: int) -> Ints:
        return stimulus.draw(self.config, self.rng, count, self.job.pins)

    def items(self, rows: Ints) -> list[Item]:
        results = [[]] * len(rows) if self.config.core.stateful else self.config.expect(rows).tolist()
        return [Item(tuple(row), tuple(result)) for row, result in zip(rows.tolist(), results, strict=True)]

    @cached_property
    def _junk(self) -> list[Item]:
        return self.items(self.draw(JUNK))

    def _word(self, item: Item | None) -> str:
        """The digits of the operand ports; None gives X."""
        if item is not self._offered:
            self._offered, self._digits = item, self._unknown
            if item:
                ports = self._operands(item.operands)
                self._digits = "".join([bits(ports[port], width) for port, width in self._widths.items()])
        return self._digits

    def compare(self, name: str, expected: int, item: Item | None = None) -> None:
        """Fail unless a port, or an inner signal by its dotted path, holds `expected`."""
        got = self.ports.reader(name)()
        wanted = bits(expected, len(got))
        if got != wanted:
            raise Mismatch(self._report(name.rpartition(".")[2], wanted, got.upper(), item))

    def _watch(self, name: str) -> Watched:
        """Find a register or result that the clock model predicts."""
        path = name if name in self._ports else self._inner and self._inner + name
        read = self.ports.reader(path) if path else None
        self._watched[name] = path, read, 1 << len(read()) if read else 0
        return self._watched[name]

    def _report(self, name: str, wanted: str, got: str, item: Item | None) -> str:
        signed = any(part.name == name and part.kind == "signed" for part in self.config.results)

        def show(digits: str) -> str:
            if set(digits) - set("01"):
                return digits
            return str(int(digits, 2) - (signed and digits[0] == "1") * (1 << len(digits)))

        named = zip(self.config.operands, item.operands, strict=True) if item else ()
        operands = " ".join(f"{part.name}={value}" for part, value in named) or "none"
        return (
            f"{self.job.label}, bench {self.bench}, clock {self.clock}: "
            f"{name} expected {show(wanted)}, got {show(got)}\n"
            f"operands: {operands}\nrepeat: {self.job.command()}"
        )

    def _compare_results(self, item: Item) -> None:
        for port, value in self._results(item.results).items():
            self.compare(port, value, item)

    async def settle(self, item: Item) -> None:
        """Check a combinational core on one operand."""
        await self.ports.advance(self._word(item))
        self._compare_results(item)
        self.accepted.append(item.operands)
        self.clock += 1

    async def tick(self, item: Item | None, out_ready: bool, rst: bool = False) -> bool:
        """One clock, offering `item` or else junk. Returns whether the item was taken."""
        valid, out_ready = item is not None, bool(out_ready)
        on_ports = item or (None if self.chance() < 0.3 and self.drives_x else self._junk[self.clock % JUNK])
        control = "01"[rst == self._names.reset_level] + "01"[valid] + "01"[out_ready]
        await self.ports.advance(control + self._word(on_ports))
        taken = self.clock > 0 and self._score(item, out_ready, rst)
        self.model.tick(rst, valid, on_ports, out_ready)
        self.clock += 1
        return taken

    def _score(self, item: Item | None, out_ready: bool, rst: bool) -> bool:
        names, ready, valid = self._names, self._ready(), self._valid()
        expected = self.model.expect(out_ready, ready == "1", valid == "1")
        in_ready = expected.in_ready and not (rst and names.deaf_in_reset)
        out_valid = expected.out_valid and not (rst and names.deaf_in_reset)
        if ready != "01"[in_ready] or valid != "01"[out_valid]:
            self.compare(names.in_ready, in_ready, item)
            self.compare(names.out_valid, out_valid, expected.item or item)
        if expected.item:
            self._compare_results(expected.item)
        for name, value in expected.registers.items():
            path, read, top = self._watched.get(name) or self._watch(name)
            if read and read() != bin(value % top + top)[3:]:  # as `compare` does, which is too slow for every clock
                self.compare(path, value, expected.item or item)

        self._stalled = expected.out_valid and not out_ready
        if rst:
            self.events.add("reset with a result waiting" if self._stalled else f"reset at phase {self.model.phase}")
        elif not out_ready:
            self.events.add(f"sink not ready at phase {self.model.phase}")
            if self._stalled:
                self.events.add("stall with an operand waiting" if item else "stall with no operand")
        taken = item is not None and in_ready and not rst
        if item and taken:
            self.accepted.append(item.operands)
        return taken

    async def reset(self) -> None:
        await self.tick(None, False, rst=True)

    async def play(self, items: Iterable[Item], traffic: Traffic) -> None:
        """Send every item and take every result."""
        if not self.config.core.timing:
            for item in items:
                await self.settle(item)
            return

        def sink() -> bool:
            return (self._stalled or not traffic.sink_waits) and self.chance() >= traffic.stall

        for item in items:
            while self.chance() < traffic.idle or (traffic.lockstep and not self.model.idle):
                await self.tick(None, sink())
            while not await self.tick(item, sink()):
                pass
        while not self.model.idle:
            await self.tick(None, sink())
        for _ in range(3):  # a doubled result would show here
            await self.tick(None, True)
