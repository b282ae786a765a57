"""Seeded float graphs that together have every kind of layer, and signals to feed them."""

import contextlib
from dataclasses import replace

import numpy as np

from sqnl.errors import InputError
from sqnl_compiler.graph import Builder, cells, floats

INPUTS = 3


class Net(Builder):
    """A builder that draws its own weights."""

    def __init__(self, steps=None, seed=0):
        super().__init__(INPUTS, steps)
        self.random = np.random.default_rng(seed)

    def weights(self, *shape):
        return self.random.normal(0, 1.2 / np.sqrt(np.prod(shape[1:])), shape)

    def small(self, count):
        return self.random.normal(0, 0.3, count)

    def fc(self, x, outputs, activation="linear"):
        return self.dense(x, self.weights(outputs, x.width), self.small(outputs), activation)

    def convolve(self, x, outputs, size, activation="linear", groups=1, **options):
        kernel = self.weights(outputs, x.width // groups, size)
        return self.activation(self.conv(x, kernel, self.small(outputs), groups=groups, **options), activation)

    def norm(self, x):
        return self.affine(x, self.random.uniform(0.5, 2, x.width) * self.random.choice([-1, 1]), self.small(x.width))

    def cell(self, kind, x, units):
        rows = kind.GATES * units
        biases = [self.small(rows) for _ in range(1 if kind is floats.LSTM else 2)]
        return kind(self.weights(rows, x.width), self.weights(rows, units) / 2, *biases, initial_h=self.small(units))


def flattened_window():
    net = Net(20)
    x = net.convolve(net.convolve(net.norm(net.input), 6, 3, "relu"), 4, 3, "relu", dilation=2)
    return net.finish(net.fc(net.fc(net.flatten(net.pool(x, "max", 2), channels_first=True), 8, "relu"), 3))


def same_padding_and_a_residual():
    net = Net(21)
    x = net.convolve(net.norm(net.input), 6, 4, "relu", padding="same")
    inner = net.convolve(net.norm(net.convolve(x, 6, 3, "relu", padding="same", stride=2)), 6, 5, padding="same")
    x = net.activation(net.add(inner, net.convolve(x, 6, 1, stride=2)), "relu")
    return net.finish(net.fc(net.global_pool(x, "average"), 3))


def padded_pooling_of_branches():
    net = Net(16)
    x = net.concatenate(net.convolve(net.input, 4, 3, padding="same"), net.fc(net.input, 2, "tanh"))
    pooled = net.pool(x, "max", 3, 1, "same"), net.pool(x, "average", 3, 1, "same", count_padding=True)
    strided = net.convolve(net.concatenate(*pooled), 4, 2, "relu6", stride=3)
    return net.finish(net.fc(net.concatenate(net.global_pool(strided, "max"), net.last(x)), 3))


def depthwise_and_grouped():
    net = Net()
    x = net.convolve(net.input, 24, 5, "relu", stride=3, padding=(2, 0))
    halves = net.select(x, slice(12)), net.select(x, slice(12, None))
    mixed = [
        net.convolve(half, 12, size, groups=12, padding="causal") for half, size in zip(halves, (3, 5), strict=True)
    ]
    x = net.activation(net.fc(net.concatenate(*mixed), 24), "relu")
    return net.finish(net.convolve(net.convolve(x, 48, 2, groups=24), 4, 2, groups=2))


def gated_wavenet():
    net, skips = Net(), []
    x = net.fc(net.input, 4)
    for dilation in (1, 2, 4):
        both = net.convolve(x, 8, 3, dilation=dilation, padding="causal", fill=net.small(4))
        both = net.add(both, net.fc(net.input, 8))
        halves = net.select(both, slice(4)), net.select(both, slice(4, None))
        skips.append(net.multiply(net.activation(halves[0], "tanh"), net.activation(halves[1], "sigmoid")))
        x = net.add(x, net.fc(skips[-1], 4))
    return net.finish(net.affine(net.fc(net.add(*skips), 1), 0.02))


def piecewise_activations():
    net = Net()
    x = net.leaky_relu(net.fc(net.input, 8), net.small(8))
    x = net.hard_swish(net.affine(net.fc(x, 8), 3))
    x = net.concatenate(net.clip(net.fc(x, 4), -1, 1), net.hard_sigmoid(x, 0.2), net.activation(x, "gelu"))
    return net.finish(net.leaky_relu(net.fc(x, 3), 0.1))


def cells_as_small_graphs():
    net = Net()
    first = cells.gru(net, net.input, net.cell(floats.GRU, net.input, 5), reset_before=True, candidate="relu")
    both = net.concatenate(first, net.input)
    hard = cells.lstm(net, both, net.cell(floats.LSTM, both, 4), gates=lambda x: net.hard_sigmoid(x, 0.2))
    plain = cells.simple_rnn(net, hard, net.weights(4, 4), net.weights(4, 4) / 2, initial_h=net.small(4))
    return net.finish(net.fc(plain, 2, "sigmoid"), net.fc(first, 1, "tanh"))


def convolutions_round_cells():
    net = Net()
    x = net.pool(net.convolve(net.input, 5, 3, "relu", padding="same"), "max", 2)
    x = net.layer(x, replace(net.cell(floats.LSTM, x, 6), initial_state=3 * net.small(6)))
    x = net.convolve(x, 4, 3, padding="same")
    return net.finish(net.fc(net.last(net.layer(x, net.cell(floats.GRU, x, 5))), 3))


def last_steps_of_two_branches():
    net = Net()
    late = net.convolve(net.input, 3, 5, "tanh", padding="same")
    early = net.crop(net.fc(net.delay(net.input, 2, fill=0.5), 3, "relu"), 1, 2)
    return net.finish(net.fc(net.concatenate(net.last(late), net.last(early), net.last(net.input)), 2))


GRAPHS = [
    flattened_window,
    same_padding_and_a_residual,
    padded_pooling_of_branches,
    depthwise_and_grouped,
    gated_wavenet,
    piecewise_activations,
    cells_as_small_graphs,
    convolutions_round_cells,
    last_steps_of_two_branches,
]


def signals(graph, seed, count):
    """A level, a wave and noise, away from zero so that padding is not the middle of any range."""
    random, steps = np.random.default_rng(seed), graph.window or 32
    level, rate = random.normal(0, 0.5, (2, count, 1, INPUTS))
    return 0.7 + level + np.sin(rate * np.arange(steps)[:, None]) + random.normal(0, 0.2, (count, steps, INPUTS))


def random_graph(seed):
    """Up to nine layers of any kind, each on the latest node and perhaps on earlier ones."""
    random = np.random.default_rng(seed)
    net = Net(steps=int(random.integers(12, 25)) if seed % 2 else None, seed=seed)
    nodes = [net.input]

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def partner(x):
        """An earlier node with the steps of x."""
        return pick(*(node for node in nodes if node.timing == x.timing))

    def like(x):
        other = partner(x)
        return other if other.width == x.width else net.fc(other, x.width)

    def padding():
        return pick("valid", "causal", "same", (pick(0, 1, 3), pick(0, 1, 2)))

    def gru(x):
        return cells.gru(net, x, net.cell(floats.GRU, x, 3), reset_before=pick(False, True))

    layers = [
        lambda x: net.fc(x, pick(2, 5), pick("linear", "relu", "tanh")),
        lambda x: net.convolve(x, 4, pick(1, 2, 3), padding=padding(), stride=pick(1, 1, 2), dilation=pick(1, 2)),
        lambda x: net.convolve(x, x.width, 3, groups=x.width, padding=padding(), fill=pick(0, 0.4)),
        lambda x: net.pool(
            x, pick("max", "average"), pick(2, 3), pick(1, 2), padding(), count_padding=pick(False, True)
        ),
        lambda x: net.activation(x, pick("relu", "tanh", "sigmoid", "relu6")),
        lambda x: net.leaky_relu(x, 0.2),
        lambda x: net.clip(x, -1, 1.5),
        lambda x: net.select(x, random.integers(x.width, size=3)),
        lambda x: net.add(x, like(x)),
        lambda x: net.multiply(x, like(x)),
        lambda x: net.concatenate(partner(x), x),
        lambda x: net.crop(x, pick(0, 2), pick(0, 1)),
        lambda x: net.pad(x, pick(0, 2), pick(0, 1), fill=pick(0, -3)),
        lambda x: net.delay(x, pick(1, 3)),
        lambda x: pick(net.last, net.flatten)(x),
        net.norm,
        gru,
    ]
    for _ in range(9):
        with contextlib.suppress(InputError):  # such as a kernel that is longer than the window
            nodes.append(pick(*layers)(nodes[-1]))
    return net.finish(*pick([nodes[-1]], [nodes[-1], partner(nodes[-1])]))
