"""One run of a core's tests on one configuration. The runner hands it to the simulator as a line of JSON."""

import json
import os
import shlex
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from sqnl_tb import plan, primitives, registry, stimulus
from sqnl_tb.description import Config, Effort

SIMULATORS = ("icarus", "verilator")


@dataclass(frozen=True)
class _Configuration:
    """Which configuration is run. These are the fields of `Config`, as plain data."""

    core: str
    params: dict[str, int]
    network: tuple[str, int] | None = field(default=None, kw_only=True)
    fitted: str | None = field(default=None, kw_only=True)
    blank: bool = field(default=False, kw_only=True)

    @cached_property
    def config(self) -> Config:
        plain = registry.find(self.core).config(**self.params)
        return replace(plain, network=self.network, fitted=self.fitted, blank=self.blank)


@dataclass(frozen=True, kw_only=True)
class _Design:
    """Which Verilog is simulated, if it is not the RTL as it stands."""

    replaced: dict[str, str] = field(default_factory=dict)  # the name of an RTL file, and the file to use in its place
    netlist: list[str] = field(default_factory=list)  # files to simulate in place of all the RTL
    top: str = ""  # the netlist's module, if it has a name of its own
    top_parameters: list[str] = field(default_factory=list)  # those of the core's parameters that this module has
    users_design: bool = False  # it came by NETLIST=, so it need only behave as the docs say
    tag: str = ""  # tells the designs of one configuration apart


@dataclass(frozen=True, kw_only=True)
class _Stimulus:
    """What is driven."""

    tests: list[str] = field(default_factory=list)  # by name; with none, all that apply
    seed: int = 1
    confine: dict[str, list[int]] = field(default_factory=dict)  # ALPHA, C or MODE: the values to drive
    quick: bool = False  # fewer operands, for sweeps
    brief: bool = False  # a few operands only, for a configuration that is there for its size

    @property
    def effort(self) -> Effort:
        if self.brief:
            return "brief"
        return "quick" if self.quick else "full"


@dataclass(frozen=True)
class Job(_Stimulus, _Design, _Configuration):
    """A configuration, a design and its stimulus, and how the simulator runs them."""

    sim: str = "icarus"
    waves: str = ""  # their format, if they are kept: vcd or fst
    coverage: bool = False  # Verilator's line and toggle counts
    timeout: float | None = None  # seconds; by default from the size of the job

    @staticmethod
    def of(config: Config, **options: Any) -> "Job":
        """A job for `config`. The options are the other fields."""
        origin: dict[str, Any] = {"network": config.network, "fitted": config.fitted, "blank": config.blank}
        return Job(config.core.name, dict(config.params), **origin | options)

    @property
    def label(self) -> str:
        return " ".join([self._settings, self.tag]).strip()

    @property
    def _settings(self) -> str:
        confined = [f"{name}={_as_ranges(values)}" for name, values in self.confine.items()]
        return " ".join([self.config.label, *confined])

    @property
    def module(self) -> str:
        return self.top or self.config.core.module

    @property
    def sources(self) -> list[Path]:
        if self.netlist:
            return [Path(name) for name in self.netlist]
        usual = [*self.config.sources, *primitives.models(self.params)]
        return [Path(self.replaced.get(path.name, path)) for path in usual]

    @property
    def has_x(self) -> bool:
        """Whether idle inputs may be X. Verilator has no X, and a netlist's gates spread it too widely."""
        return self.sim == "icarus" and not self.netlist

    @cached_property
    def pins(self) -> stimulus.Pins:
        """The operands that `confine` holds to given values."""
        pins: dict[str, list[int]] = {}
        for name, values in self.confine.items():
            pin = self.config.core.pins[name]
            pins[pin.operand] = values
            pins |= {other: [value] for other, value in pin.implies.items()}
        return pins

    @cached_property
    def plan(self) -> dict[str, int]:
        """For each kind of stimulus, about how many operands it has."""
        return plan.for_config(self.config, self.effort, self.pins)

    @property
    def clocks(self) -> int:
        """A rough size in cycles, for time limits and for starting long jobs first."""
        return sum(self.plan.values()) * self.config.period + self.plan.get("feedback", 0) * self.config.latency

    def command(self, test: str = "") -> str:
        """The command that repeats this job with waves, or only one `test` of it."""
        front = "make" if os.environ.get("SQNL_FROM_MAKE") else "sqnl sim"
        words = [f"SIM={self.sim}", *f"DUT={self._settings}".split()]
        if self.effort != "full":
            words.append(f"{self.effort.upper()}=1")
        if self.users_design:
            words += [f"NETLIST={','.join(self.netlist)}", f"TOP={self.module}"]
        if test:
            words.append(f"TEST={test}")
        return f"{front} {shlex.join(words)} SEED={self.seed} WAVES=1"

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @staticmethod
    def from_json(text: str) -> "Job":
        return Job(**json.loads(text))


def _as_ranges(values: list[int]) -> str:
    """Such as "0,4..9"."""
    words: list[str] = []
    # In a run of consecutive numbers, each is equally far from its place in the list.
    for _, pairs in groupby(enumerate(values), key=lambda pair: pair[1] - pair[0]):
        run = [value for _, value in pairs]
        words += [f"{run[0]}..{run[-1]}"] if len(run) > 2 else map(str, run)
    return ",".join(words)
