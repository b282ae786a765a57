"""Compiling a design for cocotb, on Icarus or Verilator. A build is kept under the digest of all that went into it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

from cocotb_tools import config as cocotb_config

from sqnl_tb import tools
from sqnl_tb.files import Stamp, build_dir, digest
from sqnl_tb.simulators import icarus, verilator

_DUMPER = "sqnl_dump"


@dataclass(frozen=True)
class Design:
    """What a simulator is built from."""

    name: str  # for the build's folder
    top: str
    sources: Sequence[Path]
    generated: Mapping[str, str] = field(default_factory=dict)  # more Verilog files: name and text
    parameters: Mapping[str, str] = field(default_factory=dict)  # of the top, as Verilog text
    other_tops: Sequence[str] = ()  # only Icarus takes these
    system_verilog: bool = False  # cell libraries and users' designs may need it
    waves: str = ""  # vcd or fst, to write them to `wave_file`
    # For Verilator only:
    access: str = ""  # a .vlt file that says which signals can be reached; without one, all can
    line_coverage: bool = False
    toggle_coverage: bool = False

    @property
    def wave_file(self) -> str:
        return f"waves.{self.waves}"

    def files_in(self, folder: Path) -> list[Path]:
        """All the Verilog, after writing the generated files to `folder`."""
        for name, text in self.generated.items():
            (folder / name).write_text(text, encoding="utf-8")
        return [*self.sources, *(folder / name for name in self.generated)]


def _with_icarus(design: Design, folder: Path) -> None:
    tops = [design.top, *design.other_tops]
    if design.waves:
        dump = f'$dumpfile("{design.wave_file}"); $dumpvars(0, {design.top});'
        dumper = f"module {_DUMPER};\n  initial begin {dump} end\nendmodule\n"
        design = replace(design, generated={**design.generated, f"{_DUMPER}.v": dumper})
        tops.append(_DUMPER)
    language = ["-g2012", "-DNO_ICE40_DEFAULT_ASSIGNMENTS"] if design.system_verilog else ["-g2005"]
    options = [*language, *icarus.overrides(design.top, design.parameters)]
    icarus.compile_to(folder, design.files_in(folder), tops, options)


def _with_verilator(design: Design, folder: Path) -> None:
    options = ["--vpi", *verilator.overrides(design.parameters)]
    if design.access:
        (folder / "access.vlt").write_text(design.access, encoding="utf-8")
        options.append("access.vlt")
    else:
        options.append("--public-flat-rw")
    if design.system_verilog:  # not our Verilog, so its warnings and delays are not ours to refuse
        options += ["-Wno-fatal", "--no-timing", "-DNO_ICE40_DEFAULT_ASSIGNMENTS"]
    if design.waves:
        options.append(f"--trace-{design.waves}")
    if design.line_coverage:
        options.append("--coverage-line")
    if design.toggle_coverage:
        options.append("--coverage-toggle")
    libs = cocotb_config.libs_dir
    link = [f"-L{libs}", "-Xlinker", "-rpath", "-Xlinker", str(libs), "-lcocotbvpi_verilator"]
    main = cocotb_config.share_dir / "lib" / "verilator" / "verilator.cpp"
    verilator.build(folder, design.files_in(folder), design.top, main, options, link)


def tool_version(sim: str) -> str:
    """Raises ToolError if the simulator is not there."""
    return icarus.find().version if sim == "icarus" else verilator.version()


def build(design: Design, sim: str) -> Path:
    """The folder that holds the compiled design. Raises ToolError if it does not compile."""
    stamp = Stamp(design.sources)
    recipe = [Path(__file__), Path(icarus.__file__), Path(verilator.__file__)]
    settings = repr(replace(design, sources=[Path(path.name) for path in design.sources]))
    key = digest(tool_version(sim), version("cocotb"), str(cocotb_config.libs_dir), settings, *recipe, *design.sources)

    def make(folder: Path) -> None:
        (_with_icarus if sim == "icarus" else _with_verilator)(design, folder)
        stamp.check()

    return tools.cached(build_dir(sim) / f"{design.name[:100]}-{key}", make)
