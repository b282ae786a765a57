"""`sqnl compile`, its folder, and `sqnl run` on that folder, with NumPy alone."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from sqnl.engine import misfits
from sqnl.errors import InputError
from sqnl.networks import compiled_folder, folders
from sqnl.networks.error import percent
from sqnl_compiler import api as whole
from sqnl_compiler import target
from sqnl_flow.cli import main
from sqnl_flow.studies.stress import speed

DATA = Path(__file__).parents[2] / "data"
FIXTURE = DATA / "compiled_v1"  # inputs a, b and c; GELU, a GRU, an LSTM, and a head on the last step
COMPILE = ["compile", "model.npz", "--calibrate", "x.npy", "--out", "net", "--layers", "lstm,head"]
KEEP = 1 / (1 + np.exp(-3))


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    """The model is one unit that averages tanh(a - b) over 20 steps, and a head that gives 100 h + 7."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SQNL_BUILD", raising=False)
    lstm = {"weight_ih_l0": [[0, 0], [0, 0], [1, -1], [0, 0]], "weight_hh_l0": np.zeros((4, 1))}
    lstm |= {"bias_ih_l0": [-3, 3, 0, 3], "bias_hh_l0": np.zeros(4)}
    arrays = {f"lstm.{name}": values for name, values in lstm.items()} | {"head.weight": [[100]], "head.bias": [7]}
    np.savez("model.npz", **{name: np.array(values, float) for name, values in arrays.items()})
    np.save("x.npy", signals(0))


def signals(seed):
    random = np.random.default_rng(seed)
    return random.uniform(-1, 1, (16, 1, 2)) + random.normal(0, 0.3, (16, 30, 2))


def expected(x):
    state, found = 0, []
    for a, b in x.transpose(1, 2, 0):
        state = KEEP * state + (1 - KEEP) * np.tanh(a - b)
        found.append(100 * KEEP * np.tanh(state) + 7)
    return np.transpose(found)


def written():
    return np.loadtxt("y.csv", delimiter=",", skiprows=1, ndmin=2)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize(("layers", "steps"), [("lstm,head", range(30)), ("lstm,last,head", [29])])
def test_run_writes_the_models_own_units_for_the_steps_that_it_reads(layers, steps, capsys):
    np.save("new.npy", signals(1))
    assert main([*COMPILE, "--layers", layers, "--tolerance", "1%"]) == 0
    assert main(["run", "net", "new.npy", "--out", "y.csv"]) == 0
    assert Path("y.csv").read_text().startswith("sequence,step,y0\n")
    assert written()[:, :2].tolist() == [[sequence, step] for sequence in range(16) for step in steps]
    want = expected(signals(1))[:, steps].ravel()
    assert np.sqrt(np.mean((written()[:, 2] - want) ** 2)) < 0.02 * want.std()
    printed = capsys.readouterr().out
    assert all(f"\n{word}" in printed for word in ("widths:", "saturated", "error:", "memory:", "clocks:"))
    assert "warning" not in printed


def test_long_work_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(whole, "_PATIENCE", -1)
    assert main(COMPILE) == 0
    assert " s] R=8 WW=8" in capsys.readouterr().err


def test_a_log_is_matched_to_the_names_of_the_samples():
    x, outputs = signals(0).reshape(-1, 2), []
    np.savetxt("ab.csv", x, delimiter=",", header="a,b", comments="")
    np.savetxt("ba.csv", x[:, ::-1], delimiter=",", header="b,a", comments="")
    assert main(["compile", "model.npz", "--calibrate", "ab.csv", "--out", "net", "R=12", "WW=8"]) == 0
    for name in ("ab.csv", "ba.csv"):
        assert main(["run", "net", name, "--out", "y.csv"]) == 0
        outputs.append(Path("y.csv").read_text())
    assert outputs[0] == outputs[1]


def test_a_run_that_does_not_measure_warns_of_inputs_unlike_the_samples(capsys):
    x = np.zeros((121, 2))
    x[5, 1] = -90
    np.save("odd.npy", x)
    assert main(COMPILE) == main(["run", "net", "odd.npy", "--no-measure"]) == 0
    printed = capsys.readouterr().out
    assert "warning: 1 of 242 inputs saturated; the furthest is -90 in input 1 (from 0)" in printed
    assert "samples of up to 30 steps, and a sequence here has 121" in printed


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["R=6"], 1, "layer 0 (lstm) loses most"),
        (["--tolerance", "1e-7"], 1, "no widths meet"),
        (["--engine", str(FIXTURE), "R=6"], 2, "R=6 was asked for"),
        (["--engine", "x.npy"], 2, "not JSON"),
        (["--plot", "y.csv"], 2, "ends in .png"),
        (["--plot", "net/y.png"], 2, "cannot go inside"),
        (["--set", "rate"], 2, "NAME=NUMBER"),
        (["--shape", "1x2"], 2, "whole numbers"),
        (["--calibrate", "absent.npy"], 2, "absent.npy does not exist"),
    ],
)
def test_a_refusal_keeps_the_earlier_folder(options, status, cause, capsys):
    shutil.copytree(FIXTURE, "net")
    assert main([*COMPILE, *options]) == status
    assert cause in capsys.readouterr().err
    assert contents("net") == contents(FIXTURE)


def test_samples_are_asked_for_by_their_shape(capsys):
    assert main(["compile", "model.npz"]) == 2
    assert "--calibrate FILE: sequences of 2 values a step" in capsys.readouterr().err


def test_only_a_network_with_nothing_added_is_replaced(capsys):
    shutil.copytree(DATA / "export_v1", "net")
    assert main([*COMPILE, "R=12", "WW=8"]) == 0
    assert sorted(contents("net")) == ["engine.json", "float_model.txt", "image.hex", "layer0.txt", "manifest.json"]
    Path("net/mine.txt").touch()
    assert main(COMPILE) == 2
    assert "'mine.txt'" in capsys.readouterr().err


def test_a_model_goes_into_an_engine_that_exists_or_is_told_why_not(capsys):
    engine = {"R": 13, "WW": 9, "CW": 17, "TANH": 1, "PARALLEL": 3}
    Path("engine.json").write_text(json.dumps(engine))
    assert main([*COMPILE, "--engine", "engine.json"]) == 0
    assert target.read_engine("net") == target.read_engine("engine.json")
    for change, cause in (({"WORDS": 5}, "6 words of weights, and the engine has WORDS=5"), ({"P": 1}, "'P' is not")):
        Path("engine.json").write_text(json.dumps(engine | change))
        assert main([*COMPILE, "--engine", "engine.json"]) == 2
        assert cause in capsys.readouterr().err


def test_a_version_1_folder_always_opens_and_gives_the_same_words():
    network, stored = compiled_folder.load(FIXTURE), contents(FIXTURE)
    assert [layer.kind for layer in network.layers] == ["dense", "gru", "lstm", "dense"]
    assert (network.columns, network.last_from, network.judged_steps) == (("a", "b", "c"), 3, 40)
    assert misfits(network, engine := target.read_engine(FIXTURE)) == []
    assert target.files(network, engine)[target.IMAGE_FILE].encode() == stored[target.IMAGE_FILE]
    np.save("x.npy", np.sin(np.arange(60)).reshape(2, 10, 3))
    assert main(["run", str(FIXTURE), "x.npy", "--out", "y.csv"]) == 0
    np.testing.assert_allclose(written(), np.loadtxt(DATA / "compiled_v1.csv", delimiter=",", skiprows=1), rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("manifest.json", lambda text: text[:200], "truncated"),
        ("manifest.json", lambda text: text.replace('"version": 1', '"version": 3'), "format version 3"),
        ("manifest.json", lambda text: text.replace('"last_from": 3', '"last_from": 4'), "checksum"),
        ("layer1.txt", lambda text: text[:-9], "checksum"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_cause(name, change, cause):
    path = Path(shutil.copytree(FIXTURE, "net")) / name
    path.write_text(change(path.read_text()))
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        compiled_folder.load("net")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda manifest: manifest.pop("widths"), "malformed entry: 'widths'"),
        (lambda manifest: manifest["widths"].update(WW=2), "layer 0: weights"),
        (lambda manifest: manifest["layers"][1].update(UNITS=10**9), "malformed"),
        (lambda manifest: manifest["layers"][0]["files"]["rows"].update(name="../x"), "lists '../x'"),
    ],
)
def test_a_manifest_from_another_writer_is_checked_beyond_its_checksum(change, cause):
    path = Path(shutil.copytree(FIXTURE, "net")) / "manifest.json"
    change(manifest := json.loads(path.read_text()))
    path.write_text(folders.sealed(manifest))
    with pytest.raises(InputError, match=cause):
        compiled_folder.load("net")


def test_the_speed_study_plays_each_kind_of_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(speed, "_REPEATS", 1)
    results = list(speed.measure(tmp_path, 80))
    assert [result.name for result in results] == ["exported LSTM", "compiled LSTM", "compiled GRU"]
    assert written().shape == (80, 2 + speed.UNITS)


@pytest.mark.parametrize(
    ("options", "warning"),
    [([], "rounding the input takes much"), (["--no-measure"], "every input varies by under 1%")],
)
def test_run_warns_of_inputs_far_fainter_than_the_samples(options, warning, capsys):
    assert main(COMPILE) == 0
    for gain, warned in ((0.7, False), (0.001, True)):
        np.save("new.npy", gain * signals(1))
        assert main(["run", "net", "new.npy", "--out", "y.csv", *options]) == 0
        assert (warning in capsys.readouterr().out) == warned


@pytest.mark.parametrize("layers", ["lstm,head", "lstm,last,head"])
def test_run_prints_the_true_error_and_draws_it(layers, capsys):
    np.save("new.npy", 6 * signals(1))
    assert main([*COMPILE, "--layers", layers, "--plot", "samples.svg"]) == 0
    assert capsys.readouterr().out.startswith("verdict: with ")
    assert main(["run", "net", "new.npy", "--out", "y.csv", "--plot", "new.png"]) == 0
    want = expected(6 * signals(1))[:, -1 if "last" in layers else slice(None)].ravel()
    true = np.sqrt(np.mean((written()[:, 2] - want) ** 2)) / want.std()
    printed = capsys.readouterr().out
    assert f"error: {percent(true)} against the float model" in printed
    assert (
        ("where the tolerance is 2%: the input saturates: input" in printed) == (true > 0.04) == ("last" not in layers)
    )
    assert Path("new.png").read_bytes().startswith(b"\x89PNG") and "<svg" in Path("samples.svg").read_text()


def test_an_older_folder_says_that_it_cannot_be_measured(capsys):
    np.save("x.npy", np.zeros((10, 3)))
    assert main(["run", str(FIXTURE), "x.npy"]) == 0
    assert "keeps no float model, so the error cannot be measured" in capsys.readouterr().out
    assert main(["run", str(FIXTURE), "x.npy", "--plot", "y.png"]) == 2


def test_a_folder_with_a_float_model_always_opens_and_a_changed_one_is_refused(capsys):
    shutil.copytree(DATA / "compiled_measured_v1", "net")
    assert main(["run", "net", "x.npy", "--out", "y.csv"]) == 0
    want = expected(signals(0)).ravel()
    assert f"error: {percent(np.sqrt(np.mean((written()[:, 2] - want) ** 2)) / want.std())} " in capsys.readouterr().out
    Path("net/float_model.txt").write_text("AAAA")
    assert main(["run", "net", "x.npy"]) == 2
    assert "float_model.txt does not match its checksum" in capsys.readouterr().err
