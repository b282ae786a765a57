"""Float graphs with the shapes of published signal models. The weights are seeded, not trained.

Each function takes nothing and returns a graph. Its inputs should have a size of about 1.
"""

import math
from dataclasses import replace

import numpy as np

from sqnl.closed_form import Reals
from sqnl_compiler.graph import Builder, Graph, Node, cells, floats

_BIAS = 0.2  # the standard deviation of the biases
_RELU_GAIN = math.sqrt(2)  # keeps the size of the values from one ReLU layer to the next
_FORGET_BIAS = 1.0


class _Seeded:
    """A builder, and layers for it with random weights."""

    def __init__(self, inputs: int, steps: int | None = None) -> None:
        self.builder = Builder(inputs, steps)
        self.input = self.builder.input
        self.random = np.random.default_rng(0)

    def weights(self, *shape: int) -> Reals:
        return self.random.normal(0, 1 / math.sqrt(math.prod(shape[1:])), shape)

    def biases(self, count: int) -> Reals:
        return self.random.normal(0, _BIAS, count)

    def dense(self, x: Node, outputs: int, activation: str = "linear") -> Node:
        gain = _RELU_GAIN if activation == "relu" else 1.0
        return self.builder.dense(x, gain * self.weights(outputs, x.width), self.biases(outputs), activation)

    def conv(
        self, x: Node, outputs: int, size: int, padding: str | tuple[int, int], stride: int = 1, dilation: int = 1
    ) -> Node:
        kernel = self.weights(outputs, x.width, size)
        return self.builder.conv(x, kernel, self.biases(outputs), padding=padding, stride=stride, dilation=dilation)

    def depthwise(self, x: Node, size: int, padding: str) -> Node:
        return self.builder.conv(x, self.weights(x.width, 1, size), groups=x.width, padding=padding)

    def relu(self, x: Node) -> Node:
        return self.builder.activation(x, "relu")

    def lstm(self, x: Node, units: int) -> floats.LSTM:
        rows = floats.LSTM.GATES * units
        biases = self.biases(rows)
        biases[units : 2 * units] += _FORGET_BIAS
        return floats.LSTM(self.weights(rows, x.width), self.weights(rows, units), biases)

    def gru(self, x: Node, units: int) -> floats.GRU:
        rows = floats.GRU.GATES * units
        return floats.GRU(self.weights(rows, x.width), self.weights(rows, units), self.biases(rows), self.biases(rows))


def activity_classifier() -> Graph:
    """STMicroelectronics' activity recogniser: two convolutions and two dense layers, on windows of 26 steps."""
    net = _Seeded(inputs=3, steps=26)
    x = net.relu(net.conv(net.input, 16, size=3, padding="valid"))
    x = net.relu(net.conv(x, 8, size=3, padding="valid"))
    return net.builder.finish(net.dense(net.dense(net.builder.flatten(x), 64, "relu"), 3))


def sliding_wake_word() -> Graph:
    """MLPerf Tiny's streaming wake word: four depthwise-separable convolutions, on windows of 30 steps."""
    net = _Seeded(inputs=40, steps=30)
    x = net.input
    for size, outputs in ((3, 128), (5, 128), (10, 128), (15, 32)):
        x = net.dense(net.depthwise(x, size, "valid"), outputs, "relu")
    return net.builder.finish(net.dense(net.builder.flatten(x), 3))


def strided_wake_word() -> Graph:
    """microWakeWord: a strided convolution, then causal depthwise ones, some with two kernel sizes side by side."""
    net = _Seeded(inputs=40)
    builder = net.builder
    x = net.relu(net.conv(net.input, 32, size=5, padding=(2, 0), stride=3))
    for sizes in ((5,), (7, 11), (9, 15), (23,)):
        parts = [builder.select(x, columns) for columns in np.split(np.arange(x.width), len(sizes))]
        mixed = [net.depthwise(part, size, "causal") for part, size in zip(parts, sizes, strict=True)]
        x = net.dense(builder.concatenate(*mixed), 64, "relu")
    return builder.finish(builder.activation(net.conv(x, 1, size=6, padding="causal"), "sigmoid"))


def lstm_denoiser() -> Graph:
    """The first stage of DTLN: two LSTMs of 128 units, which give a gain for each of 257 magnitudes."""
    net = _Seeded(inputs=257)
    x = net.builder.layer(net.input, net.lstm(net.input, 128))
    x = net.builder.layer(x, net.lstm(x, 128))
    return net.builder.finish(net.dense(x, 257, "sigmoid"))


def gru_denoiser() -> Graph:
    """RNNoise: three GRUs that reset before the product, one of them with ReLU, and two heads."""
    net = _Seeded(inputs=42)
    builder = net.builder

    def gru(sources: list[Node], units: int, candidate: str) -> Node:
        x = builder.concatenate(*sources)
        return cells.gru(builder, x, net.gru(x, units), reset_before=True, candidate=candidate)

    features = net.dense(net.input, 24, "tanh")
    voice = gru([features], 24, "tanh")
    noise = gru([features, voice, net.input], 48, "relu")
    gains = gru([voice, noise, net.input], 96, "tanh")
    return builder.finish(net.dense(gains, 22, "sigmoid"), net.dense(voice, 1, "sigmoid"))


def gru_amplifier() -> Graph:
    """An overdrive pedal in RTNeural: a GRU of 8 units."""
    net = _Seeded(inputs=1)
    return net.builder.finish(net.dense(net.builder.layer(net.input, net.gru(net.input, 8)), 1))


def lstm_amplifier() -> Graph:
    """Neural Amp Modeler's example LSTM: 3 units, with a stored initial state."""
    net = _Seeded(inputs=1)
    cell = replace(net.lstm(net.input, 3), initial_h=net.biases(3), initial_state=net.random.normal(size=3))
    return net.builder.finish(net.dense(net.builder.layer(net.input, cell), 1))


def wavenet_amplifier() -> Graph:
    """Neural Amp Modeler's standard WaveNet: two arrays of ten dilated blocks, with residual and skip sums."""
    net = _Seeded(inputs=1)
    builder, x = net.builder, net.input
    skips: list[Node] = []
    for channels, head in ((16, 8), (8, 1)):
        x = net.dense(x, channels)
        for block in range(10):
            dilated = net.conv(x, channels, size=3, padding="causal", dilation=2**block)
            skips.append(builder.activation(builder.add(dilated, net.dense(net.input, channels)), "tanh"))
            x = builder.add(x, net.dense(skips[-1], channels))
        skips = [net.dense(builder.add(*skips), head)]
    return builder.finish(*skips)
