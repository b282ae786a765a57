"""Launching a simulation through cocotb-test.

Its simulator classes are subclassed for what they lack: a time limit, builds that are kept by content, tools that
are not on PATH, and an environment that a caller's cocotb settings cannot reach.
"""

import logging
import os
import signal
import sys
import threading
import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import find_libpython
from cocotb_test import simulator as cocotb_test
from cocotb_tools import config as cocotb_config

from sqnl.errors import InputError, ToolError
from sqnl_tb import tools
from sqnl_tb.files import build_dir
from sqnl_tb.simulators import build, errors, icarus, results
from sqnl_tb.simulators.build import Design

LOG = "sim.log"

# The other Verilog simulators that cocotb-test knows. It builds for them in its own way, and we have tested none.
UNTESTED = {
    "questa": cocotb_test.Questa,
    "modelsim": cocotb_test.Modelsim,
    "xcelium": cocotb_test.Xcelium,
    "ius": cocotb_test.Ius,
    "vcs": cocotb_test.Vcs,
    "riviera": cocotb_test.Riviera,
    "activehdl": cocotb_test.Activehdl,
}

_SILENT = logging.Logger("sqnl_tb.launcher")  # the results file is read, so cocotb-test need not report on it
_SILENT.disabled = True


@dataclass(frozen=True)
class Run:
    """One simulation of a design."""

    design: Design
    sim: str
    module: str  # that holds the cocotb tests
    work: Path  # the simulator's working folder
    seed: int
    timeout: float  # seconds
    env: Mapping[str, str] = field(default_factory=dict)


@cache
def libpython() -> str:
    """The shared library through which a simulator runs Python. Raises ToolError if there is none."""
    found = find_libpython.find_libpython()
    if not found:
        raise ToolError(
            "this Python has no shared libpython, which cocotb loads into the simulator. On Debian or Ubuntu: "
            "sudo apt-get install libpython3-dev. With pyenv: PYTHON_CONFIGURE_OPTS=--enable-shared pyenv install. "
            "To switch to another Python: rm -r .venv, then make PYTHON=/path/to/python3"
        )
    return str(found)


def preflight(sim: str) -> str:
    """Fail early if `sim` cannot run under cocotb here. Returns its version. Call it before starting any thread."""
    if sim not in _TUNED and sim not in UNTESTED:
        raise InputError(f"SIM={sim} is not a simulator: use {', '.join([*_TUNED, *UNTESTED])}")
    for name in ("WAVES", "COCOTB_RESULTS_FILE"):  # cocotb-test reads these here, whatever it is given
        os.environ.pop(name, None)
    libpython()
    return build.tool_version(sim) if sim in _TUNED else sim


class _Managed(cocotb_test.Simulator):  # type: ignore[misc]
    """What every simulator gets."""

    def __init__(self, run: Run, **more: Any) -> None:
        self.request = run
        super().__init__(toplevel=run.design.top, module=run.module, sim_build=str(run.work), seed=run.seed, **more)
        self.logger = _SILENT
        if threading.current_thread() is threading.main_thread():  # take back the handlers that it has replaced
            signal.signal(signal.SIGINT, self.old_sigint_h)
            signal.signal(signal.SIGTERM, self.old_sigterm_h)

    def set_env(self) -> None:
        self.env: dict[str, str] = {
            **tools.environment(),
            **self.env,  # the seed and the results file
            "GPI_USERS": f"{libpython()};{cocotb_config.pygpi_entry_point()}",
            "PYGPI_PYTHON_BIN": sys.executable,
            "PYTHONHOME": sys.base_prefix,
            "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in [*self.python_search, *sys.path]),
            "COCOTB_TOPLEVEL": self.toplevel_module,
            "COCOTB_TEST_MODULES": self.module,
            "OPENBLAS_NUM_THREADS": "1",
            "SQNL_BUILD": str(build_dir()),
            **self.request.env,
        }

    def execute(self, cmds: Sequence[Sequence[str]]) -> None:
        run, log = self.request, self.request.work / LOG
        for command in cmds:
            try:
                tools.run(command, run.work, log=log, timeout=run.timeout, env=self.env)
            finally:  # a reported error is the cause of any exit status
                if log.exists():
                    errors.check(log.read_text(encoding="utf-8"), f"\nlog: {log}")


class _Icarus(_Managed, cocotb_test.Icarus):  # type: ignore[misc]
    def build_command(self) -> list[list[str]]:
        design = self.request.design
        self.sim_file = str(build.build(design, "icarus") / "sim.vvp")
        self.simulation_args = ["-n"]  # $stop ends the run
        self.plus_args = ["-fst"] if design.waves == "fst" else []
        _vvp, *arguments = self.run_command()
        return [[*icarus.find().vvp, *arguments]]


class _Verilator(_Managed, cocotb_test.Verilator):  # type: ignore[misc]
    def build_command(self) -> list[list[str]]:
        design = self.request.design
        trace = ["--trace", "--trace-file", design.wave_file] if design.waves else []
        return [[str(build.build(design, "verilator") / "sim"), *trace]]


_TUNED = {"icarus": _Icarus, "verilator": _Verilator}


def _simulator(run: Run, python_search: Sequence[Path]) -> _Managed:
    options: dict[str, Any] = {"python_search": [str(folder) for folder in python_search]}
    if run.sim in _TUNED:
        return _TUNED[run.sim](run, **options)
    managed: type[_Managed] = type(run.sim, (_Managed, UNTESTED[run.sim]), {})
    design = run.design
    sources = [str(path) for path in design.files_in(run.work)]
    options |= {"verilog_sources": sources, "parameters": dict(design.parameters), "timescale": "1ns/1ps"}
    return managed(run, waves=bool(design.waves), force_compile=True, **options)


def launch(run: Run, python_search: Sequence[Path] = ()) -> dict[str, results.Result]:
    """Build and simulate, and return each cocotb test's result by name.

    Raises ToolError for a fault that is no one test's, such as a syntax error, a crash or an `$error`.
    """
    preflight(run.sim)
    run.work.mkdir(parents=True, exist_ok=True)
    simulator = _simulator(run, python_search)
    with suppress(SystemExit, ET.ParseError):  # how it reports a failed test, and a missing result
        simulator.run()
    return results.read(Path(simulator.env["COCOTB_RESULTS_FILE"]), run.work / LOG)
