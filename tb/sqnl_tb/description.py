"""What describes a core. Tests, sweeps, synthesis and handoff all read the same description.

A `Core` is written as one flat entry. Its fields are declared in four groups, one for each job: what the core
computes, the sizes that are tested, how it is built and connected, and how it is stimulated.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sqnl.curves import Curve
from sqnl.cycle.handshake import ClockModel
from sqnl.errors import InputError
from sqnl.export.stored import memory_file
from sqnl.params import STAGES_MAX, Ints, check_cw, check_n, check_r, check_range
from sqnl_tb.ports import AXI_STREAM, Field, Handshake, port_widths
from sqnl_tb.rtl_files import sources

__all__ = [
    "AXI_STREAM",
    "BOTH",
    "Bins",
    "Config",
    "Core",
    "Effort",
    "Field",
    "Handshake",
    "Params",
    "Pin",
    "Proof",
    "Reduction",
    "port_widths",
    "sources",
]

Params: TypeAlias = Mapping[str, int]
Bins: TypeAlias = dict[str, NDArray[np.bool_]]  # for each coverage bin, which rows of operands fall in it
Reduction: TypeAlias = Literal["diagram", "sweep", "both"]
Effort: TypeAlias = Literal["full", "quick", "brief"]  # of the regression, of a sweep, and a few operands only

BOTH = {"PIPELINED": (0, 1)}  # the variants of a core that has an iterative and a pipelined architecture


@dataclass(frozen=True)
class Pin:
    """An option such as C= that confines one operand, and the values that it implies for others."""

    operand: str
    implies: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Proof:
    """The modules in tb/formal that prove a core, and the wires they look at, the first in the low bits."""

    module: str
    lemma: str  # a combinational claim that is part of the value's proof
    probes: Callable[["Config"], Sequence[str]]  # of the flattened core
    # How ABC shrinks the lemma: to a decision diagram, by merging equal nodes (SAT sweeping), or both.
    # With several, the lemma is read once for each, as PART 0, 1 and so on.
    reduction: Callable[["Config"], Reduction | list[Reduction]] = lambda config: "diagram"
    taps: Sequence[str] = ()  # of a pipeline's settled datapath
    cuts: Sequence[str] = ()  # where the lemma may feed that datapath values of its own
    parameters: Callable[["Config"], Params] = lambda config: {}
    _: KW_ONLY
    widest: int = 16  # of the R that are proved unless others are asked for
    instead: Callable[["Config"], "Proof | None"] = lambda config: None  # for a configuration with another body
    also: Sequence[Params] = ()  # sizes that are proved too, in every variant, unless others are asked for
    slow: Sequence[Params] = ()  # and those that FULL=1 adds

    def parts(self, config: "Config") -> list[Reduction]:
        chosen = self.reduction(config)
        return chosen if isinstance(chosen, list) else [chosen]


@dataclass(frozen=True, eq=False)
class _Function:
    """What a core computes, and when."""

    name: str  # the module, without sqnl_
    defaults: Mapping[str, int | None]  # its parameters; CW may be None for R + 2
    operands: Callable[[Params], Sequence[Field]]
    results: Callable[[Params], Sequence[Field]]
    # Takes the configuration and a column of values for each operand, and returns a column for each result.
    # Levels above Q arrive as Q.
    model: Callable[..., Sequence[Ints]]
    timing: Callable[["Config"], ClockModel] | None  # makes the cycle-accurate model; None if combinational


@dataclass(frozen=True, eq=False)
class _Sizes:
    """The configurations that are tested. Each size is run in every variant, unless it fixes one."""

    regression: Sequence[Params]  # `sqnl sim` runs all the tests on these
    variants: Mapping[str, Sequence[int]] = field(default_factory=dict)  # switches, and their values
    _: KW_ONLY
    reach: Sequence[Params] = ()  # `sqnl sim` runs these with a few operands each
    limits: Sequence[Params] = ()  # likewise, but they are slow, so only the CI gate runs them


@dataclass(frozen=True, eq=False)
class _Interface:
    """How a core is built and connected."""

    handshake: Handshake = field(default_factory=Handshake)
    check: Callable[[Params], object] | None = None  # raises InputError; R, N, CW and switches are checked for it
    counter_path: str = ""  # the instance whose registers the cycle-accurate model predicts at PIPELINED=0
    _: KW_ONLY
    words: Callable[["Config"], Mapping[str, str]] | None = None  # parameters too wide for a number, as Verilog
    side_inputs: Callable[[Params], Mapping[str, int]] | None = None  # ports beside the two streams, and their widths
    side_outputs: Callable[[Params], Mapping[str, int]] | None = None
    symbols: Mapping[str, Sequence[str]] = field(default_factory=dict)  # names for a parameter's values 0, 1, ...
    unnamed: Sequence[str] = ()  # switches that a label leaves out while they are 0


@dataclass(frozen=True, eq=False)
class _Stimulus:
    """What the tests drive, and what they must cover."""

    pins: Mapping[str, Pin] = field(default_factory=dict)
    bins: Callable[..., Bins] | None = None  # functional coverage, called like `model`; stimulus aims at it
    aim: Callable[..., None] | None = None  # (config, rng, *columns): moves random operands to breakpoints
    distinct: Callable[..., NDArray[np.bool_]] | None = None  # called like `model`; False where a row adds nothing
    feedback: Callable[["Config", np.random.Generator, int], Ints] | None = None  # operands made from results
    _: KW_ONLY
    events: Callable[["Config"], Sequence[str]] = lambda config: ()  # more coverage bins, which its own tests hit
    # For a core with tests of its own kind: roughly how much they drive, in units of the model's period.
    plan: Callable[["Config", Effort], dict[str, int]] | None = None
    suite: str = "sqnl_tb.tests.test_streams"  # the module of its tests, unless a file in sqnl_tb/tests is for it


@dataclass(frozen=True, eq=False)
class Core(_Stimulus, _Interface, _Sizes, _Function):
    """One Verilog module that can be tested, synthesised and handed off on its own."""

    memories: Callable[["Config"], Mapping[str, str]] | None = None  # for each file parameter, the file's text
    proof: Proof | None = None
    effort: int = 1  # times the usual number of back-to-back random operands
    stateful: bool = False  # results depend on earlier operands, and their counts may differ
    baseline: bool = False  # a design that the cores are compared with

    @property
    def module(self) -> str:
        return f"sqnl_{self.name}"

    def config(self, **given: int) -> "Config":
        """This core with the given parameters and the defaults of the rest. Raises InputError if one is illegal."""
        for name in given:
            if name not in self.defaults:
                raise InputError(f"{self.name} has no parameter {name}: it has {', '.join(self.defaults)}")
        merged = {**self.defaults, **given}
        params = {name: value for name, value in merged.items() if value is not None}
        R = check_r(params["R"])
        if "N" in params:
            check_n(params["N"], R)
        if "STAGES" in params:
            check_range("STAGES", params["STAGES"], 0, STAGES_MAX)
        if "CW" in merged:
            params["CW"] = check_cw(merged["CW"], R)
        for name, values in self.variants.items():
            check_range(name, params[name], min(values), max(values))
        if self.check:
            self.check(params)
        return Config(self, {name: params[name] for name in self.defaults})


@dataclass(frozen=True, eq=False)
class Config:
    """A core with every parameter set."""

    core: Core
    params: Params
    network: tuple[str, int] | None = None  # an export's folder and a layer of it, in place of trial weights
    fitted: str | None = None  # a file from `sqnl fit`, in place of a trial curve
    curve: Curve | None = None  # or the curve itself
    blank: bool = False  # an engine that starts with no model, in place of a trial one

    def __getitem__(self, name: str) -> int:
        return self.params[name]

    @property
    def label(self) -> str:
        """Such as "gated R=8 N=8 PIPELINED=0"."""
        named = (f"{name}={value}" for name, value in self.params.items() if value or name not in self.core.unnamed)
        return " ".join([self.core.name, *named])

    @property
    def slug(self) -> str:
        """The label as a file name."""
        return self.label.replace("=", "").replace(" ", "-")

    @cached_property
    def operands(self) -> Sequence[Field]:
        return self.core.operands(self.params)

    @cached_property
    def results(self) -> Sequence[Field]:
        return self.core.results(self.params)

    @cached_property
    def sources(self) -> list[Path]:
        return sources(self.core.module)

    @property
    def proof(self) -> Proof | None:
        return self.core.proof and (self.core.proof.instead(self) or self.core.proof)

    @property
    def layer(self) -> int | None:
        return self.network[1] if self.network else None

    @cached_property
    def _memories(self) -> Mapping[str, str]:
        return self.core.memories(self) if self.core.memories else {}

    @cached_property
    def files(self) -> dict[str, str]:
        """Memory files that the core reads from the working folder: name and text."""
        return {memory_file(self.layer, parameter): text for parameter, text in self._memories.items()}

    @property
    def literals(self) -> dict[str, str]:
        """Every parameter as Verilog text."""
        files = {parameter: f'"{memory_file(self.layer, parameter)}"' for parameter in self._memories}
        words = self.core.words(self) if self.core.words else {}
        return {name: str(value) for name, value in self.params.items()} | files | dict(words)

    @cached_property
    def period(self) -> int:
        """Cycles from one result to the next, back to back."""
        return self.core.timing(self).period if self.core.timing else 1

    @cached_property
    def latency(self) -> int:
        return self.core.timing(self).latency if self.core.timing else 0

    def expect(self, operands: Ints) -> Ints:
        """The model's results for rows of operands as the ports carry them."""
        columns = [
            np.minimum(column, 1 << (part.width - 1)) if part.kind == "level" else column
            for part, column in zip(self.operands, operands.T, strict=True)
        ]
        return np.stack(self.core.model(self, *columns), axis=1)
