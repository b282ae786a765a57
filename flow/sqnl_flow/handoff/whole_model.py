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
from sqnl.engine.parameters import as_loaded, check_fit
from sqnl.errors import InputError
from sqnl.networks import compiled_folder, player
from sqnl.networks.compiled import Compiled, Scaling
from sqnl.networks.tapped import TappedNetwork
from sqnl.params import Ints, signed_range
from sqnl_compiler.target import IMAGE_FILE, files, read_engine
from sqnl_flow import selection
from sqnl_flow.checks import simulation
from sqnl_flow.eda import parts, placement, yosys
from sqnl_flow.handoff import bundle, readme
from sqnl_flow.handoff.top import Top
from sqnl_tb.cores import engine as described
from sqnl_tb.description import Config
from sqnl_tb.job import SIMULATORS, Job
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import engine_playback, vectors
from sqnl_tb.simulators.playback import packets

SCALING_FORMAT, SCALING_VERSION = "sqnl-scaling", 1
OPTIONS = ("PARALLEL", "LOADER", "SPRAM", "ICE40_DSP")  # none of them changes a bit of the outputs
_GOLDEN_CYCLES, _GOLDEN_STEPS = 10_000, 100  # the most for the longest golden sequence


@dataclass(frozen=True, eq=False)
class Handoff:
    """A compiled model, and the engine that is built for it."""

    folder: Path
    network: Compiled
    built: Engine
    seed: int

    @staticmethod
    def of(folder: Path, options: Mapping[str, str], seed: int) -> "Handoff":
        """Read a compiled folder. Raises InputError for options that would change the model, or that do not fit it."""
        if options.keys() - set(OPTIONS):
            raise InputError(f"NETWORK= fixes the engine's parameters: only {'=, '.join(OPTIONS)}= go with it")
        given = {name: selection.whole_number(name, text, 0, 64) for name, text in options.items()}
        network, built = compiled_folder.load(folder), read_engine(folder)
        parallel = given.get("PARALLEL", built.PARALLEL)
        if parallel != built.PARALLEL:
            given["WORDS"] = engine.sized(as_loaded(network, built), parallel).WORDS
        built = replace(built, **given)
        check_fit(network, built)
        return Handoff(folder.resolve(), network, built, seed)

    @cached_property
    def config(self) -> Config:
        """The engine, with this model in place of the tests' trial one."""
        memories = {} if self.built.SPRAM else engine.memories(self.network, self.built)
        return replace(described.ENGINE, memories=lambda config: memories).config(**self.built.parameters)

    @property
    def origin(self) -> dict[str, Any]:
        """For the manifest."""
        manifest = compiled_folder.manifest(self.folder)
        kept = {key: manifest.get(key) for key in ("error", "tolerance", "notes", "warnings", "sha256")}
        return {"name": self.folder.name, "layer": None, "layers": len(self.network.layers), **kept}

    def _whole_length(self, steps: int) -> int:
        """`steps`, with the model's warm-up before them, and as many after as it takes to end on an output."""
        length = self.network.shortest + steps - 1
        while self.network.streamed_steps(length) != self.network.output_steps(length):
            length += 1
        return length

    def _sequences(self, *steps_after_warm_up: int) -> list[Ints]:
        """Seeded words over the whole range. Each first step has both extremes, if it has room."""
        lengths = [self._whole_length(steps) for steps in steps_after_warm_up]
        rng, (low, high) = np.random.default_rng(self.seed), signed_range(self.network.R)
        drawn = [np.rint(rng.normal(0, high / 3, (steps, self.network.INPUTS))) for steps in lengths]
        for k, sequence in enumerate(drawn):
            first, last = (low, high) if k % 2 else (high, low)
            sequence[0, 0] = first
            sequence[0, -1] = last
        return [np.clip(sequence, low, high).astype(np.int64) for sequence in drawn]

    def _vectors(self, built_in: list[Ints], loaded: list[Ints]) -> tuple[Ints, Ints]:
        """Operands and results: sequences for the built-in model, the image, and sequences for that."""
        if self.built.SPRAM:  # no model is built in
            built_in, loaded = [], built_in + loaded
        elif not self.built.LOADER:
            built_in, loaded = built_in + loaded, []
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
        if isinstance(network, TappedNetwork):
            content["output_timing"] = {name: getattr(network.wiring[-1], name) for name in ("start", "every", "delay")}
        return json.dumps(content | {"outputs": columns(network.outputs)}, indent=2) + "\n"

    def _giving(self) -> str:
        """Which steps give outputs, as the start of a sentence."""
        network = self.network
        if network.last_from is not None:
            return "Only the last step"
        if not isinstance(network, TappedNetwork):
            return "Each step"
        output = network.wiring[-1]
        steps = "Each step" if output.every == 1 else f"One step in {output.every}"
        extra = f", with {output.delay} more after the last input," if output.delay else ""
        return f"{steps} from step {output.start} on (the first is step 0){extra}"

    def _facts(self) -> dict[str, object]:
        """What the README says of this model."""
        network, built = self.network, self.built
        low, high = signed_range(network.R)
        return {
            "network": network,
            "low": low,
            "high": high,
            "giving": self._giving(),
            "may_end_on_fill": isinstance(network, TappedNetwork) and network.may_end_on_fill,
            "shortest": self._whole_length(1),
            "latency": engine.clocks(network, built, self._whole_length(1)),
            "step_cycles": engine.step_clocks(network, built),
            "faults": engine.FAULTS,
            "image_bytes": len(engine.image(network, built)),
        }

    def write_design(self, top: Top, folder: Path, mhz: float) -> int:
        """Write the bundle, but for its report and manifest. Returns the number of golden results."""
        network, sources = self.network, self.config.sources
        steps_in_time = _GOLDEN_CYCLES // engine.step_clocks(network, self.built)
        longest = min(max(steps_in_time, 2), _GOLDEN_STEPS)
        first, *others = self._sequences(2, 1, longest)
        rig = engine_playback.rig(network, self.built, top.module, {})
        golden = bundle.Golden(rig, *self._vectors([first], others))
        bundle.write_files(folder, top, sources, golden, mhz)

        synthesis = placement.synth_commands(replace(self._synthesis_top, name=top.module), parts.find("up5k"))
        texts = {
            **files(network, self.built),
            "ice40.ys": bundle.yosys_script(bundle.design_files(top, sources), synthesis),
            "scaling.json": self._scaling(),
        }
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")
        (folder / "image.bin").write_bytes(bytes.fromhex(texts[IMAGE_FILE]))
        readme.write(folder, "model.md", top, rig, len(golden.results), mhz, **self._facts())
        return len(golden.results)

    @property
    def _synthesis_top(self) -> placement.Top:
        config = self.config
        infer_dsp = not config["ICE40_DSP"]
        return placement.Top(config.core.module, config.sources, config.literals, config.files, infer_dsp)

    def _area(self) -> list[Outcome]:
        """On the UP5K's cells, whether or not that chip has enough of them."""
        used = placement.resources(self._synthesis_top, parts.find("up5k"))
        figures = {f"iCE40 {kind}": count for kind, (count, _) in used.items() if kind != "pins"}
        return [Outcome(self.config.label, True, data=figures)]

    def _netlist(self) -> list[Outcome]:
        """This model's own outputs, from the synthesised cells."""
        netlist = placement.synthesise(self._synthesis_top, parts.find("up5k")) / "netlist.v"
        rig = engine_playback.rig(self.network, self.built, self.config.core.module, {})
        rig = replace(rig, sources=[netlist, yosys.share("ice40/cells_sim.v")])
        operands, results = self._vectors(self._sequences(2), [])
        played = vectors.play(rig, "icarus", operands, results, stalls=True)
        return [Outcome(f"{self.config.label} on iCE40 cells", True, data={"clocks": played.clocks})]

    @property
    def checks(self) -> dict[str, Callable[[], list[Outcome]]]:
        """The cocotb tests check a seeded model of this size on every cycle. The other checks run this model."""

        def tests(sim: str) -> Callable[[], list[Outcome]]:
            return lambda: simulation.run_jobs([Job.of(self.config, sim=sim, seed=self.seed, brief=True)])

        return {sim: tests(sim) for sim in SIMULATORS} | {"area": self._area, "netlist": self._netlist}
