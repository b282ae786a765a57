"""Quantising, the stored format and `sqnl export`, with NumPy alone."""

import hashlib
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sqnl.errors import InputError
from sqnl.export import stored
from sqnl.export.network import Network
from sqnl.export.quantise import FloatLayer, FloatNetwork, Precision, quantise, quantise_layer
from sqnl_compiler.export import state_dict
from sqnl_flow.cli import main
from sqnl_flow.networks.export import save

FIXTURE = Path(__file__).parents[2] / "data" / "export_v1"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SQNL_BUILD", raising=False)


def one_unit(direct=(0, 0, 0, 0), **others):
    return FloatLayer(np.array(direct, float)[:, None], np.zeros((4, 1)), **others)


def weights(prefix="", layer="_l0", inputs=3, units=5):
    random = np.random.default_rng(inputs)
    shapes = {"weight_ih": (inputs,), "weight_hh": (units,), "bias_ih": (), "bias_hh": ()}
    return {f"{prefix}{name}{layer}": random.uniform(-1, 1, (4 * units, *shape)) for name, shape in shapes.items()}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_the_i_f_and_o_netsums_are_halved():
    layer, notes = quantise_layer(one_unit((1, 1, 1, 1), biases=np.ones(4)), Precision())
    assert (layer.SHIFT, notes) == (6, [])
    assert layer.weights[:, 0, 0].tolist() == [32, 32, 64, 32]
    assert layer.biases[:, 0].tolist() == [2048, 2048, 4096, 2048]


@pytest.mark.parametrize(
    ("weight", "shift", "word"), [(0.3, 8, 77), (-1, 7, -128), (127.4 / 64, 6, 127), (127.5 / 64, 5, 64), (9, 3, 72)]
)
def test_the_shift_is_the_finest_that_holds_the_largest_weight(weight, shift, word):
    layer, notes = quantise_layer(one_unit((0, 0, weight, 0)), Precision())
    assert (layer.SHIFT, layer.weights[2, 0, 0], notes) == (shift, word, [])


def test_a_large_bias_lowers_the_shift_rather_than_saturate():
    layer, notes = quantise_layer(one_unit((0, 0, 0.25, 0), biases=np.array([0, 0, 100, 0])), Precision())
    assert (layer.SHIFT, layer.biases[2, 0], notes) == (6, 100 * 64 * 64, [])


def test_whatever_saturates_or_vanishes_is_reported():
    source = one_unit((0.1, 0.1, 500, 0), initial_h=np.array([2.0]), initial_state=np.array([-9.0]))
    network = quantise(FloatNetwork((source,)), Precision())
    assert [note.partition(" beside")[0] for note in network.notes] == [
        "layer 0: weights: 1 of 8 saturated at 8 bits",
        "layer 0: initial_h: 1 of 1 saturated at 8 bits",
        "layer 0: initial_state: 1 of 1 saturated at 10 bits",
        "layer 0: weights: 2 of 3 rounded to zero",
    ]
    assert network.layers[0].weights[2, 0, 0] == 127


def test_the_input_scale_moves_from_the_inputs_into_the_first_layer_only():
    source = FloatNetwork((one_unit((0, 0, 0.125, 0)),) * 2)
    network = quantise(source, Precision(), input_scale=8)
    assert [layer.weights[2, 0, 0] / 2**layer.SHIFT for layer in network.layers] == [1, 0.125]
    words, saturated = network.encode([8, -16, 16, 1 / 16, -1 / 16, 1e300])
    assert (words.tolist(), saturated) == ([64, -128, 127, 1, -1, 127], 2)


def test_layers_that_do_not_chain_are_refused():
    layer = quantise(state_dict.read(weights()), Precision()).layers[0]
    with pytest.raises(InputError, match="layer 1 takes 3 inputs of 8 bits, but layer 0 gives 5"):
        Network((layer, layer))


def test_a_format_1_export_always_opens():
    network, parallel = stored.load(FIXTURE)
    first, second = network.layers
    assert (parallel, network.input_scale, network.notes) == (3, 1.5, ("a fixture",))
    assert first.parameters(3) == {
        "R": 8,
        "N": 8,
        "CW": 10,
        "WW": 8,
        "SHIFT": 7,
        "INPUTS": 3,
        "UNITS": 2,
        "PARALLEL": 3,
    }
    for layer in (first, second):
        assert layer.weights.ravel().tolist() == [k * 37 % 256 - 128 for k in range(layer.weights.size)]
        assert layer.biases.ravel().tolist() == [k * 1111 - 5000 for k in range(layer.biases.size)]
    assert (first.initial_h.tolist(), first.initial_state.tolist()) == ([5, -7], [-300, 200])


@pytest.mark.parametrize(("precision", "parallel"), [(Precision(4, 2, 4, 2), 1), (Precision(24, 64, 32, 16), 64)])
def test_an_export_loads_as_it_was_saved_even_with_windows_line_ends(precision, parallel):
    arrays = weights() | weights(layer="_l1", inputs=5) | {"h_0": -np.ones((2, 5)), "c_0": np.eye(2, 5)}
    network = quantise(state_dict.read(arrays), precision, 0.1)
    save(network, "net", parallel=parallel)
    for path in Path("net").iterdir():
        path.write_text(path.read_text(), newline="\r\n")
    loaded, found = stored.load("net")
    assert (found, loaded.input_scale) == (parallel, 0.1)
    for before, after in zip(network.layers, loaded.layers, strict=True):
        np.testing.assert_equal(vars(after), vars(before))


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("manifest.json", lambda text: text[:200], "truncated"),
        ("manifest.json", lambda text: "[]", "not the manifest"),
        ("manifest.json", lambda text: text.replace('"version": 1', '"version": 2'), "format version 2"),
        ("manifest.json", lambda text: text.replace('"SHIFT": 7', '"SHIFT": 6'), "checksum"),
        ("layer0_weights.hex", lambda text: text[:21], "truncated: it has 3 words, not 15"),
        ("layer1_biases.hex", lambda text: "0" + text[1:], "checksum"),
        ("layer1_initial.hex", lambda text: "", "is empty"),
    ],
)
def test_a_damaged_export_is_refused_with_the_cause(name, change, cause):
    path = Path(shutil.copytree(FIXTURE, "net")) / name
    path.write_text(change(path.read_text()))
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        stored.load("net")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda layer: layer.pop("files"), "malformed entry: 'files'"),
        (lambda layer: layer["parameters"].update(UNITS=10**9), "UNITS=1000000000 is not legal"),
        (lambda layer: layer["files"]["BIASES_FILE"].update(name="../x.hex"), "lists '../x.hex'"),
    ],
)
def test_a_manifest_from_another_writer_is_checked_beyond_its_checksum(change, cause):
    path = Path(shutil.copytree(FIXTURE, "net")) / "manifest.json"
    manifest = json.loads(path.read_text())
    del manifest["sha256"]
    change(manifest["layers"][0])
    manifest["sha256"] = hashlib.sha256(json.dumps(manifest, sort_keys=True).encode()).hexdigest()
    path.write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=cause):
        stored.load("net")


def test_export_takes_its_options_and_names_what_it_leaves_out(capsys):
    np.savez("model.npz", **weights("encoder.lstm."), **{"head.weight": np.ones((2, 5))})
    assert main(["export", "model.npz", "R=10", "N=4", "WW=6", "PARALLEL=2", "--input-scale", "3"]) == 0
    assert "'head.weight'" in capsys.readouterr().out
    network, parallel = stored.load("sim_build/export/model")
    (layer,) = network.layers
    assert (layer.R, layer.N, layer.CW, layer.WW, parallel, network.input_scale) == (10, 4, 12, 6, 2, 3)
    assert "'head.weight'" in network.notes[0]


def test_calibration_makes_the_largest_sample_the_largest_word():
    np.savez("model.npz", **weights())
    Path("samples.csv").write_text("1,-250,3\n4,5,6\n")
    assert main(["export", "model.npz", "--calibrate", "samples.csv", "--out", "net"]) == 0
    words, saturated = stored.load("net")[0].encode([250, -250])
    assert (words.tolist(), saturated) == ([127, -127], 0)


def test_one_of_several_lstms_can_be_chosen():
    np.savez("model.npz", **weights("a."), **weights("b.", layer="", inputs=7))
    assert main(["export", "model.npz", "--module", "b", "--out", "net"]) == 0
    assert stored.load("net")[0].INPUTS == 7


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        (weights() | weights(layer="_l0_reverse"), "bidirectional"),
        (weights() | {"weight_hr_l0": np.ones((2, 5))}, "projections"),
        ({name: values[:15] for name, values in weights().items()}, "GRU"),
        (weights() | weights(layer="_l2"), "'weight_ih_l1' is missing"),
        (dict(list(weights().items())[:3]), "'bias_hh_l0' is missing"),
        (weights() | {"bias_hh_l0": np.full(20, np.nan)}, "'bias_hh_l0' holds nan at index [0]"),
        (weights() | {"h_0": np.ones((1, 2, 5))}, "h_0 has shape (1, 2, 5)"),
        (weights("a.") | weights("b."), "'a', 'b': choose one with --module"),
        (weights(inputs=1025), "INPUTS=1025 is not legal: use 1 to 1024"),
        ({"x": np.ones(3)}, "no LSTM"),
        ({"x": np.array([{}], dtype=object)}, "pickled"),
    ],
)
def test_a_state_dict_that_cannot_be_exported_is_refused_by_name(arrays, cause, capsys):
    np.savez("model.npz", **arrays)
    assert main(["export", "model.npz", "--out", "net"]) == 2
    assert cause in capsys.readouterr().err
    assert not Path("net").exists()


def test_a_truncated_npz_is_named(capsys):
    np.savez("model.npz", **weights())
    Path("model.npz").write_bytes(Path("model.npz").read_bytes()[:900])
    assert main(["export", "model.npz"]) == 2
    assert "model.npz is truncated" in capsys.readouterr().err


class LeavesAMark:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize("name", ["model.pt", "model.npz"])
def test_a_pickle_is_never_loaded(name):
    Path(name).write_bytes(pickle.dumps(LeavesAMark()))
    assert main(["export", name]) == 2
    assert not Path("unpickled").exists()


def test_an_earlier_export_is_replaced_whole():
    shutil.copytree(FIXTURE, "net")
    np.savez("model.npz", **weights())
    assert main(["export", "model.npz", "--out", "net"]) == 0
    assert sorted(contents("net")) == ["layer0_biases.hex", "layer0_initial.hex", "layer0_weights.hex", "manifest.json"]


@pytest.mark.parametrize(("earlier", "name"), [(True, "notes.txt"), (False, "notes.txt"), (False, "manifest.json")])
def test_a_folder_with_the_users_files_is_left_alone(earlier, name, capsys):
    shutil.copytree(FIXTURE, "net") if earlier else Path("net").mkdir()
    Path("net", name).write_text("{}")
    before = contents("net")
    np.savez("model.npz", **weights())
    assert main(["export", "model.npz", "--out", "net"]) == 2
    assert "left alone" in capsys.readouterr().err
    assert contents("net") == before


@pytest.mark.parametrize("option", ["PARALLEL=0", "N=3", "WW=1", "INPUT_SCALE=nan", "INPUT_SCALE=0"])
def test_an_illegal_option_keeps_the_earlier_export(option, capsys):
    shutil.copytree(FIXTURE, "net")
    np.savez("model.npz", **weights())
    assert main(["export", "model.npz", "--out", "net", option]) == 2
    assert option.lower() in capsys.readouterr().err.lower()
    assert contents("net") == contents(FIXTURE)


def test_export_and_run_import_no_extra():
    code = "import sys, sqnl.family, sqnl_flow.commands.export, sqnl_flow.commands.run; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "sqnl.export.stored" in loaded
    assert not {"torch", "onnx", "sklearn", "cocotb", "matplotlib"} & set(loaded)


def leaky(forget):
    """One unit that averages over about e^forget steps."""
    biases = np.array([-forget, forget, 0, 4.0])
    direct = np.array([[0.0], [0], [1], [0]])
    np.savez("model.npz", weight_ih_l0=direct, weight_hh_l0=np.zeros((4, 1)), bias_ih_l0=biases, bias_hh_l0=np.zeros(4))


@pytest.mark.parametrize("R", [8, 16])
def test_a_long_memory_that_is_lost_gets_a_warning_and_is_still_written(R, capsys):
    leaky(4)
    assert main(["export", "model.npz", "--out", "net", f"R={R}"]) == 0
    (warning,) = [line for line in capsys.readouterr().out.splitlines() if line.startswith("warning:")]
    assert "made-up" in warning
    assert "`sqnl compile`" in warning
    assert not stored.load("net")[0].run(np.full((100, 1), 2 ** (R - 2))).any()


def test_the_error_on_the_users_samples_is_the_rms_difference_over_the_spread(capsys):
    leaky(4)
    np.save("x.npy", np.ones((100, 1)))
    assert main(["export", "model.npz", "--calibrate", "x.npy"]) == 0
    keep = 1 / (1 + np.exp(-4))
    h = keep * np.tanh(np.tanh(1) * (1 - keep ** np.arange(1, 101)))  # the export gives 0
    assert f"{np.sqrt(np.mean(h**2)) / h.std():.0%} of the outputs' spread, on 100 steps" in capsys.readouterr().out


def test_a_network_that_stays_near_float_gets_its_error_and_no_warning(capsys):
    leaky(0)
    assert main(["export", "model.npz", "R=12", "WW=12"]) == 0
    printed = capsys.readouterr().out
    assert "error against float: " in printed
    assert "warning" not in printed
