"""NETLIST= and TOP=: a user's netlist or rewrite of a core, to be tested at its ports."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sqnl.errors import InputError
from sqnl_tb import rtl_files
from sqnl_tb.job import Job

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_MODULE = re.compile(r"\bmodule\s+\\?([A-Za-z_][\w$]*)(.*?)\bendmodule\b", re.DOTALL)
_PARAMETER_LIST = re.compile(r"\bparameter\b[^;]*")
_INSTANCE = re.compile(r"\b(sqnl_\w+)\s*(?:#|\s\w+\s*\()")  # the module, then its parameters or a name and ports
MOST_SHOWN = 8  # module names in a message


def modules(files: Sequence[Path]) -> dict[str, str]:
    """The text of each module that the files define, by name."""
    found: dict[str, str] = {}
    for path in files:
        found.update(_MODULE.findall(_COMMENT.sub(" ", path.read_text(encoding="utf-8", errors="replace"))))
    return found


def _paths(netlist: str) -> list[Path]:
    paths = [Path(name.strip()).expanduser() for name in netlist.split(",") if name.strip()]
    if not paths:
        raise InputError("NETLIST= names no file: give a list such as NETLIST=net.v,cells_sim.v")
    for path in paths:
        if not path.is_file():
            raise InputError(f"NETLIST={netlist}: {path} is not a file")
    return [path.resolve() for path in paths]


def _parameters(module: str) -> set[str]:
    return {name for text in _PARAMETER_LIST.findall(module) for name in re.findall(r"(\w+)\s*=(?!=)", text)}


def _check_is_outermost(top: str, defined: dict[str, str]) -> None:
    """With TOP= forgotten, the tests would pass on the core inside a wrapper, and never see the wrapper."""
    for name, text in defined.items():
        if top in defined and top in _INSTANCE.findall(text):
            raise InputError(f"{name} holds an instance of {top}, so say which to test: TOP={name} or TOP={top}")


def _wrapped_rtl(defined: dict[str, str]) -> list[Path]:
    """The files of the sqnl modules that a wrapper instantiates and the user's files do not define."""
    used = {name for text in defined.values() for name in _INSTANCE.findall(text)}
    missing = (used - defined.keys()) & rtl_files.available().keys()
    files = [path for module in sorted(missing) for path in rtl_files.sources(module) if path.stem not in defined]
    return list(dict.fromkeys(files))


def _on_design(job: Job, files: Sequence[Path], top: str, declared: set[str]) -> Job:
    config = job.config
    needs_files = bool(config.files) and not declared >= config.literals.keys() - config.params.keys()
    if needs_files and not config.params.get("LOADER"):
        raise InputError(
            f"the tests of {job.core} need trial weights of their own in its memories, and {top} has no parameters "
            "for the files. To check a netlist with your weights in it, use the test bench of its bundle"
        )
    return replace(
        job,
        netlist=[str(path) for path in files],
        top=top,
        top_parameters=[name for name in config.literals if name in declared],
        users_design=True,
        blank=needs_files,  # an engine then gets its trial model through the loader
        tag=f"on {top}",
    )


def jobs_on(jobs: Sequence[Job], netlist: str, top: str | None) -> list[Job]:
    """The jobs of one core, each on the module `top` of the comma-separated files in `netlist`.

    A parameter of the core is set if `top` has it. Otherwise it is taken to be built in, so it must be the same in
    all the jobs. Raises InputError if the files, the module or the jobs do not suit.
    """
    files = _paths(netlist)
    defined = modules(files)
    if not top:
        top = jobs[0].config.core.module
        _check_is_outermost(top, defined)
    if top not in defined:
        shown = ", ".join(list(defined)[:MOST_SHOWN]) + (", ..." if len(defined) > MOST_SHOWN else "")
        choice = f"give TOP= one of {shown}" if defined else "they hold no Verilog module"
        raise InputError(f"the files of NETLIST= have no module {top}: {choice}")
    if wrapped := _wrapped_rtl(defined):
        print(f"Added from the RTL, as your files use them: {', '.join(path.stem for path in wrapped)}", flush=True)
    files += wrapped
    declared = _parameters(defined[top])
    for name in jobs[0].params.keys() - declared:
        if len({job.params[name] for job in jobs}) > 1:
            raise InputError(f"{top} has no parameter {name}: give {name}= the one value that it was built with")
    return [_on_design(job, files, top, declared) for job in jobs]
