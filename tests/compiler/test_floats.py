"""The float description, held to its equations written out for one unit."""

import math

import numpy as np
import pytest

from sqnl.errors import InputError
from sqnl_compiler.graph.floats import ACTIVATIONS, GRU, LSTM, Dense, Model, curve, folded, scaling

X = [0.5, -1.0, 2.0]


def logistic(x):
    return 1 / (1 + math.exp(-x))


def dense(outputs, inputs, activation="linear"):
    random = np.random.default_rng(outputs + inputs)
    return Dense(random.normal(size=(outputs, inputs)), random.normal(size=outputs), activation)


def test_an_lstm_has_the_gates_i_f_g_o():
    layer = LSTM([[1], [2], [3], [4]], [[0.1], [0.2], [0.3], [0.4]], [0, 1, 0, -1], [0.5], [-2])
    h, state = 0.5, -2
    for x in X:
        state = logistic(2 * x + 0.2 * h + 1) * state + logistic(x + 0.1 * h) * math.tanh(3 * x + 0.3 * h)
        h = logistic(4 * x + 0.4 * h - 1) * math.tanh(state)
    assert Model((layer,), last_from=1).run(np.reshape(X, (1, 3, 1))).item() == pytest.approx(h)


def test_a_gru_resets_after_its_recurrent_bias():
    layer, h = GRU([[1], [2], [3]], [[0.1], [0.2], [0.3]], [0, 1, 0.5], [0.25, 0, -1], [0.5]), 0.5
    for x in X:
        z = logistic(2 * x + 1 + 0.2 * h)
        h = (1 - z) * math.tanh(3 * x + 0.5 + logistic(x + 0.1 * h + 0.25) * (0.3 * h - 1)) + z * h
    assert Model((layer,)).run(np.reshape(X, (1, 3, 1)))[0, -1, 0] == pytest.approx(h)


@pytest.mark.parametrize(
    ("name", "value"),
    {"sigmoid": 0.268941, "gelu": -0.158655, "silu": -0.268941, "elu": -0.632121, "softplus": 0.313262}.items(),
)
def test_the_curves_have_their_tabled_values_at_minus_one(name, value):
    assert ACTIVATIONS[name](np.array([-1.0]))[0] == pytest.approx(value, abs=1e-6)


def test_folding_keeps_the_function_and_a_bottleneck():
    chain = [scaling(2, 1, 9, "in"), dense(2, 9), dense(9, 2), scaling(3, -1, 9, "norm"), curve("relu", 9, "relu")]
    model, x = folded(chain), np.random.default_rng(0).normal(size=(2, 3, 9))
    assert [(layer.outputs, layer.activation) for layer in model.layers] == [(2, "linear"), (9, "relu")]
    np.testing.assert_allclose(model.run(x), Model(tuple(chain)).run(x))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Model((dense(2, 3), dense(2, 3))), "gives 2 values, but dense takes 3"),
        (lambda: Dense([[math.nan]], [0], name="head"), "head: weights hold nan"),
        (lambda: LSTM(np.ones((6, 1)), np.ones((6, 2)), np.ones(6)), r"shape \(6, 2\)"),
        (lambda: Model((LSTM(np.ones((4, 1)), np.ones((4, 1)), np.ones(4)),), 0), "only the last step"),
    ],
)
def test_layers_that_do_not_fit_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
