"""Why a bin was not hit."""

import numpy as np
import pytest

from sqnl_flow.checks import coverage, functional
from sqnl_flow.checks.functional import Status, Totals
from sqnl_flow.reports import grid_text
from sqnl_flow.selection import Point
from sqnl_tb.outcome import Outcome


def run_that_missed(label, *missed):
    """A passed run that hit every bin but these."""
    config = Point.from_label(label).config
    names = [*config.core.bins(config, *np.zeros((len(config.operands), 1), dtype=np.int64))]
    names += [f"reset at phase {phase}" for phase in range(min(config.latency, 128))] + ["stall with no operand"]
    assert set(missed) <= set(names)
    return Outcome(label, True, data={"bins": {name: int(name not in missed) for name in names}})


@pytest.mark.parametrize(
    ("label", "name", "status"),
    [
        ("gated R=6 N=4 C=0,16", "C = 1", Status.EXCLUDED),
        ("gated R=6 N=4 C=0,16", "C = 0", Status.MISSED),
        ("gated R=6 N=4 C=0,16", "stall with no operand", Status.MISSED),
        ("gated R=6 N=4", "C = 1", Status.MISSED),
        ("gated R=6 N=4 C=16", "region linear", Status.EXCLUDED),  # from C - Q to Q - C, which is empty at C = Q
        ("gated R=6 N=4 C=15", "region linear", Status.MISSED),
        ("gated R=24 N=4 C=400", "C = Q", Status.EXCLUDED),  # too many operands to try them all
        ("gated R=24 N=4 C=400", "n at Q+C", Status.MISSED),
        ("activation R=6 N=4 MODE=3", "logistic after gated", Status.EXCLUDED),
        ("activation R=6 N=4", "logistic after gated", Status.MISSED),
        ("symmetric R=6 N=32", "tie above zero", Status.UNREACHABLE),  # no square is an odd multiple of 2^5
        ("symmetric R=7 N=64", "tie above zero", Status.MISSED),  # but 8^2 is 2^6
        ("symmetric R=8 N=32", "reset at phase 20", Status.MISSED),
        ("symmetric R=12 N=256", "reset at phase 20", Status.SAMPLED),
    ],
)
def test_a_bin_that_was_not_hit_fails_only_if_it_could_have_been(label, name, status):
    outcomes = [run_that_missed(label, name)]
    [one] = measured = functional.measure(outcomes, quick=False)
    assert {bin_name: s for bin_name, s in one.bins.items() if s is not Status.HIT} == {name: status}
    assert Totals.of(measured).holes == (status in (Status.MISSED, Status.SAMPLED))
    assert f"{grid_text.HEADINGS[status]}\n  {one.config.label}: {name}\n" in grid_text.summary(measured)
    assert coverage.check_narrowed([], {}, measured)[0].passed == (status is not Status.MISSED)


def test_the_runs_of_one_configuration_count_together():
    by_alpha = run_that_missed("activation R=6 N=4 ALPHA=0", "gated: C = 0", "gated: C = 1", "asymmetric: alpha = 0")
    by_c = run_that_missed("activation R=6 N=4 C=0", "gated: C = 1", "asymmetric: alpha = 0")
    [one] = functional.measure([by_alpha, by_c], quick=True)
    assert one.bins["gated: C = 0"] is Status.HIT
    assert one.bins["gated: C = 1"] is Status.EXCLUDED
    assert one.bins["asymmetric: alpha = 0"] is Status.MISSED


def test_one_hole_in_many_bins_is_not_100_percent():
    assert Totals(1, failed=0, bins=100_000, hit=99_999, unreachable=0, excluded=0).percent == "99.9%"
