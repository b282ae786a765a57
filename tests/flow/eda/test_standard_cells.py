"""The method of `sqnl asic`: on a circuit that can be worked out on paper, and against OpenSTA."""

import gzip
import json
import re
import shutil

import numpy as np
import pytest
from support import REPO

from sqnl.errors import InputError, ToolError
from sqnl_flow import cli
from sqnl_flow.eda.asic import energy, liberty, library, netlist, switching, timing
from sqnl_flow.studies.asic import field, measure, netsums
from sqnl_tb import debian, registry, tools

HEAD = """/* made up */ library ("paper") {
  delay_model : table_lookup; time_unit : "1ps"; voltage_unit : "1V"; leakage_power_unit : "1pW";
  capacitive_load_unit (1, ff); nom_voltage : 2;
  lu_table_template (by_load) {
    variable_1 : input_net_transition; variable_2 : total_output_net_capacitance;
    index_1 ("10, 20"); index_2 ("0, 10");
  }
  power_lut_template (by_load) { variable_1 : total_output_net_capacitance; index_1 ("0, 10"); }
"""


def both(name, template, values):
    return "".join(f"{name.format(edge)} ({template}) {{ values ({values}); }}\n" for edge in ("rise", "fall"))


def delay(pin, ps, kind):
    """`ps`, and 10 more for each fF."""
    row = f'"{ps}, {ps + 100}"'
    tables = both("cell_{}", "by_load", f"{row}, \\\n{row}") + both("{}_transition", "by_load", '"10, 10", "10, 10"')
    return f'timing () {{ related_pin : "{pin}"; {kind}; {tables} }}\n'


def costs(rise, fall, given=""):
    tables = f'rise_power (scalar) {{ values ("{rise}"); }} fall_power (scalar) {{ values ("{fall}"); }}'
    return f"internal_power () {{ {given} {tables} }}\n"


INVERTS, CLOCKED = "timing_sense : negative_unate", "timing_type : rising_edge"
GATES = f"""
  cell (NAND) {{
    area : 4; cell_leakage_power : 999;
    leakage_power () {{ when : "A B"; value : 800; }}
    leakage_power () {{ value : 400; }}
    pin (A, B) {{ direction : input; capacitance : 2; }}
    pin (Y) {{ direction : output; function : "(A B)'";
      {delay("A", 50, INVERTS)} {delay("B", 70, INVERTS)}
      {costs(6, 2, "related_pin : A;")} {costs(10, 4, "related_pin : B;")} }}
  }}
  cell (NOR) {{ area : 4; pin (A, B) {{ direction : input; capacitance : 2; }}
    pin (Y) {{ direction : output; function : "!(A+B)"; {delay("A", 60, INVERTS)} {delay("B", 60, INVERTS)} }} }}
  cell (INV) {{ area : 2; pin (A) {{ direction : input; capacitance : 1; }}
    pin (Y) {{ direction : output; function : "!A"; {delay("A", 20, INVERTS)} }} }}
  cell (BUF) {{ area : 3; pin (A) {{ direction : input; capacitance : 1; }}
    pin (Y) {{ direction : output; function : "A"; {delay("A", 40, "timing_sense : positive_unate")} }} }}
"""
FLIP_FLOP = f"""
  cell (DFF) {{
    area : 20; cell_leakage_power : 1200; leakage_power () {{ when : "!CK"; value : 800; }}
    ff (IQ, IQN) {{ next_state : "D"; clocked_on : "CK"; }}
    pin (CK) {{ direction : input; capacitance : 3; {costs(5, 7)} }}
    pin (D) {{ direction : input; capacitance : 1; {costs(1, 3)}
      timing () {{ related_pin : "CK"; timing_type : setup_rising; {both("{}_constraint", "scalar", '"30"')} }} }}
    pin (Q) {{ direction : output; function : "IQ"; {delay("CK", 100, CLOCKED)}
      internal_power () {{ related_pin : "CK"; power (by_load) {{ values ("8, 18"); }} }} }}
  }}
"""
PAPER = f"{HEAD}{GATES}{FLIP_FLOP}}}\n"


def read(tmp_path, text=PAPER):
    (tmp_path / "paper.lib").write_text(text)
    return library.Library([tmp_path / "paper.lib"])


def test_a_flip_flop_and_a_gate_cost_what_they_do_on_paper(tmp_path):
    """q <= ~(q & run), and q is the output. Its net has 2 + 1 fF, d has 1, run 2 and the clock 3. V^2 / 2 is 2."""
    ports = {"clk": ("input", 2), "run": ("input", 3), "q": ("output", 4)}
    module = {
        "ports": {name: {"direction": way, "bits": [net]} for name, (way, net) in ports.items()},
        "cells": {
            "ff": {"type": "DFF", "connections": {"CK": [2], "D": [5], "Q": [4]}},
            "gate": {"type": "NAND", "connections": {"A": [4], "B": [3], "Y": [5]}},
        },
    }
    (tmp_path / "paper.json").write_text(json.dumps({"modules": {"paper": module}}))
    mapped = netlist.read(tmp_path / "paper.json", read(tmp_path), "clk")
    timed = timing.analyse(mapped)
    assert mapped.area == 24
    # From run's flip-flop (100 + 2 * 10), through B (70 + 10), to the setup (30). From q it is 130 + 60 + 30.
    assert timed.period == pytest.approx(0.230)

    def spent(runs):
        simulation = switching.Simulation(mapped, lanes=1)
        for run in [*runs, *runs]:
            simulation.step({"run": [run]})
        found = energy.measure(mapped, timed, simulation.waves(len(runs)))
        return pytest.approx([1000 * x for x in (found.clock, found.flip_flops, found.logic, found.leakage)])  # fJ, pW

    clock = 2 * 3 * 2 + 5 + 7  # two edges on 3 fF, and the pin's own
    assert [clock, 0, 0, 1000 + 400] == spent([0, 0])
    # Toggling: on every clock q moves, at 8 + 3, and through A so does d.
    assert [clock, 11 + (1 + 3) / 2, 3 * 2 + 1 * 2 + (6 + 2) / 2, 1000 + (800 + 400) / 2] == spent([1, 1])
    # One pulse in four clocks. d falls through B alone. Then run and q fall together, and share the blame for its rise.
    charge, inside = 2 * (3 + 1 + 2) * 2, 4 + (6 + 10) / 2
    assert [clock, (2 * 11 + 1 + 3) / 4, (charge + inside) / 4, 1000 + (800 + 3 * 400) / 4] == spent([0, 1, 0, 0])


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("A B + C", 0b11111000),
        ("A ^ B & C", 0b01100000),
        ("!A*B'|0", 0b00010001),
        ("(A + B) (C)", 0b11100000),
        ("!(A !B)&1", 0b11011101),
    ],
)
def test_functions_follow_the_precedence_of_liberty(text, table):
    assert liberty.function(text)({"A": 0b10101010, "B": 0b11001100, "C": 0b11110000}) & 0xFF == table


def opensta(folder, script):
    env, program = tools.environment(), shutil.which("sta")
    if not program:
        usr = debian.unpack("opensta", "libtcl8.6", "libreadline8|libreadline8t64") / "usr"
        libraries = {str(path.parent) for name in ("libtcl*", "libreadline*") for path in usr.parent.rglob(name)}
        env |= {"LD_LIBRARY_PATH": ":".join(libraries), "TCL_LIBRARY": str(next(usr.rglob("init.tcl")).parent)}
        program = usr / "bin/sta"
    (folder / "run.tcl").write_text(script)
    return tools.run([program, "-no_splash", "-exit", "run.tcl"], folder, env=env)


@pytest.mark.parametrize("pipelined", [0, 1])
def test_opensta_finds_the_same_critical_path(pipelined, tmp_path):
    cells = library.Library([library.osu018()])
    folder = netlist.synthesise(registry.find("symmetric").config(PIPELINED=pipelined), cells)
    mapped = netlist.read(folder / "netlist.json", cells, "clk")
    lines = [f"wire [{len(nets) - 1}:0] {port};" for port, nets in mapped.inputs.items() if len(nets) > 1]
    lines += [f"wire [{len(nets) - 1}:0] {port};" for port, nets in mapped.outputs.items() if len(nets) > 1]
    for pin, ports in (("Q", mapped.inputs), ("D", mapped.outputs)):
        for port, nets in ports.items():
            bits = [f"{port}[{k}]" for k in range(len(nets))] if len(nets) > 1 else [port]
            lines += [f"DFFPOSX1 {port}_{k} (.CLK(clk), .{pin}({bit}));" for k, bit in enumerate(bits)]
    wires = ", ".join(f".{port}({port})" for port in ("clk", *mapped.inputs, *mapped.outputs))
    top = "\n".join(["module top (clk);", "input clk;", *lines, f"sqnl_symmetric core ({wires});", "endmodule\n"])
    (tmp_path / "top.v").write_text((folder / "netlist.v").read_text().replace(" signed ", " ") + top)
    shutil.copy(library.osu018(), tmp_path / "cells.lib")
    script = "read_liberty cells.lib\nread_verilog top.v\nlink_design top\ncreate_clock -period 10 clk\n"
    report = opensta(tmp_path, f"{script}set_clock_transition 0.06 clk\nreport_checks -digits 4\n")
    assert timing.analyse(mapped).period == pytest.approx(10 - float(re.search(r"(\S+)\s+slack", report)[1]), rel=0.01)


def test_a_library_of_ones_own_may_be_split_and_compressed(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SQNL_BUILD", str(tmp_path / "build"))
    (tmp_path / "my gates; 1.lib").write_text(f"{HEAD}{GATES}}}".replace("\n", "\r\n"))
    (tmp_path / "ff.lib.gz").write_bytes(gzip.compress(f"{HEAD}{FLIP_FLOP}}}".encode()))
    np.save(tmp_path / "still.npy", np.ones((64, 5)))
    words = ["asic", "DUT=sqlu", "PIPELINED=1", f"LIBERTY={tmp_path}/my gates; 1.lib,{tmp_path}/ff.lib.gz", "MHZ=1"]

    def figures(*more):
        assert cli.main([*words, *more]) == 0
        return json.loads((tmp_path / "build/asic.json").read_text())

    record, stored = figures(), json.loads((REPO / "tests/data/asic_v1.json").read_text())
    (real,), (still,) = record["designs"].values(), figures(f"NETSUMS={tmp_path}/still.npy")["designs"].values()
    assert record.keys() >= stored.keys()
    assert real.keys() >= next(iter(stored["designs"].values())).keys()
    assert real["clock"] == still["clock"] == pytest.approx(real["FF"] * 0.024)
    assert still["logic"] == still["flip-flops"] == 0 < real["logic"]
    assert real["leakage"] == pytest.approx(real["leakage nW"] / 1000)  # a nW for a microsecond is a fJ
    assert "Left out: wires, glitches" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('next_state : "D"', 'next_state : "!D"'),
        ("pin (Q)", f'pin (QN) {{ direction : output; function : "IQN"; {delay("CK", 90, CLOCKED)} }} pin (Q)'),
        ('clocked_on : "CK"; }', 'clocked_on : "CK"; clear : "!RN"; } pin (RN) { direction : input; }'),
    ],
    ids=["inverting", "two outputs", "with a reset"],
)
def test_other_kinds_of_flip_flop_are_mapped_and_run(old, new, tmp_path):
    config, cells = registry.find("sqlu").config(R=4, N=2, PIPELINED=1), read(tmp_path, PAPER.replace(old, new))
    figures = measure.measure(config, cells, netsums.operands(config, netsums.load(netsums.DIGITS)), 50).data
    assert figures["clock"] == pytest.approx(figures["FF"] * 0.024)
    assert figures["flip-flops"] > 0


def test_a_netlist_that_gives_other_results_is_not_measured():
    cells, core = library.Library([library.osu018()]), registry.find("symmetric")
    mapped = netlist.read(netlist.synthesise(core.config(), cells) / "netlist.json", cells, "clk")
    operands = netsums.operands(core.config(), netsums.load(netsums.DIGITS))
    assert measure.play(core.config(), mapped, operands).clocks == 8 * len(operands)
    with pytest.raises(ToolError, match="not the model's"):
        measure.play(core.config(LOGISTIC=1), mapped, operands)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a Liberty file"),
        ("module top (a); endmodule", "not a Liberty file"),
        (PAPER[: PAPER.index("pin (CK)")], r"cut short: it ends inside cell \(DFF\)"),
        (PAPER.replace("nom_voltage : 2;", "\n?"), "line 4: this is not Liberty"),
        (PAPER.replace("nom_voltage : 2;", ""), "no nom_voltage"),
        (PAPER.replace('"1ps"', '"1 week"'), "time_unit '1 week' is not a unit"),
        (PAPER.replace("capacitive_load_unit (1, ff);", ""), "no capacitive_load_unit"),
        (PAPER.replace('"8, 18"', '"8"'), "cell DFF: its power has 1 values"),
        (PAPER.replace('clocked_on : "CK"', 'clocked_on : "!CK"'), "no D flip-flop"),
        (PAPER.replace("area : 3;", "area : 3; dont_use : true;"), "no buffer"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_bad_library_is_refused_with_the_cause(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("LIBERTY=absent.lib", "LIBERTY=absent.lib cannot be read"),
        ("NETSUMS=wide.npy", "rows of i, f, g, o and state"),
        ("NETSUMS=nan.npy", "holds a NaN"),
        ("DUT=lstm_layer", "takes no netsums"),
        ("DUT=symmetric R=16 N=4096 PIPELINED=0", "4,096 clocks a result"),
        ("DOCS=1 R=8", "takes no other option"),
    ],
)
def test_bad_options_are_refused(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("wide.npy", np.ones((64, 6)))
    np.save("nan.npy", np.full((64, 5), np.nan))
    assert cli.main(["asic", *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_the_docs_show_designs_of_the_field():
    page = (REPO / "docs/asic.md").read_text()
    assert all(f"| {name} " in page for name in field.in_docs())
