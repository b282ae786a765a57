"""The checkers that `watch` attaches. Each follows one core, deep in a design that something else drives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sqnl import engine
from sqnl.cycle.engine import EngineClock
from sqnl.export import stored
from sqnl.networks import compiled_folder, folders
from sqnl.networks.compiled import Compiled
from sqnl_tb.cores.engine import ENGINE, engine_of
from sqnl_tb.cores.lstm_layer import LSTM_LAYER
from sqnl_tb.description import Config, Core
from sqnl_tb.kit import instances
from sqnl_tb.kit.cycle_scoreboard import CycleScoreboard
from sqnl_tb.kit.domain import Domain
from sqnl_tb.kit.engine_scoreboard import EngineScoreboard
from sqnl_tb.kit.signals import Handle, Mismatch, Signal, is_known, now
from sqnl_tb.kit.stream import Packing, Word


class Checker(ABC):
    """Follows the core at `path`, whose parameters are in `config`. `results` counts those that it has checked."""

    def __init__(self, instance: Handle, config: Config) -> None:
        self.path: str = instance._path
        self.config = config

    def __repr__(self) -> str:
        return f"<checker of {self.path}: {self.config.label}>"

    @property
    @abstractmethod
    def results(self) -> int: ...

    @abstractmethod
    def look(self) -> None:
        """Called at the end of every time step."""

    @abstractmethod
    def finish(self) -> None:
        """Called when the test ends."""

    @abstractmethod
    def why_idle(self) -> str:
        """Why there has been no result."""


class _SettledDomain(Domain):
    """A clock deep in a design. A cycle is judged by the values that had last settled while the clock was low.

    To read at the rising edge would not do: by the time Verilator shows an edge on an inner clock, the flip-flops
    have already changed.
    """

    def __init__(self, clk: Handle, rst: Handle, reset_level: int) -> None:
        self._clk = Signal(clk)
        self._live: list[Signal] = []
        self._settled: list[str] = []  # the digits of each of those, or nothing while the clock is high
        super().__init__(rst, reset_level)

    def signal(self, handle: Handle) -> Signal:
        index, held = len(self._live), Signal(handle)
        self._live.append(Signal(handle))
        held.read = lambda: self._settled[index]
        return held

    def look(self) -> None:
        level = self._clk.read()
        if level == "0":
            self._settled = [signal.read() for signal in self._live]
        elif level == "1":
            self.end_cycle()

    def end_cycle(self) -> None:
        if self._settled:
            self._sample()
            self._settled = []


class ClockedChecker(Checker):
    """Holds a core to its cycle-accurate model. `scoreboard.inputs` is a monitor of its operands."""

    def __init__(self, instance: Handle, config: Config, engine_model: EngineClock | None = None) -> None:
        super().__init__(instance, config)
        names = config.core.handshake
        self._domain = _SettledDomain(instance[names.clk], instance[names.rst], names.reset_level)
        self.scoreboard = (
            EngineScoreboard(self._domain, instance, config, engine_model)
            if engine_model
            else CycleScoreboard(self._domain, instance, config)
        )

    @property
    def results(self) -> int:
        return self.scoreboard.results

    def look(self) -> None:
        self._domain.look()

    def finish(self) -> None:
        self._domain.end_cycle()  # a test usually ends at a rising edge, before `look` has seen it

    def why_idle(self) -> str:
        if not self.scoreboard.started:
            return "it has had no clock edge in reset since watch was called"
        return f"no result was taken in {self.scoreboard.cycles} cycles"


class CombinationalChecker(Checker):
    """Holds a core with no clock to its model, whenever its operands have changed and are known."""

    def __init__(self, instance: Handle, config: Config) -> None:
        super().__init__(instance, config)
        self._inputs, self._outputs = Packing(config.operands), Packing(config.results)
        self._operands = [Signal(instance[port]) for port in self._inputs.widths]
        self._results = [Signal(instance[port]) for port in self._outputs.widths]
        self._last: Word = ()
        self._count = 0

    @property
    def results(self) -> int:
        return self._count

    def look(self) -> None:
        word = tuple(signal.read() for signal in self._operands)
        if word == self._last or not is_known("".join(word)):
            return
        self._last = word
        [operands] = self._inputs.decode([word])
        [results] = self.config.expect(np.array([operands], dtype=np.int64)).tolist()
        [expected] = self._outputs.encode([results])
        for signal, digits, value in zip(self._results, expected, results, strict=True):
            if signal.read() != digits:
                raise Mismatch(
                    f"{signal.path} expected {value} ({digits}), got {signal.read().upper()}, at {now()}\n"
                    f"operands: {self._inputs.describe(operands)}"
                )
        self._count += 1

    def finish(self) -> None:
        """Every settled value has been checked."""

    def why_idle(self) -> str:
        return "its operands were never known"


class _GivenImages(dict[bytes, Compiled]):
    def __missing__(self, image: bytes) -> Compiled:
        raise Mismatch(f"at {now()} the engine loaded a model that watch was not given: add it to the list in model=")


def _file_name(instance: Handle, parameter: str) -> str:
    """The value of a parameter that names a file, without its folder."""
    value = instances.number(instance[parameter])
    return Path(value.to_bytes((value.bit_length() + 7) // 8, "big").decode()).name


def _engine_checker(instance: Handle, config: Config, models: Sequence[Compiled]) -> Checker:
    built = engine_of(config)
    fitting = [model for model in models if not engine.misfits(model, built)]
    if not fitting:
        why = "; ".join(engine.misfits(models[0], built))
        raise ValueError(f"{instance._path} cannot run the model that watch was given: {why}")
    images = _GivenImages({engine.image(model, built): model for model in fitting})
    built_in = fitting[0] if _file_name(instance, "LAYERS_FILE") else None
    return ClockedChecker(instance, config, EngineClock(built, images, built_in, period=1, latency=1))


def _layer_checker(instance: Handle, config: Config, exports: Sequence[Path]) -> Checker | None:
    """The layer of an export is known by the name of its weights file."""
    for folder in exports:
        network, _ = stored.load(folder)
        for index in range(len(network.layers)):
            if _file_name(instance, "WEIGHTS_FILE") == stored.memory_file(index, "WEIGHTS_FILE"):
                return ClockedChecker(instance, replace(config, network=(str(folder), index)))
    return None


def checker_for(instance: Handle, core: Core, models: Sequence[Any]) -> Checker | None:
    """A checker for one instance, or None if it has weights that are not among `models`."""
    config = instances.config_of(instance, core)
    paths = [Path(model) for model in models if isinstance(model, str | PathLike)]
    exports = [path for path in paths if not folders.is_compiled(path)]
    if core is LSTM_LAYER:
        return _layer_checker(instance, config, exports)
    if core is ENGINE:
        given = [model for model in models if isinstance(model, Compiled) or Path(model) not in exports]
        compiled = [model if isinstance(model, Compiled) else compiled_folder.load(model) for model in given]
        return _engine_checker(instance, config, compiled) if compiled else None
    return ClockedChecker(instance, config) if core.timing else CombinationalChecker(instance, config)
