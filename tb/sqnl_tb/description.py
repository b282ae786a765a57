"""What describes a core. Benches, sweeps, synthesis and handoff all read the same description."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sqnl.cycle.handshake import ClockModel
from sqnl.errors import InputError, ToolError
from sqnl.export.stored import memory_file
from sqnl.params import Ints, check_cw, check_n, check_r, check_range, signed_range
from sqnl_tb.files import RTL

Params: TypeAlias = Mapping[str, int]
Bins: TypeAlias = dict[str, NDArray[np.bool_]]
Reduction: TypeAlias = Literal["diagram", "sweep", "both"]
Effort: TypeAlias = Literal["full", "quick", "brief"]

BOTH = {"PIPELINED": (0, 1)}  # the variants of a core that is a counter or a pipeline


@dataclass(frozen=True)
class Field:
    """An operand or result: a whole port, or `width` bits of `within` from `offset` up."""

    name: str
    width: int
    kind: Literal["signed", "unsigned", "level"] = "signed"  # a level is an alpha, C or gate
    within: str = ""
    offset: int = 0

    @property
    def port(self) -> str:
        return self.within or self.name

    @property
    def limits(self) -> tuple[int, int]:
        return signed_range(self.width) if self.kind == "signed" else (0, (1 << self.width) - 1)


def port_widths(fields: Iterable[Field]) -> dict[str, int]:
    widths: dict[str, int] = {}
    for part in fields:
        widths[part.port] = max(widths.get(part.port, 0), part.offset + part.width)
    return widths


@dataclass(frozen=True)
class Handshake:
    """The names of a clocked core's control ports. A board's top has no streams, and leaves those four empty."""

    clk: str = "clk"
    rst: str = "rst"
    in_valid: str = "in_valid"
    in_ready: str = "in_ready"
    out_valid: str = "out_valid"
    out_ready: str = "out_ready"
    reset_level: int = 1
    deaf_in_reset: bool = False  # in_ready is low while the reset is on


AXI_STREAM = Handshake("aclk", "aresetn", "s_axis_tvalid", "s_axis_tready", "m_axis_tvalid", "m_axis_tready", 0, True)


@dataclass(frozen=True)
class Pin:
    """An option such as C= that confines one operand, and any others it implies."""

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
class Core:
    name: str  # the module, without sqnl_
    defaults: Mapping[str, int | None]  # parameters; CW may be None for R + 2
    operands: Callable[[Params], Sequence[Field]]
    results: Callable[[Params], Sequence[Field]]
    # From one column of values an operand to one a result. Levels above Q arrive as Q.
    model: Callable[..., Sequence[Ints]]
    timing: Callable[["Config"], ClockModel] | None  # None: combinational
    regression: Sequence[Params]  # what `sqnl sim` runs, each with every variant
    variants: Mapping[str, Sequence[int]] = field(default_factory=dict)  # switches that a run tries all of
    handshake: Handshake = Handshake()
    check: Callable[[Params], object] | None = None  # raises InputError; R, N, CW and switches are checked for it
    counter_path: str = ""  # the instance whose registers the clock model predicts at PIPELINED=0
    pins: Mapping[str, Pin] = field(default_factory=dict)
    bins: Callable[..., Bins] | None = None  # functional coverage, called like `model`; stimulus aims at it
    aim: Callable[..., None] | None = None  # (config, rng, *columns): moves random operands to breakpoints
    distinct: Callable[..., NDArray[np.bool_]] | None = None  # called like `model`; False where a row adds nothing
    feedback: Callable[["Config", np.random.Generator, int], Ints] | None = None  # operands made from results
    memories: Callable[["Config"], Mapping[str, str]] | None = None  # file parameter: the file's text
    proof: Proof | None = None
    effort: int = 1  # times the usual number of back-to-back random operands
    stateful: bool = False  # results depend on earlier operands, and their counts may differ
    baseline: bool = False
    _: KW_ONLY
    words: Callable[["Config"], Mapping[str, str]] | None = None  # parameters too wide for a number, as Verilog
    # More sizes, each with a few operands. A size may fix a variant. `sqnl sim` runs `reach`; the gate also `limits`.
    reach: Sequence[Params] = ()
    limits: Sequence[Params] = ()
    # A core with more ports than two streams has benches of its own, which also do the first reset.
    side_inputs: Callable[[Params], Mapping[str, int]] | None = None  # port: width
    side_outputs: Callable[[Params], Mapping[str, int]] | None = None
    suite: str = "sqnl_tb.benches.suite"  # a module of `async def name(harness, count)`
    plan: Callable[["Config", Effort], dict[str, int]] | None = None  # name: count, in operands
    events: Callable[["Config"], Sequence[str]] = lambda config: ()  # more coverage bins, which that suite hits
    symbols: Mapping[str, Sequence[str]] = field(default_factory=dict)  # names for a parameter's values 0, 1, ...
    unnamed: Sequence[str] = ()  # switches that a label leaves out while they are 0

    @property
    def module(self) -> str:
        return f"sqnl_{self.name}"

    def config(self, **given: int) -> "Config":
        """This core with the given parameters and the defaults of the rest, checked."""
        for name in given:
            if name not in self.defaults:
                raise InputError(f"{self.name} has no parameter {name}: it has {', '.join(self.defaults)}")
        merged = {**self.defaults, **given}
        params = {name: value for name, value in merged.items() if value is not None}
        R = check_r(params["R"])
        if "N" in params:
            check_n(params["N"], R)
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

    def __getitem__(self, name: str) -> int:
        return self.params[name]

    @property
    def label(self) -> str:
        named = (f"{name}={value}" for name, value in self.params.items() if value or name not in self.core.unnamed)
        return " ".join([self.core.name, *named])

    @property
    def slug(self) -> str:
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


@cache
def _mentions(text: bytes) -> frozenset[str]:
    return frozenset(re.findall(r"\bsqnl_\w+", re.sub(r"//.*", "", text.decode(errors="replace"))))


def sources(module: str) -> list[Path]:
    """The file of `module` and of every module under it, the top last."""
    available = {path.stem: path for path in RTL.rglob("*.v")}
    if module not in available:
        raise ToolError(f"there is no {module}.v under {RTL}")
    found: dict[str, Path] = {}

    def visit(name: str, above: frozenset[str]) -> None:
        for used in sorted(_mentions(available[name].read_bytes()) & available.keys() - above - {name}):
            if used not in found:
                visit(used, above | {name})
        found[name] = available[name]

    visit(module, frozenset())
    return list(found.values())
