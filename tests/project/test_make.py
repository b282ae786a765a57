"""What make checks, whatever the caller's environment holds, and how a run ends when it is told to."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import REPO, run

ONE = ["DUT=symmetric", "R=8", "N=8", "LOGISTIC=0", "PIPELINED=0", "QUICK=1"]
OTHER_COPY = os.pathsep.join(str(REPO / part) for part in ("models", "tb", "compiler", "flow"))


def test_make_checks_its_own_checkout_whatever_python_is_told(ready):
    ready.break_rounding()
    stale = {"PYTHONPATH": OTHER_COPY, "PYTHONHOME": "/nowhere", "PYTHONINSPECT": "1"}
    status, output = run(["make", "SIM=icarus", *ONE], ready.root, **stale)
    assert (status != 0, "Traceback" in output) == (True, False)
    assert f"RTL: {ready.root / 'rtl'}\n" in output
    assert "0 passed, 1 failed" in output
    assert "expected" in output


def test_another_sqnl_run_inside_a_checkout_says_so_first_and_last(checkout):
    checkout.break_rounding()
    status, output = run([sys.executable, "-m", "sqnl_flow", "sim", *ONE], checkout.root / "rtl", PYTHONPATH=OTHER_COPY)
    lines = [line for line in output.splitlines() if line]
    assert (status, lines[0]) == (0, f"RTL: {REPO / 'rtl'}")
    assert lines[1] == lines[-2]
    assert lines[1].startswith(f"warning: the checkout {checkout.root} is NOT checked")


def simulators(folder):
    """The programs at work under a folder."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            here = (process / "cwd").readlink().is_relative_to(folder)
            if here and (process / "cmdline").read_bytes().endswith(b"/sim.vvp\0"):
                found.append(int(process.name))
        except OSError:
            continue
    return found


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL], ids=lambda stop: stop.name)
def test_a_signal_to_make_alone_ends_the_simulators(ready, stop):
    ready.edit("rtl/sqnl_symmetric_counter.v", "assign out_y", "reg s = 0;\n  initial forever s = ~s;\n  assign out_y")
    make = subprocess.Popen(
        ["make", "SIM=icarus", *ONE, "TIMEOUT=600"],
        cwd=ready.root,
        env=os.environ | {"SQNL_BUILD": ""},
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # even under nohup
    )
    try:
        assert soon(lambda: simulators(ready.root))
        time.sleep(0.3)
        make.send_signal(stop)
        assert soon(lambda: not simulators(ready.root))
        assert make.wait(30) != 0
    finally:
        for pid in simulators(ready.root):
            os.kill(pid, signal.SIGKILL)


def test_a_reader_that_leaves_early_ends_the_run_quietly(checkout):
    command = [sys.executable, "-m", "sqnl_flow", "sim", "DUT=resize"]
    with subprocess.Popen(command, cwd=checkout.root, env=os.environ | checkout.env, stdout=-1, stderr=-1) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
