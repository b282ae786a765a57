"""`@only`: which configurations a test applies to. A test with no mark runs on every configuration of its core."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from cocotb.regression import Test

from sqnl.errors import ToolError
from sqnl_tb.job import Job

Condition: TypeAlias = Callable[[Job], object]
Marked = TypeVar("Marked")

_CONDITIONS = "sqnl_conditions"  # the attribute of a test's function that holds them


def only(*conditions: Condition, **parameters: int) -> Callable[[Marked], Marked]:
    """Run a test only where the core has these `parameters`, and each condition is true of the job.

    For example, `@only(R=8, N=8)` or `@only(thorough, lambda job: job.config["R"] >= 6)`.
    """

    def has_parameters(job: Job) -> bool:
        if unknown := parameters.keys() - job.params.keys():
            raise ToolError(f"@only names {', '.join(sorted(unknown))}, but {job.core} has {', '.join(job.params)}")
        return all(job.params[name] == value for name, value in parameters.items())

    def mark(test: Marked) -> Marked:
        function: Any = getattr(test, "func", test)  # it may stand above @cocotb.test, or below it
        setattr(function, _CONDITIONS, [*getattr(function, _CONDITIONS, ()), has_parameters, *conditions])
        return test

    return mark


def applies(test: Test, job: Job) -> bool:
    return all(condition(job) for condition in getattr(test.func, _CONDITIONS, ()))


def thorough(job: Job) -> bool:
    """The configuration gets all the tests: it is not one of those that are there only for their size."""
    return not job.brief


def briefly(job: Job) -> bool:
    """The configuration is there for its size, and gets only a few operands."""
    return job.brief


def planned(stimulus: str) -> Condition:
    """The job's plan has this kind of stimulus. `plan.py` says where each kind suits, and how much of it."""
    return lambda job: stimulus in job.plan
