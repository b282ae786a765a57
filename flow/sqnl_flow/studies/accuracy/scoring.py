"""A trained classifier on a test set: in PyTorch, and as integers for the model and the RTL."""

from collections.abc import Sequence

import numpy as np
import torch

import sqnl.torch
from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.export.network import Network
from sqnl.networks import error
from sqnl.networks.compiled import Compiled
from sqnl.params import Ints, unit
from sqnl_flow.networks.agreement import Agreement, compare, model_outputs
from sqnl_flow.studies.accuracy.classifiers import Classifier
from sqnl_flow.studies.accuracy.datasets import Split


def _exact_body(model: Classifier) -> sqnl.torch.LSTM | sqnl.torch.GRU:
    if type(model.body) is not sqnl.torch.LSTM and type(model.body) is not sqnl.torch.GRU:
        raise InputError(f"{type(model.body).__module__}.{type(model.body).__name__} is not hardware-exact")
    return model.body


def score(outputs: Reals, split: Split) -> float:
    """In percent: the share of right classes, or for a regression the share of the variance explained."""
    if split.labels.ndim > 1:
        return 100 * (1 - error.relative(outputs, split.labels) ** 2)
    return 100 * float(np.mean(outputs.argmax(-1) == split.labels))


def outputs(model: Classifier, split: Split) -> Reals:
    with torch.no_grad():
        return np.asarray(model(torch.from_numpy(split.x), torch.from_numpy(split.lengths)).numpy(), np.float64)


def torch_accuracy(model: Classifier, split: Split) -> float:
    return score(outputs(model, split), split)


def head_accuracy(model: Classifier, words: Sequence[Ints], split: Split) -> float:
    """In percent: the float head on the last h of each sequence of integer outputs."""
    last = network_of(model).decode(np.stack([h[-1] for h in words]))
    with torch.no_grad():
        return score(model.head(torch.from_numpy(last).float()).numpy(), split)


def network_of(model: Classifier) -> Network:
    body = _exact_body(model)
    if not isinstance(body, sqnl.torch.LSTM):
        raise InputError("sqnl_lstm_layer does not run a GRU")
    return body.to_network()


def integer_inputs(network: Network | Compiled, split: Split) -> list[Ints]:
    """One (steps, INPUTS) array a sequence."""
    return split.trimmed(network.encode(split.x)[0])


def torch_outputs(model: Classifier, split: Split) -> list[Ints]:
    """PyTorch's h in LSB: one (steps, UNITS) array a sequence."""
    body = _exact_body(model)
    with torch.no_grad():
        h, _ = body(torch.from_numpy(split.x))
    return split.trimmed((h * unit(body.precision.R)).long().numpy())


def agreement(model: Classifier, split: Split) -> Agreement:
    """Every h of a hardware-exact network in PyTorch, against the NumPy model's."""
    body = _exact_body(model)
    network = body.to_compiled() if body.tanh or isinstance(body, sqnl.torch.GRU) else network_of(model)
    return compare(model_outputs(network, integer_inputs(network, split)), torch_outputs(model, split))
