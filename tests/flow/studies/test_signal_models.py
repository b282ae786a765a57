"""The benchmark's models have the sizes of the published ones that they stand for."""

import pytest

from sqnl_compiler.graph import floats, folding
from sqnl_flow.studies.stress import signal_models


def weights(layer):
    if isinstance(layer, floats.Dense):
        return layer.weights.size
    return layer.input_weights.size + layer.recurrent_weights.size


@pytest.mark.parametrize(
    ("make", "count"),
    [
        (signal_models.activity_classifier, 3 * 3 * 16 + 3 * 16 * 8 + 22 * 8 * 64 + 64 * 3),
        (signal_models.sliding_wake_word, 46_040),  # the products of one step of MLPerf Tiny's model
        (signal_models.lstm_denoiser, 4 * 128 * (257 + 128) + 4 * 128 * (128 + 128) + 128 * 257),
    ],
)
def test_each_weight_is_stored_once(make, count):
    assert sum(weights(each.layer) for each in folding.tap_model(make()).layers) == count


def test_both_window_models_slide_by_one_step():
    for graph in (signal_models.activity_classifier(), signal_models.sliding_wake_word()):
        assert (graph.slides, graph.timing.period) == (True, 1)
