"""The engine's directed cases and sizes: that they are what they claim, and that they find the faults they are for."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from sqnl.engine import Engine, misfits
from sqnl.params import signed_range
from sqnl_flow import selection
from sqnl_tb import registry
from sqnl_tb.cores import engine_bins, engine_sizes
from sqnl_tb.cores.engine import ENGINE, network_of
from sqnl_tb.files import RTL
from sqnl_tb.job import Job
from sqnl_tb.simulators import runner
from sqnl_tb.stimuli import extremes, link, sums, tails
from sqnl_tb.stimuli.cases import Row, probes


def ends(p):
    """The parameters that are at an end of their range and have an effect there."""
    top = 8 if p["ICE40_DSP"] else 16
    found = {name: p[name] for name in ("LSTM", "GRU", "ICE40_DSP")}
    found |= {name: p[name] > 1 for name in ("INPUTS", "UNITS", "LAYERS")}
    found["weights"] = "SPRAM" if p["SPRAM"] else "loaded" if p["LOADER"] else "built in"
    limits = {"R": (6, top), "WW": (2, top), "CW": (p["R"] + 1, 32), "PARALLEL": (1, 64)}
    found |= {name: p[name] for name in ("R", "WW", "PARALLEL") if p[name] in limits[name]}
    if p["CW"] in limits["CW"]:
        found["CW"] = p["CW"] == 32
    if p["CURVES"] & 73 in (p["CURVES"] and 73, 73):
        found["CURVES"] = p["CURVES"] > 0
    if (p["LSTM"] or p["GRU"]) and (p["TANH"] or p["N"] in (2, 1 << (p["R"] - 1))):
        found["cells' curve"] = "tanh" if p["TANH"] else "N=2" if p["N"] == 2 else "N=M"
    return sorted(found.items())


def test_the_regression_crosses_every_legal_pair_of_extremes():
    rows = [ends(config.params) for config in selection.regression([ENGINE]) if not config["VALUES"]]
    levels = sorted({level for row in rows for level in row if level not in (("R", 8), ("WW", 8))})
    assert len(levels) == 2 * 11 + 3 * 2
    wanted = {(a, b) for a, b in combinations(levels, 2) if a[0] != b[0]}
    for name in ("R", "WW"):  # a DSP multiplies 8 bits at most
        wanted ^= {(("ICE40_DSP", 1), (name, 16)), (("ICE40_DSP", 1), (name, 8))}
    assert wanted - {pair for row in rows for pair in combinations(row, 2)} == set()


def all_cases(engine):
    rng = np.random.default_rng(1)
    return [
        *sums.worst_cases(engine),
        *sums.every_shift(engine, rng, 8),
        *tails.tails(engine, rng, 4),
        *extremes.largest_networks(engine, rng),
        *extremes.widest_values(engine),
    ]


@pytest.mark.parametrize("size", engine_sizes.REGRESSION, ids=lambda size: f"R={size['R']}")
def test_the_cases_fit_their_engine_and_hit_every_bin(size):
    engine = Engine(**size)
    cases = all_cases(engine)
    assert not any(misfits(case.network, engine) for case in cases)
    assert set(engine_bins.names(engine)) <= {name for case in cases for name in engine_bins.hit(*case)}


def test_an_ordinary_sum_hits_no_worst_case_and_a_saturated_one_no_shift():
    [case] = probes(Engine(), [Row(1 << 15, shift=3)], [-128], 1)
    assert engine_bins.hit(*case) == set()


def test_a_worst_case_has_the_largest_sum_that_there_is():
    engine = Engine(LSTM=0, INPUTS=62, UNITS=1, ROWS=1, WORDS=62)
    totals = [
        x[0] @ network.layers[0].weights[0] + network.layers[0].biases[0] for network, x in sums.worst_cases(engine)
    ]
    lowest, highest = signed_range(engine.widths.bias)
    assert totals == [62 * 128 * 128 + highest, 62 * -128 * 127 + lowest]


@pytest.mark.parametrize(("R", "bins"), [(6, 0), (8, 4), (11, 4), (16, 8)])
def test_the_marked_words_have_every_mark_in_every_byte_that_can_hold_it(R, bins):
    found = {name for word in link.marked_words(R).tolist() for name in link.marks_in(word, R)}
    assert found == set(link.bin_names(R))
    assert len(found) == bins


def test_the_steps_of_an_unfinished_sequence_give_their_outputs():
    """A bundle's golden vectors end wherever the random operands do."""
    config = ENGINE.config(LSTM=0, INPUTS=62, UNITS=1, LAYERS=1, ROWS=1, WORDS=62)
    network = network_of(config)
    assert network.last_from is None
    x = np.random.default_rng(1).integers(-128, 128, (3, 62))
    last = np.arange(x.size) == 61
    outputs, lasts = config.expect(np.stack([x.ravel(), last], axis=1)).T
    assert outputs.tolist() == network.run(x).ravel().tolist()
    assert lasts.tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("file", "old", "new", "core", "size", "test"),
    [
        (
            "sqnl_engine_scale.v",
            "(SUM_W > BIAS_W ? SUM_W : BIAS_W) + 1",
            "SUM_W > BIAS_W ? SUM_W : BIAS_W + 1",
            "engine",
            {"INPUTS": 62},
            "worst_case_sums",
        ),
        (
            "sqnl_engine_curves.v",
            "magnitude >> (R - 1) == 2",
            "magnitude[R-:2] == 2'd2",
            "engine",
            {"R": 7, "CURVES": 255},
            "curve_tails",
        ),
        (
            "sqnl_engine_store.v",
            "begin\n          for (k = 0; k < BYTES;",
            "begin\n          for (k = 0; k < BYTES && k < 8;",
            "engine",
            {"SPRAM": 1, "PARALLEL": 64},
            "worst_case_sums",
        ),
        (
            "board/sqnl_link_writer.v",
            "place >= OUTPUT_START",
            "place == OUTPUT_START",
            "icebreaker",
            {"R": 16},
            "marks_in_every_position",
        ),
    ],
    ids=["sum + bias drops its carry", "SiLU's dip recurs", "SPRAM writes 64 bits", "a high byte is never escaped"],
)
def test_a_fault_that_random_stimulus_misses_fails_the_regression(file, old, new, core, size, test, tmp_path):
    text = (RTL / file).read_text(encoding="utf-8")
    assert text.count(old) == 1
    faulty = tmp_path / Path(file).name
    faulty.write_text(text.replace(old, new), encoding="utf-8")
    points = selection.expand([registry.find(core)], {}, strict=True, regression=True).points
    point = next(point for point in points if size.items() <= point.config.params.items())
    job = Job.of(point.config, brief=point.brief, tests=[test], replaced={faulty.name: str(faulty)})
    [outcome] = runner.run_jobs([job], lambda outcome: None)
    assert not outcome.passed
    assert outcome.data["mismatch"]
