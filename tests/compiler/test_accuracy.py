"""The measured error: each way to be far from float gets a warning, and the advice in it works."""

import re
import warnings
from dataclasses import replace

import graphs
import numpy as np
import pytest

import sqnl
from sqnl.networks.error import percent
from sqnl_compiler.accuracy import findings, measurement, reference
from sqnl_compiler.graph import floats

pytestmark = pytest.mark.filterwarnings("error")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(0, 1, shape)


def compiled(model, x, **options):
    return sqnl.compile(model, x, quiet=True, **options)


def true_error(model, result, x):
    want = model.run(x)
    return np.sqrt(
        np.mean((result.predict(x, measure=False).reshape(want.shape) - want) ** 2) / want.var((0, 1)).mean()
    )


def advised_tolerance(caught):
    return float(re.search(r"--tolerance (\S+)$", str(caught[0].message))[1])


def test_a_hidden_layer_that_saturates_is_named_with_the_true_error():
    """Two sensors agree in the samples, so the layer that takes their difference has a narrow range."""
    gain = floats.Dense(np.eye(2), np.zeros(2), name="gain")
    difference = floats.Dense(np.array([[1.0, -1], [0.01, 0.01]]), np.zeros(2), name="compare")
    model = floats.Model((gain, difference, floats.Dense(np.ones((1, 2)), np.zeros(1))))
    healthy, faulty = noise(1, 400, 1) + 0.02 * noise(1, 400, 2, seed=1), 0.7 * noise(1, 400, 2, seed=2)
    result = compiled(model, healthy)
    result.predict(healthy)
    error = percent(true_error(model, result, faulty))
    with pytest.warns(UserWarning, match=rf"is {error}, .* layer 1 \(compare\) saturates: unit 0 .*samples like these"):
        result.predict(faulty)
    compiled(model, faulty).predict(faulty)


def test_one_wild_sequence_among_many_is_named():
    model, x = floats.Model((floats.Dense(np.ones((1, 1)), np.zeros(1)),)), np.sin(noise(3000, 2, 1))
    result = compiled(model, x, R=12, WW=8)
    x[17] = result.network.inputs.scale * 2**11 + 0.8
    with pytest.warns(UserWarning, match="error on sequence 17 .* the input saturates"):
        result.predict(x)


def test_a_state_that_saturates_on_a_longer_sequence_is_named():
    counter = floats.LSTM(np.array([[0.0], [0], [9], [0]]), np.zeros((4, 1)), np.array([12, 12, 0, 12]), name="count")
    model, long = floats.Model((counter,)), np.repeat([1.0, -1.0], [150, 200])[:, None]
    with warnings.catch_warnings(action="ignore"):
        result, longer = compiled(model, np.sign(noise(16, 8, 1))), compiled(model, long)
    with pytest.warns(UserWarning, match=r"state of layer 0 \(count\) saturates: it reaches 150"):
        result.predict(long)
    longer.predict(long)


def test_fainter_inputs_are_in_the_verdict_and_warned_of_when_they_come():
    model, x = floats.Model((floats.Dense(np.ones((1, 1)), np.zeros(1), "tanh"),)), np.sin(noise(8, 100, 1))
    result = compiled(model, x, R=7, WW=8, tolerance=0.04)
    faint = percent(true_error(model, result, x / 10))
    assert f"For inputs 20 dB fainter, that rises to {faint}." in result.report.splitlines()[0]
    with pytest.warns(UserWarning, match=f"is {faint}, .*faint signal"):
        result.predict(x / 10)
    compiled(model, x / 10).predict(x / 10)


def test_a_limit_cycle_on_silence_is_found():
    """Two units that turn by a quarter in each step, and lose 3%. Small words round that loss away."""
    candidate = np.arange(8) // 2 == 2
    direct, recurrent = np.zeros((8, 1)), np.zeros((8, 2))
    direct[4], recurrent[candidate] = 0.05, [[0, 0.97], [-0.97, 0]]
    model, x = floats.Model((floats.LSTM(direct, recurrent, np.repeat([12.0, -12, 0, 12], 2)),)), noise(8, 40, 1)
    with pytest.warns(UserWarning, match="on silence or a constant input the network oscillates"):
        compiled(model, x, R=9, WW=12, tanh=True, tolerance=0.2)
    assert not compiled(model, x, R=16, WW=12, tanh=True).warnings


def test_the_worst_of_many_outputs_are_named():
    gains = np.ones(40)
    gains[[31, 8]] = 0.01, 0.03
    hidden = floats.Dense(np.diag(gains), np.zeros(40), "tanh")
    model, x = floats.Model((hidden, floats.Dense(np.eye(40)[::-1], np.zeros(40)))), noise(1, 300, 40)
    with pytest.warns(UserWarning, match=r"error is \d+% for y8, \d+% for y31\. If") as caught:
        compiled(model, x)
    assert not compiled(model, x, tolerance=advised_tolerance(caught)).warnings


def test_an_autoencoder_is_judged_on_its_residual():
    basis = np.linalg.qr(noise(6, 2))[0]
    model = floats.Model((floats.Dense(basis @ basis.T, np.zeros(6)),))
    x = noise(1, 400, 2) @ basis.T + 0.03 * noise(1, 400, 6, seed=1)
    with pytest.warns(UserWarning, match="difference between outputs and inputs") as caught:
        result = compiled(model, x)
    want = model.run(x)
    true = np.sqrt(np.mean((result.predict(x) - want) ** 2) / np.mean((want - x) ** 2))
    assert f"residual: the outputs follow the inputs, and the error is {percent(true)} " in result.report
    assert not compiled(model, x, tolerance=advised_tolerance(caught)).warnings


@pytest.mark.parametrize("activation", ["linear", "sigmoid"])
def test_the_report_counts_changed_decisions_and_names_the_worst_sequence(activation):
    model, x = floats.Model((floats.Dense(noise(4, 3), np.zeros(4), activation),)), noise(500, 1, 3)
    result = compiled(model, x, R=6, WW=6, tolerance=0.3)
    got, want = result.predict(x)[:, 0], model.run(x)[:, 0]
    if activation == "linear":
        changed = f"it changes in {np.sum(got.argmax(1) != want.argmax(1))} of 500"
    else:
        changed = f"{np.sum((got > 0.5) != (want > 0.5))} of 2,000 outputs change their side of 0.5"
    assert changed in result.report
    assert f"worst sequence: number {np.argmax(((got - want) ** 2).sum(1))} " in result.report


@pytest.mark.parametrize("make", graphs.GRAPHS)
def test_the_folder_of_any_graph_gives_the_true_error_and_its_cause(make, tmp_path):
    graph = make()
    result = compiled(graph, graphs.signals(graph, 0, 16), out=tmp_path / "net", R=12, WW=10, tolerance=1)
    stored = replace(reference.load(tmp_path / "net"), tolerance=0.01)
    loud = 30 * graphs.signals(graph, 1, 12)
    measured = measurement.measure(result.network, stored, list(loud))
    assert measured.error == pytest.approx(true_error(graph, result, loud))
    assert "the input saturates" in findings.warning(measured)
