"""`simulate`: running a user's own cocotb tests on their own top, with the simulators that sqnl has set up."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from sqnl.errors import InputError
from sqnl_tb import rtl_files
from sqnl_tb.files import build_dir
from sqnl_tb.simulators import launcher, settings
from sqnl_tb.simulators.build import Design

File: TypeAlias = str | PathLike[str]


def _existing(files: Sequence[File]) -> list[Path]:
    paths = [Path(name).resolve() for name in files]
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path} is not a file")
    return paths


def _literal(value: int | str) -> str:
    if isinstance(value, str):
        escaped = value.replace("\\", "\\\\").replace('"', '\\"')
        return f'"{escaped}"'
    return str(int(value))


def simulate(
    top: str,
    sources: Sequence[File],
    tests: File,
    *,
    parameters: Mapping[str, int | str] | None = None,
    files: Sequence[File] = (),
    sim: str | None = None,
    timeout: float = 600,
) -> list[str]:
    """Run the cocotb tests in the Python file `tests` on the module `top`. Call it from a pytest function.

    `sources` are your Verilog files; those of sqnl that they need are added. `files` are copied to the simulator's
    working folder, as memory files must be. `sim` is by default the variable SIM, or else Icarus. SEED and WAVES are
    read from the environment too. The simulator is stopped after `timeout` seconds.

    Prints the log, and returns the names of the tests that passed. Raises AssertionError if one fails or none runs,
    ToolError if the design does not compile or the simulator fails, and InputError if a file is missing.
    """
    __tracebackhide__ = True
    wanted = settings.from_environment()
    sim = sim or wanted.sim
    own, [test_file] = _existing(sources), _existing([tests])
    literals = {name: _literal(value) for name, value in (parameters or {}).items()}
    design = Design(
        top, top, [*rtl_files.used_by(own), *own], parameters=literals, system_verilog=True, waves=wanted.waves
    )
    work = Path(tempfile.mkdtemp(prefix=f"{top}-", dir=build_dir("runs")))
    for path in _existing(files):
        shutil.copy(path, work)

    run = launcher.Run(design, sim, test_file.stem, work, wanted.seed, timeout)
    try:
        results = launcher.launch(run, python_search=[test_file.parent])
    finally:
        if (work / launcher.LOG).exists():
            print((work / launcher.LOG).read_text(encoding="utf-8"))
        if design.waves and (work / design.wave_file).exists():
            kept = build_dir("waves", sim) / f"{top}.{design.waves}"
            (work / design.wave_file).replace(kept)
            print(f"waves: {kept}")

    failures = [f"test {name}: {result.message}" for name, result in results.items() if result.status == "failed"]
    passed = [name for name, result in results.items() if result.status == "passed"]
    if failures or not passed:
        raise AssertionError("\n".join([*(failures or ["no test ran"]), f"log: {work / launcher.LOG}"]))
    shutil.rmtree(work)
    return passed
