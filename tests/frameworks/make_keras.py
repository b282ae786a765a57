"""Writes seeded random models as Keras, TFLite and RTNeural files, with the outputs that Keras itself gives.

It needs tensorflow and tf_keras, which sqnl does not: see docs/formats.md. Beside each file is FILE.npz, with
`x0`, `x1`... for the inputs, `y0`, `y1`... for the outputs, and the `tolerance`.
"""

import argparse
import contextlib
import io
import json
import random
import tempfile
from pathlib import Path

import keras
import numpy as np
import tensorflow as tf
import tf_keras
from architectures import FAMILIES, Made, Maker

SEQUENCES = 3
FLOAT_TOLERANCE = 1e-4  # of the outputs' size
INT8_TOLERANCE = 0.05  # for the rounding of the weights
FORMS = ("keras", "h5", "tflite", "int8.tflite")
INT8_FAMILIES = (Maker.two_dimensional, Maker.perceptron, Maker.history)  # the converter cannot calibrate loops


def randomise(model, generator):
    for variable in model.weights:
        if "variance" in variable.name:
            variable.assign(generator.uniform(0.5, 1.5, variable.shape).astype(np.float32))
        elif "history" not in variable.name:
            variable.assign(generator.uniform(-0.7, 0.7, variable.shape).astype(np.float32))


def reset(model):
    for layer in model.layers:
        if getattr(layer, "stateful", False):
            layer.reset_states()
        if hasattr(layer, "past"):
            layer.past.assign(np.zeros(layer.past.shape, np.float32))


def run(made, generator):
    """Return random inputs and Keras's outputs, each as (sequences, calls, ...)."""
    model = made.model
    shapes = [[size or made.steps for size in port.shape[1:]] for port in model.inputs]
    data, states = shapes[: made.data_inputs], shapes[made.data_inputs :]
    inputs = [generator.uniform(-1.5, 1.5, (SEQUENCES, made.calls, *shape)).astype(np.float32) for shape in data]
    outputs = []
    for sequence in range(SEQUENCES):
        reset(model)
        state = [np.zeros((1, *shape), np.float32) for shape in states]
        for call in range(made.calls):
            given = [tf.constant(values) for values in (*(x[sequence, call][None] for x in inputs), *state)]
            results = [np.asarray(y) for y in tf.nest.flatten(model(given if len(given) > 1 else given[0]))]
            count = len(results) - len(state)
            outputs.append(results[:count])
            state = results[count:]
    reset(model)
    return inputs, [np.reshape(y, (SEQUENCES, made.calls, -1)) for y in zip(*outputs, strict=True)]


def converted(model, inputs, quantised):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        has_loops = any(isinstance(layer, keras.layers.RNN) for layer in model.layers)
        if isinstance(model, keras.Model) and not has_loops:  # this way leaves the size of the batch open
            model.export(folder)
            converter = tf.lite.TFLiteConverter.from_saved_model(folder)
        else:
            converter = tf.lite.TFLiteConverter.from_keras_model(model)
        if quantised:
            converter.optimizations = [tf.lite.Optimize.DEFAULT]
            calls = inputs[0].reshape(-1, 1, *inputs[0].shape[2:])
            converter.representative_dataset = lambda: ([x] for x in calls)
        return converter.convert()


def save_outputs(path, inputs, outputs, tolerance):
    arrays = {f"x{index}": x for index, x in enumerate(inputs)} | {f"y{index}": y for index, y in enumerate(outputs)}
    np.savez_compressed(f"{path}.npz", tolerance=tolerance, **arrays)


def write_model(folder, seed):
    """The seed chooses the family, then the form of the file, and then the version of Keras."""
    rest, index = divmod(seed, len(FAMILIES))
    family, form = FAMILIES[index], FORMS[(rest + index) % len(FORMS)]
    version = 2 + (rest // len(FORMS) + index // len(FORMS) + rest) % 2
    if (family is Maker.history and "tflite" not in form) or ("int8" in form and family not in INT8_FAMILIES):
        form = "tflite"
    package = keras if version == 3 else tf_keras
    package.backend.clear_session()
    made = family(Maker(package, seed, portable="tflite" in form))
    generator = np.random.default_rng(seed)
    randomise(made.model, generator)
    inputs, outputs = run(made, generator)
    path = folder / f"{seed}_{family.__name__}_keras{version}.{form}"
    if "tflite" in form:
        path.write_bytes(converted(made.model, inputs, quantised="int8" in form))
    else:
        made.model.save(path)
    save_outputs(path, inputs, outputs, INT8_TOLERANCE if "int8" in form else FLOAT_TOLERANCE)


def write_rtneural(folder, seed):
    """The entries are those that RTNeural's python/model_utils.py writes."""
    pick, layers = random.Random(seed).sample, tf_keras.layers
    choices = [
        ("conv1d", layers.Conv1D(4, 3, dilation_rate=2, padding="causal", activation="elu")),
        ("lstm", layers.LSTM(3, return_sequences=True)),
        ("gru", layers.GRU(4, return_sequences=True)),
        ("dense", layers.Dense(5, activation="tanh")),
        ("prelu", layers.PReLU(shared_axes=[1])),
        ("batchnorm", layers.BatchNormalization()),
        ("activation", layers.Activation("sigmoid")),
    ]
    chosen = [*pick(choices, 5), ("dense", layers.Dense(1))]
    model = tf_keras.Sequential([tf_keras.Input((None, 2)), *(layer for _, layer in chosen)])
    generator = np.random.default_rng(seed)
    randomise(model, generator)
    described = []
    for kind, layer in chosen:
        activation = layer.get_config().get("activation", "").replace("linear", "")
        weights = [values.tolist() for values in layer.get_weights()]
        described.append({"type": kind, "activation": activation, "shape": layer.output_shape, "weights": weights})
        if kind == "conv1d":
            described[-1] |= {"kernel_size": layer.kernel_size, "dilation": layer.dilation_rate, "groups": 1}
        if kind == "batchnorm":
            described[-1] |= {"epsilon": layer.epsilon}
    path = folder / f"{seed}_rtneural.json"
    path.write_text(json.dumps({"in_shape": model.input_shape, "layers": described}))
    save_outputs(path, *run(Made(model, steps=20), generator), FLOAT_TOLERANCE)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=40, help="the number of seeds")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(arguments.first, arguments.first + arguments.count):
        try:
            write_model(arguments.folder, seed)
        except Exception as error:  # the framework's own refusal of a random model says nothing about sqnl
            print(f"seed {seed} was left out: {type(error).__name__}: {str(error)[:300]}", flush=True)
        if seed % 20 == 0:
            write_rtneural(arguments.folder, seed)


if __name__ == "__main__":
    main()
