"""`sqnl handoff NETWORK=` on a compiled folder: the bundle's own files. tests/ml/test_demo.py runs all its checks."""

import json
from dataclasses import replace
from pathlib import Path

import boards
import numpy as np
import pytest

from sqnl import engine
from sqnl.networks.compiled import Scaling
from sqnl_compiler.target import read_engine
from sqnl_flow.cli import main
from sqnl_flow.commands.handoff import _golden
from sqnl_flow.handoff import whole_model

NETWORK = replace(
    boards.network([("gru", 2), ("linear", 2)], last_from=1, TANH=0),
    inputs=Scaling([0.5, 0.01], [-3, 100]),
    outputs=Scaling([2, -0.25], [0, 7]),
    columns=("*/ `x`\n", "<b>"),
)


def bundled(tmp_path, monkeypatch, **options):
    monkeypatch.setattr(whole_model, "_GOLDEN_STEPS", 3)
    handoff = whole_model.Handoff.of(Path(boards.save(tmp_path / "net", NETWORK)), options, seed=1)
    (folder := tmp_path / "bundle").mkdir()
    count = handoff.write_design(folder, 48)
    return folder, lambda: _golden(handoff.config, folder, count)[0].passed


@pytest.mark.parametrize("options", [{"SPRAM": "1", "PARALLEL": "2"}, {"LOADER": "0", "ICE40_DSP": "1"}], ids=str)
def test_the_bench_passes_however_the_engine_is_built(options, tmp_path, monkeypatch):
    folder, passes = bundled(tmp_path, monkeypatch, **options)
    assert passes()
    assert all(f".{name}({value})" in (folder / "instance.vh").read_text() for name, value in options.items())
    assert (folder / "image.bin").read_bytes() == engine.image(NETWORK, read_engine(folder))
    assert (folder / "weights.hex").exists() != ("SPRAM" in options)


def test_the_bench_tries_both_the_built_in_model_and_the_image(tmp_path, monkeypatch):
    folder, passes = bundled(tmp_path, monkeypatch)
    assert passes()
    beats = [int(word, 16) for word in (folder / "operands.hex").read_text().split()]
    assert bytes(beat & 0xFF for beat in beats if beat >> 9) == (folder / "image.bin").read_bytes()
    assert [beats[0] >> 9, beats[-1] >> 9] == [0, 0]
    (folder / "weights.hex").write_text("000000\n" * read_engine(folder).WORDS)
    assert not passes()


def test_the_scaling_gives_the_models_words_and_units(tmp_path, monkeypatch):
    folder, _ = bundled(tmp_path, monkeypatch)
    scaling = json.loads((folder / "scaling.json").read_text())
    assert scaling == json.loads((Path(__file__).parents[2] / "data" / "scaling_v1.json").read_text())
    x, words = np.array([4.25, 99.0]), np.array([-128, 3])
    columns = [(c["scale"], c["offset"]) for c in scaling["inputs"]]
    assert [(v - offset) / scale for v, (scale, offset) in zip(x, columns, strict=True)] == [14.5, -100]
    assert NETWORK.encode(x)[0].tolist() == [15, -100]
    outputs = zip(words, scaling["outputs"], strict=True)
    assert [word * c["scale"] + c["offset"] for word, c in outputs] == NETWORK.decode(words).tolist()
    assert [path.name for path in folder.rglob("*.*") if b"<b>" in path.read_bytes()] == ["scaling.json"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("LAYER=0", "leave out DUT= and LAYER="),
        ("DUT=gated", "leave out DUT= and LAYER="),
        ("R=12", "only PARALLEL=, LOADER=, SPRAM=, ICE40_DSP= go with it"),
        ("SPRAM=1 LOADER=0", "only the loader can fill SPRAM"),
        ("PARALLEL=0", "PARALLEL=0 is not legal"),
    ],
)
def test_options_that_would_change_the_model_are_refused(words, message, tmp_path, capsys):
    folder = boards.save(tmp_path / "net", NETWORK)
    assert main(["handoff", f"NETWORK={folder}", f"OUT={tmp_path / 'bundle'}", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "bundle").exists()
