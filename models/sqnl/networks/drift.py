"""How far a recurrent layer at widths of the user's choice is from its float form."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks import error

LIMIT = 0.1  # an error beyond this gets a warning
STEPS, SEQUENCES = 400, 8  # of each kind of made-up sequence
_PRODUCTS, _MOST_STEPS = 4e9, 200_000  # how much of the user's samples is run
SQUARE_LAW = (
    "The square law differs from tanh and the sigmoid, most of all for long memories, "
    "and more bits do not mend that. Use `sqnl compile`, which has the true curves and chooses the widths, "
    "or train further with sqnl.torch.LSTM. If it was trained that way, float is not its reference"
)


@dataclass(frozen=True)
class Drift:
    error: float  # as `sqnl.networks.error.relative` measures it
    measured_on: str
    advice: str

    @property
    def line(self) -> str:
        return f"error against float: {error.percent(self.error)} of the outputs' spread, on {self.measured_on}"

    @property
    def warning(self) -> str | None:
        if self.error <= LIMIT:
            return None
        size = error.percent(self.error)
        return f"this network is far from its float model: the error is {size} on {self.measured_on}. {self.advice}"


def made_up(inputs: int, scale: float) -> dict[str, Reals]:
    """Seeded sequences of each kind, within ±2 `scale`. Noise alone would average out of a long memory."""
    random, shape = np.random.default_rng(0), (SEQUENCES, STEPS, inputs)
    levels = random.uniform(-1.5, 1.5, (SEQUENCES, 1, inputs))
    levels[0], levels[1] = 1, -1
    turns = np.arange(STEPS)[:, None] / random.uniform(20, STEPS, levels.shape) + random.random(levels.shape)
    kinds = {
        "steady": np.broadcast_to(levels, shape),
        "slow": np.sin(2 * np.pi * turns),
        "noisy": np.clip(random.normal(0, 0.7, shape), -1.9, 1.9),
    }
    return {kind: values * scale for kind, values in kinds.items()}


def _affordable(weights: int, samples: Sequence[Reals]) -> list[Reals]:
    """All the samples, or if they are very many, an even choice among them."""
    most = int(min(_MOST_STEPS, max(STEPS, _PRODUCTS / weights)))
    every = math.ceil(sum(map(len, samples)) / most)
    return [sequence[:most] for sequence in samples[::every]]


def compare(
    error_on: Callable[[Sequence[Reals]], float],
    inputs: int,
    scale: float,
    weights: int,
    samples: Sequence[Reals] | None,
    advice: str = SQUARE_LAW,
) -> Drift:
    """On the samples, each (steps, inputs). With none, the worst of the kinds of made-up sequence."""
    if samples is None:
        kinds = made_up(inputs, scale)
        worst, kind = max((error_on(list(values)), kind) for kind, values in kinds.items())
        return Drift(worst, f"made-up {kind} sequences of {STEPS} steps, the worst of {len(kinds)} kinds", advice)
    if samples[0].shape[1] != inputs:
        raise InputError(f"the samples have {samples[0].shape[1]} values a step, and the network takes {inputs}")
    used = _affordable(weights, samples)
    return Drift(error_on(used), f"{sum(map(len, used)):,} steps of the samples", advice)
