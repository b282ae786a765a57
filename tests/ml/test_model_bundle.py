"""A compiled model's handoff, with its checks. It needs no PyTorch, but is too slow for `make test`."""

import json
from dataclasses import replace

import boards

from sqnl import engine
from sqnl_compiler.target import read_engine
from sqnl_flow.checks import simulation
from sqnl_flow.cli import main
from sqnl_flow.handoff import whole_model
from sqnl_flow.handoff.manifest import check_replaceable


def test_a_compiled_model_is_verified_and_bundled_whole(tmp_path, monkeypatch):
    """Its netlist has several inferred DSPs and partly used block RAMs, both of which Yosys can silently break."""
    network = boards.network([("gru", 4), ("linear", 5)], inputs=3, last_from=1, TANH=0)
    folder, out = boards.save(tmp_path / "my model", network, engine.sized(network, 5)), tmp_path / "bundle"
    true = simulation.run_jobs
    monkeypatch.setattr(simulation, "run_jobs", lambda jobs: true([replace(job, sim="icarus") for job in jobs]))
    monkeypatch.setattr(whole_model, "_GOLDEN_STEPS", 5)
    assert main(["handoff", f"NETWORK={folder}", f"OUT={out}"]) == 0

    parts = json.loads((out / "report.json").read_text())["parts"]
    assert list(parts) == ["lint", "icarus", "verilator", "area", "netlist", "golden vectors"]
    area = parts["area"][0]["data"]
    assert (area["iCE40 DSPs"], area["iCE40 block RAMs"] >= 3) == (5, True)
    manifest = json.loads((out / "manifest.json").read_text())
    assert (manifest["network"]["name"], engine.Engine(**manifest["parameters"])) == ("my model", read_engine(out))
    assert {"image.bin", "scaling.json", "weights.hex", "ice40.ys"} <= manifest["sha256"].keys()
    check_replaceable(out)
