"""The design files of a handoff bundle, and its testbench."""

import re
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sqnl.errors import ToolError
from sqnl.params import Ints
from sqnl_flow.eda import yosys
from sqnl_flow.handoff import manifest, readme
from sqnl_flow.handoff.top import ANY_TIMESCALE, Top
from sqnl_tb import primitives, stimulus, tools
from sqnl_tb.description import Config
from sqnl_tb.files import build_dir, included
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import errors, icarus, vectors

EXHAUSTIVE_CYCLES = 100_000  # if every operand takes no longer, the golden vectors hold them all
RANDOM_CYCLES = 10_000  # otherwise, about this many cycles of random operands
_FEWEST_STEPS = 20  # of a slow core
_TESTBENCH_SECONDS = 3600
_VENDOR_MODEL_NOTE = "// For simulation only. This model is from Yosys's ice40/cells_sim.v, under Yosys's licence.\n"


@dataclass(frozen=True)
class Golden:
    """The bundle's testbench: what it connects to the top module, what it drives, and what must come out."""

    rig: vectors.Rig
    operands: Ints
    results: Ints


def constraints(config: Config, mhz: float) -> dict[str, str]:
    """The clock constraint, by file name. A combinational core gets a limit on its delay."""
    clk, period = config.core.handshake.clk, f"{1000 / mhz:.3f}"
    if not config.core.timing:
        return {"clock.sdc": f"set_max_delay {period} -from [all_inputs] -to [all_outputs]\n", "clock.pcf": ""}
    return {
        "clock.sdc": f"create_clock -name {clk} -period {period} [get_ports {clk}]\n",
        "clock.pcf": f"set_frequency {clk} {mhz:g}\n",
    }


def design_files(top: Top, sources: Sequence[Path]) -> list[str]:
    """The bundle's Verilog, as files.f lists it: the top module is last."""
    return [*(f"rtl/{path.name}" for path in sources), top.path]


def yosys_script(design: Sequence[str], synthesis: Sequence[str]) -> str:
    """A script that reads the `design` files, runs the `synthesis` commands, and writes top.json."""
    return "\n".join([f"read_verilog -defer {' '.join(design)}", *synthesis, "write_json top.json\n"])


def _includes(sources: Sequence[Path]) -> list[Path]:
    """The files that the sources include. Raises ToolError for one that would not be read from the bundle's rtl/."""
    includes = [file for path in sources for file in included(path)]
    for path in (*sources, *includes):
        if found := re.search(r'`include\s*"[^"]*/[^"]*"', path.read_text(encoding="utf-8")):
            raise ToolError(f"{path} has {found[0]}, which a bundle cannot hold: include a file beside it, by its name")
    return includes


def write_files(folder: Path, top: Top, sources: Sequence[Path], golden: Golden, mhz: float) -> None:
    """Write what every bundle has: the RTL, the top module, the memory files, the constraints and the testbench."""
    design, includes = design_files(top, sources), _includes(sources)
    search_path = ["+incdir+rtl"] if includes else []
    testbench = {
        f"sim/{model.name}": _VENDOR_MODEL_NOTE + model.read_text(encoding="utf-8")
        for model in primitives.models(top.config.params)
    }
    testbench[f"sim/{vectors.BENCH.name}"] = vectors.BENCH.read_text(encoding="utf-8")
    testbench[f"sim/{vectors.TOP}.v"] = ANY_TIMESCALE + golden.rig.top(len(golden.results))
    texts = {
        top.path: top.verilog(),
        "instance.vh": top.instance(),
        "files.f": "".join(f"{name}\n" for name in design),
        "sim.f": "".join(f"{name}\n" for name in (*search_path, *design, *testbench)),
        "operands.hex": vectors.to_hex(golden.rig.operands, golden.operands).decode(),
        "results.hex": vectors.to_hex(golden.rig.results, golden.results).decode(),
        **testbench,
        **top.memory_files,
        **constraints(top.config, mhz),
    }
    (folder / "rtl").mkdir()
    (folder / "sim").mkdir()
    for path in (*sources, *includes):
        shutil.copyfile(path, folder / "rtl" / path.name)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def needed_sources(config: Config) -> list[Path]:
    """The files that a plain `read_verilog` needs: those of this configuration, and of its modules' defaults."""
    top = Top(config)
    names = " ".join(path.name for path in config.sources)
    script = [f"read_verilog {names} {top.module}.v", f"hierarchy -check -top {top.module}"]

    def make(folder: Path) -> None:
        yosys.elaborate(folder, config)  # for its copies of the files
        (folder / f"{top.module}.v").write_text(top.verilog(), encoding="utf-8")
        yosys.run(folder, script)

    log = tools.cached(yosys.cache_folder("synth", config, top.verilog(), *script), make) / "yosys.log"
    used = set(re.findall(r"Used module:.*?\\(sqnl_\w+)", log.read_text(encoding="utf-8")))
    used.add("sqnl_check")  # so that a user who edits a parameter to an illegal value is told so
    return [path for path in config.sources if path.stem in used]


def _operands(config: Config, seed: int) -> Ints:
    """Every operand if they are few, or else random ones; and some for each coverage bin."""
    rng = np.random.default_rng(seed)
    if not config.core.stateful and stimulus.space(config, {}) * config.period <= EXHAUSTIVE_CYCLES:
        return np.concatenate([*stimulus.every(config, {}), stimulus.directed(config, rng, {}, 1)])
    count = max(RANDOM_CYCLES // config.period, _FEWEST_STEPS * config.params.get("INPUTS", 1))
    return np.concatenate([stimulus.directed(config, rng, {}, 3), stimulus.draw(config, rng, count, {})])


def write_design(top: Top, folder: Path, mhz: float, seed: int) -> int:
    """Write a core's bundle, but for its report and manifest. Returns the number of golden results."""
    config = top.config
    sources, operands = needed_sources(config), _operands(config, seed)
    golden = Golden(vectors.Rig.of(config, top.module), operands, config.expect(operands))
    write_files(folder, top, sources, golden, mhz)
    if config.files:
        infer_dsp = "" if config.params.get("ICE40_DSP") else "-dsp "
        script = yosys_script(design_files(top, sources), yosys.synth_ice40(f"{infer_dsp}-top {top.module}"))
        (folder / "ice40.ys").write_text(script, encoding="utf-8")
    readme.write(folder, "core.md", top, golden.rig, len(golden.results), mhz, export=manifest.export_origin(config))
    return len(golden.results)


def run_testbench(folder: Path, label: str, count: int) -> Outcome:
    """Run a bundle's testbench from its own files alone. It passes if it gives `count` right results."""
    # A copy, and relative names: Icarus cannot run a program whose sources had a double quote in their path.
    with tempfile.TemporaryDirectory(dir=build_dir("runs")) as scratch:
        copy = shutil.copytree(folder, Path(scratch) / "bundle")
        program = icarus.compile_to(copy, [], [vectors.TOP], ["-g2005", "-f", "sim.f"])
        output = tools.run([*icarus.find().vvp, "-n", program.name], copy, timeout=_TESTBENCH_SECONDS, check=False)
    if "FAIL" not in output:
        errors.check(output)
    passed = f"PASS: {count} results" in output
    return Outcome(label, passed, "" if passed else tools.cause(output), {"results": count})
