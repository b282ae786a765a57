"""The proofs of the engine's arithmetic and of the board's link fail on faults that a maintainer could make."""

import re
import sys
from pathlib import Path

import pytest
from support import run

SMALL = "Engine(R=7, WW=2, CW=11, PARALLEL=1, LSTM=0, CURVES=0b1000, INPUTS=62, UNITS=1)"
SCRIPT = """
from sqnl.engine import Engine
from sqnl_flow.checks import engine_arithmetic, link_proofs, tap_proofs
outcome = {call}
print("passed" if outcome.passed else "failed", outcome.detail)
"""


def failure(checkout, call):
    status, output = run([sys.executable, "-c", SCRIPT.format(call=call)], checkout.root, **checkout.env)
    assert status == 0
    assert output.startswith("failed"), output
    return output


def test_each_fault_in_the_arithmetic_breaks_its_own_claim(checkout):
    checkout.edit("rtl/sqnl_engine_core.v", "$clog2(INPUTS + UNITS + 1)", "$clog2(INPUTS + UNITS + 1) - 1")
    checkout.edit("rtl/sqnl_engine_scale.v", "{bias[BIAS_W-1]}", "{1'b0}")
    checkout.edit("rtl/sqnl_engine_curves.v", "magnitude >> (R - 1) == 2", "magnitude[R-:2] == 2'd2")
    checkout.edit("rtl/sqnl_engine_units.v", "KIND_RELU && !negative", "KIND_RELU")
    output = failure(checkout, f"engine_arithmetic.prove({SMALL}, 300)")
    broken = re.search("a counterexample breaks: (.*)", output)[1].split(", ")
    assert broken == [
        "curve_result_equals_the_equation",
        "linear_result_equals_the_equation",
        "netsum_equals_the_equation",
        "sum_is_exact",
    ]
    assert Path(re.search("waves: (.*)", output)[1]).stat().st_size


@pytest.mark.parametrize(
    ("file", "old", "new", "narrow"),
    [
        ("engine_core", "(INPUTS + UNITS + 1)", "(INPUTS + UNITS)", "g_lane[0].total has 8 bits and needs 9"),
        ("engine_scale", "(SUM_W > BIAS_W ? SUM_W : BIAS_W) + 1", "SUM_W > BIAS_W ? SUM_W : BIAS_W + 1", "scale.total"),
    ],
    ids=["a sum one bit short at a power of two", "lost parentheses"],
)
def test_a_register_that_is_too_narrow_at_some_size_is_named(checkout, file, old, new, narrow):
    checkout.edit(f"rtl/sqnl_{file}.v", old, new)
    assert narrow in failure(checkout, "engine_arithmetic.check_widths()")


def test_a_reader_whose_escape_forgets_the_mark_last_gives_a_counterexample(checkout):
    checkout.edit("rtl/board/sqnl_link_reader.v", "last || in_byte", "in_byte")
    output = failure(checkout, "link_proofs.prove(link_proofs.NARROW_READER, 300)")
    assert "a counterexample breaks: marks_the_last_beat" in output
    assert Path(re.search("waves: (.*)", output)[1]).stat().st_size


def test_a_product_that_is_not_rounded_and_a_tap_that_does_not_wrap_break_their_claims(checkout):
    checkout.edit("rtl/sqnl_taps_terms.v", "1'b0}}, shifted[0]}", "1'b0}}, 1'b0}")
    checkout.edit("rtl/sqnl_taps_reader.v", "? ring_end : ring_base", "? ring_base : ring_base")
    small = "Engine(R=6, LSTM=0, PARALLEL=1, LAYERS=12, VALUES=9, PRODUCT=1)"
    assert "breaks: a_product_is_rounded" in failure(checkout, f"tap_proofs.prove_terms('', {small}, 3, 300)")
    assert "breaks: a_tap_is_behind_the_head" in failure(checkout, f"tap_proofs.prove_rings('', {small}, 300)")
