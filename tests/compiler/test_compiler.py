"""`sqnl.compile` on float descriptions. Every error is measured again here, on sequences that it never saw."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import sqnl
from sqnl.engine import Engine, misfits, step_clocks
from sqnl.errors import InputError
from sqnl.networks import compiled_folder
from sqnl_compiler import ToleranceError
from sqnl_compiler.graph import floats


def dense(random, inputs, outputs, activation="linear", gain=1.0, name="dense"):
    weights = random.normal(0, gain / np.sqrt(inputs), (outputs, inputs))
    return floats.Dense(weights, random.normal(0, 0.3, outputs), activation, name)


def cell(random, kind, inputs, units, forget=0.0):
    rows = kind.GATES * units
    biases = random.normal(0, 0.2, rows) + forget * (np.arange(rows) // units == 1)
    weights = random.normal(0, 1 / np.sqrt(inputs), (rows, inputs)), random.normal(0, 0.5 / units**0.5, (rows, units))
    return kind(*weights, biases) if kind is floats.LSTM else kind(*weights, biases, random.normal(0, 0.2, rows))


def signals(seed, count=24, steps=40, inputs=3):
    """A level, a wave and noise."""
    random = np.random.default_rng(seed)
    level, rate = random.normal(0, 0.5, (2, count, 1, inputs))
    return level + np.sin(rate * np.arange(steps)[:, None]) + random.normal(0, 0.2, (count, steps, inputs))


def true_error(model, result, x):
    want = model.run(x)
    got = result.predict(x, measure=False).reshape(want.shape)
    return np.sqrt(np.mean((got - want) ** 2) / np.mean((want - want.mean(axis=(0, 1))) ** 2))


def compiled(model, x, **options):
    return sqnl.compile(model, x, quiet=True, **options)


def small(seed=0):
    random = np.random.default_rng(seed)
    return floats.Model((cell(random, floats.LSTM, 3, 8), dense(random, 8, 2)))


def leaky(forget=4.0):
    """One unit that averages over about e^forget steps."""
    return floats.LSTM(np.array([[0.0], [0], [1], [0]]), np.zeros((4, 1)), np.array([-forget, forget, 0, 4]))


MODELS = {
    "a long LSTM": lambda r: floats.Model((cell(r, floats.LSTM, 3, 12, 4), dense(r, 12, 2))),
    "a long GRU, on its last step": lambda r: floats.Model((cell(r, floats.GRU, 3, 12, 3), dense(r, 12, 4)), 1),
    "a cell's last h": lambda r: floats.Model((cell(r, floats.LSTM, 3, 6),), 1),
    "a mixed stack": lambda r: floats.Model(
        (
            dense(r, 3, 7, "relu"),
            cell(r, floats.GRU, 7, 9),
            dense(r, 9, 5, "tanh"),
            cell(r, floats.LSTM, 5, 6),
            dense(r, 6, 3, "sigmoid"),
        )
    ),
    **{
        f"an MLP of {name}": lambda r, name=name: floats.Model(
            (dense(r, 3, 16, name, 1.2 if name == "sq_sqish" else 3), dense(r, 16, 2))
        )
        for name in floats.ACTIVATIONS
    },
}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_keeps_its_accuracy_on_new_sequences(name):
    model = MODELS[name](np.random.default_rng(1))
    result = compiled(model, signals(0))
    assert result.error <= 0.02
    assert true_error(model, result, signals(1, 100)) < 0.03


def test_a_leaky_average_is_kept_from_one_steady_sequence():
    result = compiled(floats.Model((leaky(),)), np.ones((100, 1)))
    assert result.predict(np.ones((100, 1)))[-1, 0] == pytest.approx(0.553, abs=0.005)


def test_no_bit_can_be_taken_from_the_widths_that_are_chosen():
    widths = compiled(small(), signals(0)).network.widths
    for R, WW in ((widths.R - 1, widths.WW), (widths.R, widths.WW - 1)):
        report = compiled(small(), signals(0), R=R, WW=WW, tanh=True, tolerance=1).report
        assert max(map(float, re.findall(r"([\d.]+)% on", re.search("(?m)^error: .*", report)[0]))) > 2


def test_the_square_law_is_used_only_where_it_is_enough():
    chosen = [compiled(small(), signals(0), tolerance=tolerance).network.widths.TANH for tolerance in (0.005, 0.4)]
    assert chosen == [1, 0]


def test_columns_of_any_size_and_offset_cost_no_bits():
    scale, offset = np.array([1e-6, 1, 3e4]), np.array([0, 101_325, -5e4])
    raw = floats.folded([floats.scaling(1 / scale, -offset / scale, 3, "standardise"), *small().layers])
    result = compiled(raw, signals(0) * scale + offset)
    assert result.network.widths == compiled(small(), signals(0)).network.widths
    assert true_error(raw, result, signals(1) * scale + offset) < 0.03


def test_one_large_row_does_not_coarsen_the_others():
    model = floats.Model((floats.Dense(np.array([[40.0, 0, 0], [0, 0.3, 0.2]]), np.zeros(2), "tanh"),))
    large, other = compiled(model, signals(0), R=12, WW=8).network.layers[0].shifts
    assert other - large >= 6


def test_a_counters_state_gets_the_range_it_needs_and_a_note():
    """It counts up for 60 steps, then down: a state that saturated would change sign early."""
    model = floats.Model((floats.LSTM(np.array([[0.0], [0], [9], [0]]), np.zeros((4, 1)), np.array([12, 12, 0, 12])),))
    x = np.repeat([1.0, -1.0], [60, 70])[:, None]
    assert true_error(model, compiled(model, x), x[None]) < 0.03
    assert "still growing after 60 steps" in compiled(model, [x[:60]] * 2).report


def test_a_wild_sample_does_not_spoil_the_range():
    x = signals(0, 60)
    x[7, 5, 1] = 1e6
    result = compiled(small(), x)
    assert true_error(small(), result, signals(1)) < 0.03
    assert "1 of 7,200 of the inputs" in result.report
    assert not result.warnings


def test_a_rare_tip_that_the_samples_miss_buys_bits_or_a_warning():
    """A latch on the sign of its first input. No sample starts near zero, but about one sequence in 100 does."""
    gates = np.array([[0.0], [0], [1], [0]])
    model = floats.Model((floats.LSTM(0.1 * gates, 4 * gates, np.array([12, -12, 0, 12])),), 1)
    x = np.zeros((64, 16, 1))
    x[:, 0, 0] = np.linspace(0.12, 1, 64) * (-1) ** (np.arange(64) // 2)
    x[:, 1:] = np.random.default_rng(0).normal(0, 0.05, (64, 15, 1))
    unseen = np.random.default_rng(1).normal(0, 0.3, (3000, 16, 1))
    with pytest.warns(UserWarning, match="varied copies"):
        result, narrow = compiled(model, x), compiled(model, x, R=9, WW=9)
    assert narrow.error < 0.02 < 0.05 < true_error(model, narrow, unseen)
    assert true_error(model, result, unseen) < true_error(model, narrow, unseen) / 2


def test_heavy_tails_get_room_beyond_the_samples():
    random = np.random.default_rng(0)
    model = floats.Model((dense(random, 20, 16, "relu"), dense(random, 16, 3)))
    x = random.lognormal(0, 0.6, (3100, 1, 20))
    assert true_error(model, compiled(model, x[:300]), x[300:]) < 0.03


def test_a_state_that_only_climbs_is_not_followed_all_the_way():
    model = floats.Model((floats.LSTM(np.array([[0.0], [0], [0], [1]]), np.zeros((4, 1)), np.array([12, 12, 3, 0])),))
    assert "the state reaches ±64" in compiled(model, signals(0, 6, 300, 1)).report


def test_sequences_may_differ_in_length():
    result = compiled(small(), [sequence[: 5 + at] for at, sequence in enumerate(signals(0))])
    assert true_error(small(), result, signals(1)) < 0.03


def test_a_failure_names_the_layer_that_loses_most_and_writes_nothing(tmp_path):
    random = np.random.default_rng(0)
    layers = dense(random, 3, 1, "tanh"), replace(leaky(7), name="slow"), dense(random, 1, 2)
    with pytest.raises(ToleranceError, match=r"R=10 WW=10.* layer 1 \(slow\) loses most") as caught:
        compiled(floats.Model(layers), signals(0), out=tmp_path / "net", R=10, WW=10)
    assert caught.value.best.error > 0.02
    assert not (tmp_path / "net").exists()


def test_a_curve_that_has_no_asymptote_is_refused_where_it_leaves_its_range():
    with pytest.raises(ToleranceError, match="of its netsums lie beyond ±4"):
        compiled(floats.Model((dense(np.random.default_rng(0), 3, 9, "sq_sqish", 6),)), signals(0))


def test_a_detector_that_never_fires_on_the_samples_is_told_so():
    with pytest.raises(ToleranceError, match=r"hardly move.*--to"):
        compiled(floats.Model((floats.Dense(np.full((1, 3), 0.2), np.array([-9.0]), "sigmoid"),)), signals(0))


def test_held_out_samples_unlike_the_rest_are_blamed():
    with pytest.raises(ToleranceError, match="inputs lie far beyond the others"):
        compiled(small(), np.array([[0.1], [3], [0.2], [-3]]).repeat(3, axis=1))


def test_options_may_be_numpys_numbers(tmp_path):
    options = {"R": np.int64(12), "WW": np.int32(8), "parallel": np.int64(3), "tolerance": np.float32(0.05)}
    compiled(small(), signals(0, 8, 12), out=tmp_path / "net", **options)
    assert compiled_folder.load(tmp_path / "net").R == 12


def test_an_initial_state_is_kept_unless_the_engine_starts_from_zero():
    model = floats.Model((replace(leaky(), initial_state=np.ones(1)),))
    with pytest.raises(ToleranceError, match=r"initial state.*without --engine"):
        compiled(model, signals(0, inputs=1), engine=Engine(R=14, WW=12, CW=17, TANH=1))
    assert true_error(model, compiled(model, signals(0, inputs=1)), signals(1, inputs=1)) < 0.03


def test_too_few_samples_get_a_warning():
    with pytest.warns(UserWarning, match="more samples") as caught:
        compiled(small(), signals(0, 1, 12))
    assert "judged on only 4 steps" in str(caught[-1].message)
    with warnings.catch_warnings(action="error"):
        compiled(small(), signals(0))


@pytest.mark.parametrize("parallel", [1, 7, 64])
def test_the_report_gives_the_engines_clocks(parallel):
    result = compiled(small(), signals(0), parallel=parallel)
    assert (result.engine.PARALLEL, misfits(result.network, result.engine)) == (parallel, [])
    assert f"clocks: {step_clocks(result.network, result.engine):,} a step" in result.report


def test_an_engine_that_exists_fixes_the_widths():
    engine = Engine(R=13, WW=11, CW=19, TANH=1, ROWS=100)
    result = compiled(small(), signals(0), engine=engine)
    assert (result.engine, result.network.widths) == (engine, engine.widths)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"engine": Engine(LSTM=0, UNITS=9)}, "needs the LSTM cell.*10 units in all, and the engine has UNITS=9"),
        ({"engine": Engine()}, "without --engine"),
        ({"engine": Engine(), "R": 9}, "the engine has R=8"),
        ({"parallel": 65}, "parallel=65"),
        ({"R": 17}, "R=17"),
        ({"WW": 1}, "WW=1"),
        ({"R": 12, "CW": 12}, "CW=12"),
        ({"tolerance": 0}, "tolerance=0"),
        ({"tolerance": float("nan")}, "tolerance=nan"),
        ({"tolerance": 2}, "tolerance=2 .*0.02 for 2%"),
    ],
)
def test_options_that_cannot_be_met_are_refused_with_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        compiled(small(), signals(0), **options)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ([], "no samples"),
        (None, "not NoneType"),
        (np.ones((2, 3)), "at least 4"),
        (np.ones((9, 4)), "4 values a step, and the model takes 3"),
        (np.full((9, 3), np.nan), "nan at index"),
        ([np.ones((9, 3)), np.ones((9, 2))], "sample 1 has shape"),
        (np.full((9, 3), 1e300), "beyond 1e\\+100"),
    ],
)
def test_bad_samples_are_refused_with_the_cause(samples, cause):
    with pytest.raises(InputError, match=cause):
        compiled(small(), samples)


@pytest.mark.parametrize("name", ["a cell's last h", "a mixed stack"])
def test_samples_that_were_not_normalised_get_a_warning(name):
    with pytest.warns(UserWarning, match="trained on normalised inputs"):
        compiled(MODELS[name](np.random.default_rng(0)), signals(0, 24, 8) * 300 + 2048, R=16, WW=16, tolerance=1)


def test_an_output_in_small_units_that_is_lost_gets_a_warning():
    hidden = floats.Dense(np.diag([1, 0.01]), np.zeros(2), "tanh")
    model = floats.Model((hidden, floats.Dense(np.array([[1000, 1], [0, 1]]), np.zeros(2))))
    with pytest.warns(UserWarning, match=r"error is \d+% for y1\. If"):
        compiled(model, signals(0, inputs=2))
    with warnings.catch_warnings(action="error"):
        result = compiled(model, signals(0, inputs=2), R=16, WW=16)
    x = signals(1, inputs=2)
    assert np.std((result.predict(x) - model.run(x))[..., 1]) < 0.03 * np.std(model.run(x)[..., 1])


def test_a_layer_that_saturates_on_held_out_samples_is_blamed_and_more_samples_mend_it():
    difference = floats.Model((floats.Dense(np.array([[1.0, -1.0]]), np.zeros(1), "linear"),))
    few = np.array([[0.5, -0.5], [1, 1.01], [-1, -1.01], [-0.5, 0.5]])  # only the held-out rows have a difference
    with pytest.raises(ToleranceError, match=r"held-out samples saturate layer 0 .* give more samples") as caught:
        compiled(difference, few)
    assert "magnifies" not in str(caught.value)
    assert caught.value.best.report.startswith("verdict: not compiled. No widths that were tried meet")

    more = np.random.default_rng(0).uniform(-1, 1, (80, 2))
    assert compiled(difference, np.concatenate([few, more])).error < 0.02
