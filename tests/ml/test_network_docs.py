"""The commands and snippets of docs/compile.md and docs/networks.md run."""

import shlex
from pathlib import Path

import numpy as np
import pytest
import torch
from pages import blocks, commands
from torch import nn

import sqnl
import sqnl.torch
from sqnl.export import stored
from sqnl.networks import error
from sqnl_flow.cli import main


class Model(nn.Module):
    def __init__(self):
        super().__init__()
        self.lstm, self.head = nn.LSTM(3, 4, batch_first=True), nn.Linear(4, 2)

    def forward(self, x):
        return self.head(self.lstm(x)[0])


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    torch.manual_seed(0)
    return Model().eval()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", ["docs/compile.md", "docs/networks.md"])
def test_the_commands_run(page, module):
    torch.onnx.export(module, (torch.zeros(1, 8, 3),), "model.onnx", dynamo=False)
    np.save("samples.npy", torch.randn(16, 8, 3))
    np.save("new.npy", torch.randn(8, 3))
    for line in commands(page):
        assert main(shlex.split(line)[1:]) == 0
    assert len(Path("y.csv").read_text().splitlines()) == 9


def test_the_compiler_snippet_runs(module):
    names = {"sqnl": sqnl, "module": module, "samples": torch.randn(32, 8, 3), "new": torch.randn(50, 8, 3)}
    exec(*blocks("docs/compile.md", "python"), names)
    assert error.relative(names["y"], module(names["new"]).detach()) < 0.03


def test_the_training_snippet_runs(module):
    names = {"x": torch.rand(1, 5, 12)}
    exec(*blocks("docs/networks.md", "python"), names)
    network, _ = stored.load("net")
    np.testing.assert_array_equal(network.run(network.encode(names["x"])[0]), names["output"].detach() * 64)


@pytest.mark.parametrize(("samples", "on"), [(None, "made-up"), (torch.ones(100, 1, 1), "100 steps of the samples")])
def test_from_torch_warns_of_a_memory_that_it_loses(samples, on, capsys):
    leaky = nn.LSTM(1, 1)
    values = [[0.0], [0], [1], [0]], [[0.0]] * 4, [-4.0, 4, 0, 4], [0.0] * 4
    leaky.load_state_dict(dict(zip(leaky.state_dict(), map(torch.tensor, values), strict=True)))
    with pytest.warns(UserWarning, match=f"far from its float model.*{on}"):
        sqnl.torch.LSTM.from_torch(leaky, samples=samples)
    assert "error against float" in capsys.readouterr().out
