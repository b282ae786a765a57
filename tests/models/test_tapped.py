"""The integer network of version 2, against the textbook operations that its taps stand for."""

from dataclasses import replace

import numpy as np
import pytest

from sqnl.errors import InputError
from sqnl.functions import lstm_cell
from sqnl.networks import compiled_folder, folders, player
from sqnl.networks.compiled import ACTIVATIONS, LSTM, Compiled, Dense, Scaling, Widths
from sqnl.networks.tapped import COMBINES, INPUT, LAST_STEP, Elementwise, Tap, Wiring, as_tapped
from sqnl_tb.stimuli import trial_networks
from sqnl_tb.stimuli.trial_graphs import Bounds, connected, random_graph, random_words

WIDTHS = Widths(R=12, WW=6, CW=15)
KINDS = ("lstm", "gru", *ACTIVATIONS, *COMBINES * 3)
SIGNAL = np.array([3, -1, 4, 1, -5, 9, 2, -6])
ZERO = np.zeros(1, dtype=np.int64)


def one_unit(weights, kind=Dense, **options):
    return kind(np.array([weights]), ZERO, ZERO, **options)


def window(size, source=INPUT, dilation=1):
    """Taps on one value, the oldest first."""
    return tuple(Tap(source, back * dilation, 0, 1) for back in reversed(range(size)))


def outputs(layers, wiring, fill=None):
    return connected(WIDTHS, 1, layers, wiring, fill).run(SIGNAL[:, None]).ravel().tolist()


@pytest.mark.parametrize(
    ("timing", "before", "after", "stride"),
    [({"start": 2}, 0, 0, 1), ({}, 2, 0, 1), ({"start": 1, "delay": 1}, 1, 1, 1), ({"start": 2, "every": 2}, 0, 0, 2)],
    ids=["valid", "causal", "same", "strided"],
)
def test_taps_make_a_convolution_that_pads_with_the_fill(timing, before, after, stride):
    padded = np.pad(SIGNAL, (before, after), constant_values=7)
    found = outputs([one_unit([1, -2, 3])], [Wiring(window(3), **timing)], np.array([7]))
    assert found == np.correlate(padded, [1, -2, 3])[::stride].tolist()


def test_two_same_convolutions_each_pad_their_own_input():
    wiring = [Wiring(window(3), start=1, delay=1), Wiring(window(3, 0, dilation=2), start=3, delay=3)]
    first = np.correlate(SIGNAL, [1, -2, 3], "same")
    found = outputs([one_unit([1, -2, 3]), one_unit([2, 1, -1])], wiring)
    assert found == np.correlate(first, [2, 0, 1, 0, -1], "same").tolist()


def test_a_tap_counts_the_results_of_a_pooled_source():
    layers = [one_unit([1], Elementwise, combine="max"), one_unit([1, 2, 4, 8])]
    wiring = [Wiring(window(2), start=1, every=2), Wiring(window(4, 0), start=7, every=LAST_STEP)]
    assert outputs(layers, wiring) == [SIGNAL.reshape(4, 2).max(axis=1) @ [1, 2, 4, 8]]


def test_a_product_rounds_ties_up_and_saturates():
    layer = one_unit([1], Elementwise, combine="product", product_shift=1)
    pairs = np.array([[3, 1], [-3, 1], [2047, 2047], [-2048, 2047]])
    assert layer.run(pairs, WIDTHS).ravel().tolist() == [2, -1, 2047, -2048]


def test_a_rectified_tap_makes_a_leaky_relu():
    taps = (Tap(INPUT, 0, 0, 1), Tap(INPUT, 0, 0, 1, rectified=True))
    assert outputs([one_unit([1, 7], Elementwise)], [Wiring(taps)]) == np.maximum(SIGNAL, 8 * SIGNAL).tolist()


def test_a_tap_on_a_later_layer_reads_the_step_before():
    wiring = [Wiring((Tap(INPUT, 0, 0, 1), Tap(1, 0, 0, 1))), Wiring(window(1, 0), fill=np.array([100]))]
    assert outputs([one_unit([1, 1]), one_unit([1])], wiring) == (100 + SIGNAL.cumsum()).tolist()


def test_an_lstm_starts_from_its_stored_h_and_state():
    zeros = np.zeros((4, 1), dtype=np.int64)
    layer = LSTM(np.tile([0, 1], (4, 1, 1)), zeros, zeros)
    h, _ = lstm_cell(*[500] * 4, 900, R=12, N=8, CW=15, tanh=True)
    assert outputs([layer], [Wiring(window(1), fill=np.array([500]), state=np.array([900]))])[0] == h


@pytest.mark.parametrize("seed", range(16))
def test_the_player_and_a_stored_folder_give_the_bits_of_the_plain_run(seed, tmp_path):
    rng = np.random.default_rng(seed)
    network = random_graph(rng, replace(WIDTHS, R=8, TANH=seed % 2), KINDS, Bounds())
    folders.write(tmp_path / "net", compiled_folder.render(network))
    sequences = [random_words(rng, 8, (network.shortest + more, network.INPUTS)) for more in (0, 5, 3, 4)]
    played = player.play(compiled_folder.load(tmp_path / "net"), sequences)
    assert [y.tolist() for y in played] == [network.run(x).tolist() for x in sequences]


@pytest.mark.parametrize("last_from", [None, 1, 2])
def test_a_chain_gives_the_same_outputs_as_taps(last_from):
    rng = np.random.default_rng(0)
    chain = trial_networks.shaped_like(rng, WIDTHS, 3, [("gru", 4), ("tanh", 2)], last_from)
    x = random_words(rng, WIDTHS.R, (2, 5, 3))
    assert as_tapped(chain).run(x).tolist() == chain.run(x).tolist()


@pytest.mark.parametrize(
    ("layer", "wiring", "words"),
    [
        (one_unit([1, 1]), Wiring(window(3)), "takes 2 inputs, but its taps give 3"),
        (one_unit([1]), Wiring(window(1, source=1)), "a tap's source=1"),
        (one_unit([1]), Wiring((Tap(INPUT, 0, 0, 2),)), "a tap's count=2"),
        (one_unit([1]), Wiring((Tap(INPUT, 65534, 0, 1),)), "must remember 65,536 values"),
        (one_unit([1]), Wiring(window(1), fill=np.array([1, 2])), "fill has shape"),
        (one_unit([1]), Wiring(window(1), state=ZERO), "only an LSTM"),
        (one_unit([1], Elementwise, combine="product"), Wiring(window(3)), "the product of 3 taps"),
    ],
)
def test_bad_wiring_is_refused_by_its_cause(layer, wiring, words):
    with pytest.raises(InputError, match=words):
        connected(WIDTHS, 1, [layer], [wiring])


def test_a_sequence_that_is_too_short_for_an_output_is_refused():
    network = connected(WIDTHS, 1, [one_unit([1, 1, 1])], [Wiring(window(3), start=2)])
    with pytest.raises(InputError, match="has 2 steps, and the model needs 3"):
        player.play(network, [SIGNAL[:, None], SIGNAL[:2, None]])


def test_a_chain_refuses_an_element_wise_layer():
    with pytest.raises(InputError, match="only a network with taps"):
        Compiled((one_unit([1], Elementwise),), WIDTHS, Scaling.plain(1, 12), Scaling.plain(1, 12))
