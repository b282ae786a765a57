"""The files of a handoff bundle, and its manifest."""

import hashlib
import json
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sqnl.errors import InputError
from sqnl.export import stored
from sqnl.params import Ints, unit
from sqnl_flow.eda import yosys
from sqnl_flow.reports import page
from sqnl_tb import stimulus, tools, wiring
from sqnl_tb.description import Config
from sqnl_tb.simulators import vectors

FORMAT, VERSION = "sqnl-handoff", 1
MANIFEST = "manifest.json"
GOLDEN_CLOCKS = 100_000
_ANY_TIMESCALE = "/* verilator lint_off TIMESCALEMOD */  // any timescale will do, or none\n"

_README = """\
# {label}

| file | what it is |
|---|---|
| `rtl/`, `files.f` | the Verilog-2005 of this configuration, and its list |
| `rtl/{top}.v` | the core with its parameters set: a top module for synthesis |
| `instance.vh` | an instantiation to paste into your own design |
| `clock.sdc`, `clock.pcf` | the clock constraint, for vendor tools (also as XDC) and for iCE40's nextpnr |
| `sim/`, `sim.f`, `operands.hex`, `results.hex` | a self-checking bench and {count} golden results from the model |
| `report.html`, `report.json`, `junit.xml` | what was checked before this folder was written |
| `manifest.json` | the parameters, the tool versions, and the SHA-256 of every file |

{memories}Run all tools in this folder.

    iverilog -g2005 -o /tmp/sqnl.vvp -f sim.f && vvp /tmp/sqnl.vvp

In any other simulator, compile the files of `sim.f` and run `{bench}`. The bench prints one line, which
starts with PASS or FAIL. Icarus and Verilator also exit with 1 on a failure.

A line of the vector files is one hexadecimal word. Operands: {operands}. Results: {results}.
"""
_FOR_ICE40 = (
    "For an iCE40 use the commands of `ice40.ys`, less `-dsp` on a part with no DSPs: a plain `synth_ice40` in\n"
    "Yosys 0.71 silently loses bits of a partly used block RAM.\n\n"
)


def _needed(config: Config, top: str, text: str) -> list[Path]:
    """The sources that a plain `read_verilog` looks at under `top`: this configuration's, and the modules' defaults."""
    script = [f"read_verilog {' '.join(path.name for path in config.sources)} {top}.v", f"hierarchy -check -top {top}"]

    def make(folder: Path) -> None:
        yosys.elaborate(folder, config)  # for its copies of the files
        (folder / f"{top}.v").write_text(text, encoding="utf-8")
        yosys.run(folder, script)

    log = tools.cached(yosys.cache_folder("synth", config, text, *script), make) / "yosys.log"
    used = set(re.findall(r"Used module:.*?\\(sqnl_\w+)", log.read_text(encoding="utf-8")))
    return [path for path in config.sources if path.stem in used | {"sqnl_check"}]  # that names a bad edit


def _declarations(config: Config, ports: Mapping[str, int], kind: str) -> list[str]:
    """A port that carries one signed value is signed, so that arithmetic on it is. Lanes and flags are just bits."""
    fields = [part for part in (*config.operands, *config.results) if not part.name.startswith("pad")]
    signed = {port for port in ports if [part.kind for part in fields if part.port == port] == ["signed"]}
    return [wiring.declare(f"{kind} signed" if port in signed else kind, port, ports[port]) for port in ports]


def _layout(config: Config, results: bool) -> str:
    fields = config.results if results else config.operands
    return ", ".join(
        f"{f.name} [{at + f.width - 1}:{at}]" for f, at in zip(fields, vectors.offsets(fields), strict=True)
    )


def _network(config: Config) -> dict[str, Any] | None:
    """Where a layer's weights came from, and what its user must know to feed it."""
    if not config.network:
        return None
    folder = Path(config.network[0])
    network = stored.load(folder)[0]
    place = {"name": folder.name, "layer": config.layer, "layers": len(network.layers)}
    return place | {"input_scale": network.input_scale, "notes": list(network.notes)}


def _memories(config: Config) -> str:
    if network := _network(config):
        Q = unit(config["R"])
        return (
            f"The other `.hex` files are the memories of layer {config.layer} of a network of {network['layers']}, "
            f"counted from 0.\nA real input x enters layer 0 as x * {Q} / {network['input_scale']!r}, rounded and "
            f"saturated, and an output of {Q} is 1.0.\nThe export's name and notes are in `manifest.json`.\n\n"
        )
    return "The other `.hex` files are random trial weights, not a trained network.\n\n" if config.files else ""


def top_module(config: Config, top: str, name: str) -> tuple[str, str]:
    """The text of a module `top` around the core, and of an instance `name` to paste."""
    ins, outs = wiring.inputs(config), wiring.outputs(config)
    ports = _declarations(config, ins, "input wire") + _declarations(config, outs, "output wire")
    instance = wiring.instance(config.core.module, name, config.literals, {p: p for p in ins | outs})
    wires = "".join(f"  {wire};\n" for wire in _declarations(config, ins | outs, "wire"))
    return f"// {config.label}\n\n{_ANY_TIMESCALE}{wiring.module(top, ports, instance)}", f"{wires}\n{instance}"


def constraints(config: Config, mhz: float) -> dict[str, str]:
    clk, period = config.core.handshake.clk, f"{1000 / mhz:.3f}"
    if not config.core.timing:
        return {"clock.sdc": f"set_max_delay {period} -from [all_inputs] -to [all_outputs]\n", "clock.pcf": ""}
    return {
        "clock.sdc": f"create_clock -name {clk} -period {period} [get_ports {clk}]\n",
        "clock.pcf": f"set_frequency {clk} {mhz:g}\n",
    }


def lists_and_bench(design: Sequence[str], rig: vectors.Rig, operands: Ints, results: Ints) -> dict[str, str]:
    """`design` names the Verilog, the top module last."""
    return {
        "files.f": "\n".join(design) + "\n",
        f"sim/{vectors.TOP}.v": _ANY_TIMESCALE + rig.top(len(results)),
        "sim.f": "\n".join([*design[:-1], f"sim/{vectors.BENCH.name}", f"sim/{vectors.TOP}.v"]) + "\n",
        "operands.hex": vectors.to_hex(rig.operands, operands).decode(),
        "results.hex": vectors.to_hex(rig.results, results).decode(),
    }


def write_files(folder: Path, sources: Sequence[Path], texts: Mapping[str, str]) -> None:
    for part, files in (("rtl", sources), ("sim", [vectors.BENCH])):
        (folder / part).mkdir()
        for path in files:
            shutil.copyfile(path, folder / part / path.name)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def write_design(config: Config, folder: Path, mhz: float, seed: int) -> int:
    """Everything but the report and the manifest. Returns the number of golden results."""
    title = config.core.name + ("" if config.layer is None else str(config.layer))
    top, rig, rng = f"sqnl_{title}_top", vectors.Rig.of(config), np.random.default_rng(seed)
    count = max(GOLDEN_CLOCKS // config.period // 10, 20 * config.params.get("INPUTS", 1))
    if not config.core.stateful and stimulus.space(config, {}) * config.period <= GOLDEN_CLOCKS:
        operands = np.concatenate([*stimulus.every(config, {}), stimulus.directed(config, rng, {}, 1)])
    else:
        operands = np.concatenate([stimulus.directed(config, rng, {}, 3), stimulus.draw(config, rng, count, {})])
    results = config.expect(operands)

    top_text, instance = top_module(config, top, f"u_{title}")
    needed = _needed(config, top, top_text)
    design = [*(f"rtl/{path.name}" for path in needed), f"rtl/{top}.v"]
    facts = {"operands": _layout(config, False), "results": _layout(config, True), "memories": _memories(config)}
    facts["memories"] += _FOR_ICE40 if config.files else ""
    texts = {
        design[-1]: top_text,
        "instance.vh": instance,
        **lists_and_bench(design, rig, operands, results),
        **constraints(config, mhz),
        "README.md": _README.format(label=config.label, top=top, count=len(results), bench=vectors.TOP, **facts),
        **config.files,
    }
    if config.files:
        synth = yosys.synth_ice40(f"{'' if config.params.get('ICE40_DSP') else '-dsp '}-top {top}")
        texts["ice40.ys"] = "\n".join([f"read_verilog -defer {' '.join(design)}", *synth, "write_json top.json\n"])
    write_files(folder, needed, texts)
    return len(results)


def _checksums(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path != folder / MANIFEST)
    return {path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def write_manifest(config: Config, folder: Path, seed: int, network: Mapping[str, Any] | None = None) -> None:
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "module": config.core.module,
        "parameters": dict(config.params),
        "network": network or _network(config),
        "seed": seed,
        "commit": page.commit(),
        "tools": page.versions(),
        "sha256": _checksums(folder),
    }
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def check_replaceable(folder: Path) -> None:
    """Only nothing, an empty folder, or an earlier bundle as it was written may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"OUT={folder} is a file, not a folder")
    if folder.resolve() == Path.cwd():
        raise InputError("a bundle replaces its whole folder, so OUT cannot be the current one")
    if not folder.exists() or not any(folder.iterdir()):
        return
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        listed = dict(manifest["sha256"]) if (manifest["format"], manifest["version"]) == (FORMAT, VERSION) else None
    except (OSError, ValueError, KeyError, TypeError):
        listed = None
    if listed is None:
        raise InputError(f"{folder} holds something other than a version {VERSION} bundle: give another OUT=")
    if foreign := [name for name, checksum in _checksums(folder).items() if listed.get(name) != checksum]:
        raise InputError(f"{folder / foreign[0]} was added or changed since the handoff: move it, or give another OUT=")
