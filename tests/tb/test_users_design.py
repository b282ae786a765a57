"""NETLIST= and TOP=: a core's tests on a user's netlist or rewrite."""

import re
import shlex
from dataclasses import replace

import pytest

from sqnl_flow.cli import main
from sqnl_tb import registry, wiring
from sqnl_tb.description import sources

# The QSU from its equation. Unlike ours, it has no names inside and shows zero while it has no result.
REWRITE = """
module my_qsu #(parameter R = 8, parameter CW = 10) (
    input clk, input rst, input in_valid, output in_ready, input signed [CW-1:0] in_x, input [R-2:0] in_gate,
    output out_valid, input out_ready, output [CW-1:0] out_y);
  localparam integer Q = 1 << (R - 2), STAGES = R / 2;
  wire signed [31:0] gate = in_gate > Q ? Q : in_gate;
  wire signed [31:0] product = in_x * gate;
  wire signed [31:0] y = product < 0 ? -((-product + Q / 2) / Q) : (product + Q / 2) / Q;
  reg [STAGES-1:0] full;
  reg [STAGES*CW-1:0] values;
  assign out_valid = full[STAGES-1];
  assign in_ready = out_ready | ~out_valid;
  assign out_y = out_valid ? values[STAGES*CW-1-:CW] : 0;
  always @(posedge clk) begin
    if (in_ready) {full, values} <= {full[STAGES-2:0], in_valid, values[(STAGES-1)*CW-1:0], y[CW-1:0]};
    if (rst) full <= 0;
  end
endmodule
"""
QSU = "sim DUT=qsu PIPELINED=1 QUICK=1 TOP=my_qsu"


@pytest.fixture
def sqnl(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my qsu.v").write_text(REWRITE)

    def run(words):
        status = main(shlex.split(words))
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(("sim", "widths"), [("icarus", "6,8"), ("verilator", "6")])
def test_a_rewrite_is_given_its_parameters_and_checked_at_its_ports(sqnl, sim, widths):
    status, output = sqnl(f"{QSU} R={widths} SIM={sim} 'NETLIST=my qsu.v'")
    assert status == 0, output
    assert "qsu R=6 CW=8 PIPELINED=1 on my_qsu" in output


def test_a_wrong_rewrite_fails_and_its_repeat_command_does_too(sqnl, tmp_path):
    (tmp_path / "my qsu.v").write_text(REWRITE.replace("-product + Q / 2", "-product + Q / 2 - 1"))
    status, output = sqnl(f"{QSU} 'NETLIST=my qsu.v'")
    assert status == 1
    mismatch = re.search(r"out_y expected -\d+, got -?\d+", output)
    assert mismatch[0] in sqnl(re.search(r"repeat: sqnl (.*)", output)[1])[1]


def test_a_wrapper_gets_the_rtl_inside_it_and_is_never_mistaken_for_it(sqnl, tmp_path):
    ports = REWRITE.partition(";")[0]
    wired = ", ".join(f".{port}({port})" for port in ("clk", "rst", "in_valid", "in_ready", "in_x", "out_valid"))
    body = f"sqnl_qsu #(.PIPELINED(1)) core ({wired}, .in_gate(in_gate ^ 1'b1), .out_ready(out_ready), .out_y(out_y));"
    (tmp_path / "wrapper.v").write_text(f"{ports};\n{body}\nendmodule\n")
    files = shlex.quote(",".join(["NETLIST=wrapper.v", *map(str, sources("sqnl_qsu"))]))
    status, output = sqnl(f"sim DUT=qsu PIPELINED=1 BRIEF=1 {files}")
    assert status == 2
    assert "say which to test: TOP=my_qsu or TOP=sqnl_qsu" in output
    status, output = sqnl("sim DUT=qsu PIPELINED=1 BRIEF=1 NETLIST=wrapper.v TOP=my_qsu")
    assert status == 1
    assert "out_y expected" in output


def test_a_netlist_of_another_width_is_named_as_that(sqnl, tmp_path):
    (tmp_path / "fixed.v").write_text(REWRITE.replace("parameter", "localparam"))
    status, output = sqnl(f"{QSU} R=6 NETLIST=fixed.v")
    assert status == 1
    assert "in_x of my_qsu has 10 bits, but in qsu R=6 CW=8 PIPELINED=1 it has 8" in output


def test_an_engine_with_no_model_built_in_is_given_one_through_its_loader(sqnl, tmp_path):
    sizes = {
        "R": 6,
        "WW": 2,
        "N": 2,
        "PARALLEL": 1,
        "LSTM": 0,
        "INPUTS": 1,
        "UNITS": 1,
        "LAYERS": 1,
        "ROWS": 1,
        "WORDS": 1,
    }
    config = replace(registry.find("engine").config(**sizes), blank=True)
    ports = [wiring.declare("input wire", *port) for port in wiring.inputs(config).items()]
    ports += [wiring.declare("output wire", *port) for port in wiring.outputs(config).items()]
    connections = {port: port for port in wiring.inputs(config) | wiring.outputs(config)}
    body = wiring.instance("sqnl_engine", "engine", config.literals, connections)
    (tmp_path / "fixed.v").write_text(wiring.module("mine", ports, body))
    files = ",".join(["fixed.v", *map(str, sources("sqnl_engine"))])
    words = " ".join(f"{name}={value}" for name, value in sizes.items())
    status, output = sqnl(f"sim DUT=engine {words} BRIEF=1 TOP=mine {shlex.quote('NETLIST=' + files)}")
    assert status == 0, output


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("sim 'NETLIST=my qsu.v'", "NETLIST= needs DUT="),
        ("sim DUT=qsu TOP=my_qsu", "TOP= names a module in the files of NETLIST="),
        ("sim DUT=qsu NETLIST=absent.v", "absent.v is not a file"),
        ("sim DUT=qsu 'NETLIST=my qsu.v'", "have no module sqnl_qsu: give TOP= one of my_qsu"),
        ("sim DUT=qsu 'NETLIST=my qsu.v' 'TOP=my_qsu x(); initial'", "have no module my_qsu x(); initial"),
        ("sim DUT=qsu 'NETLIST=my qsu.v' TOP=my_qsu PIPELINED=0,1", "my_qsu has no parameter PIPELINED"),
        ("sim DUT=lstm_layer 'NETLIST=my qsu.v' TOP=my_qsu", "use the test bench of its bundle"),
    ],
)
def test_what_cannot_be_run_is_refused(sqnl, words, said):
    status, output = sqnl(words)
    assert status == 2
    assert said in output
