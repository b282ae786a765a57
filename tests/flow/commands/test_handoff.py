import hashlib
import json
import shutil
import signal

import pytest
from support import path_with_icarus, run

from sqnl.errors import InputError
from sqnl.export.network import Network
from sqnl_flow.eda import yosys
from sqnl_flow.handoff import manifest
from sqnl_flow.networks.export import save
from sqnl_flow.reports import page
from sqnl_tb import tools
from sqnl_tb.cores import lstm_layer
from sqnl_tb.files import replacing

WORDS = "handoff DUT=symmetric R=6 N=4 OUT=bundle"


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run_with_icarus(folder, tmp_path):
    line = "iverilog -g2005 -o ../sim.vvp -f sim.f && vvp ../sim.vvp"
    return run(["sh", "-c", line], folder, PATH=path_with_icarus(tmp_path / f"tools{len(list(tmp_path.iterdir()))}"))


def test_a_bundle_works_elsewhere_and_outlives_a_failed_or_interrupted_handoff(checkout, tmp_path):
    status, output = checkout.sqnl(f"{WORDS} PART=lp384 PROVE=1")
    assert status == 0, output
    written = contents(checkout.root / "bundle")
    (placed,) = (outcome["data"] for outcome in json.loads(written["report.json"])["parts"]["timing"])
    assert placed["Fmax"] >= placed["MHz asked"] == 50
    assert placed["resources"]["logic cells"]["available"] == 384
    assert f"{placed['Fmax']:.2f} MHz: the lower of nextpnr's" in output
    assert f"Fmax is <b>{placed['Fmax']} MHz".encode() in written["report.html"]
    assert b"yosys lp384.ys\n    nextpnr-ice40 --lp384 --package qn32 --json top.json" in written["README.md"]
    assert b"synth_ice40 -nobram -top sqnl_symmetric_top" in written["lp384.ys"]
    assert b"- Proved by induction: symmetric R=6" in written["README.md"]
    assert b"unbounded" not in written["README.md"] + written["report.html"]
    assert b"Total path delay" in written["timing/icetime.log"]
    listed = json.loads(written.pop("manifest.json"))
    assert (listed["version"], listed["parameters"]) == (
        1,
        {"R": 6, "N": 4, "LOGISTIC": 0, "PIPELINED": 0, "STAGES": 0},
    )
    assert listed["sha256"] == {name: hashlib.sha256(data).hexdigest() for name, data in written.items()}
    assert "rtl/sqnl_symmetric_counter.v" in written
    assert "rtl/sqnl_ramp.v" not in written

    moved = shutil.copytree(checkout.root / "bundle", tmp_path / "elsewhere")
    status, output = run_with_icarus(moved, tmp_path)
    assert (status, output[:5]) == (0, "PASS:")

    files = " ".join((moved / "files.f").read_text().split())
    yosys.run(moved, [f"read_verilog {files}", "synth_ice40 -top sqnl_symmetric_top -json top.json"])
    place = ["--hx8k", "--package", "ct256", "--json", "top.json", "--asc", "top.asc"]
    assert "PASS at 50.00 MHz" in yosys.nextpnr(moved, [*place, "--pcf", "clock.pcf", "--pcf-allow-unconstrained"])
    tools.run([yosys.program("yowasp-icepack"), "top.asc", "top.bin"], moved)
    assert b"\x7e\xaa\x99\x7e" in (moved / "top.bin").read_bytes()[:32]  # an iCE40 bitstream's preamble

    (moved / "user.v").write_text('module user;\n`include "instance.vh"\nendmodule\n')
    yosys.run(moved, [f"read_verilog {files} user.v", "hierarchy -check -top user"])

    (moved / "results.hex").write_text("".join((moved / "results.hex").read_text().splitlines(True)[:-1]))
    status, output = run_with_icarus(moved, tmp_path)
    assert status != 0
    assert (output[:4], output.count("\n")) == ("FAIL", 1)

    before = contents(checkout.root / "bundle")
    interrupted = checkout.start(f"{WORDS} SEED=2")
    assert any("== icarus" in line for line in interrupted.stdout)
    interrupted.send_signal(signal.SIGTERM)
    interrupted.communicate()
    assert interrupted.returncode == 130
    checkout.break_rounding()
    status, output = checkout.sqnl(WORDS)
    assert (status, "expected" in output, "did not run" in output) == (1, True, False)
    assert contents(checkout.root / "bundle") == before
    assert not list(checkout.root.glob(".bundle*"))


def test_a_layer_is_handed_off_with_its_own_weights(checkout, tmp_path):
    layer = lstm_layer.layer_of(lstm_layer.LSTM_LAYER.config(R=6, N=2, WW=4, SHIFT=3, INPUTS=2, UNITS=2))
    layer.weights[0, 0, 0] ^= 1  # no longer the trial weights
    save(Network((layer, layer), 2.5, ("no head",)), tmp_path / "net", parallel=2)
    words = f"handoff NETWORK={tmp_path / 'net'} OUT=bundle"
    status, output = checkout.sqnl(words)
    assert status == 2
    assert output.splitlines()[1:] == ["sqnl: a bundle holds one layer and this network has 2: give LAYER=0 to 1"]
    status, output = checkout.sqnl(f"{words} LAYER=1")
    assert status == 0, output
    written = contents(checkout.root / "bundle")
    assert written["layer1_weights.hex"] == (tmp_path / "net/layer1_weights.hex").read_bytes()
    assert b'"layer1_weights.hex"' in written["rtl/sqnl_lstm_layer1_top.v"]
    yosys.run(shutil.copytree(checkout.root / "bundle", tmp_path / "copy"), ["script ice40.ys"])
    assert "sqnl_lstm_layer1_top" in json.loads((tmp_path / "copy/top.json").read_text())["modules"]
    assert b"x * 16 / 2.5" in written["README.md"]
    origin = {"name": "net", "layer": 1, "layers": 2, "input_scale": 2.5, "notes": ["no head"]}
    assert json.loads(written["manifest.json"])["network"] == origin
    assert run_with_icarus(checkout.root / "bundle", tmp_path)[0] == 0


def test_only_changed_sources_mark_the_commit(checkout, monkeypatch):
    monkeypatch.setattr(page, "ROOT", checkout.root)
    git = "git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm test"
    assert run(["sh", "-c", git], checkout.root)[0] == 0
    (checkout.root / "bundle.txt").touch()
    assert len(page.commit()) == 40
    (checkout.root / "rtl/sqnl_new.v").touch()
    assert page.commit().endswith("with uncommitted changes")


def test_only_an_untouched_bundle_may_be_replaced(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="something other than"):
        manifest.check_replaceable(tmp_path)
    listed = {"notes.txt": hashlib.sha256(b"mine").hexdigest()}
    (tmp_path / "manifest.json").write_text(json.dumps({"format": "sqnl-handoff", "version": 1, "sha256": listed}))
    manifest.check_replaceable(tmp_path)
    (tmp_path / "notes.txt").write_text("edited")
    with pytest.raises(InputError, match=r"notes\.txt was added or changed"):
        manifest.check_replaceable(tmp_path)


def test_a_finished_draft_takes_the_place_of_the_whole_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/old").touch()
    with replacing(tmp_path / "out") as draft:
        (draft / "new").touch()
    assert contents(tmp_path) == {"out/new": b""}
