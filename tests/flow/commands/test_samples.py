"""Samples as users have them: the model's own shape, .npz, sound, folders and long recordings."""

import gzip
import pickle
import sys
import wave
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import run

import sqnl
from sqnl.errors import InputError
from sqnl.networks.error import percent, relative
from sqnl_compiler.graph import Builder, floats
from sqnl_compiler.shapes import InputShape
from sqnl_flow.cli import main
from sqnl_flow.sequences import reader


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SQNL_BUILD", raising=False)


def noise(*shape):
    return np.random.default_rng(0).uniform(-1, 1, shape)


def load(name, inputs, **options):
    return reader.load([Path(name)], inputs, reader.CsvOptions(**options))


def written():
    return np.loadtxt("y.csv", delimiter=",", skiprows=1, ndmin=2)


X = noise(5, 20, 3)


@pytest.mark.parametrize(
    ("shape", "given", "wanted"),
    [
        (InputShape(60, (20, 3), has_time=False), X, X.reshape(5, 1, 60)),
        (InputShape(3, (20, 3, 1)), X[..., None], X),
        (InputShape(3, (20, 3)), X[:, None], X),
        (InputShape(3, (3, 20), channels_first=True, window=20), X.swapaxes(1, 2), X),
        (InputShape(3, (3, 20), channels_first=True, window=20), X, X),
        (InputShape(3, (3, 7), channels_first=True), X.swapaxes(1, 2), X),
        (InputShape(3, (3, None, 1), channels_first=True), X[0].T[..., None], X[:1]),
        (InputShape(1, (20,), window=20), X[..., 0], X[..., :1]),
        (InputShape(3, (20, 3), streams=True), X, X.reshape(1, 100, 3)),
        (InputShape(3, (20, 3), steps_first=True), X, X),
    ],
)
def test_an_array_in_the_models_own_shape_becomes_its_sequences(shape, given, wanted):
    np.save("x.npy", given)
    found = load("x.npy", shape)
    assert np.array_equal(found.sequences, wanted) and not found.warnings


@pytest.mark.parametrize(
    ("shape", "given", "axes"),
    [
        (InputShape(3, (20, 3), steps_first=True), noise(20, 40, 3), (0, 1)),
        (InputShape(3, (3, 3), channels_first=True), noise(9, 3, 3), (1, 2)),
    ],
)
def test_a_shape_that_fits_both_orders_is_named_and_can_be_settled(shape, given, axes):
    np.save("x.npy", given)
    found = load("x.npy", shape)
    assert np.array_equal(found.sequences, given.swapaxes(*axes)) and "--layout standard" in found.warnings[0]
    for layout, wanted in (("standard", given), ("model", given.swapaxes(*axes))):
        found = load("x.npy", shape, layout=layout)
        assert np.array_equal(found.sequences, wanted) and not found.warnings


def test_a_shape_that_fits_neither_is_told_both():
    np.save("x.npy", X[:, :19])
    with pytest.raises(InputError, match=r"\(5, 19, 3\), not \(steps, 60\).*own \(n, 20, 3\)"):
        load("x.npy", InputShape(60, (20, 3), has_time=False))


def test_an_npz_gives_the_array_that_fits_or_is_named_or_a_list_of_sequences():
    np.savez("a.npz", labels=np.arange(5), x=X)
    assert np.array_equal(load("a.npz", 3).sequences, X)
    np.savez("a.npz", train=X, test=X[:2])
    with pytest.raises(InputError, match=r"'train' \(5, 20, 3\), 'test'.*--array"):
        load("a.npz", 3)
    assert np.array_equal(load("a.npz", 3, array="test").sequences, X[:2])
    np.savez("a.npz", X[0], X[1, :7])
    assert list(map(len, load("a.npz", 3).sequences)) == [20, 7]


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_wav_has_its_full_scale_at_one(size):
    top = 1 << (8 * size - 1)
    with wave.open("a.wav", "wb") as sound:
        sound.setparams((2, size, 8000, 0, "NONE", ""))
        sound.writeframes(
            b"".join(word.to_bytes(size, "little", signed=True) for word in (-top, 0, top // 2, top // 4))
        )
    assert load("a.wav", 2).sequences[0].tolist() == [[-1, 0], [0.5, 0.25]]
    with pytest.raises(InputError, match=r"2 channels.*--columns"):
        load("a.wav", 1)
    assert load("a.wav", 1, columns="2").sequences[0].tolist() == [[0], [0.25]]


def test_a_float_wav_is_read_and_a_damaged_one_is_named():
    soundfile.write("a.wav", X[0, :, 0], 48000, "DOUBLE")
    assert np.array_equal(load("a.wav", 1).sequences[0], X[0, :, :1])
    whole = Path("a.wav").read_bytes()
    Path("a.wav").write_bytes(whole[:-40])
    assert "truncated" in load("a.wav", 1).warnings[0]
    Path("a.wav").write_bytes(whole[:20])
    with pytest.raises(InputError, match=r"a\.wav: this is not a whole sound file"):
        load("a.wav", 1)


def test_a_folder_is_its_files_in_the_order_of_their_numbers_with_one_note():
    Path("logs/walk").mkdir(parents=True)
    with pytest.raises(InputError, match="holds no samples"):
        load("logs", 3)
    for number, sequence in zip((1, 2, 9, 10, 11), X, strict=True):
        np.savetxt(f"logs/walk/run{number}.csv", sequence, delimiter=",")
    Path("logs/README.md").write_text("Five walks")
    Path("logs/walk/._run1.csv").write_bytes(b"\0\5")
    found = load("logs", 3)
    assert np.array_equal(found.sequences, X)
    assert len(found.notes) == 1 and "and 4 more files" in found.notes[0]


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"MATLAB 5.0 MAT-file\0\0", "MATLAB"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (pickle.dumps([1.0]), "pickle"),
        (gzip.compress(b"1,2,3\n", mtime=0), "compressed"),
        (b"[[1, 2, 3],\n [4, 5, 6]]", "JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named(content, kind):
    Path("samples.dat").write_bytes(content)
    with pytest.raises(InputError, match=f"this is .*{kind}"):
        load("samples.dat", 3)


def flat_model(own):
    return floats.Model((floats.Dense(noise(2, 12), np.zeros(2)),), input_shape=own)


@pytest.mark.parametrize(("own", "options"), [((4, 3), []), ((3, 4), ["--window", "4"])])
def test_hop_gives_a_flattened_model_its_windows_and_names_their_last_steps(own, options):
    model, recording = flat_model(own), noise(15, 3) / 2
    result = sqnl.compile(model, noise(200, *own), "net", R=14, WW=14, quiet=True)
    np.savetxt("long.csv", recording, delimiter=",")
    assert main(["run", "net", "long.csv", "--hop", "5", "--out", "y.csv", *options]) == 0
    cut = np.stack([recording[start : start + 4] for start in (0, 5, 10)])
    cut = cut if own == (4, 3) else cut.swapaxes(1, 2)
    assert written()[:, :2].tolist() == [[0, 3], [0, 8], [0, 13]]
    np.testing.assert_allclose(written()[:, 2:], model.run(cut.reshape(3, 1, 12))[:, 0], atol=0.01)
    np.testing.assert_allclose(written()[:, 2:], result.predict(cut))


@pytest.mark.parametrize(("hop", "how"), [(2, "slides over"), (6, "slides over"), (3, "is run as a sequence")])
def test_a_window_model_slides_where_it_can_and_gives_each_windows_result(hop, how, capsys):
    builder = Builder(3, 9)
    strided = builder.activation(builder.conv(builder.input, noise(4, 3, 3), stride=2), "relu")
    graph = builder.finish(builder.dense(builder.flatten(strided), noise(2, 16)))
    result, recording = sqnl.compile(graph, noise(40, 9, 3), "net", R=12, WW=10, quiet=True), noise(60, 3)
    np.save("long.npy", recording)
    assert main(["run", "net", "long.npy", "--hop", str(hop), "--out", "y.csv"]) == 0
    printed = capsys.readouterr().out
    assert how in printed
    starts = range(0, 52, hop)
    assert written()[:, 1].tolist() == [start + 8 for start in starts]
    cut = np.stack([recording[start : start + 9] for start in starts])
    np.testing.assert_allclose(written()[:, 2:], result.predict(cut))
    assert f"error: {percent(relative(written()[:, 2:], graph.run(cut)[:, 0]))} " in printed


@pytest.fixture
def lstm():
    weights = noise(8, 5)
    np.savez("model.npz", weight_ih_l0=weights[:, :3], weight_hh_l0=weights[:, 3:])
    np.save("x.npy", noise(40, 10, 3))
    return floats.Model((floats.LSTM(weights[:, :3], weights[:, 3:], np.zeros(8)),))


COMPILE = ["compile", "model.npz", "--calibrate", "x.npy", "--out", "net", "R=12", "WW=10"]


def test_hop_starts_a_cell_afresh_in_each_window(lstm, capsys):
    recording, hop = noise(400, 3), ["--hop", "6", "--window", "10"]
    np.save("x.npy", recording)
    assert main([*COMPILE, "--layers", ".,last", *hop[:2]]) == 2
    assert "--hop needs --window" in capsys.readouterr().err
    assert main([*COMPILE, "--layers", ".,last", *hop]) == main(["run", "net", "x.npy", "--out", "y.csv", *hop]) == 0
    cut = np.stack([recording[start : start + 10] for start in range(0, 391, 6)])
    assert written()[:, 1].tolist() == list(range(9, 400, 6))
    np.testing.assert_allclose(written()[:, 2:], replace(lstm, last_from=1).run(cut)[:, 0], atol=0.01)


@pytest.mark.parametrize(
    ("change", "status", "line"),
    [
        (lambda y: y.astype(np.float32), 0, "note: the imported model agrees with the expected outputs"),
        (lambda y: y.swapaxes(0, 1), 0, "note: the imported model agrees with the expected outputs"),
        (lambda y: y * 1.01, 0, "warning: the imported model differs from the expected outputs by"),
        (np.abs, 2, "so it is not compiled"),
        (lambda y: y[:, -1], 2, "have shape (40, 2), but on these samples the imported model gives 400 rows"),
    ],
)
def test_expect_holds_the_reading_to_the_users_own_outputs(lstm, change, status, line, capsys):
    np.save("y.npy", change(lstm.run(np.load("x.npy"))))
    assert main([*COMPILE, "--expect", "y.npy"]) == status
    printed = "".join(capsys.readouterr())
    assert line in printed and "not checked" not in printed
    assert Path("net").exists() == (status == 0)


def test_run_does_not_repeat_the_check_of_the_import(lstm, capsys):
    np.save("y.npy", lstm.run(np.load("x.npy")))
    assert main([*COMPILE, "--expect", "y.npy"]) == 0
    assert "agrees with" in capsys.readouterr().out
    assert main(["run", "net", "x.npy", "--out", "y.csv"]) == 0
    assert "agrees with" not in capsys.readouterr().out


@pytest.mark.parametrize(
    "program",
    [
        ["-m", "sqnl_flow", *COMPILE],
        ["-c", "import sqnl, numpy; sqnl.compile('model.npz', numpy.load('x.npy'), 'net', R=12, WW=10)"],
    ],
)
def test_a_locale_with_no_plus_minus_sign_gets_it_spelled_out(lstm, program):
    status, output = run([sys.executable, *program], Path.cwd(), PYTHONIOENCODING="ascii")
    assert (status, "the state reaches +/-" in output, Path("net/manifest.json").exists()) == (0, True, True)
