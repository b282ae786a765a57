"""TFLite files against LiteRT, and edited so that they must be refused or read in another way."""

import re
from pathlib import Path

import flatbuffers
import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema

from sqnl.errors import InputError
from sqnl_compiler.graph import Graph, floats
from sqnl_compiler.importers import Options, entry
from sqnl_compiler.importers.tflite import interpreter

FOLDER = Path(__file__).parents[1] / "data" / "frameworks"
RANDOM = np.random.default_rng(0)
OPS = schema.BuiltinOperator


class File:
    """Writes a small TFLite file, an operator at a time."""

    def __init__(self):
        self.main = schema.SubGraphT()
        self.main.tensors, self.main.operators, self.main.inputs = [], [], []
        self.model = schema.ModelT()
        self.model.version, self.model.subgraphs = 3, [self.main]
        self.model.buffers, self.model.operatorCodes = [schema.BufferT()], []

    def tensor(self, *shape, **fields):
        tensor = schema.TensorT()
        vars(tensor).update({"name": f"t{len(self.main.tensors)}", "shape": list(shape)} | fields)
        self.main.tensors.append(tensor)
        return len(self.main.tensors) - 1

    def input(self, *shape, **fields):
        self.main.inputs.append(self.tensor(*shape, **fields))
        return self.main.inputs[-1]

    def constant(self, values):
        values = np.asarray(values)
        is_whole = values.dtype.kind == "i"
        self.model.buffers.append(schema.BufferT())
        self.model.buffers[-1].data = np.frombuffer(values.astype("<i4" if is_whole else "<f4").tobytes(), np.uint8)
        kind = schema.TensorType.INT32 if is_whole else schema.TensorType.FLOAT32
        return self.tensor(*values.shape, type=kind, buffer=len(self.model.buffers) - 1)

    def add(self, kind, inputs, shape, options=None, **settings):
        code, operator = schema.OperatorCodeT(), schema.OperatorT()
        code.builtinCode = code.deprecatedBuiltinCode = kind
        self.model.operatorCodes.append(code)
        operator.opcodeIndex = len(self.model.operatorCodes) - 1
        operator.inputs = [value if isinstance(value, int) else self.constant(value) for value in inputs]
        operator.outputs = [self.tensor(*shape)]
        if options:
            operator.builtinOptionsType = getattr(schema.BuiltinOptions, options)
            operator.builtinOptions = getattr(schema, f"{options}T")()
            vars(operator.builtinOptions).update(settings)
        self.main.operators.append(operator)
        return operator.outputs[0]

    def dense(self, x, weights, **settings):
        return self.add(OPS.FULLY_CONNECTED, [x, weights, -1], (1, len(weights)), "FullyConnectedOptions", **settings)

    def conv(self, x, kernel, shape):
        settings = {"padding": schema.Padding.VALID, "strideH": 1, "strideW": 1}
        return self.add(OPS.CONV_2D, [x, kernel, np.ones(len(kernel))], shape, "Conv2DOptions", **settings)

    def save(self, folder, *outputs):
        self.main.outputs = list(outputs)
        return saved(folder, self.model)


def saved(folder, model):
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    (folder / "m.tflite").write_bytes(builder.Output())
    return folder / "m.tflite"


def stored(pattern):
    return schema.ModelT.InitFromPackedBuf(next(FOLDER.glob(pattern)).read_bytes(), 0)


def checked(path, **options):
    return entry.load(path, lambda width: list(RANDOM.uniform(-1.5, 1.5, (4, 24, width))), Options(**options))


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        checked(path, **options)
    return str(caught.value)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.tflite")), ids=lambda path: path.name)
def test_a_float_file_agrees_with_litert_and_an_int8_one_reports_its_distance(path):
    x = np.load(f"{path}.npz")["x0"].astype(float)
    reading = entry.read(path, Options())
    note = entry.check(path, reading, list(x.reshape(len(x), -1, reading.model.inputs))).notes[-1]
    if "int8" in path.name:
        assert 0 < float(re.search(r"([\d.]+)% from the file's own quantised outputs", note)[1]) < 50
    else:
        assert "agrees with LiteRT" in note


def test_without_litert_a_note_says_that_nothing_was_checked(monkeypatch):
    monkeypatch.setattr(interpreter, "find_spec", lambda name: None)
    notes = " ".join(checked(next(FOLDER.glob("*history*.tflite"))).notes)
    assert "ai-edge-litert" in notes and "was not checked" in notes


def test_history_in_variables_becomes_causal_convolutions():
    for path in FOLDER.glob("*history*.tflite"):
        reading = entry.read(path, Options())
        kinds = {type(node.operation).__name__ for node in reading.model.nodes}
        assert reading.streams and reading.model.inputs == 3 and "Conv" in kinds and "State" not in kinds


def test_history_that_does_not_start_at_zero_is_carried_as_a_plain_state(tmp_path):
    model = stored("*history*[23].tflite")
    for tensor in model.subgraphs[1].tensors:
        buffer = model.buffers[tensor.buffer]
        if buffer.data is not None:
            buffer.data = RANDOM.normal(size=len(buffer.data) // 4).astype("<f4").view(np.uint8)
    assert "agrees with LiteRT" in checked(saved(tmp_path, model)).notes[-1]


def written_out_gru(file, x, h, keeps_h=True):
    def gate(operand, width):
        return file.dense(operand, RANDOM.normal(size=(2, width)))

    def both(kind, left, right):
        options = {OPS.ADD: "AddOptions", OPS.SUB: "SubOptions", OPS.MUL: "MulOptions"}[kind]
        return file.add(kind, [left, right], (1, 2), options)

    r, z = (file.add(OPS.LOGISTIC, [both(OPS.ADD, gate(x, 3), gate(h, 2))], (1, 2)) for _ in range(2))
    n = file.add(OPS.TANH, [both(OPS.ADD, gate(x, 3), both(OPS.MUL, r, gate(h, 2)))], (1, 2))
    return both(OPS.ADD, n, both(OPS.MUL, z, both(OPS.SUB, h, n) if keeps_h else h))


@pytest.mark.parametrize("is_gru", [True, False])
def test_a_written_out_cell_becomes_the_engines_own_only_if_it_is_one(tmp_path, is_gru):
    file = File()
    h, x = file.input(1, 2), file.input(1, 3)
    new_h = written_out_gru(file, x, h, keeps_h=is_gru)
    model = checked(file.save(tmp_path, new_h, file.dense(new_h, np.ones((1, 2)))))
    assert "agrees with LiteRT" in model.notes[-1]
    if is_gru:
        assert isinstance(model.layers[0], floats.GRU) and not model.warnings
    else:
        assert isinstance(model, Graph) and "'t0' is taken for a state" in model.warnings[0]


def test_a_dilated_convolution_that_is_written_as_a_batch_stores_its_weights_once(tmp_path):
    file, kernel = File(), RANDOM.normal(size=(2, 1, 3, 3))
    phases = file.add(OPS.SPACE_TO_BATCH_ND, [file.input(1, 1, 11, 3), [1, 2], [[0, 0], [4, 1]]], (2, 1, 8, 3))
    convolved = file.conv(phases, kernel, (2, 1, 6, 2))
    y = file.add(OPS.BATCH_TO_SPACE_ND, [convolved, [1, 2], [[0, 0], [0, 1]]], (1, 1, 11, 2))
    model = checked(file.save(tmp_path, y))
    (conv,) = (node.operation for node in model.nodes if hasattr(node.operation, "dilation"))
    assert (conv.dilation, conv.weights.size) == (2, kernel.size) and "agrees with LiteRT" in model.notes[-1]


def test_an_input_without_a_batch_axis_keeps_the_numbers_of_its_axes(tmp_path):
    file = File()
    mean = file.add(OPS.MEAN, [file.input(4, 3), [0]], (1, 3), "ReducerOptions", keepDims=True)
    model = checked(file.save(tmp_path, file.dense(mean, RANDOM.normal(size=(2, 3)))))
    assert (model.window, model.inputs) == (4, 3) and "agrees with LiteRT" in model.notes[-1]


def test_an_average_pool_leaves_its_padding_out(tmp_path):
    file = File()
    settings = {"padding": schema.Padding.SAME, "strideH": 2, "strideW": 1, "filterHeight": 3, "filterWidth": 1}
    y = file.add(OPS.AVERAGE_POOL_2D, [file.input(1, 7, 1, 2)], (1, 4, 1, 2), "Pool2DOptions", **settings)
    assert "agrees with LiteRT" in checked(file.save(tmp_path, y)).notes[-1]


def test_the_distance_of_an_int8_file_is_also_given_without_its_inputs_rounding(tmp_path):
    file, quantisation = File(), schema.QuantizationParametersT()
    quantisation.scale, quantisation.zeroPoint = [1.0], [0]
    x = file.add(OPS.DEQUANTIZE, [file.input(1, 3, type=schema.TensorType.INT8, quantization=quantisation)], (1, 3))
    note = checked(file.save(tmp_path, file.dense(x, np.eye(3)))).notes[-1]
    whole, rest = map(float, re.findall(r"([\d.]+)%", note))
    assert 25 < whole < 45 and rest == 0  # uniform rounding errors of 0.29 RMS, over a spread of 0.82


def test_a_relu6_that_only_the_range_of_a_quantised_tensor_shows_is_kept(tmp_path):
    file = File()
    y = file.dense(file.input(1, 1), np.ones((1, 1)))
    quantisation = schema.QuantizationParametersT()
    quantisation.scale, quantisation.zeroPoint = [6 / 255], [-128]
    vars(file.main.tensors[y]).update(type=schema.TensorType.INT8, quantization=quantisation)
    model = entry.read(file.save(tmp_path, y), Options()).model
    assert model.run([[[-1], [2], [7]]]).ravel().tolist() == [0, 2, 6]


def test_a_refusal_names_the_operator_and_offers_a_cut_that_is_read(tmp_path):
    file = File()
    image = file.conv(file.input(1, 5, 5, 1), np.ones((2, 3, 3, 1)), (1, 3, 3, 2))
    path = file.save(tmp_path, file.dense(image, np.ones((4, 18))))
    assert "CONV_2D_0 is a two-dimensional convolution, which is not supported. --from CONV_2D_0 " in refusal(path)
    assert checked(path, start="CONV_2D_0").inputs == checked(path, start=f"t{image}").inputs == 18


@pytest.mark.parametrize("setting", [{"weightsFormat": 1}, {"fusedActivationFunction": 5}])
def test_an_option_that_is_not_known_is_refused(tmp_path, setting):
    file = File()
    path = file.save(tmp_path, file.dense(file.input(1, 3), np.ones((2, 3)), **setting))
    ((name, value),) = setting.items()
    assert f"{name}={value}".lower() in refusal(path).lower()


def test_an_axis_of_any_size_needs_a_shape(tmp_path):
    file = File()
    x = file.input(1, 1, 1, 3, shapeSignature=[-1, -1, 1, 3])
    path = file.save(tmp_path, file.conv(x, RANDOM.normal(size=(2, 3, 1, 3)), (1, 1, 1, 2)))
    assert "--shape" in refusal(path)
    assert "agrees with LiteRT" in checked(path, shape=(1, 8, 1, 3)).notes[-1]


def test_a_loop_that_would_run_for_ever_is_refused(tmp_path):
    model = stored(next(path.name for path in sorted(FOLDER.glob("*.tflite")) if b"while_cond" in path.read_bytes()))
    for condition in (subgraph for subgraph in model.subgraphs if b"cond" in subgraph.name):
        for tensor in condition.tensors:
            if model.buffers[tensor.buffer].data is not None:
                model.buffers.append(schema.BufferT())
                model.buffers[-1].data = np.array([2**31 - 1], "<i4").view(np.uint8)
                tensor.buffer = len(model.buffers) - 1
    assert "unless it makes one pass for each step" in refusal(saved(tmp_path, model))


def test_a_large_model_is_refused_from_its_shapes(tmp_path):
    file = File()
    y = file.dense(file.input(1, 3), np.ones((2, 3)))
    file.main.tensors[1].shape = [9000, 9000]
    assert "too large: it has 81,000,000 weights" in refusal(file.save(tmp_path, y))


def test_a_truncated_file_is_refused(tmp_path):
    content = next(FOLDER.glob("*.tflite")).read_bytes()
    for length in (6, 40, len(content) // 2, len(content) - 30):
        (tmp_path / "m.tflite").write_bytes(content[:length])
        assert "truncated" in refusal(tmp_path / "m.tflite").replace(str(tmp_path), "")
