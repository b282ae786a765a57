"""ONNX files from PyTorch, from Keras and made by hand, each held to its source's own output."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from onnx import TensorProto, helper, numpy_helper
from onnx.reference import ReferenceEvaluator
from torch import nn

from sqnl.errors import InputError
from sqnl.export import stored
from sqnl_compiler.export import onnx_file
from sqnl_flow.cli import main

KERAS = Path(__file__).parents[1] / "data" / "keras"
ROLES = ("W", "R", "B", "sequence_lens", "initial_h", "initial_c", "P")


def uniform(*shape):
    return (2 * torch.rand(shape) - 1).numpy()


def write(nodes, constants, inputs):
    graph = helper.make_graph(
        nodes,
        "test",
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name, shape in inputs.items()],
        [helper.make_tensor_value_info("y", TensorProto.FLOAT, [None] * 4)],
        [numpy_helper.from_array(values, name) for name, values in constants.items()],
    )
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), "model.onnx")
    return "model.onnx"


def lone_lstm(operands=(), fed=(), **attributes):
    """Four units on x of shape (6, 2, 3). `fed` are operands that are inputs of the model."""
    constants, fed = {"W": uniform(1, 16, 3), "R": uniform(1, 16, 4)} | dict(operands), dict(fed)
    names = [role if role in constants | fed else "" for role in ROLES]
    node = helper.make_node("LSTM", ["x", *names], ["y"], hidden_size=4, **attributes)
    return write([node], constants, {"x": (6, 2, 3)} | fed)


@pytest.mark.parametrize("given", [(), ("B",), ("B", "initial_h"), ("initial_c", "sequence_lens", "P")])
def test_gate_order_biases_and_initial_state_are_onnxruntimes(given, textbook):
    operands = {
        "B": uniform(1, 32),
        "initial_h": uniform(1, 1, 4).repeat(2, 1),
        "initial_c": uniform(1, 1, 4).repeat(2, 1),
        "sequence_lens": np.array([6, 6], np.int32),
        "P": np.zeros((1, 12), np.float32),
    }
    path, x = lone_lstm({role: operands[role] for role in given}), uniform(6, 2, 3)
    (y,) = onnxruntime.InferenceSession(path).run(None, {"x": x})
    np.testing.assert_allclose(textbook(onnx_file.read(path), x.swapaxes(0, 1)), y[:, 0].swapaxes(0, 1), atol=1e-5)


def test_the_batch_first_layout_is_the_reference_evaluators(textbook):
    path, x = lone_lstm({"B": uniform(1, 32)}, layout=1), uniform(6, 2, 3)  # onnxruntime has no such layout
    (y,) = ReferenceEvaluator(path).run(None, {"x": x})
    np.testing.assert_allclose(textbook(onnx_file.read(path), x), y[:, :, 0], atol=1e-5)


class Tagger(nn.Module):
    def __init__(self, before=None, **settings):
        super().__init__()
        self.before, self.lstm = before or nn.Identity(), nn.LSTM(3, 5, batch_first=True, **settings)

    def forward(self, x):
        return self.lstm(self.before(x))[0].softmax(-1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "exporter",
    [
        {"dynamo": True},
        {"dynamo": False},
        {"dynamo": False, "input_names": ["x"], "dynamic_axes": {"x": {0: "batch", 1: "steps"}}},
    ],
)
def test_a_stacked_pytorch_export_gives_pytorchs_output_and_names_its_head(exporter, textbook):
    model, x = Tagger(num_layers=2).eval(), torch.randn(2, 6, 3)
    torch.onnx.export(model, (x,), "model.onnx", **exporter)
    network = onnx_file.read("model.onnx")
    np.testing.assert_allclose(textbook(network, x.numpy()), model.lstm(x)[0].detach(), atol=1e-5)
    assert "Transpose" in network.notes[0]
    assert "Softmax" in network.notes[1]


def test_a_keras_export_gives_the_output_that_keras_gave(textbook):
    recorded = np.load(KERAS / "stacked.npz")
    outputs = textbook(onnx_file.read(KERAS / "stacked.onnx"), recorded["x"])
    np.testing.assert_allclose(outputs[:, -1], recorded["last_h"], atol=1e-5)


def test_the_command_exports_keras_without_pytorch_and_names_the_head():
    code = "import sys; sys.modules['torch'] = None; from sqnl_flow.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "export", KERAS / "stacked.onnx", "--out", "net"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert all(node in printed for node in ("Transpose", "MatMul", "Add", "Softmax"))
    recorded, (network, _) = np.load(KERAS / "stacked.npz"), stored.load("net")
    outputs = network.decode(network.run(network.encode(recorded["x"])[0]))
    np.testing.assert_allclose(outputs[:, -1], recorded["last_h"], atol=0.12)  # quadratic against exponential


@pytest.mark.parametrize(("name", "cause"), [("bidirectional", "bidirectional"), ("backwards", "ReverseSequence")])
def test_keras_layers_that_run_backwards_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        onnx_file.read(KERAS / f"{name}.onnx")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"direction": "reverse"}, "direction=reverse"),
        ({"activations": ["HardSigmoid", "Tanh", "Tanh"]}, "HardSigmoid"),
        ({"clip": 3.0}, "clip=3"),
        ({"input_forget": 1}, "input_forget"),
        ({"operands": {"P": np.ones((1, 12), np.float32)}}, "peepholes"),
        ({"operands": {"sequence_lens": np.array([6, 3], np.int32)}}, "sequence_lens"),
        ({"operands": {"initial_h": np.eye(2, 4, dtype=np.float32)[None]}}, "from a different state"),
        ({"operands": {"B": np.full((1, 32), np.nan, np.float32)}}, "'B'.* holds nan"),
        ({"operands": {"B": np.ones((1, 16), np.float32)}}, "B .*shape"),
        ({"fed": {"initial_c": (1, 2, 4)}}, "initial_c .* depends on an input"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(settings, cause):
    with pytest.raises(InputError, match=cause):
        onnx_file.read(lone_lstm(**settings))


@pytest.mark.parametrize(
    ("between", "cause"),
    [
        (helper.make_node("Relu", ["h"], ["next"]), "Relu 'next' changes the values"),
        (helper.make_node("Transpose", ["h"], ["next"], perm=[1, 0, 2]), "same order"),
        (helper.make_node("Identity", ["x"], ["next"]), "not one chain"),
    ],
)
def test_only_a_plain_chain_of_lstms_is_accepted(between, cause):
    nodes = [
        helper.make_node("LSTM", ["x", "W", "R"], ["first"], hidden_size=4),
        helper.make_node("Squeeze", ["first", "axes"], ["h"]),
        between,
        helper.make_node("LSTM", ["next", "W", "R"], ["y"], hidden_size=4),
    ]
    constants = {"W": uniform(1, 16, 4), "R": uniform(1, 16, 4), "axes": np.array([1])}
    with pytest.raises(InputError, match=cause):
        onnx_file.read(write(nodes, constants, {"x": (3, 3, 4)}))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("model", "cause"), [(Tagger(nn.Tanh()), "Tanh .* changes the values"), (nn.GRU(3, 5), "no LSTM node, only .*GRU")]
)
def test_other_networks_are_refused_by_name(model, cause):
    torch.onnx.export(model.eval(), (torch.randn(2, 6, 3),), "model.onnx", dynamo=False)
    with pytest.raises(InputError, match=cause):
        onnx_file.read("model.onnx")


def test_a_truncated_file_is_named(capsys):
    Path("cut.onnx").write_bytes((KERAS / "stacked.onnx").read_bytes()[:3000])
    assert main(["export", "cut.onnx"]) == 2
    assert "cut.onnx: the file is truncated" in capsys.readouterr().err


def test_a_missing_file_of_weights_is_named(capsys):
    model = onnx.load(lone_lstm())
    onnx.save(model, "split.onnx", save_as_external_data=True, location="weights.data", size_threshold=0)
    assert main(["export", "split.onnx"]) == 0
    Path("weights.data").unlink()
    assert main(["export", "split.onnx"]) == 2
    assert "weights.data" in capsys.readouterr().err
