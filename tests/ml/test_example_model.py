"""The example model of the README and the tutorial. `make test-manual` also runs it on the RTL and builds the board."""

import runpy
import shlex
import shutil

import numpy as np
import onnxruntime
import pytest
from pages import blocks, commands, printed
from support import REPO

from sqnl_flow.cli import main

TUTORIAL = "docs/tutorial_model.md"
EXAMPLE = REPO / "examples/motor"


def test_the_commands_print_what_the_pages_show(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(EXAMPLE, "examples/motor")
    compile_it, run_it, *slow = [line for line in commands(TUTORIAL) if line.startswith("sqnl ")]
    assert [line for line in commands("README.md") if line.startswith("sqnl ")] == [compile_it, *slow]

    for line in (compile_it, run_it):
        assert main(shlex.split(line)[1:]) == 0
    output = capsys.readouterr().out
    shown = printed(TUTORIAL) + [line for line in printed("README.md") if line.startswith("error:")]
    assert [line for line in shown if line not in output and not line.startswith("every bit agreed")] == []
    assert "guard bits" in output
    exec(*blocks(TUTORIAL, "python"), {})


@pytest.mark.filterwarnings("ignore")
def test_the_script_makes_the_stored_samples_and_a_model_that_has_learnt(tmp_path):
    runpy.run_path(str(EXAMPLE / "make_model.py"))["main"](tmp_path)
    for name in ("samples.npy", "new.npy"):
        np.testing.assert_allclose(np.load(tmp_path / name), np.load(EXAMPLE / name), atol=1e-6)
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    classes = [session.run(None, {"x": x[None]})[0].argmax() for x in np.load(tmp_path / "new.npy")]
    assert np.mean(classes == np.loadtxt(tmp_path / "new_labels.txt")) > 0.9
