import re
from dataclasses import replace

from sqnl_flow.checks import mutation
from sqnl_flow.eda import equivalence
from sqnl_tb import registry

WORDS = "mutate DUT=symmetric R=6 LOGISTIC=0 PIPELINED=0 COUNT=4"


def test_the_benches_kill_planted_faults(checkout):
    status, output = checkout.sqnl(WORDS)
    assert status == 0, output
    assert re.search(r"\| all +\| 4 +\| [1-4] ", output)


def test_a_bench_that_compares_nothing_leaves_survivors(checkout):
    checkout.edit("tb/sqnl_tb/kit/cycle_scoreboard.py", "if signal.read() != digits:", "if False:")
    status, output = checkout.sqnl(WORDS)
    assert status == 1
    assert "the benches pass, but the fault changes a result" in output


def test_the_proof_takes_a_core_whose_indexing_maps_to_undefined_bits(tmp_path):
    config = registry.find("qsu").config(R=6)
    original = mutation.plant(config, 1, 1)[0].original
    assert equivalence.equivalent(config, original, original, tmp_path) is True


def test_the_proof_tells_a_harmless_change_from_a_rare_fault(tmp_path):
    config = registry.find("symmetric").config(R=6)
    original = mutation.plant(config, 1, 1)[0].original
    inner = re.sub(r"module \w+", "module inner", original.read_text())

    def differs_when(condition):
        path = tmp_path / "changed.v"
        path.write_text(
            f"{inner}\nmodule sqnl_symmetric(input clk, rst, in_valid, out_ready, input [5:0] in_n,\n"
            "    output in_ready, out_valid, output [5:0] out_y);\n  wire [5:0] y;\n"
            "  inner core(.clk(clk), .rst(rst), .in_valid(in_valid), .in_ready(in_ready), .in_n(in_n),\n"
            f"    .out_valid(out_valid), .out_ready(out_ready), .out_y(y));\n"
            f"  assign out_y = y ^ ({condition});\nendmodule\n"
        )
        return equivalence.equivalent(config, original, path, tmp_path / "proof")

    assert differs_when("!out_valid") is True
    assert differs_when("y == 13 && !out_ready && in_n == 7") is False


def test_the_proof_drives_and_watches_the_ports_beside_the_streams(tmp_path):
    core = replace(registry.find("resize"), side_inputs=lambda p: {"load": 2}, side_outputs=lambda p: {"fault": 1})

    def netlist(fault):
        path = tmp_path / f"{len(fault)}.v"
        ports = "input [15:0] in_x, input [1:0] load, output [7:0] out_y, output fault"
        path.write_text(f"module m({ports});\n  assign out_y = in_x, fault = {fault};\nendmodule\n")
        return path

    assert equivalence.equivalent(core.config(), netlist("&load"), netlist("load == 3"), tmp_path / "proof") is True
    assert equivalence.equivalent(core.config(), netlist("&load"), netlist("load[0]"), tmp_path / "proof") is False


def test_a_full_run_plants_a_thousand_faults_over_every_core_at_two_sizes():
    first, second = (mutation.default_plan(turn) for turn in (0, 1))
    assert {config.core for config in first} == {config.core for config in second} == set(registry.PRODUCT)
    assert len({config.label for config in first + second}) * mutation.COUNT >= 1000
