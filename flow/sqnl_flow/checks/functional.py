"""The functional coverage of a grid: which bins each configuration hit, and why it did not hit the others.

Everything here is worked out from the outcomes of the tests alone, so merged shards give the figures of one whole run.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from sqnl.params import Ints
from sqnl_flow.checks import waivers
from sqnl_flow.selection import Point
from sqnl_tb import stimulus
from sqnl_tb.description import Config
from sqnl_tb.job import Job
from sqnl_tb.outcome import Outcome

LEVELS = ("ALPHA", "C")
MOST_ENUMERATED = 1 << 22  # rows of operands; a larger space is only sampled
_SAMPLE = 50_000  # rows
_RESET_BIN = re.compile(r"reset at phase \d+")


class Status(Enum):
    HIT = "hit"
    MISSED = "missed"
    SAMPLED = "not sampled"  # a reset at a phase that the test's sample left out
    EXCLUDED = "excluded"  # by the user's ALPHA=, C= or MODE=
    UNREACHABLE = "unreachable"  # no operand hits it, or it is waived


@dataclass
class Measured:
    """One configuration, with the results of all the runs of it together."""

    config: Config
    failed: bool = False
    bins: dict[str, Status] = field(default_factory=dict)
    levels: dict[str, set[int]] = field(default_factory=dict)  # ALPHA or C: the values that were driven


@dataclass(frozen=True)
class Totals:
    """The sums over some configurations."""

    configurations: int
    failed: int
    bins: int
    hit: int
    unreachable: int
    excluded: int

    @staticmethod
    def of(measured: Sequence[Measured]) -> "Totals":
        count = Counter(status for one in measured for status in one.bins.values())
        return Totals(
            configurations=len(measured),
            failed=sum(one.failed for one in measured),
            bins=count.total(),
            hit=count[Status.HIT],
            unreachable=count[Status.UNREACHABLE],
            excluded=count[Status.EXCLUDED],
        )

    @property
    def reachable(self) -> int:
        return self.bins - self.unreachable - self.excluded

    @property
    def holes(self) -> int:
        return self.reachable - self.hit

    @property
    def percent(self) -> str:
        """The share of the reachable bins that were hit. It is rounded down, so 100% means all of them."""
        if self.failed:
            return "failed"
        if not self.reachable:
            return "no bins"
        tenths = 1000 * self.hit // self.reachable
        return f"{tenths / 10:g}%"


def _bins_hit(config: Config, batches: Iterable[Ints]) -> dict[str, bool]:
    """Each bin on the operands' values, and whether any of these rows is in it."""
    assert config.core.bins
    hit: dict[str, bool] = {}
    for rows in batches:
        for name, in_bin in config.core.bins(config, *rows.T).items():
            hit[name] = hit.get(name, False) or bool(in_bin.any())
    return hit


def _search(config: Config, pins: stimulus.Pins, names: set[str]) -> tuple[set[str], bool]:
    """The value bins among `names` that no operand within `pins` was found to hit, and whether all were tried."""
    sample = stimulus.draw(config, np.random.default_rng(0), _SAMPLE, pins)
    not_found = {name for name, hit in _bins_hit(config, [sample]).items() if name in names and not hit}
    if not not_found or stimulus.space(config, pins, above_q=True) > MOST_ENUMERATED:
        return not_found, False
    by_any = _bins_hit(config, stimulus.every(config, pins, above_q=True))
    return {name for name in not_found if not by_any[name]}, True


def _explain_values(points: Sequence[Point], names: set[str]) -> dict[str, Status]:
    """Those of the bins `names` that are unreachable, or that the options of all these runs exclude."""
    config = points[0].config
    if not names or not config.core.bins or config.core.stateful:
        return {}
    never_found, tried_all = _search(config, {}, names)
    unreachable = never_found if tried_all else set()

    excluded = names - unreachable
    for point in points:
        if not point.confine:
            excluded = set()
            break
        not_found, tried_all = _search(config, Job.of(config, confine=point.confine).pins, excluded)
        # A sample that misses a bin with and without the option does not show that the option is the cause.
        excluded = not_found if tried_all else not_found - never_found
    return dict.fromkeys(unreachable, Status.UNREACHABLE) | dict.fromkeys(excluded, Status.EXCLUDED)


def _statuses(points: Sequence[Point], hits: dict[str, int], quick: bool) -> dict[str, Status]:
    config = points[0].config
    explained = _explain_values(points, {name for name, count in hits.items() if not count})
    resets = {name for name in hits if _RESET_BIN.fullmatch(name)}
    has_more_phases_than_bins = not config.core.stateful and config.latency > len(resets)

    def status(name: str) -> Status:
        if hits[name]:
            return Status.HIT
        if name in explained:
            return explained[name]
        if waivers.covers("functional", f"{config.label}: {name}"):
            return Status.UNREACHABLE
        if name in resets and (quick or has_more_phases_than_bins):
            return Status.SAMPLED
        return Status.MISSED

    return {name: status(name) for name in hits}


def _measure_one(runs: Sequence[tuple[Point, Outcome]], quick: bool) -> Measured:
    points = [point for point, _ in runs]
    measured = Measured(points[0].config, failed=not all(outcome.passed for _, outcome in runs))
    if measured.failed:
        return measured
    hits = Counter[str]()
    for point, outcome in runs:
        hits.update(outcome.data.get("bins", {}))
        for name, values in outcome.data.get("levels", point.confine).items():
            if name in LEVELS:
                measured.levels.setdefault(name, set()).update(values)
    measured.bins = _statuses(points, hits, quick)
    return measured


def measure(outcomes: Sequence[Outcome], quick: bool) -> list[Measured]:
    """The coverage of each configuration in `outcomes`, in the order of their cores' names and their parameters.

    `quick` says that they come from the shorter stimulus of a sweep. Brief runs, which keep no bins, are left out.
    """
    runs: dict[str, list[tuple[Point, Outcome]]] = {}
    for outcome in outcomes:
        if "bins" in outcome.data or not outcome.passed:
            point = Point.from_label(outcome.name)
            runs.setdefault(point.config.label, []).append((point, outcome))
    measured = [_measure_one(of_one, quick) for of_one in runs.values()]
    return sorted(measured, key=lambda one: (one.config.core.name, list(one.config.params.values())))


def named(measured: Sequence[Measured], *statuses: Status) -> list[str]:
    """The full names of the bins that have one of these statuses."""
    return [
        f"{one.config.label}: {name}" for one in measured for name, status in one.bins.items() if status in statuses
    ]
