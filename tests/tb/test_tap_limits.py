"""An engine of version 2 at its limits, which take millions of cycles to reach: so on Verilator, with no cocotb."""

import numpy as np

from sqnl import engine
from sqnl.networks import player
from sqnl.networks.compiled import Dense, Widths
from sqnl.networks.limits import COMPILED_INPUTS, COMPILED_STEPS, COMPILED_VALUES
from sqnl.networks.tapped import INPUT, LAST_STEP, Tap, Wiring
from sqnl_tb.simulators.engine_playback import play_compiled
from sqnl_tb.stimuli.trial_graphs import connected, random_words

WIDTHS = Widths(R=16, WW=16, CW=17, TANH=0)
LOWEST = -(1 << 15)
TOP_BIT = 1 << 15  # of a count of steps
TERMS = COMPILED_INPUTS - 1  # fills a sum to its last bit


def test_the_longest_history_the_largest_sums_and_the_top_bit_of_every_count_of_steps():
    rng = np.random.default_rng(0)
    oldest = COMPILED_VALUES - 1 - 3 * 3 - 3  # the rings of the two layers hold the rest
    taps = tuple(Tap(INPUT, int(back), 0, 1) for back in np.linspace(0, oldest, TERMS))
    weights = np.stack([np.full(TERMS, LOWEST), np.full(TERMS, -LOWEST - 1), rng.integers(-99, 99, TERMS)])
    wide = Dense(weights, np.zeros(3, dtype=np.int64), np.array([23, 23, 14]))
    add = Dense(np.tile(np.eye(3, dtype=np.int64), 3), np.zeros(3, dtype=np.int64), np.full(3, 2))
    wiring = [
        Wiring(taps, start=0, every=TOP_BIT + 2, fill=np.array([5, 6, 7])),
        Wiring(tuple(Tap(0, back, 0, 3) for back in range(3)), COMPILED_STEPS, LAST_STEP, delay=TOP_BIT),
    ]
    network = connected(WIDTHS, 1, [wide, add], wiring, input_fill=np.array([LOWEST]))
    built = engine.sized(network, 3)
    assert (built.VALUES, built.INPUTS) == (COMPILED_VALUES, TERMS)

    x = random_words(rng, WIDTHS.R, (TOP_BIT + 5, 1))
    x[0] = LOWEST  # with the fill, the first sums have the most negative word in every term
    played = play_compiled(network, built, [x], "verilator")
    assert played.outputs[0].tolist() == player.play(network, [x])[0].tolist()
    assert played.clocks == engine.clocks(network, built, len(x))
