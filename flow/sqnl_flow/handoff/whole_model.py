"""The handoff of a compiled model: one bundle with the engine, the model, its scaling and golden vectors."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sqnl import engine
from sqnl.engine import Engine
from sqnl.engine.parameters import check_fit
from sqnl.errors import InputError
from sqnl.networks import compiled_folder, player
from sqnl.networks.compiled import Compiled, Scaling
from sqnl.params import Ints, signed_range
from sqnl_compiler.target import IMAGE_FILE, files, read_engine
from sqnl_flow import selection
from sqnl_flow.checks import simulation
from sqnl_flow.eda import parts, placement, yosys
from sqnl_flow.handoff import bundle
from sqnl_tb.cores import engine as described
from sqnl_tb.description import Config
from sqnl_tb.job import SIMULATORS, Job
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import engine_playback, vectors
from sqnl_tb.simulators.playback import packets

TOP = "sqnl_engine_top"
SCALING_FORMAT, SCALING_VERSION = "sqnl-scaling", 1
OPTIONS = ("PARALLEL", "LOADER", "SPRAM", "ICE40_DSP")  # none of them changes a bit of the outputs
_GOLDEN_CLOCKS, _GOLDEN_STEPS = 10_000, 100  # the most for the longest golden sequence

_README = """\
# A compiled model on {label}

| file | what it is |
|---|---|
| `rtl/`, `files.f` | the Verilog-2005 of the engine, and its list |
| `rtl/{top}.v` | the engine with its parameters set: a top module for synthesis |
| `instance.vh` | an instantiation to paste into your own design |
| `clock.sdc`, `clock.pcf` | the clock constraint, for vendor tools (also as XDC) and for iCE40's nextpnr |
| `ice40.ys` | Yosys's commands for an iCE40 UltraPlus, as the netlist check ran them |
| `image.bin`, `image.hex` | the model as {image:,} bytes for `s_load`, with `tlast` on the last |
| `scaling.json` | a scale and an offset for each input and each output |
| `engine.json` | the parameters. `sqnl compile --engine` and this folder makes another model for this hardware |
| `sim/`, `sim.f`, `operands.hex`, `results.hex` | a self-checking bench and {count:,} golden results from the model |
| `report.html`, `report.json`, `junit.xml` | what was checked before this folder was written |
| `manifest.json` | the parameters, the compiler's notes, the tool versions, and the SHA-256 of every file |

{remarks}

## Inputs and outputs

A step is {inputs} beats on `s_axis`, in the order of `scaling.json`. Raise `tlast` on a sequence's last beat.
{giving} gives {outputs} beats on `m_axis`, and the sequence's last has `tlast`. A step takes {clocks:,} clocks.
Words are signed, in the low {R} bits of `tdata`. With each column's own scale and offset:

    word = round((x - offset) / scale), ties away from zero, then held to {low} .. {high}
    y = word * scale + offset

## The bench

Run all tools in this folder.

    iverilog -g2005 -o /tmp/sqnl.vvp -f sim.f && vvp /tmp/sqnl.vvp

In any other simulator, compile the files of `sim.f` and run `{bench}`. It prints one line, which starts
with PASS or FAIL. A line of the vector files is one hexadecimal word. Results: tdata [{high_bit}:0], tlast [{width}].
Operands are the same, and with bit {load_bit} set the beat goes to `s_load`.
"""
_BUILT_IN = (
    "The other `.hex` files build the model in, so it runs from reset.\n"
    "For an iCE40 use the commands of `ice40.ys`: a plain `synth_ice40` in Yosys 0.71 silently loses bits of them."
)
_IN_SPRAM = "SPRAM has no initial contents: send the image after every reset."
_NO_LOADER = "This engine has no loader, so it ignores `s_load`."
_LOADER = (
    "Hold `s_load_tvalid` low unless you send an image: its first byte drops the model, and no reset brings that back."
    "\nAfter its last byte `loaded` rises, or else `error`, and the three bits of `fault` say why:\n\n"
) + "".join(f"- {int(fault)}: {meaning}\n" for fault, meaning in engine.FAULTS.items() if fault)
_DSP = (
    "Synthesise without Yosys's `-dsp`, which would silently rewrite the SB_MAC16 instances. The bench uses the "
    "portable multipliers, which have the same bits and clocks; the netlist check used the DSPs."
)


@dataclass(frozen=True, eq=False)
class Handoff:
    folder: Path
    network: Compiled
    built: Engine
    seed: int

    @staticmethod
    def of(folder: Path, options: Mapping[str, str], seed: int) -> "Handoff":
        if options.keys() - set(OPTIONS):
            raise InputError(f"NETWORK= fixes the engine's parameters: only {'=, '.join(OPTIONS)}= go with it")
        given = {name: selection.whole_number(name, text, 0, 64) for name, text in options.items()}
        network, built = compiled_folder.load(folder), read_engine(folder)
        parallel = given.get("PARALLEL", built.PARALLEL)
        if parallel != built.PARALLEL:
            given["WORDS"] = engine.sized(network, parallel).WORDS
        built = replace(built, **given)
        check_fit(network, built)
        return Handoff(folder.resolve(), network, built, seed)

    @cached_property
    def config(self) -> Config:
        """The engine, with this model in place of the benches' trial one."""
        memories = {} if self.built.SPRAM else engine.memories(self.network, self.built)
        return replace(described.ENGINE, memories=lambda config: memories).config(**self.built.parameters)

    @property
    def origin(self) -> dict[str, Any]:
        """For the manifest."""
        manifest = compiled_folder.manifest(self.folder)
        kept = {key: manifest.get(key) for key in ("error", "tolerance", "notes", "warnings", "sha256")}
        return {"name": self.folder.name, "layer": None, "layers": len(self.network.layers), **kept}

    def _sequences(self, *lengths: int) -> list[Ints]:
        """Seeded words over the whole range. Each first step has both extremes, if it has room."""
        rng, (low, high) = np.random.default_rng(self.seed), signed_range(self.network.R)
        drawn = [np.rint(rng.normal(0, high / 3, (steps, self.network.INPUTS))) for steps in lengths]
        for k, sequence in enumerate(drawn):
            sequence[0, 0], sequence[0, -1] = (low, high) if k % 2 else (high, low)
        return [np.clip(sequence, low, high).astype(np.int64) for sequence in drawn]

    def _vectors(self, built_in: list[Ints], loaded: list[Ints]) -> tuple[Ints, Ints]:
        """Operands and results: sequences for the built-in model, the image, and sequences for that."""
        if self.built.SPRAM or not self.built.LOADER:
            built_in, loaded = ([], built_in + loaded) if self.built.SPRAM else (built_in + loaded, [])
        beats = [packets(built_in, 0)] if built_in else []
        if loaded:
            beats += [engine_playback.image_beats(self.network, self.built), packets(loaded, 0)]
        return np.concatenate(beats), packets(player.play(self.network, built_in + loaded))

    def _scaling(self) -> str:
        def columns(scaling: Scaling, names: tuple[str, ...] = ()) -> list[dict[str, object]]:
            pairs = enumerate(zip(scaling.scale.tolist(), scaling.offset.tolist(), strict=True))
            return [{"name": names[k] if names else None, "scale": s, "offset": o} for k, (s, o) in pairs]

        network = self.network
        content = {"format": SCALING_FORMAT, "version": SCALING_VERSION, "R": network.R}
        content |= {"every_step": network.last_from is None, "inputs": columns(network.inputs, network.columns)}
        return json.dumps(content | {"outputs": columns(network.outputs)}, indent=2) + "\n"

    def _readme(self, count: int) -> str:
        network, built, (low, high) = self.network, self.built, signed_range(self.network.R)
        remarks = [_IN_SPRAM if built.SPRAM else _BUILT_IN, _DSP * built.ICE40_DSP]
        remarks.append(_LOADER.rstrip() if built.LOADER else _NO_LOADER)
        width = self.config.results[0].width
        return _README.format(
            label=self.config.label, top=TOP, bench=vectors.TOP, count=count, image=len(engine.image(network, built)),
            remarks="\n".join(filter(None, remarks)), clocks=engine.step_clocks(network, built),
            inputs=network.INPUTS, outputs=network.OUTPUTS, R=network.R, low=low, high=high,
            giving="Each step" if network.last_from is None else "Only the last step",
            high_bit=width - 1, width=width, load_bit=width + 1,
        )  # fmt: skip

    def write_design(self, folder: Path, mhz: float) -> int:
        """Everything but the report and the manifest. Returns the number of golden results."""
        config, network = self.config, self.network
        longest = min(max(_GOLDEN_CLOCKS // engine.step_clocks(network, self.built), 2), _GOLDEN_STEPS)
        first, *others = self._sequences(2, 1, longest)
        operands, results = self._vectors([first], others)
        rig = engine_playback.rig(network, self.built, config.core.module, config.literals | {"ICE40_DSP": "0"})
        top, instance = bundle.top_module(config, TOP, "u_engine")
        design = [*(f"rtl/{path.name}" for path in config.sources), f"rtl/{TOP}.v"]
        synth = placement.synth_commands(replace(self._top, name=TOP), parts.find("up5k"))
        texts = {
            design[-1]: top,
            "instance.vh": instance,
            **bundle.lists_and_bench(design, rig, operands, results),
            **bundle.constraints(config, mhz),
            **files(network, self.built),
            **config.files,
            "ice40.ys": "\n".join([f"read_verilog -defer {' '.join(design)}", *synth, "write_json top.json\n"]),
            "scaling.json": self._scaling(),
            "README.md": self._readme(len(results)),
        }
        bundle.write_files(folder, config.sources, texts)
        (folder / "image.bin").write_bytes(bytes.fromhex(texts[IMAGE_FILE]))
        return len(results)

    @property
    def _top(self) -> placement.Top:
        config = self.config
        return placement.Top(config.core.module, config.sources, config.literals, config.files, not config["ICE40_DSP"])

    def _area(self) -> list[Outcome]:
        """On the UP5K's cells, whether or not that chip has enough of them."""
        used = placement.resources(self._top, parts.find("up5k"))
        figures = {f"iCE40 {kind}": count for kind, (count, _) in used.items() if kind != "pins"}
        return [Outcome(self.config.label, True, data=figures)]

    def _netlist(self) -> list[Outcome]:
        """This model's own outputs, from the synthesised cells."""
        netlist = placement.synthesise(self._top, parts.find("up5k")) / "netlist.v"
        rig = engine_playback.rig(self.network, self.built, self.config.core.module, {})
        rig = replace(rig, sources=[netlist, yosys.share("ice40/cells_sim.v")])
        operands, results = self._vectors(self._sequences(2), [])
        played = vectors.play(rig, "icarus", operands, results, stalls=True)
        return [Outcome(f"{self.config.label} on iCE40 cells", True, data={"clocks": played.clocks})]

    @property
    def checks(self) -> dict[str, Callable[[], list[Outcome]]]:
        """The benches run a seeded model of this size on every clock, and the rest run this one."""

        def benches(sim: str) -> Callable[[], list[Outcome]]:
            return lambda: simulation.run_jobs([Job.of(self.config, sim=sim, seed=self.seed, brief=True)])

        return {sim: benches(sim) for sim in SIMULATORS} | {"area": self._area, "netlist": self._netlist}
