"""Fitting an engine to the board's iCE40 UP5K, and the folder that holds the bitstream."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sqnl.curves import NAMES
from sqnl.engine import Engine
from sqnl.errors import InputError, ToolError
from sqnl.files import replacing
from sqnl.link.protocol import BAUD, BAUDS
from sqnl.params import check_range
from sqnl_compiler.target import ENGINE_FILE
from sqnl_flow.board import netlist
from sqnl_flow.eda import parts, placement
from sqnl_flow.reports import terminal
from sqnl_tb.cores import icebreaker
from sqnl_tb.cores.icebreaker import HERTZ
from sqnl_tb.description import Config
from sqnl_tb.files import RTL

PART, PINS = parts.find("up5k"), RTL / "board" / "icebreaker.pcf"
MHZ = HERTZ / 1e6
BITSTREAM, REPORT = "icebreaker.bin", "report.txt"
_TITLE = "sqnl_icebreaker"
_DSPS, _BLOCKS, _BLOCK_BITS = 8, 30, 4096
_SPRAM_BITS, _SPRAM_WORDS = 64, 16384  # its four blocks, side by side
_BAUD_ERROR = 0.015  # leaves the host's receiver more than half of the 5% at which the last bit is missed


def divider(baud: int) -> int:
    clocks = round(HERTZ / check_range("baud", baud, *BAUDS))
    if abs(HERTZ / clocks / baud - 1) > _BAUD_ERROR:
        raise InputError(f"baud={baud} cannot be made from {MHZ:g} MHz: the nearest is {round(HERTZ / clocks)}")
    return clocks


def advice(engine: Engine, logic: bool = True) -> str:
    """The logic goes to the kinds of layer and their width. The layers' sizes cost memory."""
    if not logic:
        return "Try a smaller model, or compile it with a smaller --WW"
    kinds = ["an LSTM cell"] * engine.LSTM + ["a GRU cell"] * engine.GRU
    kinds += [name for k, name in enumerate(NAMES) if engine.CURVES >> k & 1]
    ways = ["a smaller --R, with a larger --tolerance", *["fewer kinds of layer"] * (len(kinds) > 1)]
    fewer = f". A --parallel below {engine.PARALLEL} saves less" * (engine.PARALLEL > 1)
    holds = f"It holds {' and '.join(kinds)} at R={engine.R}. " * bool(kinds)
    return f"{holds}Compile with {' or '.join(ways)}{fewer}"


def choices(engine: Engine) -> list[Engine]:
    """The ways to build it that might fit, the weights in block RAM first. What plainly cannot is refused at once."""
    engine = replace(engine, LOADER=1, ICE40_DSP=int(max(engine.R, engine.WW) <= 8))
    most = 2 * _DSPS if engine.ICE40_DSP else _DSPS - engine.PRODUCT  # a product of layers is inferred into a DSP too
    if most < engine.PARALLEL:
        raise InputError(
            f"the board's DSPs give {most} products a clock at R={engine.R}, WW={engine.WW}, "
            f"and the engine has PARALLEL={engine.PARALLEL}: give --parallel {most}"
        )
    bits = engine.PARALLEL * engine.WW
    spram_blocks = -(-bits // 16) * -(-engine.WORDS // _SPRAM_WORDS)
    fitting = [replace(engine, SPRAM=0)] * (not engine.SPRAM and bits * engine.WORDS < _BLOCKS * _BLOCK_BITS)
    fitting += [replace(engine, SPRAM=1)] * (spram_blocks <= 4)
    if fitting:
        return fitting
    size = f"{bits * engine.WORDS // 8:,} bytes"
    if bits * engine.WORDS > _SPRAM_BITS * _SPRAM_WORDS:
        raise InputError(f"the weights take {size}, and the board's largest memory holds 131,072")
    raise InputError(
        f"the weights ({size}) must go in SPRAM, which gives {_SPRAM_BITS} bits a clock from {_SPRAM_WORDS:,} words; "
        f"they are {engine.WORDS:,} words of {bits} bits: give --parallel {_SPRAM_BITS // engine.WW}"
        + " with narrower weights"
        * (engine.PARALLEL == _SPRAM_BITS // engine.WW)
    )


def top(config: Config) -> placement.Top:
    return placement.Top(config.core.module, config.sources, config.literals, infer_dsp=not config["ICE40_DSP"])


@dataclass(frozen=True)
class Build:
    config: Config
    placed: placement.Placement

    @property
    def engine(self) -> Engine:
        return icebreaker.engine_of(self.config.params)

    @property
    def rows(self) -> list[Sequence[object]]:
        used = {kind: pair for kind, pair in self.placed.resources.items() if kind != "pins"}
        return [
            *([f"{kind}, of {of:,}", f"{count:,}"] for kind, (count, of) in used.items()),
            [f"Fmax; the board runs at {MHZ:g} MHz", f"{self.placed.mhz:.1f} MHz"],
        ]

    @property
    def report(self) -> str:
        table = terminal.table([PART.title, ""], [*self.rows, ["baud", f"{HERTZ / self.config['DIVIDER']:,.0f}"]])
        return f"sqnl_{self.config.label}\n\n{table}\n\nFmax is {self.placed.method}.\n"


def build(engine: Engine, baud: int = BAUD, seed: int = 1) -> Build:
    """Place and route. A design that misses the board's clock is an error."""
    configs = [icebreaker.config_of(choice, DIVIDER=divider(baud)) for choice in choices(engine)]
    placement.require(PART)
    print(f"Synthesising, placing and routing for the {PART.title}", flush=True)
    config = configs[0]
    if len(configs) > 1 and placement.resources(top(config), PART)["block RAMs"][0] > _BLOCKS:
        config = configs[1]
    try:
        placed = placement.place(top(config), PART, seed, MHZ, PINS.read_text(encoding="utf-8"))
    except placement.DoesNotFitError as error:
        raise ToolError(f"{error}. {advice(engine, 'logic cells' in error.short)}") from error
    if placed.mhz < MHZ:
        raise ToolError(f"it misses the board's {MHZ:g} MHz: the longest path is {placed.critical}. {advice(engine)}")
    return Build(config, placed)


def check_replaceable(folder: Path) -> None:
    """Only nothing, an empty folder or an earlier build may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    if folder.resolve() == Path.cwd():
        raise InputError("a build replaces its whole folder, so it cannot go in the current one")
    if folder.is_dir() and (names := {path.name for path in folder.iterdir()}):
        ours = names == {BITSTREAM, ENGINE_FILE, REPORT} and (folder / REPORT).read_bytes().startswith(_TITLE.encode())
        if not ours:
            raise InputError(f"{folder} holds something other than an earlier build, and was left alone")


def write(built: Build, folder: Path) -> None:
    """Check the netlist, and only then write the folder. It serves as `sqnl compile --engine`."""
    print("Running a model on the netlist, through its serial pins", flush=True)
    netlist.check(built.config, built.placed.folder.parent / "netlist.v")  # the very one that was placed
    bitstream = placement.bitstream(built.placed)
    check_replaceable(folder)
    with replacing(folder) as draft:
        shutil.copyfile(bitstream, draft / BITSTREAM)
        (draft / ENGINE_FILE).write_text(json.dumps(built.engine.parameters, indent=2) + "\n", encoding="utf-8")
        (draft / REPORT).write_text(built.report, encoding="utf-8")
