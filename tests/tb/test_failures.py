"""A run must not pass by accident. Each test causes a fault, and sees it caught."""

import os
import re
import shutil
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from support import REPO, script

from sqnl.errors import InputError, ToolError
from sqnl_flow.reports import terminal
from sqnl_tb.job import Job
from sqnl_tb.simulators import launcher, runner

ONE = "sim DUT=symmetric R=8 N=8 LOGISTIC=0 PIPELINED=0 QUICK=1"
COUNTER, CONTROL = "rtl/sqnl_symmetric_counter.v", "rtl/sqnl_counter_control.v"


def fails(checkout, words=ONE, **env):
    status, output = checkout.sqnl(words, **env)
    assert status == 1, output
    assert output.endswith("0 passed, 1 failed\n"), output
    assert "Traceback" not in output
    return output


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
def test_changed_rtl_is_rebuilt_and_its_mismatch_reads_like_a_bug_report(checkout, sim):
    status, output = checkout.sqnl(f"{ONE} SIM={sim}")
    assert (status, output.splitlines()[-1]) == (0, "1 passed, 0 failed")
    before = (checkout.root / COUNTER).stat()
    checkout.break_rounding()
    os.utime(checkout.root / COUNTER, ns=(before.st_atime_ns, before.st_mtime_ns))  # a date must not decide it

    output = fails(checkout, f"{ONE} SIM={sim}")
    report = (
        r"FAILED symmetric R=8 N=8 LOGISTIC=0 PIPELINED=0\n"
        r"  test \w+: sqnl_fixture\.slot0\.[\w.]+ expected -?\d+, got -?\d+, at \d+ ns \(cycle \d+\)\n"
        r"  operands: in_n=-\d+\n"
    )
    mismatch = re.search(report, output)
    assert mismatch, output

    again = fails(checkout, re.search(r"repeat: sqnl (.*)", output)[1])
    assert mismatch[0] in again
    waves = Path(re.search(r"waves: (.*)", again)[1])
    assert waves.parts[-3:] == ("waves", sim, "symmetric-R8-N8-LOGISTIC0-PIPELINED0.vcd")
    assert " expected_sum " in waves.read_text()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (CONTROL, "waiting | in_valid & last", "waiting | in_valid & phase[1]", "out_valid expected 0, got 1"),
        (CONTROL, "waiting | in_valid & last", "waiting", "out_valid expected 1, got 0"),
        (CONTROL, "waiting | in_valid & last", "in_valid & last", "out_valid expected 1, got 0"),
        (CONTROL, "waiting | in_valid & last", "out_valid & ~step | in_valid & last", "out_valid expected 0, got 1"),
        (CONTROL, "~rst & (waiting", "(waiting", "out_valid expected 0, got X"),
        (CONTROL, "in_ready = last", "in_ready = 1'b0", "in_ready expected 1, got 0"),
        (COUNTER, "step & (below ^ negative)", "step & (below ^ negative) | negative & ~negative", "got X"),
    ],
    ids=["early", "lost", "not held", "doubled", "no reset", "never ready", "X from an idle operand"],
)
def test_a_fault_of_timing_fails_on_its_clock(checkout, file, old, new, message):
    checkout.edit(file, old, new)
    assert message in fails(checkout)


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
def test_rtl_that_does_not_compile_names_the_line(checkout, sim):
    checkout.edit(COUNTER, "assign out_y", "assign assign out_y")
    assert re.search(r"sqnl_symmetric_counter.v:\d+.*syntax error", fails(checkout, f"{ONE} SIM={sim}"))


def test_a_simulator_that_stops_early_fails(checkout):
    checkout.edit(COUNTER, "assign out_y", "initial #500 $finish;\n  assign out_y")
    assert "the simulator ended before the tests did" in fails(checkout)


def test_a_simulator_that_hangs_is_stopped(checkout):
    checkout.edit(COUNTER, "assign out_y", "reg spin = 0;\n  initial #500 forever spin = ~spin;\n  assign out_y")
    assert "was stopped: no end after 3 s" in fails(checkout, f"{ONE} TIMEOUT=3")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("os.kill(os.getpid(), 9)", "died of SIGKILL"),
        ("os._exit(0)", "the simulator ended before the tests did"),
        ("raise KeyError('broken test')", "KeyError: 'broken test'"),
        ("await bench.cycles(2); bench.queue(bench.draw(3))", "ended with 3 operands not sent"),
        ("return", "ended before its bench had checked a cycle"),
    ],
)
def test_a_simulator_or_test_that_dies_fails(checkout, code, message):
    played = '    await bench.play(bench.draw(bench.job.plan["random"]))'
    checkout.edit("tb/sqnl_tb/tests/test_streams.py", played, f"    import os\n    {code}")
    assert message in fails(checkout)


def test_a_test_that_the_simulator_leaves_out_fails(checkout):
    checkout.edit("tb/sqnl_tb/simulators/entry.py", "[test.name] = test", "[test.name] = 'stalls' in test.name or test")
    assert "tests did not run: stalls" in fails(checkout)


def test_a_cocotb_that_runs_nothing_fails(checkout):
    checkout.edit("tb/sqnl_tb/simulators/entry.py", "globals()[", "dict()[")
    assert "No tests were discovered" in fails(checkout)


def test_a_renamed_register_says_what_to_update_and_that_mends_it(checkout):
    path = checkout.root / COUNTER
    path.write_text(re.sub(r"(?<!\.)\bsum\b", "total", path.read_text()))
    output = fails(checkout)
    assert 'rename "sum" in its cycle-accurate model (models/sqnl/cycle)' in output
    assert "AttributeError" not in output
    checkout.edit("models/sqnl/cycle/traces.py", '"sum"', '"total"')
    assert checkout.sqnl(ONE)[0] == 0


def test_a_backup_under_rtl_does_not_stand_in_for_the_real_file(checkout):
    for folder in ("old", "a_copy", "zz"):
        shutil.copytree(REPO / "rtl", checkout.root / "rtl" / folder)
    checkout.break_rounding()
    assert "sum expected" in fails(checkout)


def test_an_edit_to_an_included_file_is_rebuilt(checkout):
    (checkout.root / "rtl/tie.vh").write_text("negative ? HALF - 1'b1 : HALF\n")
    checkout.edit(COUNTER, "negative ? HALF - 1'b1 : HALF", '\n`include "tie.vh"\n')
    sweep = "sweep DUT=symmetric R=8 N=8 LOGISTIC=0 PIPELINED=0"
    assert checkout.sqnl(sweep)[0] == 0
    (checkout.root / "rtl/tie.vh").write_text("HALF\n")
    status, output = checkout.sqnl(sweep)
    assert status == 1
    assert "sum expected" in output


def test_rtl_that_is_edited_during_a_run_leaves_no_pass_behind(tmp_path):
    """The broken file is mended just long enough to be simulated."""
    good = (REPO / COUNTER).read_text()
    broken = good.replace("negative ? HALF - 1'b1 : HALF", "HALF")
    copy = tmp_path / "counter.v"
    copy.write_text(broken)
    other = Job("gated", {"R": 4, "N": 2}, brief=True, timeout=600)  # so it has a simulator of its own
    job = Job("symmetric", {}, quick=True, replaced={Path(COUNTER).name: str(copy)})

    def mend_then_break(outcome):
        copy.write_text(good if outcome.name == other.label else broken)

    with pytest.raises(ToolError, match="was changed"):
        runner.run_jobs([other, job], mend_then_break, resume=tmp_path / "kept", stop_at_failure=True)
    copy.write_text(broken)
    [outcome] = runner.run_jobs([job], print, resume=tmp_path / "kept")
    assert not outcome.passed


ERRORS = {
    "error": 'always @(posedge clk) if (in_valid) begin $write("n=%0d", in_n); $error("x"); end',
    "missing file": 'reg [7:0] words[0:1];\n  initial $readmemh("absent.hex", words);',
}


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
@pytest.mark.parametrize("words", [ONE, "bulk DUT=symmetric R=4 N=2 LOGISTIC=0 PIPELINED=0"], ids=["sim", "bulk"])
def test_an_error_that_the_simulator_reports_fails(checkout, words, sim):
    checkout.edit(COUNTER, "assign out_y", f"{ERRORS['error']}\n  assign out_y")
    assert re.search(r"reported an error.*sqnl_symmetric_counter.v:\d+", fails(checkout, f"{words} SIM={sim}"))


def test_a_memory_file_that_is_missing_fails(checkout):
    checkout.edit(COUNTER, "assign out_y", f"{ERRORS['missing file']}\n  assign out_y")
    assert "absent.hex" in fails(checkout)


def test_an_error_in_a_shared_simulator_is_laid_at_the_right_door(checkout):
    checkout.edit("tb/sqnl_tb/simulators/runner.py", "BATCHES_A_WORKER = 4", "BATCHES_A_WORKER = 0.001")
    checkout.edit(COUNTER, "assign out_y", 'always @(posedge clk) if (N == 4) $error("x");\n  assign out_y')
    status, output = checkout.sqnl("sim DUT=symmetric N=2,4,8 LOGISTIC=0 PIPELINED=0 BRIEF=1")
    assert (status, output.splitlines()[-1]) == (1, "2 passed, 1 failed")
    assert "FAILED symmetric R=8 N=4 " in output


def test_no_test_at_all_is_no_pass():
    assert terminal.verdict([]) == 1
    with pytest.raises(InputError, match="no test is selected"):
        runner.run_jobs([], print)


def test_a_parameter_that_did_not_reach_the_simulator_fails(checkout):
    checkout.edit("tb/sqnl_tb/simulators/fixture.py", "{name: renamed", "{name + 'X': renamed")
    assert re.search("built with N=8, not 4|NX", fails(checkout, ONE.replace("N=8", "N=4")))


def test_one_fault_is_reported_once(checkout):
    checkout.break_rounding()
    status, output = checkout.sqnl(ONE.replace("R=8", "R=8,9"), SQNL_BUILD="")
    assert (status, output.count("FAILED")) == (1, 1)
    assert "1 more failed in the same way" in output
    cases = ET.parse(checkout.root / "sim_build/icarus.xml").iter("testcase")
    failed, *rest = [case for case in cases if " R=8 " in case.get("name")]
    assert failed.get("name") == "symmetric R=8 N=8 LOGISTIC=0 PIPELINED=0: corners"
    assert "expected" in failed.find("failure").get("message")
    assert {outcome.tag for case in rest for outcome in case} == {"skipped"}


def test_a_callers_cocotb_settings_cannot_empty_the_run(checkout):
    checkout.break_rounding()
    stale = {"COCOTB_TEST_FILTER": "nothing", "PYTEST_ADDOPTS": "-k nothing", "WAVES": "yes", "COVERAGE": "1"}
    stale |= {"PYGPI_USERS": "other:start", "GPI_USERS": "/nowhere.so", "TESTCASE": "nothing", "RANDOM_SEED": "x"}
    assert "sum expected" in fails(checkout, **stale)


def test_two_runs_at_once_both_pass(checkout):
    runs = [checkout.start(ONE, SQNL_BUILD="") for _ in range(2)]
    assert [run.communicate()[0].splitlines()[-1] for run in runs] == ["1 passed, 0 failed"] * 2


def test_verilator_builds_in_a_path_with_a_space_whatever_is_on_path(checkout, tmp_path):
    for name in ("verilator", "verilator_bin"):
        script(tmp_path / "old" / name, "echo Verilator 4.038; exit 1")
    assert " " in os.environ["SQNL_BUILD"]
    checkout.edit(COUNTER, "endmodule", f"endmodule  // {tmp_path}, so that it is built anew")
    env = {"PATH": f"{tmp_path / 'old'}:{os.environ['PATH']}", "VERILATOR_ROOT": str(tmp_path / "old")}
    status, output = checkout.sqnl(f"{ONE} SIM=verilator", **env)
    assert status == 0, output


def test_a_python_without_libpython_is_told_what_to_do(monkeypatch):
    monkeypatch.setattr("find_libpython.find_libpython", lambda: None)
    with pytest.raises(ToolError, match=r"no shared libpython.*apt-get install libpython3-dev.*--enable-shared"):
        launcher.libpython.__wrapped__()
