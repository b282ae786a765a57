"""`sqnl.compile` on graphs. Every error is measured again here, on sequences that it never saw."""

import graphs
import numpy as np
import pytest
from graphs import Net

import sqnl
from sqnl.errors import InputError
from sqnl.networks import compiled_folder, error
from sqnl.networks.tapped import TappedNetwork
from sqnl_compiler import ToleranceError
from sqnl_compiler.graph import Builder

pytestmark = pytest.mark.filterwarnings("ignore:on silence", "ignore:an output that varies less")


def compiled(graph, samples=None, **options):
    samples = graphs.signals(graph, seed=0, count=40) if samples is None else samples
    return sqnl.compile(graph, samples, quiet=True, **options)


def true_error(graph, result, x):
    want = graph.run(x)
    return error.relative(result.predict(x).reshape(want.shape), want)


@pytest.mark.parametrize("make", graphs.GRAPHS)
def test_a_graph_keeps_its_accuracy_on_new_sequences(make, tmp_path):
    graph = make()
    result = compiled(graph, out=tmp_path / "net")
    unseen = graphs.signals(graph, seed=1, count=200)
    assert true_error(graph, result, unseen) < 0.03
    loaded = compiled_folder.load(tmp_path / "net")
    step_by_step = loaded.decode(loaded.run(loaded.encode(unseen[0])[0]))
    np.testing.assert_array_equal(step_by_step.ravel(), result.predict(unseen[0]).ravel())


@pytest.mark.parametrize("make", graphs.GRAPHS)
def test_at_the_widest_words_only_rounding_is_left(make):
    """A wrong fill, or a tap that is one step out, would show here though it touched few outputs."""
    graph = make()
    x = graphs.signals(graph, seed=0, count=16)
    assert true_error(graph, compiled(graph, x, R=16, WW=16, tanh=True), x) < 0.003


def test_random_graphs_are_scheduled_rightly():
    for seed in range(20):
        graph = graphs.random_graph(seed)
        x = graphs.signals(graph, seed=0, count=16)
        assert true_error(graph, compiled(graph, x, R=16, WW=16, tanh=True), x) < 0.004, seed


def test_a_model_that_needs_every_bit_gets_less_headroom_and_unrounded_inputs():
    """A gain of 2,000 on the change between two samples of 16-bit audio, which is mostly faint."""
    builder = Builder(1)
    graph = builder.finish(builder.activation(builder.conv(builder.input, [[[-2000, 2000]]]), "tanh"))
    random = np.random.default_rng(0)
    levels = np.where(np.arange(24) % 6 < 2, 6000, 6)[:, None, None]
    audio = np.rint(random.normal(size=(24, 100, 1)) * levels) / 32768
    result = compiled(graph, audio)
    assert "reach only a little beyond" in result.report
    assert result.network.inputs.scale == pytest.approx(1 / 32768)
    assert true_error(graph, result, audio[:, ::-1]) < 0.03


def test_a_compiled_window_model_slides():
    graph = graphs.flattened_window()
    result = compiled(graph)
    recording = np.concatenate(graphs.signals(graph, seed=1, count=2))
    windows = np.stack([recording[start : start + 20] for start in range(0, 21, 2)])
    np.testing.assert_array_equal(result.predict(recording), result.predict(windows).reshape(11, -1))


@pytest.mark.parametrize(("kind", "steps"), [("average", 600), ("average", 601), ("max", 601)])
def test_a_long_window_is_pooled_without_remembering_it_all(kind, steps):
    net = Net(steps)
    x = net.fc(net.input, 32, "tanh")
    graph = net.finish(net.global_pool(x, kind))
    samples = graphs.signals(graph, seed=0, count=16)
    result = compiled(graph, samples, R=14, WW=12)
    want = (np.max if kind == "max" else np.mean)(x.operation.run(samples), axis=1, keepdims=True)
    assert error.relative(result.predict(samples).reshape(want.shape), want) < 0.005
    assert result.network.history < steps * 32 / 10


def test_a_ceiling_is_met_exactly_and_needs_no_taps():
    net = Net()
    graph = net.finish(net.activation(net.affine(net.fc(net.input, 8), 9), "relu6"))
    result = compiled(graph)
    assert result.predict(graphs.signals(graph, seed=1, count=9)).max() == pytest.approx(6, abs=1e-12)
    assert not isinstance(result.network, TappedNetwork)


def test_a_failure_names_the_layer_that_loses_most():
    net = Net()
    x = net.convolve(net.convolve(net.input, 4, 3, "relu"), 4, 3, "relu", padding="same")
    faint = net.dense(x, np.eye(4) / 200, None, "tanh", name="faint")
    with pytest.raises(ToleranceError, match=r"\(faint\) loses most"):
        compiled(net.finish(faint), R=9, WW=9)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.ones((8, 30, 3)), "takes windows of 21 steps, but a sequence has 30"),
        (np.ones((3, 21, 3)), "at least 4 are needed"),
    ],
)
def test_samples_that_do_not_suit_a_window_model_are_refused(samples, cause):
    with pytest.raises(InputError, match=cause):
        compiled(graphs.same_padding_and_a_residual(), samples)


def test_a_model_that_reaches_too_far_back_is_refused_by_name():
    net = Net()
    x = net.dense(net.input, net.weights(32, 3), None, "relu", name="wide")
    with pytest.raises(InputError, match=r"must remember .* from wide: the limit is"):
        compiled(net.finish(net.convolve(x, 2, 2, dilation=4000, padding="causal")))


def test_the_ranges_hold_what_the_varied_copies_give():
    """Two inputs move together in the samples, so their difference hardly shows its range. In the copies they part."""
    builder = Builder(2, steps=8)
    graph = builder.finish(builder.flatten(builder.activation(builder.dense(builder.input, [[1, -1]]), "relu")))
    random = np.random.default_rng(0)
    together = random.normal(size=(40, 8, 1)) + random.normal(0, 0.01, (40, 8, 2))
    assert true_error(graph, compiled(graph, together), together * [1.1, 1]) < 0.03
