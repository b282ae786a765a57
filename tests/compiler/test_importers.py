"""Whole models from state dicts, which need no PyTorch."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy

from sqnl.errors import InputError
from sqnl_compiler.export import state_dict
from sqnl_compiler.graph.floats import GRU
from sqnl_compiler.importers import Options, load
from sqnl_flow import cli

ROOT = Path(__file__).parents[2]
RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(2, 6, 3))


def cell(name, gates, inputs, units):
    shapes = {"weight_ih": (inputs,), "weight_hh": (units,), "bias_ih": (), "bias_hh": ()}
    return {f"{name}.{key}_l0": RANDOM.uniform(-1, 1, (gates * units, *rest)) for key, rest in shapes.items()}


def dense(name, inputs, outputs):
    return {f"{name}.weight": RANDOM.uniform(-1, 1, (outputs, inputs)), f"{name}.bias": RANDOM.uniform(-1, 1, outputs)}


def read(source, **options):
    return load(source, lambda width: [np.ones((4, width))], Options(**options))


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        read(source, **options)
    return str(caught.value)


@pytest.mark.parametrize("suffix", [".npz", ".safetensors"])
def test_a_leaky_unit_follows_its_equation(tmp_path, suffix):
    arrays = {"weight_ih_l0": np.array([[0.0], [0], [1], [0]]), "weight_hh_l0": np.zeros((4, 1), np.float16)}
    arrays |= {"bias_ih_l0": np.array([-4.0, 0, 0, 4]), "bias_hh_l0": np.array([0, 4, 0, 0], np.float32)}
    path = tmp_path / f"leaky{suffix}"
    np.savez(path, **arrays) if suffix == ".npz" else safetensors.numpy.save_file(arrays, path)
    model, kept = read(path), 1 / (1 + np.exp(-4))
    assert model.run(np.ones((1, 100, 1)))[0, -1, 0] == pytest.approx(kept * np.tanh(np.tanh(1) * (1 - kept**100)))
    assert not model.warnings and "was not checked" in model.notes[-1]


def test_bfloat16_is_read(tmp_path):
    header = json.dumps({"weight": {"dtype": "BF16", "shape": [1, 2], "data_offsets": [0, 4]}}).encode()
    (path := tmp_path / "m.safetensors").write_bytes(len(header).to_bytes(8, "little") + header + b"\xc0\x3f\x00\xc0")
    assert read(path).layers[0].weights.tolist() == [[1.5, -2]]


def test_a_pruning_mask_is_applied_for_compile_and_for_export():
    arrays = cell("lstm", 4, 3, 4)
    weights, mask = arrays.pop("lstm.weight_hh_l0"), RANDOM.random((16, 4)) < 0.5
    arrays |= {"lstm.weight_hh_l0_orig": weights, "lstm.weight_hh_l0_mask": mask}
    for model in (read(arrays), state_dict.read(arrays)):
        assert np.array_equal(model.layers[0].recurrent_weights, weights * mask) and "pruning mask" in model.notes[0]
    assert "does not fit" in refusal(arrays | {"lstm.weight_hh_l0_mask": mask[:1]})


def test_a_cell_and_a_head_are_joined_with_a_warning_that_layers_settles():
    arrays = dense("a_head", 4, 2) | cell("rnn", 3, 3, 4)
    guessed, told = read(arrays), read(arrays, layers="rnn,a_head")
    assert "--layers rnn,a_head" in guessed.warnings[0] and not told.warnings
    assert isinstance(told.layers[0], GRU) and np.array_equal(guessed.run(X), told.run(X))


@pytest.mark.parametrize(
    "arrays",
    [dense("a", 3, 4) | dense("b", 4, 2), dense("a", 4, 4) | cell("b", 4, 4, 4), dense("a", 3, 5) | cell("b", 4, 5, 4)],
)
def test_anything_less_plain_needs_layers(arrays):
    assert "--layers a,b" in refusal(arrays)


def test_layers_gives_the_order_and_what_lies_between():
    arrays = dense("fc", 3, 4) | cell("lstm", 4, 4, 4) | dense("head", 4, 2) | {"conv.weight": np.ones((3, 3, 3))}
    model, lstm = read(arrays, layers="fc, tanh,lstm,last,relu,head,softmax"), read(arrays, layers="lstm")
    h = lstm.run(np.tanh(X @ arrays["fc.weight"].T + arrays["fc.bias"]))[:, -1:]
    np.testing.assert_allclose(model.run(X), np.maximum(h, 0) @ arrays["head.weight"].T + arrays["head.bias"])
    assert "not compiled: conv" in model.notes[0] and "softmax is left to the host" in model.notes[1]
    causes = {
        "conv,fc": "'conv' is a convolution.*--from conv",
        "fc,rleu": "'rleu' is neither",
        "head,fc": "head gives 2 values, but fc takes 3",
        "fc,last,lstm": "a recurrent layer follows",
        "fc,softmax,head": "not at the end",
        "relu": "names none",
    }
    for layers, cause in causes.items():
        assert re.search(cause, refusal(arrays, layers=layers))


def test_bad_files_and_options_are_named(tmp_path):
    np.savez(tmp_path / "objects.npz", weight=np.array([{}], object))
    np.savez(tmp_path / "nan.npz", weight=np.full((2, 2), np.nan))
    for name in ("m.pt", "m.h5", "m.keras", "m.safetensors", "m.npz"):
        (tmp_path / name).write_bytes(b"not a model")
    causes = {
        "m.pt": "pickle",
        "objects.npz": "pickled",
        "nan.npz": "nan",
        "no.npz": "exist",
    }
    for name, cause in (causes | dict.fromkeys(("m.h5", "m.keras", "m.safetensors", "m.npz"), "truncated")).items():
        message = refusal(tmp_path / name)
        assert cause in message.replace(str(tmp_path / name), "") and message.count(str(tmp_path)) == 1
    assert "--set is not for a state dict" in refusal(dense("a", 3, 4), fixed={"sr": 1})
    assert "bidirectional" in refusal(cell("a", 4, 3, 4) | {"a.weight_ih_l0_reverse": np.ones((16, 3))})
    assert "not an LSTM or a GRU" in refusal(cell("a", 1, 3, 4))


def test_the_manuals_state_dict_command_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arrays = dense("fc", 3, 4) | cell("lstm", 4, 4, 4) | dense("head", 4, 2)
    safetensors.numpy.save_file(arrays, "model.safetensors")
    np.save("x.npy", RANDOM.normal(size=(40, 6, 3)))
    command = re.search(r"sqnl (compile model\.safetensors .*)", (ROOT / "docs" / "importing.md").read_text())[1]
    assert cli.main([*shlex.split(command), "--out", "out"]) == 0
    assert any(Path("out").iterdir())


@pytest.mark.parametrize("key", ["mean", "h0", "scaler.std"])
def test_an_array_of_no_layer_is_not_left_out_in_silence(key):
    arrays = cell("lstm", 4, 3, 4) | dense("head", 4, 2) | {"conv.weight": np.ones((3, 3, 3))}
    assert not read(arrays, layers="lstm").warnings
    assert f"left out: {key}. " in read(arrays | {key: np.ones(3)}, layers="lstm,head").warnings[0]
