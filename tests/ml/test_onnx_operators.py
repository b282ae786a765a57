"""ONNX files made node by node, each held to ONNX Runtime, and files that would take too much time or memory."""

import os
import signal
import threading
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import TensorProto, helper, numpy_helper
from onnx.helper import make_node as node

from sqnl.errors import InputError
from sqnl_compiler.graph import floats
from sqnl_compiler.importers import load
from sqnl_compiler.importers.onnx import runtime
from sqnl_compiler.importers.onnx.operators import OPERATORS, SUPPORTED

STEPS, BATCH, INPUTS, UNITS = 9, 2, 3, 4


@pytest.fixture(autouse=True)
def seeded():
    np.random.seed(0)


def uniform(*shape):
    return np.random.uniform(-1, 1, shape).astype(np.float32)


def port(name, shape=None, kind=TensorProto.FLOAT):
    return helper.make_tensor_value_info(name, kind, shape)


def write(nodes, constants, shape, opset=17, outputs=None):
    """A model from x to y."""
    stored = [numpy_helper.from_array(np.asarray(values), name) for name, values in constants.items()]
    graph = helper.make_graph(nodes, "test", [port("x", shape)], outputs or [port("y")], stored)
    opsets = [helper.make_opsetid("", opset), helper.make_opsetid("ai.onnx.ml", 1)]
    onnx.save(helper.make_model(graph, opset_imports=opsets, ir_version=8), "m.onnx")
    return "m.onnx"


def read(path):
    return load(path, lambda width: list(uniform(8, STEPS, width).astype(np.float64)))


def run(path, x):
    return onnxruntime.InferenceSession(path).run(["y"], {"x": x})[0]


def assert_agrees_steps_first(path):
    x, model = 2 * uniform(STEPS, BATCH, INPUTS), read(path)
    expected = run(path, x).reshape(STEPS, BATCH, -1)
    np.testing.assert_allclose(model.run(x.swapaxes(0, 1)), expected.swapaxes(0, 1), atol=1e-5)
    return model


HARD = {"activation_alpha": [0.25], "activation_beta": [0.4]}
CELLS = [
    ("GRU", 3, {}),
    ("GRU", 3, {"linear_before_reset": 1, "activations": ["Sigmoid", "Relu"]}),
    ("GRU", 3, {"activations": ["HardSigmoid", "Tanh"], **HARD}),
    ("LSTM", 4, {"activations": ["HardSigmoid", "Tanh", "Tanh"], **HARD}),
    ("LSTM", 4, {"activations": ["Sigmoid", "Relu", "Tanh"]}),
    ("RNN", 1, {}),
    ("RNN", 1, {"activations": ["LeakyRelu"], "activation_alpha": [0.3]}),
]


@pytest.mark.parametrize(("kind", "gates", "settings"), CELLS, ids=str)
def test_cells_of_every_kind_with_a_stored_state(kind, gates, settings):
    rows = gates * UNITS
    constants = {"W": uniform(1, rows, INPUTS), "R": uniform(1, rows, UNITS) / 2, "B": uniform(1, 2 * rows)}
    constants["h"] = uniform(1, 1, UNITS).repeat(BATCH, 1)
    cell = node(kind, ["x", "W", "R", "B", "", "h"], ["y"], hidden_size=UNITS, **settings)
    assert_agrees_steps_first(write([cell], constants, (STEPS, BATCH, INPUTS)))


def gate(name, function, recurrent="h"):
    return [
        node("MatMul", ["step", f"W{name}"], [f"x{name}"]),
        node("MatMul", [recurrent, f"R{name}"], [f"h{name}"]),
        node("Add", [f"x{name}", f"h{name}"], [f"sum {name}"]),
        node(function, [f"sum {name}"], [name]),
    ]


def blend(candidate):
    return [
        node("Sub", ["h", candidate], ["d"]),
        node("Mul", ["z", "d"], ["kept"]),
        node("Add", [candidate, "kept"], ["next"]),
    ]


BODIES = {
    "simple RNN": [*gate("n", "Tanh"), node("Identity", ["n"], ["next"])],
    "GRU that resets first": [
        *gate("r", "Sigmoid"),
        *gate("z", "Sigmoid"),
        node("Mul", ["r", "h"], ["reset"]),
        *gate("n", "Tanh", "reset"),
        *blend("n"),
    ],
    "ordinary GRU": [
        *gate("r", "Sigmoid"),
        *gate("z", "Sigmoid"),
        *gate("n", "Tanh")[:2],
        node("Mul", ["r", "hn"], ["reset"]),
        node("Add", ["xn", "reset"], ["sum n"]),
        node("Tanh", ["sum n"], ["n"]),
        *blend("n"),
    ],
}


def recurrence(kind, body, **settings):
    constants = {f"W{name}": uniform(INPUTS, UNITS) for name in "rzn"}
    constants |= {f"R{name}": uniform(UNITS, UNITS) for name in "rzn"}
    constants |= {"start": uniform(1, UNITS).repeat(BATCH, 0), "count": STEPS, "go": True}
    nodes, results = [*body, node("Identity", ["next"], ["out"])], [port("next"), port("out")]
    if kind == "Scan":
        inner = helper.make_graph(nodes, "body", [port("h"), port("step")], results)
        outer = node("Scan", ["start", "x"], ["last", "y"], body=inner, num_scan_inputs=1, **settings)
    else:
        nodes = [node("Gather", ["x", "i"], ["step"]), node("Identity", ["on"], ["still on"]), *nodes]
        ports = [port("i", [], TensorProto.INT64), port("on", [], TensorProto.BOOL), port("h")]
        inner = helper.make_graph(nodes, "body", ports, [port("still on", [], TensorProto.BOOL), *results])
        outer = node("Loop", ["count", "go", "start"], ["last", "y"], body=inner)
    return write([outer], constants, (STEPS, BATCH, INPUTS))


@pytest.mark.parametrize("kind", ["Scan", "Loop"])
@pytest.mark.parametrize("body", BODIES)
def test_a_cell_that_is_written_out_in_a_loop(kind, body):
    model = assert_agrees_steps_first(recurrence(kind, BODIES[body]))
    assert isinstance(model, floats.Model) == (body == "ordinary GRU")


def test_a_scan_that_runs_backwards_is_refused():
    with pytest.raises(InputError, match="backwards"):
        read(recurrence("Scan", BODIES["simple RNN"], scan_input_directions=[1]))


@pytest.mark.parametrize("padding", ["SAME_UPPER", "SAME_LOWER", "VALID"])
@pytest.mark.parametrize("steps", [STEPS, "open"])
def test_automatic_padding_with_a_stride(padding, steps):
    nodes = [
        node("Conv", ["x", "W"], ["c"], auto_pad=padding, strides=[2]),
        node("MaxPool", ["c"], ["y"], auto_pad=padding, kernel_shape=[2]),
    ]
    path, x = write(nodes, {"W": uniform(UNITS, INPUTS, 4)}, (BATCH, INPUTS, steps)), uniform(BATCH, INPUTS, STEPS)
    model = read(path)
    np.testing.assert_allclose(model.run(x.swapaxes(1, 2)), run(path, x).swapaxes(1, 2), atol=1e-5)
    assert (model.window == STEPS) == (steps == "open" and padding != "VALID")


def test_a_dilation_that_is_written_as_a_larger_batch():
    dilation, rounded_up = 2, STEPS + 3  # two steps of causal padding before, and one after
    nodes = [
        node("Pad", ["x", "pads"], ["padded"]),
        node("Reshape", ["padded", "dealt"], ["steps first"]),
        node("Transpose", ["steps first"], ["channels first"], perm=[1, 2, 0]),
        node("Conv", ["channels first", "W"], ["convolved"]),
        node("Transpose", ["convolved"], ["back"], perm=[2, 0, 1]),
        node("Reshape", ["back", "joined"], ["longer"]),
        node("Slice", ["longer", "start", "end"], ["y"]),
    ]
    constants = {"pads": [2, 0, 0, 1, 0, 0], "W": uniform(UNITS, INPUTS, 2), "start": [0], "end": [STEPS]}
    constants |= {"dealt": [rounded_up // dilation, dilation * BATCH, INPUTS], "joined": [-1, BATCH, UNITS]}
    model = assert_agrees_steps_first(write(nodes, constants, (STEPS, BATCH, INPUTS)))
    assert model.nodes[-1].operation.dilation == dilation


@pytest.mark.parametrize("opset", [1, 6, 7, 9, 10])
def test_old_opsets(opset):
    constants = {"W": uniform(UNITS, INPUTS, 2), "V": uniform(2, UNITS * STEPS), "b": uniform(2)}
    nodes = [
        node("Conv", ["x", "W"], ["c"], pads=[1, 0]),
        node("Clip", ["c"], ["clipped"], min=0.0, max=0.5),
        node("Flatten", ["clipped"], ["flat"]),
        node("Gemm", ["flat", "V", "b"], ["y"], transB=1, **({"broadcast": 1} if opset < 7 else {})),
    ]
    x = uniform(1, INPUTS, STEPS)
    padded = np.pad(x[0], ((0, 0), (1, 0)))
    convolved = constants["W"][..., 0] @ padded[:, :-1] + constants["W"][..., 1] @ padded[:, 1:]
    expected = constants["V"] @ convolved.clip(0, 0.5).ravel() + constants["b"]
    model = read(write(nodes, constants, x.shape, opset))
    np.testing.assert_allclose(model.run(x.swapaxes(1, 2))[0, 0], expected, atol=1e-5)


def test_a_scikit_learn_pipeline_gives_its_scores_and_leaves_the_class_to_the_host():
    offset, scale, weights, biases = uniform(INPUTS), uniform(INPUTS), uniform(UNITS, INPUTS), uniform(UNITS)
    ml, classes = {"domain": "ai.onnx.ml"}, list(range(UNITS))
    linear = {"coefficients": weights.ravel(), "intercepts": biases, "post_transform": "SOFTMAX"}
    nodes = [
        node("Scaler", ["x"], ["scaled"], offset=offset, scale=scale, **ml),
        node("LinearClassifier", ["scaled"], ["class", "p"], classlabels_ints=classes, **linear, **ml),
        node("Normalizer", ["p"], ["normal"], norm="L1", **ml),
        node("ZipMap", ["normal"], ["y"], classlabels_int64s=classes, **ml),
    ]
    outputs = [port("class", None, TensorProto.INT64), helper.make_empty_tensor_value_info("y")]
    model, x = read(write(nodes, {}, (None, INPUTS), outputs=outputs)), uniform(1, 5, INPUTS)
    np.testing.assert_allclose(model.run(x), ((x - offset) * scale) @ weights.T + biases, atol=1e-6)
    assert "not those of 'class'" in model.notes[0] and "softmax is left to the host" in model.notes[1]


@pytest.mark.parametrize(
    ("step", "lowest_word", "limits"), [(0.05, -128, (0, 99)), (6 / 255, -128, (0, 6)), (0.1, 0, (-99, 99))]
)
def test_quantise_pairs_are_taken_away_and_the_activation_that_they_hide_is_put_back(step, lowest_word, limits):
    words = np.random.randint(-127, 128, (INPUTS, UNITS)).astype(np.int8)
    constants = {
        "words": words,
        "weight step": np.float32(0.03),
        "step": np.float32(step),
        "zero": np.int8(lowest_word),
    }
    nodes = [
        node("DequantizeLinear", ["words", "weight step"], ["W"]),
        node("MatMul", ["x", "W"], ["sum"]),
        node("QuantizeLinear", ["sum", "step", "zero"], ["rounded"]),
        node("DequantizeLinear", ["rounded", "step", "zero"], ["y"]),
    ]
    model, x = read(write(nodes, constants, (1, INPUTS))), 2 * uniform(1, 50, INPUTS)
    np.testing.assert_allclose(model.run(x), (x @ (0.03 * words)).clip(*limits), atol=1e-5)
    distance = float(model.notes[-1].partition("which is ")[2].partition("%")[0])
    assert 0 < distance < 3


def test_an_attribute_that_a_reader_does_not_know_is_refused(monkeypatch):
    path = write([node("Gemm", ["x", "W"], ["y"], alpha=2.0)], {"W": uniform(INPUTS, UNITS)}, (1, INPUTS))
    monkeypatch.setitem(OPERATORS, "Gemm", OPERATORS["Gemm"]._replace(attributes=("beta",)))
    with pytest.raises(InputError, match="Gemm 'y' is not supported with the attribute 'alpha'"):
        read(path)


def test_every_attribute_that_a_reader_lists_is_one_that_onnx_has():
    known = {}
    for schema in onnx.defs.get_all_schemas_with_history():
        known.setdefault(f"{schema.domain}.{schema.name}".lstrip("."), set()).update(schema.attributes)
    for key, operator in SUPPORTED.items():
        assert set(operator.attributes) <= known[key], key


def endless_loop(condition):
    nodes = [node("Tanh", ["h"], ["next"]), condition]
    ports = [port("i", [], TensorProto.INT64), port("on", [], TensorProto.BOOL), port("h")]
    body = helper.make_graph(nodes, "body", ports, [port("still on", [], TensorProto.BOOL), port("next")])
    loop = node("Loop", ["count", "go", "x"], ["y"], body=body)
    return write([loop], {"count": 1 << 60, "go": True}, (1, INPUTS))


COMPUTED_CONDITION = node("Less", ["i", "count"], ["still on"])


def test_a_long_loop_is_refused_from_its_shapes():
    with pytest.raises(InputError, match="would run 1,152,921,504,606,846,976 times"):
        read(endless_loop(node("Identity", ["on"], ["still on"])))


def test_a_loop_whose_length_cannot_be_foreseen_is_stopped(monkeypatch):
    monkeypatch.setattr(runtime, "MAX_CPU_SECONDS", 0.1)
    with pytest.raises(InputError, match="may never end"):
        read(endless_loop(COMPUTED_CONDITION))


def test_ctrl_c_stops_a_loop():
    path, timer = endless_loop(COMPUTED_CONDITION), threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            read(path)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


def test_a_tensor_that_would_fill_the_memory_is_refused_from_its_shape():
    nodes = [node("Expand", ["x", "shape"], ["y"])]
    with pytest.raises(InputError, match=r"Expand 'y' would give a tensor of shape \(1000000, 1000000, 3\)"):
        read(write(nodes, {"shape": [10**6, 10**6, INPUTS]}, (1, INPUTS)))
    with pytest.raises(InputError, match=r"the input 'x', of shape \(100000, 100000\), is too large"):
        read(write([node("Relu", ["x"], ["y"])], {}, (10**5, 10**5)))


def test_a_node_that_would_take_hours_is_refused_from_its_shapes():
    length = 1 << 22
    pool = node("AveragePool", ["x"], ["y"], kernel_shape=[length // 2])
    with pytest.raises(InputError, match="AveragePool 'y' would take 4,398,048,608,256 operations"):
        read(write([pool], {}, (1, 1, length)))


def test_weights_beside_the_file_are_refused_from_their_shapes_before_they_are_read():
    model = onnx.load(write([node("MatMul", ["x", "W"], ["y"])], {"W": uniform(INPUTS, UNITS)}, (1, INPUTS)))
    onnx.save(model, "m.onnx", save_as_external_data=True, location="weights", size_threshold=0)
    assert read("m.onnx").outputs == UNITS
    model.graph.initializer[0].dims[:] = [1 << 16, 1 << 16]
    Path("m.onnx").write_bytes(model.SerializeToString())
    Path("weights").unlink()
    with pytest.raises(InputError, match="too large: its tensors hold 4,294,967,296 values"):
        read("m.onnx")
