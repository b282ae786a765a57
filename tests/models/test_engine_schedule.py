"""The engine's clocks: the closed form against the clock model, and how busy the multipliers are."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sqnl import engine
from sqnl.cycle.engine import EngineClock
from sqnl.cycle.handshake import Item
from sqnl.engine import Engine
from sqnl.engine.schedule import profile
from sqnl.networks.compiled import Widths
from sqnl_tb.stimuli import trial_networks


def any_network(seed, parallel):
    rng = np.random.default_rng(seed)
    built = Engine(TANH=seed % 2, PARALLEL=parallel, GRU=1, CURVES=1, INPUTS=40, UNITS=20, ROWS=80, WORDS=200)
    return trial_networks.fitting(rng, built, rng.choice(trial_networks.kinds(built))), built


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 64), st.lists(st.integers(1, 3), min_size=1, max_size=2))
def test_the_closed_form_counts_what_the_clock_model_takes(seed, parallel, lengths):
    network, built = any_network(seed, parallel)
    model = EngineClock(built, {}, network, 1, 1)
    while not model.in_ready:
        model.tick(False, False, None, True)
    beats = [Item((0, k == 0), ()) for steps in lengths[::-1] for k in range(steps * network.INPUTS)]
    clock = ends = 0
    while ends < len(lengths):
        ends += bool(model.output and model.output[1])
        taken = beats and model.in_ready
        model.tick(False, bool(beats), beats.pop() if taken else None, True)
        clock += 1
    assert clock == engine.clocks(network, built, lengths)


@given(st.integers(0, 2**32), st.integers(1, 64))
def test_each_step_after_the_second_adds_the_same_clocks_and_the_profile_misses_none(seed, parallel):
    network, built = any_network(seed, parallel)
    assert set(np.diff([engine.clocks(network, built, n) for n in range(2, 9)])) == {engine.step_clocks(network, built)}
    spent = profile(network, built, 3)
    assert min(spent.values()) >= 0
    assert sum(spent.values()) == pytest.approx(engine.clocks(network, built, 3))


@pytest.mark.parametrize("TANH", [0, 1])
@pytest.mark.parametrize(("kinds", "least"), [(["lstm"], 0.85), (["gru"], 0.75), (["lstm", "lstm"], 0.85)], ids=str)
def test_16_multipliers_stay_busy_from_32_units_up(kinds, least, TANH):
    """Past 48 units a group's empty lanes, and the wait between steps, are only a smaller share."""
    for units in range(32, 50):
        for inputs in (1, 8, 100):
            shape = [(kind, units) for kind in kinds]
            network = trial_networks.shaped_like(np.random.default_rng(0), Widths(TANH=TANH), inputs, shape)
            built = engine.sized(network, 16)
            assert profile(network, built, 8)["products"] >= least * engine.clocks(network, built, 8), (inputs, units)
