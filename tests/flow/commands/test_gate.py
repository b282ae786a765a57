import json
import xml.etree.ElementTree as ET

import pytest
from support import REPO

from sqnl.errors import ToolError
from sqnl_flow.checks import netlist
from sqnl_flow.cli import main
from sqnl_flow.commands import gate
from sqnl_flow.eda import synthesis
from sqnl_tb import registry
from sqnl_tb.outcome import Outcome


def passes():
    return [Outcome("gated R=8 N=8", True)]


def raises(error):
    def check():
        raise error

    return check


def run_gate(second, monkeypatch, tmp_path):
    monkeypatch.setenv("SQNL_BUILD", str(tmp_path))
    monkeypatch.setattr(gate, "parts", lambda *_: {"icarus": passes, "sweep": second, "netlist": passes})
    status = main(["gate"])
    record = json.loads((tmp_path / "gate/report.json").read_text())
    failures = list(ET.parse(tmp_path / "gate/junit.xml").iter("failure"))
    assert (
        (status == 0)
        == record["passed"]
        == (not failures)
        == ("<title>PASS" in (tmp_path / "gate/report.html").read_text())
    )
    return status, record


@pytest.mark.parametrize(
    ("second", "status", "detail"),
    [
        (lambda: [Outcome("qsu", False, "wrong \x1b value")], 1, "wrong \x1b value"),
        (list, 1, "did not run"),
        (raises(ToolError("yosys is missing")), 1, "did not run: yosys is missing"),
        (raises(KeyboardInterrupt()), 130, "did not run"),
    ],
    ids=["fails", "is empty", "lacks its tool", "is interrupted"],
)
def test_a_part_that_does_not_pass_overwrites_an_earlier_pass(second, status, detail, monkeypatch, tmp_path):
    assert run_gate(passes, monkeypatch, tmp_path)[0] == 0
    got, record = run_gate(second, monkeypatch, tmp_path)
    assert (got, record["parts"]["sweep"][0]["detail"]) == (status, detail)


def test_a_report_has_every_field_of_the_stored_version_1(monkeypatch, tmp_path):
    stored = json.loads((REPO / "tests/data/handoff_v1/report.json").read_text())
    _, record = run_gate(passes, monkeypatch, tmp_path)
    assert (record["format"], record["version"]) == (stored["format"], stored["version"])
    for old, new in ((stored, record), (stored["parts"]["icarus"][0], record["parts"]["icarus"][0])):
        assert {key: type(new.get(key)) for key in old} == {key: type(value) for key, value in old.items()}


def test_the_gate_has_every_part_and_full_adds_mutation():
    usual = {"lint", "icarus", "verilator", "coverage", "limits", "sweep", "bulk", "proofs", "area", "netlist"}
    usual.add("curves")
    assert set(gate.parts(False, 1, None)) == usual
    assert set(gate.parts(True, 1, None)) == usual | {"mutation", "source mutation"}


def test_rtl_that_synthesises_to_something_else_fails_on_the_netlist(checkout):
    checkout.edit(
        "rtl/sqnl_resize.v", "round_up & fits & ~at_top};", "round_up & fits\n`ifndef SYNTHESIS\n& ~at_top\n`endif\n};"
    )
    status, output = checkout.sqnl("handoff DUT=resize W=10 SHIFT=2 OUT=bundle")
    assert status == 1
    assert "FAILED resize W=10 SHIFT=2 R=8 on iCE40 cells" in output


def test_the_layers_netlist_uses_block_ram_and_one_dsp_a_multiplier():
    [layer] = [config for config in netlist.default_plan() if config.core is registry.find("lstm_layer")]
    blocks = synthesis.count(synthesis.Design(layer), netlist.flow_for(layer))
    assert blocks["DSP"] == layer["PARALLEL"]
    assert blocks["RAM"] >= 3
