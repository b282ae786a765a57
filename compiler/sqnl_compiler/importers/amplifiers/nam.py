"""Neural Amp Modeler's .nam files: an architecture's name, its settings, and one flat list of weights."""

from collections.abc import Callable
from typing import Any

from sqnl.errors import InputError
from sqnl_compiler.graph import Builder, Graph, Node, floats
from sqnl_compiler.importers.amplifiers import nam_wavenet
from sqnl_compiler.importers.amplifiers.entries import count, flag
from sqnl_compiler.importers.amplifiers.nam_parts import Weights, activation, conv
from sqnl_compiler.importers.settings import Settings
from sqnl_compiler.importers.weights import batch_norm

_VERSIONS = ("0.5", "0.6", "0.7")
_CONVNET_KERNEL = 2  # steps; the format has no setting for it


def _lstm(builder: Builder, config: Settings, weights: Weights) -> Node:
    units = count(config["hidden_size"], "hidden_size")
    config.require(input_size=builder.input.width)
    x = builder.input
    for index in range(count(config["num_layers"], "num_layers")):
        both = weights.take(floats.LSTM.GATES * units, x.width + units)
        direct, recurrent = both[:, : x.width], both[:, x.width :]
        biases = weights.take(floats.LSTM.GATES * units)
        initial_h = weights.take(units)
        initial_state = weights.take(units)
        cell = floats.LSTM(direct, recurrent, biases, initial_h, initial_state, f"lstm_{index}")
        x = builder.layer(x, cell)
    return conv(builder, x, weights, count(config.get("out_channels", 1), "out_channels"), name="head")


def _convnet(builder: Builder, config: Settings, weights: Weights) -> Node:
    config.require(groups=1, out_channels=1)
    channels = count(config["channels"], "channels")
    has_norms = flag(config["batchnorm"], "batchnorm")
    function = activation(config["activation"])
    x = builder.input
    for index, listed in enumerate(config["dilations"]):
        name = f"block_{index}"
        dilation = count(listed, "a dilation")
        x = conv(builder, x, weights, channels, size=_CONVNET_KERNEL, dilation=dilation, bias=not has_norms, name=name)
        if has_norms:
            mean, variance, scale, offset = weights.take(4, channels)
            (epsilon,) = weights.take(1)
            x = builder.affine(x, *batch_norm(scale, offset, mean, variance, epsilon), name=name)
        x = function.add_to(builder, x, name)
    return conv(builder, x, weights, 1, name="head")


def _linear(builder: Builder, config: Settings, weights: Weights) -> Node:
    """The player takes the weights as an impulse response, with the newest sample's first."""
    config.require(in_channels=1, out_channels=1)
    config.ignore("implementation")
    response = weights.take(1, 1, count(config["receptive_field"], "receptive_field"))
    bias = weights.take(1) if flag(config["bias"], "bias") else None
    return builder.conv(builder.input, response[..., ::-1], bias, padding="causal", name="linear")


_ARCHITECTURES: dict[str, Callable[[Builder, Settings, Weights], Node]] = {
    "LSTM": _lstm,
    "WaveNet": nam_wavenet.build,
    "ConvNet": _convnet,
    "Linear": _linear,
}


def read(document: dict[str, Any]) -> Graph:
    """Return the graph of a parsed file. Raises InputError for a version, architecture or setting that is not known."""
    notes = []
    if document["architecture"] == "SlimmableContainer":
        choices = document["config"]["submodels"]
        document = max(choices, key=lambda choice: choice["max_value"])["model"]
        notes.append(f"the file holds {len(choices)} sizes of the model, and the largest is compiled")

    version, architecture = str(document["version"]), document["architecture"]
    major_and_minor, _, _ = version.rpartition(".")
    if major_and_minor not in _VERSIONS:
        raise InputError(f"the file has version {version} of the .nam format, and sqnl reads {', '.join(_VERSIONS)}")
    if architecture not in _ARCHITECTURES:
        raise InputError(f"the architecture {architecture!r} is not one of {', '.join(_ARCHITECTURES)}")
    if rate := document.get("sample_rate"):
        notes.append(f"the model was trained at {rate} samples a second")

    config = Settings(f"the {architecture}", document["config"])
    weights = Weights(document["weights"])
    inputs = config.get("in_channels", config.get("input_size", 1))
    builder = Builder(count(inputs, "the number of inputs"))
    y = _ARCHITECTURES[architecture](builder, config, weights)
    config.check_all_read()
    weights.check_all_taken()
    return builder.finish(y, notes=notes)
