"""Whole models from ONNX files and PyTorch modules. Each is held to PyTorch's, or Keras's, own outputs."""

import re
import shlex
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import pytest
import torch
from onnx import helper, numpy_helper
from torch import nn
from torch.nn.utils import prune

import sqnl.torch
from sqnl.errors import InputError
from sqnl.torch import family
from sqnl_compiler.export import onnx_file
from sqnl_compiler.graph import as_graph
from sqnl_compiler.graph.floats import GRU, LSTM
from sqnl_compiler.importers import Options, load
from sqnl_compiler.importers.onnx.operators import recurrent

KERAS = Path(__file__).parents[1] / "data" / "keras3"
X = torch.randn(2, 7, 3, generator=torch.Generator().manual_seed(1))


class Net(nn.Module):
    def __init__(self, function, **parts):
        super().__init__()
        self.function = function
        for name, part in parts.items():
            setattr(self, name, part)

    def forward(self, *args):
        return self.function(self, *args)


def net(function, **parts):
    lstm, gru = nn.LSTM(3, 4, batch_first=True), nn.GRU(4, 4, 2, batch_first=True)
    return Net(function, **{"lstm": lstm, "gru": gru, "head": nn.Linear(4, 2)} | parts).eval()


def norm(width):
    layer = nn.BatchNorm1d(width)
    for values in (layer.running_mean, layer.running_var, layer.weight, layer.bias):
        values.data.uniform_(0.5, 2)
    return layer


def export(module, *example, dynamo=False, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(module, example, "model.onnx", dynamo=dynamo, verbose=False, **options)
    return "model.onnx"


def read(source, **options):
    def samples(width):
        return list(np.random.default_rng(0).normal(size=(3, 20, width)))

    return load(source, samples(3) if isinstance(source, nn.Module) else samples, Options(**options))


def agrees(model, y, x=X):
    np.testing.assert_allclose(model.run(x), y.detach().reshape(len(x), -1, model.outputs), atol=2e-6)


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        read(source, **options)
    return str(caught.value)


def offered(message):
    words = shlex.split(re.search(r"\. (--(from|to) .*) compiles the rest", message)[1])
    return {{"--from": "start", "--to": "end"}[flag]: name for flag, name in zip(words[::2], words[1::2], strict=True)}


def whole(m, x):
    x = m.norm(((x - torch.tensor([1.0, 2, 3])) / torch.tensor([2.0, 3, 4])).transpose(1, 2)).transpose(1, 2)
    return m.head(m.curves(m.gru(m.lstm(x)[0].relu())[0][:, -1])) * 3 + 1


def whole_net():
    curves = (nn.GELU(), nn.SiLU(), nn.ELU(), nn.Softplus(), nn.Tanh(), nn.Sigmoid())
    return net(whole, norm=norm(3), curves=nn.Sequential(*(p for c in curves for p in (nn.Linear(4, 4), norm(4), c))))


@pytest.mark.parametrize("how", [{"opset_version": 11}, {"opset_version": 20}, {"dynamo": True}, "module"], ids=str)
def test_every_kind_of_layer_is_read_and_scalings_are_folded(how):
    module = whole_net()
    model = read(module if how == "module" else export(module, X, **how))
    agrees(model, module(X))
    kinds = [getattr(layer, "activation", type(layer)) for layer in model.layers]
    assert kinds == [LSTM, "relu", GRU, GRU, "gelu", "silu", "elu", "softplus", "tanh", "sigmoid", "linear"]
    assert model.last_from == 4 and not model.warnings
    assert f"agrees with {'the module' if how == 'module' else 'ONNX Runtime'}" in model.notes[-1]


FORMS = {
    "every step": lambda m, x: m.head(m.lstm(x)[0]),
    "last h": lambda m, x: m.head(m.gru(m.lstm(x)[0])[1][-1]),
    "with its states": lambda m, x: m.lstm(x),
    "flattened steps": lambda m, x: m.head(m.lstm(x)[0].reshape(-1, 4)),
    "learnt start": lambda m, x: m.lstm(x, [m.head.weight[i].expand(1, x.size(0), 4).contiguous() for i in (0, 1)])[0],
    "reordered columns": lambda m, x: 1 - m.lstm(torch.cat([x[..., 2:], -x[..., :2]], -1))[0],
    "no cell": lambda m, x: m.head(torch.cat([x, x[..., :1]], -1)).relu(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("free", [False, True])
def test_forms_of_forward_with_fixed_and_open_sizes(form, free):
    module = net(FORMS[form])
    model = read(export(module, X, input_names=["x"], dynamic_axes={"x": {0: "n", 1: "t"}} if free else None))
    y = module(X)
    agrees(model, y[0] if isinstance(y, tuple) else y)


SPELLINGS = {
    "sigmoid": lambda x: 1 / (1 + torch.exp(-x)),
    "softplus": lambda x: torch.log(1 + torch.exp(x)),
    "elu": lambda x: torch.where(x > 0, x, torch.exp(x) - 1),
    "relu": lambda x: x.clamp(min=0),
    "sq_sqish": family.SQSqish(),
    "sq_reu": family.SQREU(),
}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_an_activation_is_known_by_what_it_computes(kind):
    module = net(lambda m, x: SPELLINGS[kind](2 * m.head(m.lstm(x)[0])))
    agrees(model := read(module), module(X))
    assert [layer.activation for layer in model.layers[1:]] == [kind]


def test_a_final_softmax_is_left_to_the_host():
    module = net(lambda m, x: m.head(m.lstm(x)[0]).log_softmax(-1))
    model = read(export(module, X))
    agrees(model, module.head(module.lstm(X)[0]))
    assert "log-softmax is left to the host" in model.notes[0]


def separate(m, x, h, c, g):
    y, (h, c) = m.lstm(x, (h, c))
    y, g = m.gru(y, g)
    return g, c, m.head(y), h


def stacked(m, x, state):
    h, c = m.cell(x, (state[:, 0, :, 1], state[:, 1, :, 0]))
    g = m.other(h, state[:, 0, :, 0])
    return m.head(g), torch.stack([torch.stack([g, c], 1), torch.stack([h, state[:, 1, :, 1]], 1)], -1)


def in_place(m, x, state):
    h, c = m.cell(x, (state[0], state[1]))
    after = torch.zeros_like(state)
    after[0], after[1] = h, c
    return m.head(h), after


def cells(function):
    return net(function, cell=nn.LSTMCell(3, 4), other=nn.GRUCell(4, 4))


@pytest.mark.parametrize("batch", [1, 2])
def test_state_in_separate_tensors_is_carried(batch):
    module, zeros = net(separate), [torch.zeros(layers, batch, 4) for layers in (1, 1, 2)]
    model = read(export(module, X[:batch, :1], *zeros))
    agrees(model, module(X[:batch], *zeros)[2], X[:batch])
    assert "each sequence starts from zero" in model.notes[0]


@pytest.mark.parametrize(
    ("function", "shape", "dynamo"),
    [(stacked, (1, 2, 4, 2), False), (stacked, (2, 2, 4, 2), True), (in_place, (2, 1, 4), False)],
)
def test_state_that_is_sliced_and_stacked_again_is_carried_through_cells_written_out(function, shape, dynamo):
    module, state, steps = cells(function), torch.zeros(shape), []
    x = X[: min(shape[:2])]
    model = read(export(module, x[:, 0], state, dynamo=dynamo))
    for step in x.unbind(1):
        y, state = module(step, state)
        steps.append(y)
    agrees(model, torch.stack(steps, 1), x)


@pytest.mark.parametrize("back", [lambda h, c: [c, h], lambda h, c: [h, c * 0.5], lambda h, c: [h.flip(-1), c]])
def test_state_that_does_not_come_back_as_it_left_is_refused(back):
    def step(m, x, state):
        h, c = m.cell(x, (state[0], state[1]))
        return m.head(h), torch.stack(back(h, c))

    assert re.search(
        "no output gives the state|is used as a result", refusal(export(cells(step), X[:1, 0], torch.zeros(2, 1, 4)))
    )


@pytest.mark.parametrize("cell", [nn.LSTM, nn.GRU, nn.RNN])
def test_a_file_that_takes_one_step_and_forgets_it_carries_no_state_from_row_to_row(cell):
    module = net(FORMS["every step"], lstm=cell(3, 4, batch_first=True))
    model = read(export(module, X[:, :1]))
    agrees(model, module(X.reshape(-1, 1, 3)))
    assert "each step stands alone" in model.notes[0] and not model.warnings


def test_one_step_from_a_stored_state_is_a_window_and_never_a_sequence():
    module = net(FORMS["learnt start"])
    model = read(export(module, X[:, :1]))
    agrees(model, module(X[:, :1]), X[:, :1])
    with pytest.raises(InputError, match="windows of 1 steps"):
        model.run(X)


@pytest.mark.parametrize("name", ["looped", "streaming"])
def test_tf2onnx_loops_and_stacked_state(name):
    keras, model = np.load(KERAS / "keras.npz"), read(KERAS / f"{name}.onnx")
    y = torch.tensor(model.run(keras[f"{name}_x"]))
    np.testing.assert_allclose(y.softmax(-1).squeeze(1) if name == "looped" else y, keras[f"{name}_y"], atol=2e-6)


def convolved(m, x):
    return m.conv(x[:, None]).relu()[:, 0]


def attended(m, x):
    y = m.lstm(x)[0]
    return (y @ y.transpose(1, 2)).softmax(-1) @ y


REFUSED = {
    "Conv '/conv/Conv' is a two-dimensional convolution": (lambda m, x: m.head(m.lstm(convolved(m, x))[0]), {"start"}),
    "is a layer norm": (lambda m, x: m.head(nn.functional.layer_norm(m.lstm(x)[0], [4])), {"end"}),
    "as attention does": (attended, {"end"}),
    "joins each step with a value of the whole sequence": (lambda m, x: (y := m.lstm(x)[0]) * y[:, -1:], {"end"}),
    "Sin '/Sin' is not supported": (lambda m, x: m.lstm(x.sin())[0].cos(), {"start", "end"}),
    "Softmax '/Softmax' is not at the end": (lambda m, x: m.head(m.lstm(x)[0].softmax(-1)), {"end"}),
    "differs from step to step": (lambda m, x: m.lstm(x + torch.arange(7.0)[:, None])[0], {"start"}),
    "neither all of them nor only the last": (lambda m, x: m.head(m.lstm(x)[0][:, 2]), {"end"}),
    "backwards": (lambda m, x: m.lstm(x.flip(1))[0], {"start"}),
    "several results": (lambda m, x: (m.head(y := m.lstm(x)[0]), y.mean(1)), {"end"}),
    "approximate=tanh": (lambda m, x: nn.functional.gelu(m.lstm(x)[0], approximate="tanh"), {"end"}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause_and_the_cut_that_compiles_the_cells(cause):
    function, cuts = REFUSED[cause]
    message = refusal(path := export(net(function, conv=nn.Conv2d(1, 1, 3, padding=1)), X))
    assert cause in message and set(offered(message)) == cuts
    assert any(isinstance(node.operation, LSTM) for node in as_graph(read(path, **offered(message))).nodes)


def test_a_cut_is_offered_where_the_host_can_take_over():
    def normalised(m, x):
        centred = (y := m.head(m.lstm(x)[0])) - y.mean(-1, keepdim=True)
        return y / (centred * centred).sum(-1, keepdim=True).sqrt()

    assert offered(refusal(export(net(normalised), X))) == {"end": "/head/Add_output_0"}


def test_the_part_after_a_convolution_computes_what_the_module_does():
    module = net(lambda m, x: m.head(m.lstm(convolved(m, x))[0]), conv=nn.Conv2d(1, 1, 3, padding=1))
    path = export(module, X, input_names=["x"], dynamic_axes={"x": {1: "t"}})
    agrees(read(path, **offered(refusal(path))), module(X), convolved(module, X).detach())
    agrees(read(path, start="conv"), module(X), module.conv(X[:, None])[:, 0].detach())
    assert "there is no tensor 'Relu'" in refusal(path, start="Relu")


def test_steps_that_are_called_open_but_built_in_are_found():
    module = net(lambda m, x: m.head(m.lstm(x)[0].transpose(0, 1).reshape(7, -1, 4)[-1]))
    agrees(read(export(module, X, input_names=["x"], dynamic_axes={"x": {0: "n", 1: "t"}})), module(X))


def test_a_random_initial_state_is_refused_by_name():
    path = export(net(lambda m, x: m.lstm(x, (torch.randn(1, 2, 4), torch.zeros(1, 2, 4)))[0]), X)
    assert "RandomNormal" in refusal(path)
    with pytest.raises(InputError, match="RandomNormal"):
        onnx_file.read(path)


def looping(m, x):
    state, steps = None, []
    for step in x.unbind(1):
        state = m.cell(step, state)
        steps.append(state[0])
    return m.head(torch.stack(steps, 1).relu())


def test_unrolled_steps_are_named_and_a_module_that_loops_is_read_by_its_layers():
    module = cells(looping)
    path = export(module, X)
    assert re.search(r"unrolled.*\.keras", refusal(path))
    with pytest.raises(InputError, match=r"unrolled.*\.keras"):
        onnx_file.read(path)
    assert "layers=" in refusal(module)
    agrees(read(module, layers="cell,relu,head"), module(X))
    assert "differs from the module" in refusal(module, layers="cell,head")


def test_an_if_on_a_further_input_takes_the_branch_that_is_set_or_that_holds_the_cut():
    def branch(name, factor):
        weights = numpy_helper.from_array(np.full((3, 2), factor, np.float32), f"{name}_w")
        nodes = [
            helper.make_node("Relu", ["x"], [f"{name}_x"]),
            helper.make_node("MatMul", [f"{name}_x", weights.name], [name]),
        ]
        return helper.make_graph(nodes, name, [], [helper.make_tensor_value_info(name, 1, [1, 2])], [weights])

    nodes = [
        helper.make_node("Equal", ["rate", "usual"], ["same"]),
        helper.make_node("If", ["same"], ["y"], then_branch=branch("fast", 2), else_branch=branch("slow", 3)),
    ]
    x, rate, y = (helper.make_tensor_value_info(*p) for p in (("x", 1, [1, 3]), ("rate", 7, []), ("y", 1, [1, 2])))
    graph = helper.make_graph(nodes, "g", [rate, x], [y], [numpy_helper.from_array(np.array(16000), "usual")])
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 16)], ir_version=8), "if.onnx")
    models = [read("if.onnx", **options) for options in ({}, {"fixed": {"rate": 8000}}, {"start": "slow_x"})]
    assert [model.layers[-1].weights[0, 0] for model in models] == [2, 3, 3]
    assert [model.warnings for model in models] == [
        ("the input 'rate' is taken to be 16000: --set rate=VALUE gives another",),
        (),
        (),
    ]


@pytest.mark.parametrize("dtype", [torch.float16, torch.float64])
def test_other_floats_inside(dtype):
    module = net(lambda m, x: m.lstm(x.to(m.head.weight.dtype))[0].float()).to(dtype)
    path = export(module, X)
    agrees(read(path), module.float()(X))
    assert len(onnx_file.read(path).layers) == 1
    agrees(read(module.to(dtype)), module.float()(X))


def test_the_sources_own_rounding_of_large_inputs_is_no_refusal():
    module = nn.Sequential(nn.BatchNorm1d(3), nn.Linear(3, 2)).eval()
    module[0].running_mean.fill_(101325)
    module[0].running_var.fill_(1.7)
    model = load(module, list(X.double().numpy() + 101325))
    np.testing.assert_allclose(model.run(X.double() + 101325), module[1](X / 1.7**0.5).detach(), atol=1e-4)


def test_a_hardware_exact_module_is_refused_by_name():
    assert "sqnl.torch.Logistic 'curve' is a core" in refusal(net(FORMS["every step"], curve=sqnl.torch.Logistic()))


def test_a_wrong_reading_is_refused(monkeypatch):
    def slightly_wrong(trace, node, right=recurrent._layer):
        layer = right(trace, node)
        return replace(layer, recurrent_weights=layer.recurrent_weights * 1.05)

    monkeypatch.setattr(recurrent, "_layer", slightly_wrong)
    assert "differs from ONNX Runtime" in refusal(
        export(net(separate), X[:1, :1], *(torch.zeros(n, 1, 4) for n in (1, 1, 2)))
    )
    assert "differs from the module" in refusal(net(FORMS["every step"]))


def test_a_model_that_treats_long_sequences_otherwise_is_refused():
    module = net(lambda m, x: m.head(m.lstm(x[:, -10:])[0][:, -1]))
    assert "differs from the module" in refusal(module)
    path = export(module, X, input_names=["x"], dynamic_axes={"x": {1: "t"}})
    assert re.search("20 steps unlike one of 3: .* with --shape", refusal(path))
    x, model = torch.randn(2, 20, 3), read(path, shape=(2, 20, 3))
    agrees(model, module(x), x)
    assert model.window == 20


def test_modules_in_training_mode_pruned_time_first_or_without_steps():
    module = net(lambda m, x: m.head(m.drop(m.lstm(x)[0])), lstm=nn.LSTM(3, 4), drop=nn.Dropout(0.5)).train()
    prune.l1_unstructured(module.lstm, "weight_hh_l0", 0.5)
    model = read(module)
    assert module.drop.training
    agrees(model, module.eval()(X.transpose(0, 1)).transpose(0, 1))
    agrees(read(module.state_dict(), layers="lstm,head"), module(X.transpose(0, 1)).transpose(0, 1))
    plain = nn.Sequential(nn.utils.parametrizations.weight_norm(nn.Linear(3, 7)), norm(7), nn.ReLU(), nn.Linear(7, 1))
    plain[0].parametrizations.weight.original0.data *= 2
    agrees(read(plain), plain.eval()(X.reshape(-1, 3)))
    agrees(read(plain.state_dict(), layers="0,1,relu,3"), plain(X.reshape(-1, 3)))


@pytest.mark.parametrize("cell", [nn.LSTM, nn.GRU, nn.LSTMCell, nn.GRUCell])
def test_a_bare_cell(cell):
    module, state, steps = cell(3, 4), None, []
    for step in X.unbind(1):
        if isinstance(module, nn.RNNBase):
            y, state = module(step[None], state)
        else:
            y = state = module(step, state)
        steps.append((y[0] if isinstance(y, tuple) else y).reshape(2, 4))
    agrees(read(module), torch.stack(steps, 1))
    agrees(read(module.state_dict()), torch.stack(steps, 1))


def test_a_damaged_file_is_refused_and_never_crashes():
    data = Path(export(cells(stacked), X[:1, 0], torch.zeros(1, 2, 4, 2))).read_bytes()
    random, refused = np.random.default_rng(0), 0
    for case in range(60):
        damaged = bytearray(data[: random.integers(len(data))] if case < 10 else data)
        damaged[random.integers(len(damaged))] ^= 1 << random.integers(8)
        Path("damaged.onnx").write_bytes(damaged)
        try:
            read("damaged.onnx")
        except InputError as error:
            refused += str(error).startswith("damaged.onnx")
    assert refused > 30


@pytest.mark.parametrize("as_file", [False, True])
def test_samples_with_their_steps_first_get_a_warning(as_file):
    walks = np.random.default_rng(0).normal(size=(8, 20, 3)).cumsum(axis=1)
    for batch_first in (False, True):
        module = nn.GRU(3, 4, batch_first=batch_first)
        source = export(module, X) if as_file else module
        right, wrong = load(source, list(walks)), load(source, list(walks.swapaxes(0, 1)))
        assert not right.warnings
        assert any("always takes" in note for note in right.notes) != batch_first
        assert any("swap their first two axes" in warning for warning in wrong.warnings) != batch_first
