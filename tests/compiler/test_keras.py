"""Keras files: what is refused, the cuts that are offered, and what random models do not reach.

test_frameworks.py holds the readings to Keras's own outputs.
"""

import io
import json
import re
import shlex

import h5py
import numpy as np
import pytest
from keras_files import (
    KERAS_3,
    called,
    conv,
    dense,
    edited,
    functional,
    layer,
    lstm,
    sequential,
    start,
    without_weights,
    write_h5,
)

from sqnl.errors import InputError
from sqnl.networks.limits import COMPILED_LAYERS
from sqnl_compiler.graph.floats import GRU, LSTM, Dense, Model
from sqnl_compiler.importers import Options, entry

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(2, 6, 3))
MIX = RANDOM.normal(size=(3, 3))


def read(path, **options):
    return entry.read(path, Options(**options)).model


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read(path, **options)
    return str(caught.value)


def offered(message):
    """The options of the cut that a refusal offers."""
    words = shlex.split(re.search(r"\. (--.*) compiles the rest", message)[1])
    return {{"--from": "start", "--to": "end"}[flag]: name for flag, name in zip(words[::2], words[1::2], strict=True)}


@pytest.fixture
def saved(tmp_path):
    return lambda model, **options: write_h5(tmp_path / "m.h5", model, **options)


@pytest.mark.parametrize("name", ["mixed", "looped", "window", "streaming", "sliced"])
def test_a_plain_chain_stays_a_chain_and_gives_what_keras_gave(name):
    keras, reading = np.load(KERAS_3 / "keras.npz"), entry.read(KERAS_3 / f"{name}.keras", Options())
    model = reading.model
    y = reading.run(keras[f"{name}_x"].reshape(2, -1, model.inputs))
    np.testing.assert_allclose(y, keras[f"{name}_y"].reshape(2, -1, model.outputs), atol=2e-6)
    assert isinstance(model, Model) and not model.warnings
    assert reading.streams == (name == "streaming")


def test_from_and_to_choose_a_part():
    def kinds(name, **options):
        return [type(part) for part in read(KERAS_3 / f"{name}.keras", **options).layers]

    assert kinds("branched", start="front", end="cell") == [GRU]
    assert kinds("mixed", start="first", end="second") == [LSTM]
    first_cell = read(KERAS_3 / "streaming.keras").layers[0].name
    assert kinds("streaming", start=first_cell) == [LSTM, Dense]
    assert "goes around 'cell'" in refusal(KERAS_3 / "branched.keras", start="cell")
    assert "there is no layer 'frnt', only" in refusal(KERAS_3 / "branched.keras", start="frnt")
    assert "does not come before" in refusal(KERAS_3 / "mixed.keras", start="second", end="first")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("mixed", '"go_backwards": false', '"go_backwards": true', "go_backwards=True"),
        ("mixed", '"reset_after": true', '"reset_after": false', "reset_after=False and biases of shape"),
        ("mixed", '"elu"', '"mish"', "the activation mish"),
        ("mixed", '"units": 5', '"units": 5, "lora_rank": 2', "lora_rank=2, a setting that sqnl does not know"),
        ("mixed", '"float32"', '"int8_from_float32"', "give the float model"),
        ("mixed", '"class_name": "Dropout"', '"class_name": "Lambda"', "Lambda 'dropout' holds Python code"),
        ("mixed", '"class_name": "Dropout"', '"class_name": "LayerNormalization"', "is a layer norm"),
        ("mixed", '"class_name": "Dropout"', '"class_name": "Bidirectional"', "is a bidirectional cell"),
        ("mixed", '"class_name": "Dropout"', '"class_name": "MultiHeadAttention"', "is attention"),
        ("mixed", '"keras.layers", "class_name": "Dense"', '"mine", "class_name": "Dense"', "custom layer Dense"),
        ("mixed", '"layers":', '"lovers":', "malformed"),
        ("window", '"threshold": 0.0', '"threshold": 0.1', "threshold=0.1"),
        ("streaming", '"axis": -1', '"axis": 1', "no output gives the state"),
        ("sliced", '"kwargs": {}', '"kwargs": {"training": true}', "training=True"),
        ("sliced", '"kwargs": {}', '"kwargs": {"constants": 1}', "constants=1, a setting that sqnl does not know"),
    ],
)
def test_a_setting_that_is_not_known_is_refused_and_the_offered_cut_is_read(tmp_path, name, old, new, cause):
    def edit(text):
        assert old.encode() in text
        return text.replace(old.encode(), new.encode())

    path = edited(tmp_path, name, "config.json", edit)
    message = refusal(path)
    assert cause in message
    if "compiles the rest" in message:
        assert f"({read(path, **offered(message)).inputs} inputs" in message


def test_the_offer_keeps_the_cell_between_two_refused_layers(saved):
    norm, code = layer("LayerNormalization", "norm"), layer("Lambda", "code", function="never run")
    path = saved(sequential(start(6, 3), dense("a", MIX), norm, lstm("cell", 3, 4), code, dense("b", np.ones((4, 9)))))
    assert offered(refusal(path)) == {"start": "norm", "end": "cell"}


def test_no_cut_is_offered_that_a_skip_goes_around(saved):
    layers = [start(6, 3), called(layer("LayerNormalization", "norm"), "x"), called(lstm("cell", 3, 3), "norm")]
    layers.append(called(layer("Add", "skip"), "x", "cell"))
    assert offered(refusal(saved(functional(layers, [("skip", 0)])))) == {"start": "norm", "end": "cell"}


def test_no_cut_is_offered_that_the_engine_cannot_hold(saved):
    def message(depth):
        deep = (dense(f"mix_{index}", MIX, "tanh") for index in range(depth))
        return refusal(saved(sequential(start(3), layer("Lambda", "code"), *deep)))

    assert "--from code" in message(3) and "--from" not in message(COMPILED_LAYERS + 1)


def test_no_cut_is_offered_that_loses_a_mask(saved):
    masking = layer("Masking", "masking", mask_value=0.0)
    path = saved(sequential(start(6, 3), masking, dense("mix", MIX), lstm("cell", 3, 4)))
    assert "masks steps" in refusal(path) and "--from" not in refusal(path)
    assert "wherever a sequence is padded" in read(path, start="mix").warnings[0]


def nested(index, **kwargs):
    cell = called(lstm("cell", 3, 3, return_state=True), "x")
    inner = functional([start(6, 3), cell], [("cell", 0), ("cell", 1), ("cell", 2)], name="inner")
    head = called(dense("head", MIX), "inner", index=index)
    return functional([start(6, 3), called(inner, "x", **kwargs), head], [("head", 0)])


def test_the_output_index_of_a_nested_model_counts(saved):
    every_step = read(saved(nested(0))).run(X)
    np.testing.assert_allclose(read(saved(nested(1))).run(X), every_step[:, -1:])
    assert "the cell state of 'inner/cell' is used as a result" in refusal(saved(nested(2)))
    assert "malformed" in refusal(saved(nested(3)))


def test_a_nested_model_is_refused_in_training_or_with_an_unknown_argument(saved):
    assert read(saved(nested(0, training=False))).outputs == 3
    assert "'inner' is not supported with training=True" in refusal(saved(nested(0, training=True)))
    assert "with the arguments mode" in refusal(saved(nested(0, mode="fast")))


def with_initial_state(h, c):
    constants = [{"class_name": "__tensor__", "config": {"value": values}} for values in (h, c)]
    return functional([start(6, 3), called(lstm("cell", 3, 2), "x", initial_state=constants)], [("cell", 0)])


def test_a_constant_initial_state_is_kept(saved):
    (cell,) = read(saved(with_initial_state([[0.5, 0.25]] * 2, [[1.5, -1]] * 2))).layers
    assert cell.initial_h.tolist() == [0.5, 0.25] and cell.initial_state.tolist() == [1.5, -1]
    assert "differs between the sequences" in refusal(saved(with_initial_state([[0, 0], [1, 1]], [[0, 0]] * 2)))


def test_a_cell_on_one_step_keeps_its_state_only_if_the_file_does(saved):
    stateful = read(saved(sequential(start(1, 3), lstm("cell", 3, 2, stateful=True))))
    forgetful = read(saved(sequential(start(1, 3), lstm("cell", 3, 2))))
    each_alone = stateful.run(X.reshape(-1, 1, 3)).reshape(2, 6, 2)
    np.testing.assert_allclose(forgetful.run(X), each_alone)
    assert not np.allclose(stateful.run(X), each_alone)


@pytest.mark.parametrize(("version", "slope"), [("2.2.4-tf", 0.2), ("3.1.0", 1 / 6)])
def test_the_hard_sigmoid_is_that_of_the_version(saved, version, slope):
    model = read(saved(sequential(start(3), dense("gate", np.eye(3), "hard_sigmoid")), version=version))
    np.testing.assert_allclose(model.run(3 * X), np.clip(slope * 3 * X + 0.5, 0, 1))


def test_the_oldest_sequential_model_is_read(tmp_path):
    first = dense("mix", MIX)
    first["config"]["batch_input_shape"] = [None, 3]
    model = sequential(first, layer("LeakyReLU", "leak", alpha={"type": "ndarray", "value": 0.5}))
    path = write_h5(tmp_path / "m.h5", model, version="2.0.8")
    with h5py.File(path, "r+") as store:  # its description is only the list of its layers
        store.attrs["model_config"] = json.dumps(without_weights(model | {"config": model["config"]["layers"]}))
    np.testing.assert_allclose(read(path).run(X), np.maximum(X @ MIX, X @ MIX / 2))


def test_a_qkeras_activation_keeps_its_range_and_warns_of_its_rounding(saved):
    model = read(saved(sequential(start(3), layer("QActivation", "act", activation="quantized_relu(3, integer=1)"))))
    np.testing.assert_allclose(model.run(2 * X), np.clip(2 * X, 0, 1.75))
    assert "QKeras rounds" in model.warnings[0]
    assert "binary(1)" in refusal(saved(sequential(start(3), layer("QActivation", "act", activation="binary(1)"))))


def test_an_old_gru_resets_before_its_product(saved):
    kernel, recurrent = RANDOM.normal(size=(2, 3, 9))
    settings = {"activation": "tanh", "recurrent_activation": "sigmoid", "use_bias": False, "return_sequences": False}
    model = read(saved(sequential(start(6, 3), layer("GRU", "cell", kernel, recurrent, units=3, **settings))))
    h = np.zeros((2, 3))
    for x in X.swapaxes(0, 1):
        z, r = np.split(1 / (1 + np.exp(-x @ kernel[:, :6] - h @ recurrent[:, :6])), 2, axis=1)
        h = z * h + (1 - z) * np.tanh(x @ kernel[:, 6:] + (r * h) @ recurrent[:, 6:])
    np.testing.assert_allclose(model.run(X)[:, 0], h)


def test_what_the_graph_cannot_hold_is_refused_by_its_usual_name(saved):
    image = sequential(start(8, 8, 1), conv("image", np.ones((3, 3, 1, 2))))
    assert "image is a two-dimensional convolution" in refusal(saved(image))
    squeezed = called(layer("GlobalAveragePooling1D", "mean", keepdims=True), "front")
    front = called(conv("front", np.ones((3, 3, 8))), "x")
    excited = [start(1000, 3), front, squeezed, called(layer("Multiply", "gate"), "front", "mean")]
    assert "squeeze-and-excitation" in refusal(saved(functional(excited, [("gate", 0)])))
    assert "reads the files of Keras 2 and Keras 3" in refusal(saved(image, version="1.2.2"))


def test_results_of_different_lengths_must_be_chosen_between(saved):
    layers = [start(None, 3), called(dense("each", MIX), "x"), called(lstm("end", 3, 2, return_sequences=False), "x")]
    path = saved(functional(layers, [("each", 0), ("end", 0)]))
    assert "--to each or --to end" in refusal(path)
    assert read(path, end="each").outputs == 3


def test_an_open_window_takes_its_length_from_the_samples_or_from_shape(saved):
    path = saved(sequential(start(None, 3), dense("mix", MIX), layer("GlobalAveragePooling1D", "mean")))
    for model in (entry.load(path, list(X)), read(path, shape=(1, 6, 3))):
        np.testing.assert_allclose(model.run(X), X.mean(axis=1, keepdims=True) @ MIX)


def test_a_fixed_place_in_a_sequence_of_any_length_needs_its_shape(saved):
    first_three = [{"start": None, "stop": stop, "step": None} for stop in (None, 3)]
    cut = layer("SlicingOpLambda", "cut", function="__operators__.getitem")
    cut["inbound_nodes"] = [["mix", 0, 0, {"slice_spec": first_three}]]
    path = saved(functional([start(None, 3), called(dense("mix", MIX), "x"), cut], [("cut", 0)]))
    assert "give the number with --shape" in refusal(path)
    np.testing.assert_allclose(read(path, shape=(1, 6, 3)).run(X), X[:, :3] @ MIX)


def test_a_file_of_weights_is_read_with_the_description_beside_it(tmp_path):
    model = sequential(start(3), dense("mix", MIX))
    path = write_h5(tmp_path / "jets_weights.h5", model, with_model=False)
    assert "put the text of model.to_json() beside it, as jets.json" in refusal(path)
    (tmp_path / "jets.json").write_text(json.dumps(without_weights(model)))
    np.testing.assert_allclose(read(path).run(X), X @ MIX)


def test_weights_are_never_taken_from_another_file(tmp_path):
    def link(data):
        (tmp_path / "other.h5").write_bytes(data)
        with h5py.File(file := io.BytesIO(data), "r+") as store:
            del store["layers/dense"]
            store["layers/dense"] = h5py.ExternalLink(tmp_path / "other.h5", "layers/dense")
        return file.getvalue()

    assert "are missing" in refusal(edited(tmp_path, "sliced", "model.weights.h5", link))


def test_a_large_model_is_refused_before_any_array_is_read(tmp_path, monkeypatch):
    def enlarge(data):
        with h5py.File(file := io.BytesIO(data), "r+") as store:
            del store["layers/dense/vars/0"]
            store.create_dataset("layers/dense/vars/0", (7000, 7000), np.float32, compression="gzip")
        return file.getvalue()

    path = edited(tmp_path, "sliced", "model.weights.h5", enlarge)
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda *_: pytest.fail("an array was read"))
    assert "too large: it has 49,000," in refusal(path)
