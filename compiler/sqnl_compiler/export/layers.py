"""Between the importers' float model and the float layers of `sqnl.export`."""

from collections.abc import Sequence

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.export.network import Network
from sqnl.export.quantise import FloatLayer, FloatNetwork
from sqnl.networks import drift
from sqnl.networks.steps import Lengths
from sqnl_compiler.graph import floats

_USE_COMPILE = "Export the LSTM layers alone and apply the rest yourself, or give the whole model to `sqnl compile`"


def lstm_layers(model: object) -> tuple[FloatLayer, ...]:
    """The layers of a model that an importer read. Raises InputError unless it is a chain of LSTMs."""
    if not isinstance(model, floats.Model):
        raise InputError(f"this is not one chain of ordinary LSTMs, and only those become hardware. {_USE_COMPILE}")
    layers = []
    for layer in model.layers:
        if isinstance(layer, floats.GRU):
            raise InputError(f"{layer.name} is a GRU, and only LSTMs become hardware. Use `sqnl compile`")
        if not isinstance(layer, floats.LSTM):
            raise InputError(f"{layer.name} changes the values, and only LSTMs become hardware. {_USE_COMPILE}")
        weights = layer.input_weights, layer.recurrent_weights
        layers.append(FloatLayer(*weights, layer.biases, layer.initial_h, layer.initial_state))
    return tuple(layers)


def _runnable(layer: FloatLayer) -> floats.LSTM:
    biases = np.zeros(len(layer.input_weights)) if layer.biases is None else layer.biases
    return floats.LSTM(layer.input_weights, layer.recurrent_weights, biases, layer.initial_h, layer.initial_state)


def measure_export(source: FloatNetwork, network: Network, samples: Sequence[Reals] | None = None) -> drift.Drift:
    """How far `network` is from the float layers that it was made of: on the samples, or on made-up sequences."""
    model = floats.Model(tuple(map(_runnable, source.layers)))

    def error_on(sequences: Sequence[Reals]) -> float:
        in_float = Lengths.of(sequences).scan(model.run, np.concatenate(sequences))
        return network.error(sequences, in_float)

    weights = sum(layer.weights.size for layer in network.layers)
    return drift.compare(error_on, network.INPUTS, network.input_scale, weights, samples)
