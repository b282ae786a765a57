"""Convolutions, pools, branches and cells from PyTorch. Each float graph is held to the module, on unseen input."""

import random
import warnings

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn import functional as F

import sqnl
from sqnl.errors import InputError
from sqnl_compiler.graph import as_graph
from sqnl_compiler.graph import operations as ops
from sqnl_compiler.importers import Options, load

CHANNELS, STEPS = 3, 40


class Apply(nn.Module):
    """A function of the input and of some layers."""

    def __init__(self, function, *layers):
        super().__init__()
        self.function, self.layers = function, nn.ModuleList(layers)

    def forward(self, *inputs):
        return self.function(*inputs, *self.layers)


def export(module, *example, open_axes=None, dynamo=False, **options):
    axes = None if open_axes is None else {"x": open_axes}
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            module.eval(),
            example,
            "m.onnx",
            dynamo=dynamo,
            verbose=False,
            input_names=["x"],
            dynamic_axes=axes,
            **options,
        )
    return "m.onnx"


def read(source, steps=STEPS, **options):
    def samples(width):
        return list(np.random.default_rng(0).normal(size=(3, steps, width)))

    return load(source, samples(CHANNELS) if isinstance(source, nn.Module) else samples, Options(**options))


def assert_agrees(model, module, steps=STEPS):
    """The module takes (sequences, channels, steps), and gives the same or (sequences, values)."""
    x = 2 * torch.randn(3, CHANNELS, steps)
    with torch.no_grad():
        heads = module.eval()(x)
    y = torch.cat(heads, 1) if isinstance(heads, tuple) else heads
    expected = y.transpose(1, 2) if y.ndim == 3 else y[:, None]
    assert expected.std(0).max() > 1e-3
    np.testing.assert_allclose(model.run(x.transpose(1, 2)), expected, atol=2e-5, rtol=1e-5)


def operations(model, kind):
    return [node.operation for node in as_graph(model).nodes if isinstance(node.operation, kind)]


# Each block is drawn for a number of channels, and returns its module and the channels of its result.


def activation(draw, channels):
    kinds = [nn.ReLU(), nn.Tanh(), nn.LeakyReLU(0.2), nn.ReLU6(), nn.Hardsigmoid(), nn.Hardswish(), nn.Hardtanh()]
    prelu = nn.PReLU(channels)
    prelu.weight.data.uniform_(0, 0.5)
    return draw.choice([*kinds, nn.SiLU(), prelu]), channels


def batch_norm(draw, channels):
    layer = nn.BatchNorm1d(channels)
    for values in (layer.running_mean, layer.running_var, layer.weight, layer.bias):
        values.data.uniform_(0.5, 1.5)
    return layer, channels


def convolution(draw, channels):
    groups = draw.choice([1, 1, channels])
    outputs = groups * draw.randint(1, 2) if groups > 1 else draw.randint(2, 5)
    size, stride, dilation = draw.randint(1, 4), draw.choice([1, 1, 2]), draw.choice([1, 2])
    padding = draw.choice([0, 1, "same" if stride == 1 else 2])
    return nn.Conv1d(channels, outputs, size, stride, padding, dilation, groups, draw.random() < 0.8), outputs


def causal(draw, channels):
    size, dilation = draw.randint(2, 3), draw.choice([1, 2, 4])
    reach = (size - 1) * dilation
    if draw.random() < 0.5:
        conv = nn.Conv1d(channels, channels, size, dilation=dilation)
        return nn.Sequential(nn.ConstantPad1d((reach, 0), 0), conv), channels
    conv = nn.Conv1d(channels, channels, size, padding=reach, dilation=dilation)
    return Apply(lambda x, conv: conv(x)[..., :-reach], conv), channels


def pool(draw, channels):
    kinds = [nn.MaxPool1d(2), nn.MaxPool1d(3, 1, 1), nn.MaxPool1d(3, 2, ceil_mode=True)]
    return draw.choice(
        [*kinds, nn.AvgPool1d(2), nn.AvgPool1d(3, 1, 1, count_include_pad=draw.random() < 0.5)]
    ), channels


def residual(draw, channels):
    inner = nn.Sequential(causal(draw, channels)[0], activation(draw, channels)[0], nn.Conv1d(channels, channels, 1))
    return Apply(lambda x, inner: x + inner(x), inner), channels


def cropped_residual(draw, channels):
    return Apply(lambda x, conv: x[..., 2:] - conv(x).tanh(), nn.Conv1d(channels, channels, 3)), channels


def gated(draw, channels):
    return nn.Sequential(nn.Conv1d(channels, 2 * channels, 2), nn.GLU(1)), channels


def concatenated(draw, channels):
    branches = nn.Conv1d(channels, 2, 3, padding=1), nn.MaxPool1d(3, 1, 1)
    return Apply(lambda x, conv, pool: torch.cat([conv(x), pool(x)], 1), *branches), channels + 2


def cell(draw, channels):
    layer = draw.choice(
        [nn.LSTM(channels, 4), nn.GRU(channels, 4), nn.RNN(channels, 4), nn.RNN(channels, 4, 1, "relu")]
    )
    return Apply(lambda x, layer: layer(x.permute(2, 0, 1))[0].permute(1, 2, 0), layer), 4


BLOCKS = [batch_norm, convolution, convolution, causal, pool, residual, cropped_residual, gated, concatenated, cell]
SUMMARIES = [
    lambda x: x.flatten(1),
    lambda x: x.transpose(1, 2).flatten(1),
    lambda x: x[..., -1],
    lambda x: x.mean(-1),
    lambda x: torch.cat([x.amax(-1), x[..., -1]], 1),
]


def architecture(seed):
    """Returns a module, and whether it takes any number of steps."""
    draw = random.Random(seed)
    torch.manual_seed(seed)
    layers, channels = [nn.Conv1d(CHANNELS, 4, 2)], 4
    for block in [draw.choice(BLOCKS), activation, draw.choice(BLOCKS), draw.choice(BLOCKS)]:
        layer, channels = block(draw, channels)
        layers.append(layer)
    if nn.Sequential(*layers).eval()(torch.randn(8, CHANNELS, STEPS)).std(0).min() < 1e-3:
        return architecture(seed + 1000)  # some of its units are dead
    if draw.random() < 0.3:
        return nn.Sequential(*layers).eval(), True
    summary = draw.randrange(len(SUMMARIES))
    layers.append(Apply(SUMMARIES[summary]))
    width = nn.Sequential(*layers).eval()(torch.zeros(1, CHANNELS, STEPS)).shape[1]
    heads = Apply(lambda x, first, second: (first(x), second(x).sigmoid()), nn.Linear(width, 2), nn.Linear(width, 1))
    layers += [batch_norm(draw, width)[0], draw.choice([heads, nn.Linear(width, 2)])]
    return nn.Sequential(*layers).eval(), summary > 1


@pytest.mark.parametrize("seed", range(24))
def test_a_random_architecture_is_read_as_pytorch_runs_it(seed):
    module, any_length = architecture(seed)
    example = torch.zeros(1 + seed % 2, CHANNELS, STEPS)
    if seed % 4 == 0:
        source = module
    elif seed % 4 == 1 and any_length:
        source = export(module, example, open_axes={0: "batch", 2: "steps"})
    else:
        source = export(module, example, opset_version=(9, 11, 13, 17, 20)[seed % 5])
    model = read(source)
    assert_agrees(model, module)
    assert model.channels_first


def test_the_newer_exporter_is_read_too():
    module, _ = architecture(0)
    assert_agrees(read(export(module, torch.zeros(1, CHANNELS, STEPS), dynamo=True)), module)


def test_a_cut_off_convolution_is_causal_and_runs_at_any_length():
    module = Apply(lambda x, conv: x + conv(x).relu()[..., :-4], nn.Conv1d(3, 3, 3, padding=4, dilation=2))
    model = read(export(module, torch.zeros(1, CHANNELS, STEPS)))
    assert [(pad.before, pad.after) for pad in operations(model, ops.Pad)] == [(4, 0)]
    assert_agrees(model, module, steps=7)


def test_a_window_that_the_file_leaves_open_is_as_long_as_the_samples():
    module = nn.Sequential(nn.Conv1d(3, 4, 3), nn.ReLU(), nn.AdaptiveAvgPool1d(1), nn.Flatten())
    path = export(module, torch.zeros(1, CHANNELS, STEPS), open_axes={0: "batch", 2: "steps"})
    model = read(path, steps=25)
    assert model.window == 25
    assert_agrees(model, module, steps=25)
    uneven = [np.ones((20, 3)), np.ones((25, 3))]
    with pytest.raises(InputError, match=r"from 20 to 25 steps.*--shape"):
        load(path, uneven)
    assert load(path, uneven, Options(shape=(1, 3, 20))).window == 20


TWO_AXES = {
    "(k, 1)": lambda: Apply(lambda x, conv: F.max_pool2d(conv(x[..., None]), (2, 1))[..., 0], nn.Conv2d(3, 4, (3, 1))),
    "(1, k)": lambda: Apply(lambda x, conv: conv(x[:, :, None])[:, :, 0], nn.Conv2d(3, 4, (1, 3), (1, 2), (0, 1))),
    "each sensor alone": lambda: Apply(lambda x, conv: conv(x[:, None]).flatten(1, 2), nn.Conv2d(1, 2, (1, 5))),
    "all the sensors": lambda: Apply(lambda x, conv: conv(x[:, None])[:, :, 0], nn.Conv2d(1, 4, (3, 5))),
    "pooled over both": lambda: Apply(lambda x, conv: conv(x[:, None]).relu().mean((2, 3)), nn.Conv2d(1, 2, (1, 5))),
}


@pytest.mark.parametrize("kernel", TWO_AXES)
def test_a_conv2d_that_slides_along_one_axis(kernel):
    module = TWO_AXES[kernel]()
    assert_agrees(read(export(module, torch.zeros(1, CHANNELS, STEPS))), module)


def test_a_flat_input_that_the_model_reshapes_to_steps():
    module = Apply(lambda x, conv: conv(x.reshape(-1, STEPS, CHANNELS).transpose(1, 2)), nn.Conv1d(3, 4, 3))
    model = read(export(module, torch.zeros(1, STEPS * CHANNELS)))
    assert (model.inputs, model.input_shape) == (CHANNELS, (STEPS * CHANNELS,))
    assert_agrees(model, Apply(lambda x, flat: flat(x.transpose(1, 2).flatten(1)), module))


def test_a_model_that_begins_by_flattening_stays_a_chain_and_takes_its_own_shape():
    module = nn.Sequential(nn.Flatten(), nn.Linear(60, 8), nn.ReLU(), nn.Linear(8, 2))
    x = torch.randn(40, 20, 3)
    for source in (module, export(module, x[:1])):
        result = sqnl.compile(source, x, quiet=True)
        assert len(result.network.layers) == 2
        np.testing.assert_allclose(result.predict(x).reshape(40, 2), module(x).detach(), atol=0.02)


@pytest.mark.parametrize("chunk", [1, 4])
def test_a_streaming_file_that_is_handed_its_earlier_steps(chunk):
    def call(x, history, conv):
        steps = torch.cat([history, x], 2)
        return conv(steps).tanh(), steps[..., chunk:]

    conv = nn.Conv1d(3, 4, 3, dilation=2)
    example = torch.zeros(1, 3, chunk), torch.zeros(1, 3, 4)
    assert_agrees(read(export(Apply(call, conv), *example)), Apply(lambda x: conv(F.pad(x, (4, 0))).tanh()))
    stale = Apply(lambda x, history, conv: (call(x, history, conv)[0], history), conv)
    if chunk == 1:
        with pytest.raises(InputError, match="no output gives the state"):
            read(export(stale, *example))


def test_a_streaming_file_with_a_cell_of_its_own_kind():
    def step(x, h, mix, head):
        h = 0.75 * h + 0.25 * mix(torch.cat([x, h], 1)).tanh()
        return head(h), h

    def whole(x, streaming):
        h, outputs = torch.zeros(len(x), 4), []
        for values in x.unbind(2):
            y, h = streaming(values, h)
            outputs.append(y)
        return torch.stack(outputs, 2)

    streaming = Apply(step, nn.Linear(7, 4), nn.Linear(4, 2))
    model = read(export(streaming, torch.zeros(1, 3), torch.zeros(1, 4)))
    assert_agrees(model, Apply(whole, streaming))
    assert "is taken for a state" in model.warnings[0]


def test_a_second_signal_is_not_taken_for_a_state():
    module = Apply(lambda x, other, layer: (layer(x) + other).tanh(), nn.Linear(3, 4))
    with pytest.raises(InputError, match="is used, but not as a state"):
        read(export(module, torch.zeros(1, 3), torch.zeros(1, 4)))


@pytest.mark.parametrize("fixed", [{}, {"lengths": 12}])
def test_packed_sequences_of_full_length(fixed):
    def packed(x, lengths, lstm):
        y, _ = lstm(nn.utils.rnn.pack_padded_sequence(x, lengths, batch_first=True))
        return nn.utils.rnn.pad_packed_sequence(y, batch_first=True)[0]

    lstm = nn.LSTM(3, 4, batch_first=True)
    with warnings.catch_warnings(action="ignore"):
        axes = {"x": {0: "b", 1: "t"}, "lengths": {0: "b"}}
        example = torch.zeros(2, 5, 3), torch.tensor([5, 3])
        torch.onnx.export(Apply(packed, lstm), example, "m.onnx", dynamo=False, input_names=[*axes], dynamic_axes=axes)
    model = read("m.onnx", steps=12, fixed=fixed)
    assert_agrees(model, Apply(lambda x: lstm(x.transpose(1, 2))[0].transpose(1, 2)), steps=12)
    with pytest.raises(InputError, match="sequence_lens of 12 cuts short the samples"):
        read("m.onnx", steps=20, fixed={"lengths": 12})


def test_a_dense_layer_that_is_written_out_for_each_step():
    def time_distributed(x, lstm, head):
        steps = lstm(x.permute(2, 0, 1))[0].unbind(0)
        return torch.stack([head(step).tanh() for step in steps], 2)

    module = Apply(time_distributed, nn.LSTM(3, 4), nn.Linear(4, 2))
    model = read(export(module, torch.zeros(1, CHANNELS, 6)))
    assert len(model.layers) == 2
    assert_agrees(model, module, steps=6)


def test_each_head_keeps_its_own_softmax():
    body = nn.Sequential(nn.Conv1d(3, 4, STEPS - 1), nn.Flatten())
    module = Apply(lambda x, body, a, b: (a(y := body(x)).softmax(1), b(y)), body, nn.Linear(8, 3), nn.Linear(8, 1))
    assert [head.softmax for head in read(module).heads] == ["softmax", None]


REFUSED = {
    "direction=bidirectional": lambda: Apply(
        lambda x, gru: gru(x.transpose(1, 2))[0], nn.GRU(3, 4, bidirectional=True)
    ),
    "two-dimensional convolution": lambda: Apply(lambda x, conv: conv(x[:, None]), nn.Conv2d(1, 2, 2)),
    "transposed convolution": lambda: nn.ConvTranspose1d(3, 4, 2, 2),
    "mode=reflect": lambda: nn.Conv1d(3, 4, 3, padding=1, padding_mode="reflect"),
    "both ceil_mode and count_include_pad": lambda: nn.AvgPool1d(3, 2, 1, ceil_mode=True),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_stays_refused_is_named(cause):
    with pytest.raises(InputError, match=cause):
        read(export(REFUSED[cause](), torch.zeros(1, CHANNELS, 8)))


@pytest.mark.parametrize("layout", ["the module's", "the standard", "uneven"])
def test_a_convolutional_module_compiles_from_samples_in_either_order(layout):
    module = nn.Sequential(nn.Conv1d(3, 4, 3), nn.LeakyReLU(0.2), nn.MaxPool1d(2), nn.Conv1d(4, 2, 2))
    x = torch.randn(12, CHANNELS, 16)
    standard = x.transpose(1, 2).numpy()
    uneven = [sequence[index % 3 :] for index, sequence in enumerate(standard)]
    result = sqnl.compile(module, {"the module's": x, "the standard": standard, "uneven": uneven}[layout], quiet=True)
    np.testing.assert_allclose(result.predict(standard), module(x).detach().transpose(1, 2), atol=0.03)
