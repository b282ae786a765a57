"""The compiled network's arithmetic, and the fast forms that must give its bits."""

import numpy as np
import pytest

import sqnl
from sqnl.errors import InputError
from sqnl.export.layer import Layer, bias_width
from sqnl.networks import player
from sqnl.networks.compiled import ACTIVATIONS, GRU, LSTM, RISING, Compiled, Dense, Scaling, Widths
from sqnl.params import signed_range


def words(random, width, shape):
    """Of every size, and a few at the very ends."""
    low, high = signed_range(width)
    values = random.integers(low, high + 1, shape) >> random.integers(0, 4, shape)
    return np.where(random.random(shape) < 0.05, random.choice([low, high], shape), values)


def random_layer(random, widths, kind, inputs, units):
    cell = {"lstm": LSTM, "gru": GRU}.get(kind)
    rows = (4, units) if cell else (units,)
    weights = words(random, widths.WW, (*rows, inputs + units * bool(cell)))
    shifts = np.clip(widths.WW - 2 + random.integers(-3, 3, rows), 0, widths.max_shift)
    shifts = np.where(random.random(rows) < 0.1, random.choice([0, widths.max_shift], rows), shifts)
    biases = words(random, widths.bias, rows) >> random.integers(3, 10, rows)
    if kind == "gru":
        weights[2, :, inputs:] = weights[3, :, :inputs] = 0
    if cell:
        return cell(weights, biases, shifts)
    return Dense(weights, biases, shifts, kind, int(random.integers(0, 2)) * (kind in RISING))


def chain(layers, widths, last_from=None):
    scalings = Scaling.plain(layers[0].INPUTS, widths.R), Scaling.plain(layers[-1].UNITS, widths.R)
    return Compiled(tuple(layers), widths, *scalings, last_from)


def dense(weights, biases, shifts, *more):
    return Dense(np.array(weights), np.array(biases), np.array(shifts), *more)


def test_a_row_adds_its_bias_then_shifts_down_and_saturates():
    network = chain([dense([[3, -2], [3, -2], [127, 127]], [1, -20, 0], [1, 2, 0])], Widths())
    assert network.run([[5, 4], [-128, 0]]).tolist() == [[4, -4, 127], [-128, -101, -128]]


@pytest.mark.parametrize(("curve", "far_below"), [("gelu", 0), ("silu", 0), ("softplus", 0), ("elu", -16)])
def test_beyond_four_a_rising_curve_is_its_asymptote(curve, far_below):
    network = chain([dense([[8]], [0], [0], curve, 2)], Widths(CW=11))
    assert network.run([[50], [127], [-100]]).ravel().tolist() == [100, 127, far_below]


@pytest.mark.parametrize(("curve", "reach", "within"), [("silu", 15, 0.018), ("sq_sqish", 5, 0.034)])
def test_a_curve_that_is_far_from_its_asymptote_at_four_has_a_tail(curve, reach, within):
    n = np.arange(-reach * 1024, reach * 1024)
    y = dense([[1]], [0], [0], curve, 3).activate(n, Widths(R=12, CW=16)) / 128
    assert np.abs(y - sqnl.curves.REAL[curve](n / 1024)).max() < within + 1 / 256


def test_an_lstm_row_feeds_the_cell():
    widths, biases = Widths(CW=12), np.array([[90], [300], [-40], [70]])
    network = chain([LSTM(np.zeros((4, 1, 2), int), biases, np.zeros((4, 1), int))], widths)
    state, expected = 0, []
    for _ in range(5):
        h, state = sqnl.lstm_cell(90, 255, -40, 70, state, CW=12, tanh=True)
        expected.append(int(h))
    assert network.run(np.zeros((5, 1), int)).ravel().tolist() == expected
    assert len(set(expected)) > 3


@pytest.mark.parametrize("TANH", [0, 1])
@pytest.mark.parametrize(("R", "WW", "CW", "N"), [(6, 2, 7, 2), (8, 8, 10, 8), (11, 13, 18, 16), (16, 16, 32, 64)])
def test_the_player_gives_the_bits_of_the_plain_form(R, WW, CW, N, TANH):
    random, widths = np.random.default_rng(R), Widths(R, WW, CW, TANH, N)
    sequences = [words(random, R, (steps, 3)) for steps in (40, 1, 25, 7)]
    for kinds in (["lstm"], ["gru"], ["relu", "gru", "lstm", "linear"], *([kind] for kind in ACTIVATIONS)):
        layers = [random_layer(random, widths, kind, 9 if at else 3, 9) for at, kind in enumerate(kinds)]
        network = chain(layers, widths, 3 if len(kinds) > 1 else None)
        for sequence, got in zip(sequences, player.play(network, sequences), strict=True):
            np.testing.assert_array_equal(got, network.run(sequence), str(kinds))


@pytest.mark.parametrize("TANH", [0, 1])
def test_the_player_keeps_the_bits_of_a_state_that_grows_for_long(TANH):
    widths, random = Widths(16, 16, 26, TANH), np.random.default_rng(0)
    biases = np.array([[30_000], [65_535], [30_000], [9_000]]) << 10
    layer = LSTM(words(random, 8, (4, 2, 3)), np.hstack([biases, biases * [[1], [1], [-1], [1]]]), np.full((4, 2), 10))
    network, x = chain([layer], widths), words(random, 16, (500, 1))
    np.testing.assert_array_equal(player.play(network, [x])[0], network.run(x))


@pytest.mark.parametrize(
    ("R", "N", "CW", "WW", "SHIFT"),
    [(4, 2, 4, 2, 0), (5, 4, 9, 4, 1), (8, 8, 10, 8, 6), (8, 64, 8, 8, 8), (12, 16, 18, 9, 7), (16, 8, 32, 16, 14)],
)
def test_an_exported_layer_runs_fast_with_the_bits_of_its_steps(R, N, CW, WW, SHIFT):
    random = np.random.default_rng(R)
    biases = words(random, bias_width(R, WW), (4, 17)) >> random.integers(4, 10, (4, 17))
    initial = words(random, R, 17), words(random, CW, 17)
    layer = Layer(words(random, WW, (4, 17, 20)), biases, *initial, SHIFT, R, N, CW, WW)
    x = words(random, R, (2, 5, 40, 3))
    np.testing.assert_array_equal(layer.run(x), layer.run_plainly(x))


@pytest.mark.parametrize(
    ("layers", "cause"),
    [
        ([dense([[128]], [0], [0])], "layer 0: weights"),
        ([dense([[1]], [0], [16])], "layer 0: shifts"),
        ([dense([[1]], [0], [0], "swish")], "'swish' is not an activation"),
        ([dense([[1]], [0], [0], "relu", 1)], "result_shift=1"),
        ([dense([[1]], [0], [0]), dense([[1, 1]], [0], [0])], "layer 1 takes 2 inputs"),
        ([GRU(np.ones((4, 1, 2), int), np.zeros((4, 1), int), np.zeros((4, 1), int))], "no weights on h"),
    ],
)
def test_a_network_that_the_engine_could_not_hold_is_refused(layers, cause):
    with pytest.raises(InputError, match=cause):
        chain(layers, Widths())
