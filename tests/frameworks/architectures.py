"""Seeded random Keras models, for Keras 3 and for Keras 2. sqnl should read every one of them."""

import random
from dataclasses import dataclass

import numpy as np
import tensorflow as tf

ACTIVATIONS = ("relu", "tanh", "sigmoid", "elu", "gelu", "swish", "softplus", "hard_sigmoid", "linear", None)


@dataclass
class Made:
    """A model, and how it is called."""

    model: object
    calls: int = 1  # in one sequence. With more than one, the model keeps a state between them
    data_inputs: int = 1  # the rest are states, which its last outputs give back
    steps: int | None = None  # to run it on, if it takes any number


class Maker:
    """Makes one model. With `portable`, it keeps to what TFLite's converter has operators for."""

    def __init__(self, keras, seed, portable):
        self.keras = keras
        self.layers = keras.layers
        self.is_keras_3 = hasattr(keras, "ops")
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.portable = portable

    def chance(self, probability=0.5):
        return self.random.random() < probability

    def size(self):
        return self.random.randint(2, 5)

    def input(self, *shape):
        return self.keras.Input(shape, batch_size=1 if self.portable else None)

    def options(self):
        return {"activation": self.pick(ACTIVATIONS), "use_bias": self.chance(0.8)}

    # Blocks that keep the steps as they are.

    def dense(self, x):
        layer = self.layers.Dense(self.size(), **self.options())
        return self.layers.TimeDistributed(layer)(x) if len(x.shape) == 3 and self.chance(0.3) else layer(x)

    def activation(self, x):
        layers = self.layers
        choices = [
            layers.ReLU(),
            layers.ReLU(1.5),
            layers.ReLU(6.0),
            layers.ReLU(negative_slope=0.1),
            layers.LeakyReLU(0.25),
            layers.PReLU(shared_axes=list(range(1, len(x.shape) - 1))),
            layers.Activation(self.pick(ACTIVATIONS[:-1])),
            layers.Dropout(0.3),
        ]
        if not self.portable:
            choices += [layers.ELU(0.7), layers.Activation("selu"), layers.GaussianNoise(0.5)]
        return self.pick(choices)(x)

    def scaling(self, x):
        width = x.shape[-1]
        means = [self.random.uniform(-1, 1) for _ in range(width)]
        choices = [
            self.layers.BatchNormalization(center=self.chance(), scale=self.chance()),
            self.layers.Rescaling(0.7, 0.2),
            self.layers.Normalization(mean=means, variance=[2.0] * width),
        ]
        return self.pick(choices)(x)

    def operations(self, x):
        ops = self.keras.ops if self.is_keras_3 else tf
        concatenate = ops.concatenate if self.is_keras_3 else tf.concat
        choices = [
            lambda: 1.5 - x * np.linspace(0.5, 1, x.shape[-1], dtype=np.float32),
            lambda: concatenate([x / 2, ops.tanh(x)[..., -1:]], -1),
            lambda: ops.maximum(x, -x * 0.5),
            lambda: ops.stack([x, ops.abs(x)], -1)[..., 1],
        ]
        return self.pick(choices)()

    def nested(self, x):
        start = self.keras.Input(x.shape[1:])
        if self.chance():
            return self.keras.Sequential([start, self.layers.Dense(3), self.layers.BatchNormalization()])(x)
        inner = self.keras.Model(start, [self.dense(start), self.dense(self.scaling(start))])
        return self.pick(inner(x))

    def shared(self, x):
        layer = self.layers.Dense(x.shape[-1], activation="tanh")
        return layer(layer(x))

    def branches(self, x):
        side = self.same_length(x) if len(x.shape) == 3 else self.dense(x)
        kind = self.pick(["Concatenate", "Add", "Subtract", "Multiply", "Average"])
        if kind != "Concatenate":
            side = self.layers.Dense(x.shape[-1], activation="sigmoid")(side)
        return getattr(self.layers, kind)()([x, side])

    def stepwise(self, x):
        blocks = [self.dense, self.activation, self.scaling, self.operations, self.nested, self.shared, self.branches]
        return self.pick(blocks)(x)

    def cell(self, **options):
        kind = self.pick(["LSTM", "LSTM", "GRU", "GRU", "SimpleRNN"])
        if self.chance(0.3):
            options["activation"] = self.pick(["relu", "sigmoid"])
        if kind != "SimpleRNN" and self.chance(0.2):
            options["recurrent_activation"] = "hard_sigmoid"
        if kind == "GRU":
            options["reset_after"] = self.chance(0.7)
        return getattr(self.layers, kind)(self.size(), use_bias=self.chance(0.8), **options)

    def recurrent(self, x):
        if self.chance(0.15):
            stack = [self.layers.LSTMCell(3), self.layers.GRUCell(2)]
            return self.layers.RNN(stack, return_sequences=True)(x)
        return self.cell(return_sequences=True)(x)

    def same_length(self, x):
        if self.chance(0.3):
            return self.recurrent(x)
        padding, dilation = self.pick(["same", "causal"]), self.pick([1, 1, 2, 3])
        return self.layers.Conv1D(3, self.size(), padding=padding, dilation_rate=dilation, **self.options())(x)

    # Blocks that change the steps.

    def convolution(self, x):
        stride, dilation = self.pick([(1, 1), (1, 2), (2, 1), (3, 1)])
        padding = self.pick(["valid", "same"]) if x.shape[1] or stride == 1 else "valid"
        options = {"strides": stride, "dilation_rate": dilation, "padding": padding, **self.options()}
        size, multiplier = self.random.randint(1, 4), self.pick([1, 2])
        groups = 2 if x.shape[-1] % 2 == 0 and not self.portable and self.chance() else 1
        choices = [
            self.layers.Conv1D(4, size, groups=groups, **options),
            self.layers.DepthwiseConv1D(size, depth_multiplier=multiplier, **options),
            self.layers.SeparableConv1D(3, size, depth_multiplier=multiplier, **options),
        ]
        return self.pick(choices)(x)

    def pooling(self, x):
        size, stride = self.pick([2, 3]), self.pick([None, 1, 2])
        if self.chance():
            return self.layers.AveragePooling1D(size, stride)(x)
        return self.layers.MaxPooling1D(size, stride, self.pick(["valid", "same"]) if x.shape[1] else "valid")(x)

    def margins(self, x):
        margins = (self.random.randint(0, 2), self.random.randint(0, 2))
        if self.chance(0.3):
            narrowed = self.layers.Conv1D(x.shape[-1], sum(margins) + 1)(x)
            return self.layers.Add()([narrowed, self.layers.Cropping1D(margins)(x)])
        return self.pick([self.layers.ZeroPadding1D, self.layers.Cropping1D])(margins)(x)

    def over_time(self, x):
        for _ in range(self.random.randint(1, 4)):
            blocks = [self.stepwise, self.stepwise, self.same_length]
            if x.shape[1] is None or x.shape[1] > 8:
                blocks += [self.convolution, self.convolution, self.pooling, self.margins]
            x = self.pick(blocks)(x)
        return x

    def summary(self, x):
        choices = [lambda x: x[:, -1], self.cell()]
        if x.shape[1] is not None:
            layers = self.layers
            choices += [
                layers.Flatten(),
                layers.Flatten(),
                layers.GlobalAveragePooling1D(),
                layers.GlobalMaxPooling1D(),
            ]
        return self.pick(choices)(x)

    def heads(self, x):
        count = 1 if self.portable or self.chance(0.7) else 2
        return [self.layers.Dense(3, activation=self.pick([None, "softmax", "sigmoid"]))(x) for _ in range(count)]

    def classifier(self, start, x):
        x = self.summary(x)
        return Made(self.keras.Model(start, self.heads(self.stepwise(x) if self.chance() else x)))

    # The families of models.

    def window(self):
        start = self.input(self.random.randint(16, 27), self.pick([1, 3]))
        return self.classifier(start, self.over_time(start))

    def sequence(self):
        start = self.input(21 if self.portable else None, 3)
        x = self.over_time(start)
        return Made(self.keras.Model(start, self.heads(self.summary(x) if self.chance(0.3) else x)), steps=100)

    def perceptron(self):
        start = x = self.input(self.size())
        for _ in range(self.size()):
            x = self.stepwise(x)
        return Made(self.keras.Model(start, self.heads(x)))

    def reshaped(self):
        """The input is flat, has its channels first, is two inputs, or has one step."""
        kind = self.pick(["flat", "channels first", "two", "one step"])
        if kind == "flat":
            start = self.input(54)
            x = self.layers.Reshape((18, 3))(start)
        elif kind == "channels first":
            start = self.input(3, 17)
            x = self.layers.Permute((2, 1))(start)
        elif kind == "two" and not self.portable:
            start = [self.input(14, 2), self.input(14, 1)]
            x = self.layers.Concatenate()([self.dense(start[0]), start[1]])
            return Made(self.classifier(start, self.over_time(x)).model, data_inputs=2)
        else:
            start = self.input(1, 3)
            return Made(
                self.keras.Model(start, self.heads(self.layers.GRU(3)(start) if self.portable else self.cell()(start)))
            )
        return self.classifier(start, self.over_time(self.convolution(x)))

    def two_dimensional(self):
        """Conv2D layers that slide along only one axis."""
        shape, size, pool = self.pick(
            [
                ((20, 1, 3), (3, 1), (2, 1)),
                ((1, 20, 3), (1, 4), (1, 2)),
                ((20, 3, 1), (4, 1), (3, 1)),
                ((20, 4, 1), (3, 4), (2, 1)),
                ((3, 20, 1), (1, 3), (1, 2)),
            ]
        )
        start = self.input(*shape)
        padding = "valid" if size == (3, 4) else self.pick(["valid", "same"])
        x = self.layers.Conv2D(3, size, padding=padding, **self.options())(start)
        x = self.pick([self.layers.MaxPooling2D, self.layers.AveragePooling2D])(pool)(self.scaling(x))
        if self.chance():
            x = self.layers.DepthwiseConv2D(pool, depth_multiplier=2)(x)
        else:
            x = self.layers.SeparableConv2D(2, pool, padding="same")(x)
        x = self.pick([self.layers.Flatten, self.layers.GlobalAveragePooling2D, self.layers.GlobalMaxPooling2D])()(x)
        return Made(self.keras.Model(start, self.heads(x)))

    def stateful(self):
        start = x = self.keras.Input((self.pick([1, 1, 3]), 3), batch_size=1)
        for _ in range(self.pick([1, 2])):
            x = self.cell(stateful=True, return_sequences=True)(self.activation(x))
        return Made(self.keras.Model(start, self.heads(x)), calls=8)

    def state_ports(self):
        start = self.input(1, 7)
        cell = self.cell(return_sequences=True, return_state=True, unroll=True)
        states = [self.input(cell.units) for _ in range(2 if isinstance(cell, self.layers.LSTM) else 1)]
        x, *finals = cell(self.dense(start), initial_state=states)
        return Made(self.keras.Model([start, *states], [*self.heads(x), *finals]), calls=8)

    def history(self):
        """Convolutions that keep their past input in variables, as streaming wake-word models do."""

        class WithHistory(self.layers.Layer):
            def __init__(self, steps):
                super().__init__()
                self.steps = steps

            def build(self, shape):
                shape = (1, self.steps, shape[-1])
                self.past = self.add_weight(name="history", shape=shape, initializer="zeros", trainable=False)

            def call(self, x):
                joined = tf.concat([tf.convert_to_tensor(self.past), x], 1)
                self.past.assign(joined[:, -self.steps :])
                return joined

        frames, size = self.pick([1, 2, 3]), self.random.randint(4, 6)
        start = self.input(frames, 3)
        stride = self.pick([1, frames])
        x = self.layers.Conv1D(4, size, strides=stride, **self.options())(WithHistory(size - stride)(start))
        x = self.layers.Add()([x, self.layers.DepthwiseConv1D(3, dilation_rate=2)(WithHistory(4)(x))])
        if self.chance():
            x = self.layers.Flatten()(WithHistory(2)(x))
        return Made(self.keras.Model(start, self.heads(x)), calls=8)


FAMILIES = (
    *(Maker.window, Maker.sequence, Maker.reshaped, Maker.two_dimensional),
    *(Maker.stateful, Maker.state_ports, Maker.perceptron, Maker.history),
)
