"""Adding a cocotb test, picking it by name, and running it under make's command or under pytest."""

import re
import sys
import xml.etree.ElementTree as ET
from collections import Counter
from pathlib import Path

import pytest
from pages import blocks
from support import run, script

from sqnl_flow.checks import simulation
from sqnl_flow.cli import main
from sqnl_tb import discovery

GATED = "tb/sqnl_tb/tests/test_gated.py"
FAILING = "\n\n@cocotb.test()\nasync def mine(dut):\n    assert 1 + 1 == 3\n"
SMALL = "R=4 N=2 PIPELINED=0 QUICK=1"


def append(checkout, name, text):
    with (checkout.root / name).open("a") as file:
        file.write(text)


def cases(checkout):
    return [case.get("name") for case in ET.parse(checkout.root / "sim_build/icarus.xml").iter("testcase")]


def under_pytest(checkout, *words, **env):
    return run([sys.executable, "-m", "pytest", "-q", *words], checkout.root, **checkout.env | env)


@pytest.mark.parametrize("name", [GATED, "tb/sqnl_tb/tests/test_streams.py"])
def test_a_test_that_is_added_runs_without_being_listed(checkout, name):
    append(checkout, name, FAILING)
    status, output = checkout.sqnl("sim DUT=gated R=24 N=32 PIPELINED=0 BRIEF=1")
    assert status == 1
    assert re.search(r"test mine: AssertionError\n  in .*test_\w+\.py:\d+: assert 1 \+ 1 == 3", output)


def test_the_docs_directed_test_runs_alone_on_its_own_configurations(checkout):
    [example] = [block for block in blocks("docs/tests.md", "python") if "async def zero" in block]
    append(checkout, GATED, f"\n\n{example}")
    status, output = checkout.sqnl("sim DUT=gated TEST=zero_gives_zero", SQNL_BUILD="")
    assert status == 0, output
    assert cases(checkout) == [f"gated R=8 N=8 PIPELINED={pipelined}: zero_gives_zero" for pipelined in (0, 1)]


def test_plain_parametrised_and_skipped_cocotb_tests_work(checkout):
    append(
        checkout,
        GATED,
        """
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

@cocotb.test()
@cocotb.parametrize(cycles=[2, 3])
async def by_hand(dut, cycles):
    Clock(dut.clk, 10, "ns").start(start_high=False)
    dut.rst.value = 1
    await ClockCycles(dut.clk, cycles)
    assert dut.out_valid.value == 0 and int(dut.R.value) == 4

@cocotb.test()
async def later(dut):
    pytest.skip("not yet")
""",
    )
    status, output = checkout.sqnl(f"sim DUT=gated {SMALL} TEST=by_hand,later", SQNL_BUILD="")
    assert status == 0, output
    assert "skipped later" in output
    assert [name.partition(": ")[2] for name in cases(checkout)] == ["by_hand/cycles=2", "by_hand/cycles=3", "later"]
    status, output = checkout.sqnl(f"sim DUT=gated {SMALL} TEST=later")
    assert status == 1
    assert "no test ran" in output


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("DUT=gated TEST=stall", "TEST=stall is not a test of gated: use corners, random_operands,"),
        ("DUT=gated TEST=stalls,nothing", "TEST=nothing is not a test of gated"),
        ("DUT=gated TEST=,", "TEST=, is not a test of gated"),
        ("DUT=gated R=6 TEST=a_level_above_q_acts_as_q", "applies to none of the chosen configurations"),
        ("DUT=gated,lstm_cell TEST=feedback", "runs nothing on gated"),
    ],
)
def test_a_name_that_would_run_nothing_is_refused(words, said, capsys):
    assert main(["sim", *words.split()]) == 2
    assert said in capsys.readouterr().err


def test_a_file_for_no_core_is_refused_and_its_advice_works(checkout):
    append(checkout, "tb/sqnl_tb/tests/test_more.py", f"import cocotb\n{FAILING}")
    status, output = checkout.sqnl(f"sim DUT=gated {SMALL}")
    assert status == 1
    append(checkout, "tb/sqnl_tb/tests/test_more.py", re.search(r"would never run.*such as: (.*)", output)[1])
    assert "test mine: AssertionError" in checkout.sqnl(f"sim DUT=gated {SMALL}")[1]


def test_a_suite_of_plain_functions_still_runs(checkout):
    suite = """
from sqnl_tb.benches.harness import Harness, Traffic

async def mine(h: Harness, count: int) -> None:
    [item] = h.items(h.draw(1))
    while not await h.tick(item, out_ready=True):
        pass
    await h.play(h.items(h.draw(count)), Traffic(0.3, 0.3))
"""
    append(checkout, "tb/sqnl_tb/my_suite.py", suite)
    entry = 'CORES = (replace(CORES[0], suite="sqnl_tb.my_suite", plan=lambda config, effort: {"mine": 7}),)'
    append(checkout, "tb/sqnl_tb/cores/baselines.py", f"from dataclasses import replace\n{entry}\n")
    status, output = checkout.sqnl("sim DUT=booth R=8")
    assert status == 0, output
    assert re.search(r"\| booth +\| 1 +\| 8 ", output)


def test_pytest_collects_the_configurations_of_the_regression(checkout):
    status, output = under_pytest(checkout, "tb", "--collect-only")
    assert status == 0, output
    collected = Counter(re.findall(r"::(\w+)\[", output))
    tests = [test for job in simulation.regression("icarus", 1) for test in discovery.selected(job)]
    assert collected == Counter(test.name.partition("/")[0] for test in tests)


def test_pytest_runs_them_in_parallel_and_reports_a_fault_once(checkout):
    status, output = under_pytest(checkout, "tb", "-k", "gated and R4 and not every", "-n", "2")
    assert status == 0, output
    assert "8 passed" in output
    checkout.break_rounding()
    status, output = under_pytest(checkout, "tb", "-k", "symmetric-R8-N8-LOGISTIC0-PIPELINED0 and not every")
    assert status == 1
    assert re.search(r"1 failed, [1-9] skipped", output), output
    assert re.search(r"sum expected \d+, got \d+, at \d+ ns", output)


def test_an_ide_can_run_one_test_by_its_id_and_keep_fst_waves(checkout):
    status, output = under_pytest(checkout, "-s", f"{GATED}::stalls[gated-R4-N2-PIPELINED1]", WAVES="fst")
    assert status == 0, output
    assert "1 passed" in output
    waves = Path(re.search(r"waves: (.*\.fst)", output)[1]).read_bytes()
    assert waves[0] in (0, 254)  # an FST file starts with its header block, or with the gzip wrapper's
    assert b"$enddefinitions" not in waves


def test_another_simulator_is_handed_the_same_fixture_and_tests(checkout, tmp_path):
    script(tmp_path / "bin/xrun", f'echo "$COCOTB_TEST_MODULES $@" >> "{tmp_path}/calls"')
    path = f"{tmp_path / 'bin'}:/usr/bin:/bin"
    status, output = under_pytest(checkout, f"{GATED}::stalls[gated-R4-N2-PIPELINED1]", SIM="xcelium", PATH=path)
    assert status == 1, output  # this one simulates nothing
    calls = (tmp_path / "calls").read_text()
    assert all(word in calls for word in ("sqnl_tb.simulators.entry", "sqnl_fixture", "fixture.v", "sqnl_gated.v"))


def test_the_waves_show_the_expected_values_in_step_with_the_actual_ones(checkout):
    status, output = checkout.sqnl(f"sim DUT=gated {SMALL} TEST=stalls WAVES=1")
    assert status == 0, output
    header, _, changes = Path(re.search(r"waves: (.*\.vcd)", output)[1]).read_text().partition("$enddefinitions")
    codes = {name: code for code, name in reversed(re.findall(r"\$var \w+ \d+ (\S+) (\w+)", header))}
    values, compared = {}, 0
    for step in changes.split("\n#"):
        changed = {code: value for value, code in re.findall(r"(?m)^b?([01xz]+) ?(\S+)$", step)}
        values |= changed
        if changed.get(codes["clk"]) == "0" and values[codes["out_valid"]] == "1":
            assert all(values[codes[f"expected_{name}"]] == values[codes[name]] for name in ("out_y", "out_valid"))
            compared += 1
    assert compared > 50
