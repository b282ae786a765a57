"""`sqnl.compile` on modules that hold the hardware-exact twins."""

import numpy as np
import pytest
import torch
from torch import nn

import sqnl
import sqnl.torch as st
from sqnl.errors import InputError
from sqnl.networks import compiled_folder, error
from sqnl_compiler import ToleranceError


class Net(nn.Module):
    def __init__(self, *parts, last=False):
        super().__init__()
        self.parts, self.last = nn.ModuleList(parts), last

    def forward(self, x):
        for part in self.parts:
            x = part(x)[0] if isinstance(part, nn.RNNBase) else part(x)
        return x[:, -1] if self.last else x


class Normalise(nn.Module):
    def forward(self, x):
        return (x - torch.tensor([1000.0, -3.0, 0.0])) / torch.tensor([4.0, 0.5, -2.0])


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def lively(kind, inputs=3, units=8, **options):
    cell = kind(inputs, units, batch_first=True, **options)
    with torch.no_grad():
        for weights in cell.parameters():
            weights *= 3
    return cell


def signals(count=16, steps=20, seed=0):
    return np.random.default_rng(seed).normal(0, 0.8, (count, steps, 3)).astype(np.float32)


def played(module, x):
    with torch.no_grad():
        y = module(torch.tensor(x))
    return (y[0] if isinstance(y, tuple) else y).double().numpy()


def compiled(module, x=None, **options):
    return sqnl.compile(module, signals() if x is None else x, quiet=True, **options)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (st.GRU, {"num_layers": 2, "N": 4}),
        (st.GRU, {"tanh": True, "R": 10, "WW": 6, "input_scale": 0.7}),
        (st.LSTM, {"engine": True, "num_layers": 2, "input_scale": 3.0}),
        (st.LSTM, {"tanh": True, "CW": 12, "bias": False}),
    ],
)
def test_a_cell_under_a_head_keeps_its_widths_and_every_bit_of_a_long_sequence(kind, options, tmp_path):
    cell = lively(kind, **options)
    compiled(Net(cell, nn.Linear(8, 2), last=True), out=tmp_path / "net", tolerance=0.05)
    network, x = compiled_folder.load(tmp_path / "net"), 2 * signals(1, 1000, seed=1)
    R = options.get("R", 8)
    expected = R, options.get("WW", 8), options.get("CW", R + 2), options.get("tanh", 0), options.get("N", 8)
    assert tuple(vars(network.widths).values()) == expected
    assert network.last_from is not None
    words = network.encode(x)[0]
    for layer in network.layers[:-1]:
        words = layer.run(words, network.widths)
    assert np.array_equal(words, played(cell, x) * 2 ** (R - 2))
    assert len(np.unique(words)) > 30


def test_a_chain_of_twins_is_exact_from_raw_inputs_to_outputs():
    module = Net(Normalise(), lively(st.LSTM, engine=True), st.Shaped("sigmoid"), lively(st.GRU, 8), st.Shaped("tanh"))
    raw = (signals(17, 40) * [4, 0.5, 2] + [1000, -3, 0]).astype(np.float32)
    result = compiled(module, raw[1:])
    assert result.error == 0
    assert not result.warnings
    assert np.array_equal(result.predict(raw), played(module, raw))


def test_a_bare_twin_that_takes_steps_first_compiles():
    cell, x = st.GRU(3, 4), signals()
    assert np.array_equal(compiled(cell).predict(x), played(cell, x.swapaxes(0, 1)).swapaxes(0, 1))


def test_the_layer_lstm_keeps_its_integers_and_differs_only_at_negative_ties():
    cell = lively(st.LSTM)
    result, layer = compiled(cell, tolerance=0.1), cell.to_network().layers[0]
    words = np.random.default_rng(0).integers(-128, 128, (2000, 11))
    sums = np.tensordot(words, layer.weights, (-1, -1)) + layer.biases
    exact = sums / 2**layer.SHIFT
    ties = (exact < 0) & (exact % 1 == 0.5)
    assert ties.any()
    assert np.array_equal(result.network.layers[0].sums(words), np.trunc(exact + np.copysign(0.5, exact)) + ties)
    assert "ties away from zero" in result.report
    with pytest.raises(ToleranceError, match=r"sqnl\.torch\.LSTM.*engine=True"):
        compiled(cell, tolerance=1e-4)


@pytest.mark.parametrize(
    "parts",
    [
        lambda: (lively(st.LSTM), nn.Linear(8, 8), nn.ReLU(), nn.Linear(8, 2)),
        lambda: (nn.Linear(3, 6), nn.ReLU(), lively(st.GRU, 6), nn.Linear(8, 2)),
        lambda: (nn.Linear(3, 2), lively(st.GRU, 2), lively(st.GRU, 8, input_scale=0.5)),
        lambda: (nn.Linear(3, 8), st.Shaped("gelu", R=10), lively(st.GRU, 8, R=10), nn.Linear(8, 2), nn.Tanh()),
        lambda: (nn.Linear(3, 8), st.Shaped("silu", R=10), nn.Linear(8, 2)),
    ],
)
def test_the_error_is_that_against_the_module_itself(parts):
    module, x = Net(*parts()), signals(64, seed=1)
    result = compiled(module, signals(32), tolerance=0.1)
    assert error.relative(result.predict(x), played(module, x)) == pytest.approx(result.error, rel=0.25)


def test_narrow_cells_keep_their_weights_when_the_head_needs_wider_ones():
    cell = lively(st.GRU, WW=3)
    network = compiled(Net(cell, nn.Linear(8, 2))).network
    assert 3 < network.widths.WW <= 8
    assert np.array_equal(network.layers[0].weights, cell.to_compiled().layers[0].weights)


class Started(Net):
    def forward(self, x):
        return self.parts[0](x, torch.ones(1, len(x), 8))[0]


class Stepping(Net):
    def forward(self, x):
        h, ys = None, []
        for step in x.split(1, 1):
            y, h = self.parts[0](step, h)
            ys.append(y)
        return torch.cat(ys, 1)


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        (lambda: Net(nn.Linear(3, 3), st.Symmetric()), {}, r"Symmetric 'parts.1' is a core"),
        (lambda: Net(st.Shaped(sqnl.curves.constants("tanh", 8))), {}, r"'parts.0' has a fitted curve"),
        (lambda: Net(lively(st.GRU), st.Shaped(R=10)), {}, r"'parts.1' has R=10 and .*'parts.0' has R=8"),
        (lambda: Net(lively(st.GRU), lively(st.GRU, 8, tanh=True)), {}, r"'parts.1' has TANH=1 and"),
        (lambda: Net(lively(st.GRU)), {"R": 12}, r"R=12 was asked for, but .*'parts.0' was trained at R=8"),
        (lambda: Net(lively(st.GRU)), {"WW": 6}, r"WW=6 was asked for, but .*'parts.0' was trained at WW=8"),
        (lambda: Net(lively(st.GRU)), {"layers": "parts.0"}, r"--layers is not for .*'parts.0'"),
        (lambda: Net(lively(st.LSTM, R=5, N=4)), {}, r"'parts.0' does not fit sqnl_engine: R=5"),
        (lambda: Started(lively(st.GRU)), {}, r"'parts.0' is given an initial state"),
        (lambda: Stepping(lively(st.GRU)), {}, r"one by one: give .*'parts.0' whole sequences"),
    ],
)
def test_what_the_engine_cannot_express_is_refused_by_name_and_the_module_is_unharmed(module, options, message):
    module = module()
    before = played(module, signals())
    with pytest.raises(InputError, match=message):
        compiled(module, **options)
    assert np.array_equal(played(module, signals()), before)
