"""`sqnl handoff NETWORK=` on a compiled folder: the bundle's own files. tests/ml/test_demo.py runs all its checks."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import boards
import numpy as np
import pytest
from support import REPO

from sqnl import engine
from sqnl.networks import compiled_folder
from sqnl.networks.compiled import Scaling
from sqnl_compiler.target import read_engine
from sqnl_flow.cli import main
from sqnl_flow.handoff import bundle, whole_model
from sqnl_flow.handoff.top import Top
from sqnl_tb import tools
from sqnl_tb.simulators import engine_playback, icarus

NETWORK = replace(
    boards.network([("gru", 2), ("linear", 2)], last_from=1, TANH=0),
    inputs=Scaling([0.5, 0.01], [-3, 100]),
    outputs=Scaling([2, -0.25], [0, 7]),
    columns=("*/ `x`\n", "<b>"),
)


# Each model twice, as its top module and as its pasted instance, on an endless sequence of 40s.
ONE_MODEL = """
  `include "NAME.vh"
  assign {NAME_aclk, NAME_aresetn, NAME_s_axis_tdata} = {clk, resetn, 8'd40};
  assign {NAME_s_axis_tvalid, NAME_m_axis_tready, NAME_s_axis_tlast, NAME_s_load_tvalid} = 4'b1100;
  always @(posedge clk) if (resetn && NAME_m_axis_tvalid) $display("NAME pasted %d", NAME_m_axis_tdata);

  NAME_top NAME (.aclk(clk), .aresetn(resetn), .s_axis_tdata(8'd40), .s_axis_tvalid(1'b1), .m_axis_tready(1'b1),
                 .s_axis_tlast(1'b0), .s_load_tvalid(1'b0));
  always @(posedge clk) if (resetn && NAME.m_axis_tvalid) $display("NAME top %d", NAME.m_axis_tdata);
"""
TWO_MODELS = f"""module both;
  reg clk = 0, resetn = 0;
  always #1 clk = !clk;
  initial #10 resetn = 1;
  initial #800 $finish;
{ONE_MODEL.replace("NAME", "left")}{ONE_MODEL.replace("NAME", "right")}endmodule
"""


def bundled(tmp_path, monkeypatch, network=NETWORK, name=None, **options):
    monkeypatch.setattr(whole_model, "_GOLDEN_STEPS", 3)
    handoff = whole_model.Handoff.of(Path(boards.save(tmp_path / "net", network)), options, seed=1)
    (folder := tmp_path / "bundle").mkdir()
    count = handoff.write_design(Top(handoff.config, name), folder, 48)
    return folder, lambda: bundle.run_testbench(folder, "engine", count).passed


def test_two_models_bundles_with_names_of_their_own_run_in_one_design(tmp_path, monkeypatch):
    """The models have one shape and different weights, and no loader, so only the memory files tell them apart."""
    design = tmp_path / "design"
    design.mkdir()
    networks = {
        name: boards.network([("gru", 2), ("linear", 2)], seed=seed, TANH=0)
        for seed, name in enumerate(("left", "right"))
    }
    for name, network in networks.items():
        folder, passes = bundled(tmp_path / name, monkeypatch, network, name, LOADER="0")
        assert passes()
        for path in (*folder.glob("rtl/*"), *folder.glob("*.hex")):
            shutil.copy(path, design)
        shutil.copy(folder / "instance.vh", design / f"{name}.vh")
    (design / "both.v").write_text(TWO_MODELS)
    program = icarus.compile_to(design, sorted(design.glob("*.v")), ["both"], ["-g2005"])
    output = tools.run([*icarus.find().vvp, "-n", program], design)

    expected = {name: network.run(np.full((3, 2), 40)).ravel().tolist() for name, network in networks.items()}
    assert expected["left"] != expected["right"]
    for name in networks:
        for use in ("top", "pasted"):
            assert list(map(int, re.findall(rf"{name} {use} +(\S+)", output)))[:6] == expected[name]


def test_the_readme_gives_the_models_latency_and_the_block_ram_rule(tmp_path, monkeypatch):
    folder, _ = bundled(tmp_path, monkeypatch)
    text = " ".join((folder / "README.md").read_text().split())
    played = engine_playback.play_compiled(NETWORK, read_engine(folder), boards.words(NETWORK, 1), "icarus")
    assert f"a sequence of 1 step is {played.clocks} cycles" in text
    assert "| 0 | gru | 2 | | 1 | dense, linear | 2 |" in text
    assert "at least 15 µs after configuration**, which is 720 cycles at 48 MHz" in text
    assert "silently use the same memory contents" in text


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


def test_a_model_of_version_2_is_bundled_with_sequences_that_end_on_an_output(tmp_path, monkeypatch):
    folder, passes = bundled(tmp_path, monkeypatch, compiled_folder.load(REPO / "tests/data/compiled_v2"))
    assert passes()
    text = " ".join((folder / "README.md").read_text().split())
    assert "One step in 2 from step 4 on (the first is step 0), with 1 more after the last input, gives 2 beats" in text
    assert "2 more beats of constants" in text
    assert json.loads((folder / "scaling.json").read_text())["output_timing"] == {"start": 4, "every": 2, "delay": 1}
