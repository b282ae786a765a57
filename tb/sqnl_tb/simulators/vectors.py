"""The fast path: operands and results as files, played by the plain Verilog bench."""

import math
import re
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sqnl.errors import ToolError
from sqnl.params import Ints
from sqnl_tb import tools, wiring
from sqnl_tb.description import Config, Field, port_widths
from sqnl_tb.files import ROOT, build_dir, digest
from sqnl_tb.simulators import errors, icarus, verilator

BENCH = ROOT / "tb" / "vector" / "sqnl_vector_bench.v"
TOP = "sqnl_vector_top"
CLOCKED_TOP = (
    f"`ifdef SQNL_EXTERNAL_CLOCK\nmodule {TOP} (input wire clk);\n`else\nmodule {TOP};\n"
    "  reg clk = 1'b0;\n  always #5 clk = ~clk;\n`endif\n"
)
SPARE_CYCLES = 200  # of patience, beyond a design's latency
_START_SECONDS, _CYCLES_A_SECOND, _LONGEST_SECONDS = 600, 10_000, 1e6  # a slower simulator counts as hung
_DIGITS = np.frombuffer(b"0123456789abcdef", dtype=np.uint8)


def word_width(fields: Sequence[Field]) -> int:
    """The bits of all the ports that hold `fields`."""
    return sum(port_widths(fields).values())


def offsets(fields: Sequence[Field]) -> list[int]:
    """Where each field starts in a word: the ports in order, the first in the low bits."""
    widths = port_widths(fields)
    starts = dict(zip(widths, np.cumsum([0, *widths.values()]).tolist(), strict=False))
    return [starts[part.port] + part.offset for part in fields]


def to_hex(fields: Sequence[Field], rows: Ints) -> bytes:
    """A line of hex for each row. A word may outgrow 64 bits, so NumPy builds it a digit at a time."""
    digits = math.ceil(word_width(fields) / 4)
    nibbles = np.zeros((digits, len(rows)), dtype=np.uint8)  # the top digit first
    for part, offset, column in zip(fields, offsets(fields), rows.T, strict=True):
        bits = column.astype(np.uint64) & np.uint64((1 << part.width) - 1)
        for digit in range(offset // 4, (offset + part.width + 3) // 4):
            shift = 4 * digit - offset
            moved = bits >> np.uint64(shift) if shift >= 0 else bits << np.uint64(-shift)
            nibbles[digits - 1 - digit] |= moved.astype(np.uint8) & 0xF
    newlines = np.full(len(rows), ord("\n"), dtype=np.uint8)
    return np.vstack([_DIGITS[nibbles], newlines]).T.tobytes()


def from_hex(fields: Sequence[Field], text: str) -> Ints:
    """The rows that `to_hex` would make this text of. Raises ToolError if a digit is unknown."""
    if re.search(r"[^0-9a-f\s]", text):
        raise ToolError("the RTL gave a result with unknown (X or Z) bits")
    words = [int(line, 16) for line in text.split()]
    columns = []
    for part, offset in zip(fields, offsets(fields), strict=True):
        columns.append([part.value_in(word >> offset) for word in words])
    return np.array(columns, dtype=np.int64).T


@dataclass(frozen=True)
class Rig:
    """Something between the bench's `source` and `sink` streams: one core, or a chain."""

    name: str
    body: str  # Verilog
    sources: Sequence[Path]
    operands: Sequence[Field]
    results: Sequence[Field]
    patience: int  # cycles with no result, after which the bench gives up
    files: Mapping[str, str]

    @staticmethod
    def of(config: Config, top: str = "") -> "Rig":
        """One core, or else a module `top` that has its ports and no parameters."""
        module, literals = (top, {}) if top else (config.core.module, config.literals)
        body = wiring.instance(module, "core", literals, wiring.stream_connections(config, "source", "sink"))
        if not config.core.timing:
            body += "  assign sink_valid = source_valid;\n  assign source_ready = sink_ready;\n"
        return Rig(
            config.slug,
            body,
            config.sources,
            config.operands,
            config.results,
            config.latency + SPARE_CYCLES,
            config.files,
        )

    def top(self, count: int = 0) -> str:
        """The top module. It makes its own clock, except under SQNL_EXTERNAL_CLOCK."""
        widths = {"IN": word_width(self.operands), "OUT": word_width(self.results)}
        literals = {name: str(n) for name, n in (widths | {"COUNT": count, "PATIENCE": self.patience}).items()}
        ports = ["clk", "rst", *(f"{s}_{w}" for s in ("source", "sink") for w in ("valid", "ready", "data"))]
        return (
            f"{CLOCKED_TOP}  wire rst, source_valid, source_ready, sink_valid, sink_ready;\n"
            f"  wire [{widths['IN'] - 1}:0] source_data;\n  wire [{widths['OUT'] - 1}:0] sink_data;\n\n"
            f"{wiring.instance(BENCH.stem, 'bench', literals, {port: port for port in ports})}\n{self.body}endmodule\n"
        )

    def build(self, sim: str) -> list[str]:
        """Returns the command that runs the bench."""
        return build(f"vectors-{self.name}", self.top(), [*self.sources, BENCH], sim)


def build(name: str, top: str, sources: Sequence[Path], sim: str) -> list[str]:
    """Build the text of a module that starts with CLOCKED_TOP. Returns the command that runs it."""
    main = BENCH.with_name("main.cpp")
    version = icarus.find().version if sim == "icarus" else verilator.version()
    recipe = (Path(__file__), Path(icarus.__file__), Path(verilator.__file__), main)

    def make(folder: Path) -> None:
        (folder / f"{TOP}.v").write_text(top, encoding="utf-8")
        files = [*sources, folder / f"{TOP}.v"]
        if sim == "icarus":
            cells = any(path.name == "cells_sim.v" for path in files)  # a netlist's library is SystemVerilog
            icarus.compile_to(
                folder, files, [TOP], ["-g2012", "-DNO_ICE40_DEFAULT_ASSIGNMENTS"] if cells else ["-g2005"]
            )
        else:
            verilator.build(folder, files, TOP, main, ["-DSQNL_EXTERNAL_CLOCK"], optimise="-O1")

    folder = tools.cached(build_dir(sim) / f"{name}-{digest(version, top, *recipe, *sources)}", make)
    return [*icarus.find().vvp, "-n", str(folder / "sim.vvp")] if sim == "icarus" else [str(folder / "sim")]


@dataclass(frozen=True)
class Played:
    results: Ints
    clocks: int
    seconds: float  # in the simulator


class WrongResultError(ToolError):
    """The bench saw a result other than the expected one."""

    def __init__(self, line: str, index: int, got: str) -> None:
        super().__init__(line)
        self.index, self.got = index, got


def play(rig: Rig, sim: str, operands: Ints, expected: Ints | int, stalls: bool = False) -> Played:
    """Run operands through the RTL. Given results, the bench checks them; given their number, it records them."""
    command = rig.build(sim)
    count = expected if isinstance(expected, int) else len(expected)
    with tempfile.TemporaryDirectory(dir=build_dir("runs")) as name:
        work = Path(name)
        for file, text in rig.files.items():
            (work / file).write_text(text, encoding="utf-8")
        (work / "operands.hex").write_bytes(to_hex(rig.operands, operands))
        if isinstance(expected, int):
            command.append("+record=results.hex")
        else:
            (work / "results.hex").write_bytes(to_hex(rig.results, expected))
        start = time.monotonic()
        limit = min(_START_SECONDS + len(operands) * rig.patience / _CYCLES_A_SECOND, _LONGEST_SECONDS)
        output = tools.run([*command, f"+count={count}", f"+stalls={stalls:d}"], work, timeout=limit, check=False)
        seconds = time.monotonic() - start
        if wrong := re.search(r"FAIL: result (\d+) .* got (\w+)", output):
            raise WrongResultError(wrong[0], int(wrong[1]), wrong[2])
        failed, passed = re.search(r"FAIL.*", output), re.search(rf"PASS: {count} results in (\d+) clocks", output)
        if not failed:
            errors.check(output)
        if failed or not passed:
            raise ToolError(f"the vector bench did not pass: {failed[0] if failed else tools.cause(output)}")
        results = from_hex(rig.results, (work / "results.hex").read_text()) if isinstance(expected, int) else expected
    return Played(results, int(passed[1]), seconds)


def simulate(config: Config, operands: Ints, sim: str = "icarus") -> Ints:
    """What the RTL of a stateless core gives for rows of operands: one row of results for each."""
    return play(Rig.of(config), sim, operands, len(operands)).results
