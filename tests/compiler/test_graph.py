"""The float graph: each layer against its equation, the builder's refusals, chains, and the stored form."""

import numpy as np
import pytest

from sqnl.errors import InputError
from sqnl_compiler.graph import Builder, as_graph, cells, floats, simplest, stored


def normal(*shape, seed=0):
    return np.random.default_rng([seed, *shape]).normal(size=shape)


def gru_cell(inputs, units):
    rows = 3 * units
    weights = normal(rows, inputs), normal(rows, units, seed=1) / 2
    return floats.GRU(*weights, normal(rows), normal(rows, seed=1), initial_h=normal(units) / 3)


def lstm_cell(inputs, units):
    rows = 4 * units
    weights = normal(rows, inputs), normal(rows, units, seed=1) / 2
    return floats.LSTM(*weights, normal(rows), normal(units) / 3, normal(units, seed=1))


X = normal(2, 12, 4)


@pytest.mark.parametrize(
    ("size", "stride", "dilation", "groups", "padding", "before", "after"),
    [
        (3, 1, 1, 1, "valid", 0, 0),
        (3, 2, 2, 2, "causal", 4, 0),
        (4, 1, 1, 4, "same", 1, 2),
        (3, 2, 1, 1, "same", 0, 1),
        (1, 3, 1, 1, (2, 1), 2, 1),
    ],
)
def test_a_convolution_follows_its_equation(size, stride, dilation, groups, padding, before, after):
    kernel, biases, builder = normal(8, 4 // groups, size), normal(8), Builder(4, 12)
    y = builder.conv(builder.input, kernel, biases, stride=stride, dilation=dilation, groups=groups, padding=padding)
    padded = np.pad(X, [(0, 0), (before, after), (0, 0)])
    starts = range(0, padded.shape[1] - (size - 1) * dilation, stride)
    want = np.zeros((2, len(starts), 8)) + biases
    for step, start in enumerate(starts):
        for row, column, place in np.ndindex(kernel.shape):
            channel = row // (8 // groups) * (4 // groups) + column
            want[:, step, row] += kernel[row, column, place] * padded[:, start + place * dilation, channel]
    assert builder.steps(y) == len(starts)
    np.testing.assert_allclose(builder.finish(y).run(X), want)


@pytest.mark.parametrize(
    ("layer", "want"),
    [
        (lambda b, x: b.pool(x, "max", 3), X.reshape(2, 4, 3, 4).max(axis=2)),
        (
            lambda b, x: b.pool(x, "max", 2, 1, "same"),
            np.maximum(X, np.concatenate([X[:, 1:], X[:, -1:]], axis=1)),
        ),
        (lambda b, x: b.global_pool(x, "average"), X.mean(axis=1, keepdims=True)),
        (lambda b, x: b.flatten(x), X.reshape(2, 1, 48)),
        (lambda b, x: b.flatten(x, channels_first=True), X.swapaxes(1, 2).reshape(2, 1, 48)),
        (lambda b, x: b.last(x), X[:, -1:]),
        (lambda b, x: b.crop(x, 2, 3), X[:, 2:-3]),
        (lambda b, x: b.delay(x, 2, fill=7), np.concatenate([np.full((2, 2, 4), 7), X[:, :-2]], axis=1)),
        (lambda b, x: b.multiply(x, b.select(x, [1])), X * X[..., 1:2]),
        (lambda b, x: b.concatenate(b.subtract(x, b.affine(x, 3, 1)), x), np.concatenate([-2 * X - 1, X], axis=2)),
        (lambda b, x: b.leaky_relu(x, 0.1), np.maximum(X, X / 10)),
        (lambda b, x: b.activation(b.affine(x, 5), "relu6"), np.clip(5 * X, 0, 6)),
        (lambda b, x: b.hard_swish(x), X * np.clip(X + 3, 0, 6) / 6),
        (lambda b, x: b.clip(x, -np.inf, 0.3), np.minimum(X, 0.3)),
    ],
)
def test_a_layer_follows_its_equation(layer, want):
    builder = Builder(4, 12)
    np.testing.assert_allclose(builder.finish(layer(builder, builder.input)).run(X), want)


@pytest.mark.parametrize(("add", "cell"), [(cells.gru, gru_cell(4, 5)), (cells.lstm, lstm_cell(4, 5))])
def test_a_cell_as_a_small_graph_equals_the_cell(add, cell):
    builder = Builder(4)
    graph = builder.finish(add(builder, builder.input, cell, gates=lambda x: builder.activation(x, "sigmoid")))
    assert len(graph.nodes) > 10
    np.testing.assert_allclose(graph.run(X), cell.run(X))


@pytest.mark.parametrize(("size", "stride", "padding"), [(4, 1, (1, 2)), (5, 5, (0, 3)), (3, 2, (2, 0))])
def test_an_average_leaves_its_padding_out(size, stride, padding):
    builder = Builder(4, 12)
    got = builder.finish(builder.pool(builder.input, "average", size, stride, padding)).run(X)
    padded = np.pad(X, [(0, 0), padding, (0, 0)], constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, size, axis=1)[:, ::stride]
    np.testing.assert_allclose(got, np.nanmean(windows, axis=-1))


def test_a_gru_that_resets_before_its_product_follows_its_equation():
    builder, cell = Builder(4), gru_cell(4, 5)
    got = builder.finish(cells.gru(builder, builder.input, cell, reset_before=True, candidate="relu")).run(X)
    h, (Ur, Uz, Un) = cell.initial_h, np.split(cell.recurrent_weights, 3)
    for step in range(12):
        xr, xz, xn = np.split(cell.input_weights @ X[0, step] + cell.input_biases + cell.recurrent_biases, 3)
        r, z = floats.sigmoid(xr + Ur @ h), floats.sigmoid(xz + Uz @ h)
        h = z * h + (1 - z) * np.maximum(xn + Un @ (r * h), 0)
        np.testing.assert_allclose(got[0, step], h)


def test_a_window_model_of_valid_layers_slides_and_a_padded_one_does_not():
    def model(padding):
        builder = Builder(4, 8)
        x = builder.pool(builder.conv(builder.input, normal(3, 4, 3), padding=padding), "max", 2)
        return builder.finish(builder.flatten(x))

    valid = model("valid")
    windows = [valid.run(X[:, start : start + 8]) for start in (0, 2, 4)]
    np.testing.assert_allclose(valid.run(X), np.concatenate(windows, axis=1))
    with pytest.raises(InputError, match="takes windows of 8 steps, but a sequence has 12"):
        model("same").run(X)


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (lambda b, x: b.conv(x, normal(2, 3, 3), name="c1"), r"c1: weights of shape \(2, 3, 3\) do not fit 4 inputs"),
        (lambda b, x: b.conv(x, normal(2, 4, 3), dilation=10**9), "dilation of 1000000000"),
        (lambda b, x: b.dense(x, normal(2, 5), name="d1"), "input gives 4 values, but d1 takes 5"),
        (lambda b, x: b.affine(x, np.nan), "hold nan"),
        (lambda b, x: b.flatten(x), "flatten needs a fixed number of steps"),
        (lambda b, x: b.add(x, b.pool(x, "max", 2)), "add joins input and pool, which do not have the same steps"),
        (lambda b, x: b.add(x, b.state(x, 4, name="h")), "the state h is read, but never written"),
        (lambda b, x: b.select(x, [0] * 5000), "5,000 values in a step"),
    ],
)
def test_the_builder_refuses_by_name(layer, message):
    builder = Builder(4)
    with pytest.raises(InputError, match=message):
        builder.finish(layer(builder, builder.input))


def test_a_plain_chain_becomes_a_folded_model_and_back():
    builder = Builder(4, 12)
    builder.activation(builder.input, "tanh", name="unused")
    x = builder.last(cells.gru(builder, builder.affine(builder.input, 2, 1), gru_cell(4, 5)))
    graph = builder.finish(builder.activation(builder.dense(x, normal(2, 5)), "relu"), notes=["a note"])
    chain = simplest(graph)
    assert [type(layer) for layer in chain.layers] == [floats.GRU, floats.Dense]
    assert (chain.last_from, chain.notes) == (1, ("a note",))
    np.testing.assert_allclose(chain.run(X), graph.run(X))
    np.testing.assert_allclose(as_graph(chain).run(X), graph.run(X))


def test_a_stored_graph_gives_the_same_outputs_and_other_bytes_are_refused():
    builder = Builder(4, 12, shape=(4, 12), channels_first=True)
    x = builder.pool(builder.conv(builder.input, normal(4, 2, 3), groups=2, padding="same"), "max", 3, 2, "same")
    x = cells.simple_rnn(builder, builder.layer(x, lstm_cell(4, 5)), normal(3, 5), normal(3, 3), activation="relu6")
    graph = builder.finish(builder.flatten(x), builder.last(x), softmax=["softmax", None])
    data = stored.to_bytes(graph)
    loaded = stored.from_bytes(data)
    np.testing.assert_array_equal(loaded.run(X), graph.run(X))
    assert (loaded.heads, loaded.input_shape, loaded.window) == (graph.heads, (4, 12), 12)
    with pytest.raises(InputError, match="not a whole sqnl float graph"):
        stored.from_bytes(data[:-40])
