"""The small networks in which the engine is reset on every cycle, and the functional bins of those resets."""

from typing import NamedTuple

import numpy as np

from sqnl.engine import Engine, clocks, misfits
from sqnl.networks.compiled import Compiled
from sqnl_tb.description import Config
from sqnl_tb.stimuli import trial_networks

STEPS = 2  # of a sequence, so that a second step is under way while the first ends


class Shape(NamedTuple):
    layers: trial_networks.Shape
    last_from: int | None = None


def networks(engine: Engine, rng: np.random.Generator) -> dict[str, Compiled]:
    """By name: a layer of each kind that the engine holds, and a layer that runs only on a sequence's last step."""
    found = {}
    for units in (1, 2):  # the larger takes the smaller's place, if it fits
        shapes = {f"a layer of {kind}": Shape([(kind, units)]) for kind in trial_networks.kinds(engine)}
        shapes["a layer on the last step"] = Shape([("linear", units)] * 2, last_from=1)
        for name, shape in shapes.items():
            network = trial_networks.shaped_like(rng, engine.widths, min(units, engine.INPUTS), *shape)
            if not misfits(network, engine):
                found[name] = network
    return found


def phases(network: Compiled, engine: Engine) -> int:
    """The cycles from a sequence's first input to the last output of the first step that gives any."""
    return clocks(network, engine, STEPS if network.last_from else 1)


def gets_every_phase(config: Config) -> bool:
    """Whether the engine is of version 1, can load those networks, and keeps them through a reset."""
    if not config["LOADER"]:
        return False
    if config["VALUES"]:  # only version 2 sets this parameter
        return False
    has_built_in_model = bool(config.files)  # only such an engine still counts as loaded after a reset
    return has_built_in_model


def bin_name(network: str, phase: int) -> str:
    return f"reset on cycle {phase} of {network}"


def bin_names(engine: Engine) -> list[str]:
    """One for each cycle of each network. Its cycles depend only on its shape."""
    small = networks(engine, np.random.default_rng(0))
    return [bin_name(name, phase) for name, network in small.items() for phase in range(phases(network, engine))]
