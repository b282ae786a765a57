"""Folding a graph into the engine's layers keeps its function, and its weights are stored once."""

import graphs
import numpy as np
import pytest
from graphs import Net

from sqnl.networks.steps import Lengths
from sqnl_compiler.graph import folding, tapped


def weights(model):
    return sum(each.layer.weights.size for each in model.layers)


def check_folding(graph):
    sequences = list(graphs.signals(graph, seed=0, count=3))
    if graph.window is None:
        sequences = [sequence[: 27 + 2 * index] for index, sequence in enumerate(sequences)]
    got = tapped.run(folding.tap_model(graph), np.concatenate(sequences), Lengths.of(sequences)).outputs()
    want = np.concatenate([graph.run(sequence[None])[0] for sequence in sequences])
    np.testing.assert_allclose(got, want, atol=1e-12)


@pytest.mark.parametrize("make", graphs.GRAPHS)
def test_the_folded_layers_compute_what_the_graph_does(make):
    check_folding(make())


def test_random_graphs_keep_their_function():
    for seed in range(60):
        check_folding(graphs.random_graph(seed))


def test_padding_on_some_columns_does_not_spoil_a_tap_that_passes_over_the_others():
    net = Net()
    x = net.fc(net.input, 3)
    pooled = net.pool(net.select(x, [1]), "max", 3, 1, "causal")
    check_folding(net.finish(net.convolve(net.select(x, [0, 2]), 4, 3, padding="causal"), pooled))


def test_a_separable_convolution_keeps_its_two_small_layers():
    net = Net()
    x = net.convolve(net.fc(net.input, 64, "relu"), 64, 9, groups=64)
    model = folding.tap_model(net.finish(net.activation(net.norm(net.fc(x, 32)), "relu")))
    assert weights(model) == 3 * 64 + 64 * 9 + 64 * 32


def test_a_grouped_convolution_stores_no_zeros():
    net = Net()
    model = folding.tap_model(net.finish(net.fc(net.convolve(net.fc(net.input, 64, "relu"), 64, 3, "relu", 4), 2)))
    assert weights(model) == 3 * 64 + 64 * 16 * 3 + 64 * 2


def test_a_kernel_is_stored_once_however_long_the_window():
    net = Net(100)
    model = folding.tap_model(net.finish(net.fc(net.flatten(net.convolve(net.norm(net.input), 4, 5)), 2)))
    assert weights(model) == 4 * 3 * 5 + 2 * 96 * 4


def test_a_narrow_sum_folds_into_weights_and_a_wide_one_is_a_layer():
    def layers(width):
        net = Net()
        x = net.fc(net.input, width, "tanh")
        return folding.tap_model(net.finish(net.activation(net.add(x, net.fc(x, width)), "relu"))).layers

    def with_skip(width):
        net = Net()
        x = net.fc(net.input, width, "tanh")
        return folding.tap_model(net.finish(net.add(x, net.fc(net.fc(x, width, "relu"), width)))).layers

    assert len(layers(128)) == 2  # a skip round one linear layer only changes its weights
    assert (len(with_skip(8)), len(with_skip(128))) == (3, 4)


def test_parallel_branches_that_fold_into_a_chain_need_no_taps():
    net = Net()
    x = net.activation(net.add(net.fc(net.input, 8), net.fc(net.input, 8)), "relu6")
    assert folding.tap_model(net.finish(net.fc(x, 2))).is_chain
