"""What the regression and a bench tell each other about the test that is running."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from sqnl_tb.job import Job
from sqnl_tb.kit.coverage import EventCoverage


@dataclass(frozen=True)
class Report:
    """What one bench did in one test."""

    cycles: int  # that were compared with the model
    operands: int
    coverage: EventCoverage
    levels: Mapping[str, Sequence[int]] = field(default_factory=dict)  # the values of ALPHA, C and MODE that it drove


@dataclass
class RunningTest:
    job: Job
    reports: list[Callable[[], Report]] = field(default_factory=list)  # one from each bench, called at the test's end


test: RunningTest | None = None  # None in a simulation that the regression did not start
