"""Writes seeded random amplifier models, with the outputs that their own trainers give.

It needs PyTorch and neural-amp-modeler: see docs/formats.md. The files beside the models are as in make_keras.py.
"""

import argparse
import json
import random
from pathlib import Path

import numpy as np
import torch
from nam.models.conv_net import ConvNet
from nam.models.recurrent import LSTM
from nam.models.wavenet import WaveNet

TOLERANCE = 1e-4  # of the outputs' size
ACTIVATIONS = ("Tanh", "ReLU", "Hardtanh", "Sigmoid", "SiLU", "Hardswish", {"name": "LeakyReLU", "negative_slope": 0.1})


def layer_array(pick, inputs, channels, outputs):
    activation = pick(ACTIVATIONS)
    if pick([True, False]):
        activation = {"name": pick(["PairMultiply", "PairBlend"]), "primary": "Tanh", "secondary": "Sigmoid"}
    return {
        "input_size": inputs,
        "condition_size": 1,
        "channels": channels,
        "head": {"out_channels": outputs, "kernel_size": pick([1, 3]), "bias": pick([True, False])},
        "kernel_sizes": [pick([2, 3]) for _ in range(3)],
        "dilations": [1, 2, 5],
        "activation": activation,
        "groups_input": pick([1, 2]),
        **pick([{}, {"bottleneck": 2, "head_1x1_config": {"active": True, "out_channels": channels, "groups": 1}}]),
    }


def wavenet(pick):
    head = pick([None, {"channels": 3, "activation": "Tanh", "out_channels": 1, "kernel_sizes": [2, 1]}])
    arrays = [layer_array(pick, 1, 4, 2), layer_array(pick, 4, 2, 2 if head else 1)]
    return WaveNet.init_from_config({"layers_configs": arrays, "head": head, "head_scale": 0.4})


def convnet(pick):
    return ConvNet(channels=3, dilations=[1, 2, 4], batchnorm=pick([True, False]), activation=pick(["Tanh", "ReLU"]))


def lstm(pick):
    return LSTM(hidden_size=pick([2, 5]), num_layers=pick([1, 2]))


def write_nam(folder, seed, family, x):
    model = family(random.Random(seed).choice).eval()
    for name, values in model.state_dict().items():
        if values.is_floating_point():
            values.uniform_(*((0.5, 1.5) if "running_var" in name else (-0.6, 0.6)))
    name = f"{seed}_{family.__name__}"
    model.export(folder, basename=name)
    path = folder / f"{name}.nam"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"metadata": {}}))  # without today's date
    if family is lstm:  # the file's initial state is the one that silence leads to
        silence = torch.zeros(len(x), 48_000)
        return path, model(torch.cat([silence, x], dim=1))[:, -x.shape[1] :]
    return path, model(x, pad_start=True)


def write_guitarml(folder, seed, x):
    """The network and the entries are those of SimpleRNN in CoreAudioML's networks.py."""
    pick = random.Random(seed).choice
    kind, layers, skip, has_bias = pick(["LSTM", "GRU", "RNN"]), pick([1, 2]), pick([0, 1]), pick([True, False])
    model = torch.nn.ModuleDict({"rec": getattr(torch.nn, kind)(1, 4, layers), "lin": torch.nn.Linear(4, 1, has_bias)})
    described = {"model": "SimpleRNN", "input_size": 1, "skip": skip, "output_size": 1, "unit_type": kind}
    described |= {"num_layers": layers, "hidden_size": 4, "bias_fl": has_bias}
    state = {name: values.tolist() for name, values in model.state_dict().items()}
    path = folder / f"{seed}_guitarml.json"
    path.write_text(json.dumps({"model_data": described, "state_dict": state}))
    h, _ = model["rec"](x.T[..., None])
    return path, model["lin"](h)[..., 0].T + skip * x


@torch.no_grad()
def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=10, help="the number of seeds")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for seed in range(arguments.first, arguments.first + arguments.count):
        torch.manual_seed(seed)
        x = torch.rand(2, 60) * 2 - 1
        family = (wavenet, convnet, wavenet, lstm, None)[seed % 5]
        path, y = write_nam(arguments.folder, seed, family, x) if family else write_guitarml(arguments.folder, seed, x)
        np.savez_compressed(f"{path}.npz", x0=x.numpy(), y0=y.numpy(), tolerance=TOLERANCE)


if __name__ == "__main__":
    main()
