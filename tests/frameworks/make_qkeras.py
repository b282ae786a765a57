"""Writes seeded random QKeras models, with the outputs that QKeras itself gives.

It needs tensorflow, tf_keras and qkeras, and TF_USE_LEGACY_KERAS=1 in the environment.
"""

import argparse
import random
from pathlib import Path

import numpy as np
import tf_keras
from architectures import Made
from make_keras import FLOAT_TOLERANCE, randomise, run, save_outputs
from qkeras import QActivation, QConv1D, QDense, quantized_bits, quantized_relu

ROUNDING_TOLERANCE = 0.01  # for activations of 12 bits, whose rounding sqnl leaves out


def write_model(folder, seed):
    """The odd seeds quantise the activations too. The even ones show that the weights are exact."""
    pick = random.Random(seed).choice
    rounds = seed % 2

    def quantisers(alpha):
        kernel = quantized_bits(pick([3, 4, 6]), pick([0, 1]), alpha=alpha)
        return {"kernel_quantizer": kernel, "bias_quantizer": quantized_bits(4, 0, symmetric=pick([0, 1]))}

    layers = [
        tf_keras.Input((8, 2)),
        QConv1D(3, 3, **quantisers(None)),
        QActivation("quantized_relu(12, 0)") if rounds else tf_keras.layers.ReLU(),
        tf_keras.layers.Flatten(),
        QDense(6, **quantisers("auto")),
        QActivation(quantized_bits(12, 0)) if rounds else tf_keras.layers.ReLU(),
        QDense(5, activation=quantized_relu(12, 1) if rounds else "tanh", **quantisers(1)),
        QDense(3, **quantisers("auto_po2")),
    ]
    model = tf_keras.Sequential(layers)
    generator = np.random.default_rng(seed)
    randomise(model, generator)
    path = folder / f"{seed}_qkeras.h5"
    model.save(path)
    save_outputs(path, *run(Made(model), generator), ROUNDING_TOLERANCE if rounds else FLOAT_TOLERANCE)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=2, help="the number of seeds")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(arguments.first, arguments.first + arguments.count):
        write_model(arguments.folder, seed)


if __name__ == "__main__":
    main()
