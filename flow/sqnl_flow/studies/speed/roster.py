"""The engines that are built, and the models that each loads. Weights are seeded: no clock depends on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

import sqnl
from sqnl.engine import Engine, sized
from sqnl.engine.parameters import SIZES
from sqnl.networks.compiled import Compiled, Widths
from sqnl_compiler.graph import floats
from sqnl_flow.studies.speed.tap_cases import ACTIVITY, CONVOLUTIONS, WAKE_WORD, TapCase
from sqnl_tb.stimuli import trial_networks
from sqnl_tb.stimuli.trial_networks import Shape


@dataclass(frozen=True)
class Case:
    """Recurrent layers, and then a head that reads the last step."""

    inputs: int
    cells: Shape
    head: Shape
    steps: int

    @property
    def name(self) -> str:
        layers = [
            f"{kind.upper() if kind in trial_networks.CELLS else kind} {n}" for kind, n in [*self.cells, *self.head]
        ]
        return f"{self.inputs} in, {', '.join(layers)}; {self.steps} steps"

    def network(self, widths: Widths) -> Compiled:
        shape = [*self.cells, *self.head]
        return trial_networks.shaped_like(np.random.default_rng(0), widths, self.inputs, shape, len(self.cells))


@dataclass(frozen=True)
class Build:
    """The least engine that holds each of the cases, with its loader."""

    name: str
    part: str
    widths: Callable[[], Widths]
    parallel: int
    cases: Sequence[Case | TapCase]
    options: Mapping[str, int] = field(default_factory=dict)
    placed: bool = True  # or else only its cycles are counted

    @cached_property
    def engine(self) -> Engine:
        each = [sized(case.network(self.widths()), self.parallel).parameters for case in self.cases]
        most = {name: max(one[name] for one in each) for name in (*SIZES, "LSTM", "GRU")}
        curves = int(np.bitwise_or.reduce([one["CURVES"] for one in each]))
        return replace(Engine(**each[0]), **most, CURVES=curves, **self.options)


@cache
def long_memory_widths() -> Widths:
    """What `compile` chooses for 32 units that remember for 2 to 100 steps, on sequences of 200."""
    rng, units, inputs = np.random.default_rng(0), 32, 8
    keep = np.log(np.geomspace(2, 100, units) - 1)  # a forget gate at this bias keeps its state that long
    biases = np.concatenate([-keep, keep, np.zeros(2 * units)])
    cell = floats.LSTM(rng.normal(0, 0.3, (4 * units, inputs)), rng.normal(0, 0.15, (4 * units, units)), biases)
    model = floats.Model((cell, floats.Dense(rng.normal(0, 0.3, (10, units)), np.zeros(10))), last_from=1)
    return sqnl.compile(model, rng.normal(0, 1, (48, 200, inputs)), quiet=True).network.widths


def _square_law() -> Widths:
    return Widths(TANH=0)


def _true_curves() -> Widths:
    return Widths(TANH=1)


_TEN = [("linear", 10)]
_DSP = {"ICE40_DSP": 1}
DIGITS = Case(8, [("lstm", 32)], _TEN, 8)
TINY = Case(1, [("lstm", 20)], [("linear", 1)], 6)
AWKWARD = Case(1, [("lstm", 33)], [("linear", 1)], 8)  # the least busy LSTM of 32 units or more, on 16 multipliers

BUILDS = {
    build.name: build
    for build in (
        Build("square", "up5k", _square_law, 16, [DIGITS, TINY, AWKWARD], _DSP),
        Build("tanh", "up5k", _true_curves, 16, [DIGITS, Case(8, [("lstm", 24), ("lstm", 24)], _TEN, 8)], _DSP),
        Build("gru", "up5k", _true_curves, 16, [Case(8, [("gru", 32)], [("tanh", 16), *_TEN], 8)], _DSP),
        Build("spram", "up5k", _true_curves, 8, [Case(8, [("lstm", 160)], _TEN, 8)], _DSP | {"SPRAM": 1}),
        Build("long", "up5k", long_memory_widths, 8, [Case(8, [("lstm", 32)], _TEN, 200)]),
        Build("ecp5", "ecp5-25k", _true_curves, 28, [Case(8, [("lstm", 56), ("lstm", 56)], _TEN, 8)]),
        Build("activity", "up5k", _true_curves, 8, [ACTIVITY], _DSP, placed=False),
        Build("wake", "up5k", _true_curves, 8, [WAKE_WORD], _DSP | {"SPRAM": 1}),
        Build("convs", "up5k", _true_curves, 16, [CONVOLUTIONS], _DSP, placed=False),
    )
}
