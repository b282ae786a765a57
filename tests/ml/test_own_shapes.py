"""Samples in the shape that the model itself takes, each held to PyTorch's outputs for that same array."""

import numpy as np
import pytest
import torch
from torch import nn

import sqnl
from sqnl_flow.cli import main

pytestmark = pytest.mark.filterwarnings("ignore")


class StepsFirst(nn.Module):
    def __init__(self):
        super().__init__()
        self.lstm = nn.LSTM(3, 2)

    def forward(self, x):
        return self.lstm(x)[0]


def flattening():
    return nn.Sequential(nn.Flatten(), nn.Linear(24, 2))


def convolving():
    return nn.Sequential(nn.Conv1d(3, 2, 3), nn.ReLU(), nn.Flatten(), nn.Linear(12, 2))


def compiled_file(module, x, example):
    torch.onnx.export(module.eval(), (example,), "model.onnx", dynamo=False)
    np.save("x.npy", x)
    np.save("y.npy", module(x).detach())
    options = ["--expect", "y.npy", "--out", "net", "R=13", "WW=12"]
    assert main(["compile", "model.onnx", "--calibrate", "x.npy", *options]) == 0


def outputs(*arguments):
    assert main(["run", "net", *arguments, "--out", "y.csv"]) == 0
    return np.loadtxt("y.csv", delimiter=",", skiprows=1)[:, 2:]


def test_a_file_with_its_steps_first_reads_its_own_layout_and_says_so(capsys):
    module, x = StepsFirst(), torch.randn(8, 20, 3)
    compiled_file(module, x, x[:, :1])
    assert "as 20 sequences of 8 steps" in capsys.readouterr().out
    np.testing.assert_allclose(outputs("x.npy"), module(x).detach().swapaxes(0, 1).reshape(-1, 2), atol=0.01)


@pytest.mark.parametrize(("make", "channels_first"), [(flattening, False), (convolving, True)])
def test_a_window_model_takes_its_own_windows_and_a_recording_of_them(make, channels_first, capsys):
    module, windows = make(), torch.randn(30, 8, 3)
    x = windows.swapaxes(1, 2) if channels_first else windows
    compiled_file(module, x, x[:1])
    np.testing.assert_allclose(outputs("x.npy"), module(x).detach(), atol=0.01)
    np.savetxt("long.csv", windows.reshape(-1, 3), delimiter=",")
    if not channels_first:
        assert main(["run", "net", "long.csv"]) == 2
        assert "--hop N" in capsys.readouterr().err
    np.testing.assert_allclose(outputs("long.csv", "--hop", "8"), module(x).detach(), atol=0.01)


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (flattening, (8, 3)),
        (convolving, (3, 8)),
        (lambda: nn.Sequential(nn.Conv2d(3, 2, (3, 1)), nn.ReLU(), nn.Flatten(), nn.Linear(12, 2)), (3, 8, 1)),
    ],
)
def test_predict_takes_and_gives_the_shapes_of_the_module(make, shape):
    module, x = make().eval(), torch.randn(30, *shape)
    result = sqnl.compile(module, x, R=13, WW=12, expect=module(x), quiet=True)
    assert result.predict(x).shape == (30, 2)
    np.testing.assert_allclose(result.predict(x), module(x).detach(), atol=0.01)
