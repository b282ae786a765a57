"""The shaped curves: their equation, their errors, their released constants and their stored forms."""

import hashlib
import math
import runpy
from fractions import Fraction

import numpy as np
import pytest
from support import REPO

import sqnl
from sqnl import curves
from sqnl.curves import NAMES, WIDTHS, Curve, Term, fitting, stored
from sqnl.cycle import shaped as shaped_timing
from sqnl.errors import InputError
from sqnl_tb.cores.shaped import trial_curve

TEXTBOOK = {
    "tanh": math.tanh,
    "sigmoid": lambda x: 1 / (1 + math.exp(-2 * x)),
    "gelu": lambda x: x * (1 + math.erf(x / math.sqrt(2))) / 2,
    "silu": lambda x: x / (1 + math.exp(-x)),
    "elu": lambda x: x if x > 0 else math.exp(x) - 1,
    "softplus": lambda x: math.log(1 + math.exp(x)),
    "sq_sqish": lambda x: x + x * x / 32 if x > 0 else x + x * x / 2 if x >= -2 else 0,
    "sq_reu": lambda x: x if x > 0 else x + x * x / 2 if x >= -2 else 0,
}

# Of the results for every operand at every R. Stored networks depend on them: never change a line.
RELEASED = {
    "tanh": "48d9039e5178f9f2441c0f32",
    "sigmoid": "0fbaa2c92cb9a29aeb16da11",
    "gelu": "4bbf4e46847dffdaf073c6c7",
    "silu": "24522f889f86954f994bf64b",
    "elu": "a9aa60f6416627070874107e",
    "softplus": "6832fca33a3b3ae45510975d",
    "sq_sqish": "5760854c36192340119c3ffa",
    "sq_reu": "1eed26d851085cb257509d60",
}

VERSION_1 = """{"sqnl_curve": 1, "R": 6, "odd": false, "grid": 3, "fraction": 4, "offset": 2,
 "terms": [[0, -1, 0], [16, 1, 1], [64, 1, 1]]}"""


def every_n(R):
    return np.arange(-(1 << R), 1 << R)


@pytest.mark.parametrize("name", TEXTBOOK)
def test_every_operand_at_every_width_is_within_one_lsb(name):
    finest = np.array([TEXTBOOK[name](n / 2**14) for n in every_n(16).tolist()])
    for R in range(6, 17):
        true = np.minimum(finest[:: 1 << (16 - R)] * 2 ** (R - 2), 2**R - 1)
        assert np.abs(sqnl.shaped(every_n(R), name, R=R) - true).max() < 0.91, R


@pytest.mark.parametrize("name", NAMES)
def test_the_released_results_never_change(name):
    results = b"".join(sqnl.shaped(every_n(R), name, R=R).astype("<i4").tobytes() for R in WIDTHS)
    assert hashlib.sha256(results).hexdigest()[:24] == RELEASED[name]


def test_the_verilog_holds_the_models_constants():
    script = runpy.run_path(str(REPO / "scripts/curve_constants.py"))
    assert list(script["released"]()) == script["KEYS"]
    assert script["verilog"](script["released"]()) == script["VERILOG"].read_text()


def by_the_equation(curve, n):
    sign = -1 if curve.odd and n < 0 else 1
    total = Fraction(curve.offset << curve.grid, 1 << curve.fraction)
    total += sum(Fraction(term.sign * min(sign * n, term.bound), 1 << term.shift) for term in curve.terms)
    return max(-(1 << curve.R), min(sign * math.floor(total + Fraction(1, 2)), (1 << curve.R) - 1))


@pytest.mark.parametrize("curve", [*(curves.constants(n, 7) for n in NAMES), *(trial_curve(7, s) for s in range(12))])
def test_the_results_are_the_sum_of_the_terms_and_survive_storing(curve, tmp_path):
    assert sqnl.shaped(every_n(7), curve).tolist() == [by_the_equation(curve, n) for n in every_n(7).tolist()]
    (tmp_path / "c.json").write_text(stored.as_json(curve))
    assert curves.load(tmp_path / "c.json") == curve == stored.unpack(stored.pack(curve))


@pytest.mark.parametrize("R", WIDTHS)
def test_tanh_and_the_sigmoid_are_symmetric_never_fall_and_keep_to_a_gates_range(R):
    Q = 1 << (R - 2)
    for name, middle, reach in (("tanh", 0, Q), ("sigmoid", Q // 2, Q // 2)):
        y = sqnl.shaped(every_n(R), name, R=R) - middle
        assert (y[1:] == -y[:0:-1]).all() and (np.diff(y) >= 0).all() and np.abs(y).max() <= reach
    assert shaped_timing.steps("tanh", R) <= 2 ** (R / 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 256}, "n"),
        ({"n": 0.5}, "n"),
        ({"n": 0, "R": 5}, "R=5 is not legal"),
        ({"n": 0, "R": 17}, "R=17 is not legal"),
        ({"n": 0, "curve": "mish"}, "'mish' is not a curve"),
        ({"n": 0, "curve": trial_curve(7, 0), "R": 8}, "fitted at"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        sqnl.shaped(**arguments)


def test_a_curve_of_version_1_opens(tmp_path):
    (tmp_path / "c.json").write_text(VERSION_1)
    curve = curves.load(tmp_path / "c.json")
    assert curve == Curve(6, False, 3, 4, 2, (Term(0, -1, 0), Term(16, 1, 1), Term(64, 1, 1)))
    assert sqnl.shaped([-64, 0, 16, 63], curve).tolist() == [1, 1, 17, 41]
    assert stored.unpack(0xF01009010071006080700000002003430061) == curve


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"sqnl_curve": 1', '"sqnl_curve": 2', "version 2"),
        ('"grid": 3,', "", "lacks 'grid'"),
        ("[16, 1, 1]", "[17, 1, 1]", "not a multiple"),
        ("[16, 1, 1]", "[-8, 1, 1]", "rising order"),
        ("[16, 1, 1]", "[16, 1]", "not a curve"),
        ('"offset": 2', '"offset": 2000', "beyond"),
        ("]]}", "", "not a curve"),
    ],
)
def test_a_damaged_curve_is_refused(old, new, message, tmp_path):
    (tmp_path / "c.json").write_text(VERSION_1.replace(old, new))
    with pytest.raises(InputError, match=message):
        curves.load(tmp_path / "c.json")


OWN = {
    "mish": lambda x: x * np.tanh(np.logaddexp(0, x)),
    "sine": np.sin,
    "bell": lambda x: np.exp(-(x**2)),
    "leaky": lambda x: np.maximum(x, 0.01 * x),
    "corner off the grid": lambda x: np.clip(x, -0.3, 1.7),
    "saturating": lambda x: np.exp(x) - 3,
    "constant": lambda x: 0 * x - 1.3,
}


@pytest.mark.parametrize("R", [6, 11])
@pytest.mark.parametrize("name", OWN)
def test_a_curve_of_ones_own_is_fitted_to_one_lsb(name, R):
    Q = 1 << (R - 2)
    true = np.clip(Q * OWN[name](every_n(R) / Q), -4 * Q, 4 * Q - 1)
    assert np.abs(sqnl.shaped(every_n(R), fitting.fit(OWN[name], R)) - true).max() <= 1
