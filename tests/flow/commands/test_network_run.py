"""`sqnl run`: what it writes, and how it reports the RTL's agreement."""

import re
from pathlib import Path

import numpy as np
import pytest

from sqnl.export import stored
from sqnl_flow.cli import main
from sqnl_flow.networks import hardware
from sqnl_flow.networks.agreement import compare

EXPORT = str(Path(__file__).parents[2] / "data" / "export_v1")  # three inputs, at an input scale of 1.5
LONG, SHORT = [[64, -32, 0], [16, 96, -128], [0, 0, 8]], [[-64, 64, 32]]
OUT = Path("sim_build/run/outputs.csv")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SQNL_BUILD", raising=False)
    np.save("long.npy", np.array(LONG) * 1.5 / 64)
    np.savetxt("short.csv", np.array(SHORT) * 1.5 / 64, delimiter=",")


def through_the_layers(words):
    first, second = stored.load(EXPORT)[0].layers
    return second.run(first.run(words))


def written():
    return np.loadtxt(OUT, delimiter=",", skiprows=1, ndmin=2)


def test_every_sequence_starts_afresh_and_keeps_its_place(capsys):
    assert main(["run", EXPORT, "long.npy", "short.csv", "long.npy"]) == 0
    assert written()[:, :2].tolist() == [[0, 0], [0, 1], [0, 2], [1, 0], [2, 0], [2, 1], [2, 2]]
    expected = np.concatenate([through_the_layers(words) for words in (LONG, SHORT, LONG)])
    assert expected.any()
    assert (written()[:, 2:] * 64 == expected).all()
    assert "agreed" not in capsys.readouterr().out  # no RTL ran


def test_integers_go_in_and_come_out_unscaled():
    np.save("words.npy", LONG)
    assert main(["run", EXPORT, "words.npy", "--integers"]) == 0
    assert (written()[:, 2:] == through_the_layers(LONG)).all()


@pytest.mark.parametrize("value", [0.5, 128])
def test_integers_that_are_not_words_are_refused(value, capsys):
    np.save("words.npy", [[0, 0, value]])
    assert main(["run", EXPORT, "words.npy", "--integers"]) == 2
    assert f"from -128 to 127, not {value}" in capsys.readouterr().err


def test_saturated_inputs_are_counted(capsys):
    np.save("loud.npy", [[-3, 3, 50]])
    assert main(["run", EXPORT, "loud.npy"]) == 0
    assert "2 of 3 inputs saturated at a size of 3; the largest is 50" in capsys.readouterr().out


def test_only_an_earlier_output_is_overwritten():
    before = Path("short.csv").read_text()
    assert [main(["run", EXPORT, "long.npy", "--out", out]) for out in ("h.csv", "h.csv", "short.csv")] == [0, 0, 2]
    assert Path("short.csv").read_text() == before


@pytest.mark.parametrize(
    ("flip", "status", "report"),
    [
        (0, 0, "every bit agreed: 4 outputs"),
        (1, 1, "FAILED: 1 of 4 outputs of the RTL differ from the model, first at sequence 1, step 2, unit 0"),
    ],
)
def test_one_wrong_bit_from_the_rtl_fails_the_run(flip, status, report, monkeypatch, capsys):
    outputs = [through_the_layers(SHORT), through_the_layers(LONG)]
    outputs[1][2, 0] ^= flip
    monkeypatch.setattr(hardware, "rtl_outputs", lambda *_, **__: (outputs, 100))
    assert main(["run", EXPORT, "short.csv", "long.npy", "--sim", "icarus"]) == status
    assert report in capsys.readouterr().out


def test_both_architectures_of_the_rtl_agree_and_the_pipelined_one_is_quicker(capsys):
    clocks = []
    for options in ([], ["--pipelined"]):
        assert main(["run", EXPORT, "long.npy", "--sim", "icarus", *options]) == 0
        clocks.append(int(re.search(r"every bit agreed.*\n(\d+) clocks", capsys.readouterr().out)[1]))
    assert clocks[1] < clocks[0]


def test_missing_outputs_never_count_as_agreement():
    expected = [np.zeros((2, 3), int)] * 2
    assert compare(expected, expected[:1]).differing == 12
    assert compare(expected, [expected[0], expected[1][:1]]).differing == 6
