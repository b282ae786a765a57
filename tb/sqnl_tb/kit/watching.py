"""`watch`: checking every sqnl core inside a user's design, under the user's own test."""

import logging
from asyncio import CancelledError
from collections.abc import Sequence
from os import PathLike
from typing import TypeAlias

import cocotb
from cocotb.triggers import NextTimeStep, NullTrigger, ReadOnly, current_gpi_trigger

from sqnl.networks.compiled import Compiled
from sqnl_tb.kit import instances
from sqnl_tb.kit.checkers import Checker, checker_for
from sqnl_tb.kit.signals import Handle, Mismatch

Model: TypeAlias = Compiled | str | PathLike[str]

log = logging.getLogger("cocotb.sqnl")


class NothingWasChecked(AssertionError):
    """`watch` found no core, or the test ended before any core gave a result."""


def watch(dut: Handle, model: Model | Sequence[Model] | None = None) -> list[Checker]:
    """Check every sqnl core at or below `dut` on every cycle, from its first reset to the end of the running test.

    It drives nothing. The test fails if a core differs from its model, if the logic around it breaks the handshake,
    or if no core has given a result by the end.

    An engine is checked only if `model` is its compiled model, or the folder of it. If the test loads several, give
    a list, with any built-in one first. An LSTM layer likewise needs the folder of its export.

    Returns a checker for each core. Raises NothingWasChecked if there is none.
    """
    models = [] if model is None else list(model) if isinstance(model, list | tuple) else [model]
    checkers, unchecked = [], []
    for instance, core in instances.find(dut):
        if checker := checker_for(instance, core, models):
            checkers.append(checker)
        else:
            unchecked.append(f"{instance._path} ({core.module}) is not checked: give watch its model=")
    if not checkers:
        none = f"there is no sqnl core in {dut._path}. A netlist has none; on Verilator, build with --public-flat-rw"
        raise NothingWasChecked("\n".join(unchecked) or none)
    for warning in unchecked:
        log.warning(warning)

    task = _run(checkers)
    task.send(None)  # into its `try`, so that it judges even a test that ends without ever waiting
    cocotb.start_soon(task)
    return checkers


async def _run(checkers: list[Checker]) -> None:
    """Let each checker look at the design at the end of every time step, when all signals have settled."""
    try:
        await NullTrigger()
        if not isinstance(current_gpi_trigger(), ReadOnly):
            await ReadOnly()
        while True:
            for checker in checkers:
                checker.look()
            await NextTimeStep()
            await ReadOnly()
    except CancelledError:  # the test has ended
        try:
            _conclude(checkers)
        except (Mismatch, NothingWasChecked) as failure:
            log.error("%s", failure)  # cocotb reports only the type of what a cancelled task raises
            raise
        raise


def _conclude(checkers: list[Checker]) -> None:
    for checker in checkers:
        checker.finish()
    # A combinational core has results even in a design that never starts, so it counts only if it is alone.
    counting = [checker for checker in checkers if checker.config.core.timing] or checkers
    idle = [f"{checker.path}: {checker.why_idle()}" for checker in counting if not checker.results]
    if len(idle) == len(counting):
        raise NothingWasChecked("\n".join(["the test ended with nothing checked", *idle]))
    for reason in idle:
        log.warning("no result was checked at %s", reason)
