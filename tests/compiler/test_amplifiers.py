"""Amplifier models: what is refused, and what the trainers' own files in test_frameworks.py do not reach."""

import json

import numpy as np
import pytest

from sqnl.errors import InputError
from sqnl_compiler.importers import Options, entry

X = np.random.default_rng(0).normal(size=(1, 9, 1))
DOUBLE = {"type": "dense", "activation": "", "shape": [None, None, 1], "weights": [[[2.0]], [0.5]]}
RTNEURAL = {"in_shape": [None, None, 1], "layers": [DOUBLE]}
LINEAR = {
    "version": "0.5.4",
    "architecture": "Linear",
    "config": {"receptive_field": 2, "bias": True},
    "weights": [1, -0.5, 0.25],
}
ARRAY = {"input_size": 1, "condition_size": 1, "head_size": 1, "channels": 1, "kernel_size": 2, "dilations": [3]}
ARRAY |= {"activation": "Tanh", "gated": False, "head_bias": False}
# The weights in turn: rechannel, the convolution's two and its bias, the mixin, the 1x1 and its bias, head, scale.
WAVENET = LINEAR | {"architecture": "WaveNet", "weights": [2, 0.3, 0.4, 0.1, 0.5, 9, 9, 0.7, 0.02]}
WAVENET["config"] = {"layers": [ARRAY], "head": None, "head_scale": 0.02}
GUITARML = {
    "model_data": {"unit_type": "RNN", "input_size": 1, "hidden_size": 1, "output_size": 1, "skip": 1},
    "state_dict": {"rec.weight_ih_l0": [[1]], "rec.weight_hh_l0": [[0]], "rec.bias_ih_l0": [0], "rec.bias_hh_l0": [0]}
    | {"lin.weight": [[3]], "lin.bias": [0.5]},
}


def before(steps):
    return np.pad(X, ((0, 0), (steps, 0), (0, 0)))[:, :-steps]


def read(folder, text, encoding="utf-8"):
    (folder / "m.json").write_text(text, encoding)
    return entry.read(folder / "m.json", Options()).model


def container(*models):
    choices = [{"max_value": (index + 1) / len(models), "model": model} for index, model in enumerate(models)]
    return {"architecture": "SlimmableContainer", "config": {"submodels": choices}}


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (RTNEURAL | {"in_skip": 1, "in_gain": 20, "out_gain": -40}, (3 * 10 * X + 0.5) / 100),
        (RTNEURAL | {"layers": [{"type": "unknown", "weights": []}, DOUBLE]}, 2 * X + 0.5),
        (GUITARML, 3 * np.tanh(X) + 0.5 + X),
        (LINEAR, X - 0.5 * before(1) + 0.25),
        (container(WAVENET, LINEAR), X - 0.5 * before(1) + 0.25),
        (WAVENET, 0.02 * 0.7 * np.tanh(0.3 * 2 * before(3) + 0.4 * 2 * X + 0.1 + 0.5 * X)),
    ],
)
def test_a_small_model_follows_its_equation(tmp_path, document, expected):
    np.testing.assert_allclose(read(tmp_path, json.dumps(document)).run(X), expected)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_saved_is_read(tmp_path, encoding):
    np.testing.assert_allclose(read(tmp_path, json.dumps(RTNEURAL), encoding).run(X), 2 * X + 0.5)


@pytest.mark.parametrize(
    ("document", "old", "new", "cause"),
    [
        (RTNEURAL, '"dense"', '"unknown"', "layer 0 (unknown) is not supported"),
        (RTNEURAL, '"dense"', '"conv2d"', "two-dimensional convolution"),
        (RTNEURAL, '""', '"gelu"', "activation=gelu"),
        (RTNEURAL, '"shape"', '"strides": 2, "shape"', "strides=2, a setting that sqnl does not know"),
        (RTNEURAL, '"layers"', '"out_skip": 1, "layers"', "out_skip=1, a setting that sqnl does not know"),
        (RTNEURAL, '"type"', '"activation": "relu", "type"', "'activation' is given twice"),
        (RTNEURAL, "2.0", "NaN", "nan"),
        (RTNEURAL, "2.0", '"2,0"', "not all numbers"),
        (RTNEURAL, "[2.0]", "[2.0, 1.0]", "have the shape (1, 2), where (1, 1) would fit"),
        (RTNEURAL, "in_shape", "shape", "no model that sqnl knows"),
        (RTNEURAL, "]}]}", "]}", "truncated or is not JSON"),
        (GUITARML, '"skip": 1', '"skip": 2', "skip is 2"),
        (GUITARML, '"skip": 1', '"skip": 1, "model": "GatedConvNet"', "model=GatedConvNet"),
        (GUITARML, '"lin.bias"', '"clip.gain": [2], "lin.bias"', "clip.gain"),
        (LINEAR, "0.5.4", "0.4.0", "version 0.4.0"),
        (LINEAR, "Linear", "CatLSTM", "'CatLSTM' is not one of"),
        (LINEAR, "true", "false", "has 3 weights, but its architecture needs 2"),
        (LINEAR, "true", '"false"', "must be true or false"),
        (LINEAR, ": 2", ": 60000", "its architecture needs more"),
        (WAVENET, "Tanh", "Softsign", "the activation Softsign is not supported"),
        (WAVENET, '"gated"', '"conv_pre_film": {"active": true}, "gated"', "feature-wise modulation"),
        (WAVENET, '"head": null', '"condition_dsp": {}', "condition_dsp"),
        (WAVENET, "[3]", "[1e9]", "a dilation is 1000000000.0"),
    ],
)
def test_what_is_not_known_is_refused(tmp_path, document, old, new, cause):
    text = json.dumps(document)
    assert old in text
    with pytest.raises(InputError) as caught:
        read(tmp_path, text.replace(old, new))
    assert cause in str(caught.value)
