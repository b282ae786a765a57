"""`sqnl.torch.LSTM` against the NumPy model, against `nn.LSTM`, and against finite differences."""

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn.utils.rnn import pack_sequence, pad_packed_sequence

from sqnl import closed_form
from sqnl.errors import InputError
from sqnl.export import stored
from sqnl.torch import LSTM
from sqnl_compiler.export import state_dict
from sqnl_flow.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:this network is far")  # random weights often are


def enlarged(module, size):
    for parameter in module.parameters():
        nn.init.uniform_(parameter, -size, size)
    return module


@pytest.mark.parametrize("size", [0.3, 4])
@pytest.mark.parametrize(
    "widths",
    [
        {},
        {"R": 4, "N": 8, "CW": 4, "WW": 4},
        {"R": 6, "N": 2, "bias": False},
        {"R": 12, "N": 4, "input_scale": 1.7},
        {"R": 24, "N": 2**23, "CW": 32, "WW": 16},
    ],
)
def test_forward_gives_the_bits_of_the_numpy_model(widths, size):
    lstm = enlarged(LSTM(3, 7, 2, batch_first=True, dtype=torch.float64, **widths), size)
    x, initial = 1.5 * torch.randn(20, 30, 3).double(), (torch.randn(2, 7).double(), 4 * torch.randn(2, 7).double())
    output, _ = lstm(x, tuple(part[:, None].expand(2, 20, 7) for part in initial))
    network = lstm.to_network(initial)
    expected = network.decode(network.run(network.encode(x)[0]))
    assert expected.any()
    np.testing.assert_array_equal(output.detach(), expected)


@pytest.mark.parametrize("settings", [{}, {"bias": False}, {"batch_first": True}, {"num_layers": 3}])
@pytest.mark.parametrize("shape", [(6, 6, 3), (6, 3)])
@pytest.mark.parametrize("given_state", [False, True])
def test_an_imported_lstm_follows_its_source(settings, shape, given_state):
    source, x = enlarged(nn.LSTM(3, 5, **settings), 0.6), torch.rand(shape) * 3 - 1.5
    state = tuple(torch.rand(2, source.num_layers, *shape[1:-1], 5) * 2 - 1) if given_state else None
    # What remains is the gap between the quadratic and the exponential curves.
    torch.testing.assert_close(LSTM.from_torch(source)(x, state), source(x, state), atol=0.17, rtol=0.1)


def test_an_imported_cell_follows_its_source_step_by_step():
    cell, x = enlarged(nn.LSTMCell(3, 5), 0.6), torch.rand(6, 4, 3) * 3 - 1.5
    state = None
    for step, h in zip(x, LSTM.from_torch(cell)(x)[0], strict=True):
        state = cell(step, state)
        torch.testing.assert_close(h, state[0], atol=0.12, rtol=0)


@pytest.mark.parametrize("bias", [False, True])
def test_a_state_dict_is_read_as_pytorch_runs_it(bias, textbook):
    source, x, (h_0, c_0) = nn.LSTM(3, 5, 2, bias, batch_first=True), torch.randn(1, 6, 3), torch.randn(2, 2, 1, 5)
    network = state_dict.read(source.state_dict() | {"h_0": h_0, "c_0": c_0})
    np.testing.assert_allclose(textbook(network, x.numpy()), source(x, (h_0, c_0))[0].detach(), atol=1e-6)


def test_the_state_is_cleared_between_calls_unless_it_is_handed_on():
    lstm, x = LSTM(3, 5, 2), torch.randn(8, 4, 3)
    whole, _ = lstm(x)
    first, state = lstm(x[:5])
    assert torch.equal(torch.cat([first, lstm(x[5:], state)[0]]), whole)
    assert not torch.equal(lstm(x[5:])[0], whole[5:])


@pytest.mark.parametrize(("lengths", "in_order"), [((2, 5, 3, 5), False), ((5, 3, 2, 1), True)])
def test_packed_sequences_give_what_each_gives_alone(lengths, in_order):
    lstm, (h_0, c_0) = LSTM(3, 5, 2, batch_first=True), torch.rand(2, 2, 4, 5)
    sequences = [torch.randn(length, 3) for length in lengths]
    packed, (h_n, c_n) = lstm(pack_sequence(sequences, enforce_sorted=in_order), (h_0, c_0))
    padded, _ = pad_packed_sequence(packed)
    for k, sequence in enumerate(sequences):
        alone = lstm(sequence, (h_0[:, k], c_0[:, k]))
        torch.testing.assert_close((padded[: len(sequence), k], (h_n[:, k], c_n[:, k])), alone, atol=0, rtol=0)


def test_dropout_acts_between_layers_in_training_only():
    lstm, x = enlarged(LSTM(3, 5, 2, dropout=0.5), 1), torch.randn(8, 4, 3)
    assert not torch.equal(lstm(x)[0], lstm(x)[0])
    assert torch.equal(lstm.eval()(x)[0], lstm(x)[0])


def smooth_loss(values, scale):
    """Two layers on the paper's closed forms, in real numbers, with a loss on every h and each last state."""

    def gated(n, c):
        return closed_form.gated(64 * n, 64 * c) / 64

    x, loss = np.clip(values["x"], -2 * scale, 2 * scale), 0
    for k in range(2):
        direct, recurrent, *biases = (values[f"{n}_l{k}"] for n in ("weight_ih", "weight_hh", "bias_ih", "bias_hh"))
        h, state, outputs = values["h_0"][k], values["c_0"][k], []
        for step in x:
            netsums = np.split(step @ direct.T + h @ recurrent.T + sum(biases), 4, axis=-1)
            i, f, _, o = (closed_form.logistic(32 * n) / 64 for n in netsums)
            state = np.clip(state * f + gated(netsums[2], i), -2, 2)  # CW = R
            h = gated(state, o)
            outputs.append(h)
        x, loss = np.stack(outputs), loss + state.sum()
    return loss + x.sum()


def test_gradients_are_those_of_the_closed_forms():
    lstm = enlarged(LSTM(2, 3, 2, R=24, N=2**23, CW=24, WW=16, input_scale=0.75, dtype=torch.float64), 1.5)
    tensors = {"x": torch.randn(5, 8, 2), "h_0": torch.rand(2, 8, 3), "c_0": 3.9 * torch.rand(2, 8, 3) - 1.95}
    tensors = {name: tensor.double().requires_grad_() for name, tensor in tensors.items()}
    output, (_, c_n) = lstm(tensors["x"], (tensors["h_0"], tensors["c_0"]))
    (output.sum() + c_n.sum()).backward()
    tensors |= dict(lstm.named_parameters())
    values = {name: tensor.detach().numpy() for name, tensor in tensors.items()}
    for name, tensor in tensors.items():
        nudge = 1e-6 * torch.randn_like(tensor).numpy()
        above, below = (smooth_loss(values | {name: values[name] + sign * nudge}, 0.75) for sign in (1, -1))
        assert (tensor.grad.numpy() * nudge).sum() == pytest.approx((above - below) / 2, rel=0.01, abs=2e-9), name


def test_a_state_dict_saved_as_npz_exports_to_the_same_bits():
    model, x = nn.ModuleDict({"lstm": LSTM(3, 5, 2, R=10, N=4), "head": nn.Linear(5, 2)}), torch.randn(9, 3)
    np.savez("model.npz", **model.cpu().state_dict())
    assert main(["export", "model.npz", "R=10", "N=4", "--out", "net"]) == 0
    network, _ = stored.load("net")
    np.testing.assert_array_equal(network.run(network.encode(x)[0]), model["lstm"](x)[0].detach() * 256)


def test_weights_beyond_two_are_scaled_and_those_beyond_the_word_are_reported():
    source = enlarged(nn.LSTM(3, 5), 30)
    (layer,) = LSTM.from_torch(source).to_network().layers
    np.testing.assert_allclose(
        layer.weights[2, :, :3] / 2**layer.SHIFT, source.weight_ih_l0[10:15].detach(), atol=1 / 8
    )
    source.weight_ih_l0.data[10, 0] = 1000
    with pytest.warns(UserWarning, match="1 of 160 saturated"):
        LSTM.from_torch(source)


class Peepholes(nn.LSTMCell):
    def forward(self, x, state):
        return super().forward(x, (state[0] + state[1], state[1]))


@pytest.mark.parametrize(
    ("module", "cause"),
    [
        (nn.LSTM(3, 5, bidirectional=True), "bidirectional"),
        (nn.LSTM(3, 5, proj_size=2), "projections"),
        (nn.GRU(3, 5), "GRU"),
        (Peepholes(3, 5), "Peepholes has a forward of its own"),
        (nn.LSTM(1025, 1), "INPUTS=1025"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(module, cause):
    with pytest.raises(InputError, match=cause):
        LSTM.from_torch(module)


@pytest.mark.parametrize(
    ("x", "state", "cause"),
    [
        (torch.zeros(4, 2, 9), None, "4 steps of 9 values"),
        (torch.zeros(3), None, "2 or 3 dimensions"),
        (torch.zeros(4, 2, 3), tuple(torch.zeros(2, 1, 1, 5)), r"not \(1, 2, 5\)"),
    ],
)
def test_a_wrong_shape_is_named(x, state, cause):
    with pytest.raises(InputError, match=cause):
        LSTM(3, 5)(x, state)
