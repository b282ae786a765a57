"""A .tflite file as plain records: its subgraphs, their tensors and their operators."""

import inspect
import math
import struct
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import tflite
from numpy.typing import NDArray

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.reals import finite
from sqnl_compiler.importers import weights
from sqnl_compiler.importers.settings import Unsupported

ABSENT = -1  # in the place of an optional input
MAX_ENTRIES = 30_000  # tensors and operators in one file
_IDENTIFIER = b"TFL3"  # in bytes 4 to 7
_NUMBER_TYPES = ("float16", "float32", "float64", "int8", "uint8", "int16", "int32", "int64", "bool")
_CELL_CLIP_FIELD = 6  # its place in the table of a fused LSTM's options


def _names(enumeration: type) -> dict[int, str]:
    return {value: name for name, value in vars(enumeration).items() if not name.startswith("_")}


_TYPES = _names(tflite.TensorType)
_OPERATORS = _names(tflite.BuiltinOperator)
_OPTIONS = _names(tflite.BuiltinOptions)


@dataclass(frozen=True, eq=False)
class Quantisation:
    """A real value is scale * (word - zero point). There is one of each, or one for each place along `axis`."""

    scales: Reals
    zero_points: Reals
    axis: int

    def real(self, words: NDArray[Any]) -> Reals:
        """Return the values that words stand for."""
        shape = [1] * words.ndim
        if len(self.scales) > 1:
            axis = self.axis if words.ndim > 1 else 0  # a vector has no other, whatever the file says
            shape[axis] = len(self.scales)
        return np.asarray(self.scales.reshape(shape) * (words - self.zero_points.reshape(shape)))


@dataclass(frozen=True, eq=False)
class Tensor:
    """One tensor of a subgraph."""

    name: str
    shape: tuple[int, ...]
    open_axes: tuple[int, ...]  # those of any size. `shape` has 1 there
    type: str  # as NumPy names it
    quantisation: Quantisation | None
    is_variable: bool  # it is a fused cell's state
    is_sparse: bool
    data: memoryview  # empty unless it is a constant

    @property
    def is_constant(self) -> bool:
        """Whether the file holds its values."""
        return len(self.data) > 0 or 0 in self.shape

    @cached_property
    def values(self) -> NDArray[Any]:
        """A constant's values: whole numbers as they are, and weights as float64. Raises InputError."""
        if self.type not in _NUMBER_TYPES or self.is_sparse:
            raise Unsupported(f"the tensor {self.name!r} is sparse or of the type {self.type}, which is not supported")
        stored = np.frombuffer(self.data, np.dtype(self.type).newbyteorder("<")).reshape(self.shape)
        if self.quantisation is not None:
            return finite(f"the values of {self.name!r}", self.quantisation.real(stored))
        if stored.dtype.kind == "f":
            return finite(f"the values of {self.name!r}", stored)
        return stored.astype(np.int64)

    @property
    def limits(self) -> tuple[float, float] | None:
        """The least and the greatest value that a quantised activation can have."""
        if self.quantisation is None or "int" not in self.type:
            return None
        words = np.iinfo(self.type)
        least, greatest = self.quantisation.real(np.array([words.min, words.max]))
        return float(least), float(greatest)


@dataclass(frozen=True, eq=False)
class Operator:
    """One operator of a subgraph. Its inputs and outputs are the numbers of tensors."""

    kind: str
    name: str  # its kind and its place in the subgraph, such as CONV_2D_3
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    options: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Subgraph:
    """The model itself, or the body or the condition of a loop."""

    tensors: list[Tensor]
    operators: list[Operator]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


def _vector(table: Any, field: str) -> NDArray[Any]:
    """Return a field that is a list of numbers. The schema gives 0 for one that is left out."""
    length = getattr(table, f"{field}Length")()
    values = getattr(table, f"{field}AsNumpy")() if length else []
    return np.asarray(values, np.float64)


def _integers(table: Any, field: str) -> tuple[int, ...]:
    return tuple(int(value) for value in _vector(table, field))


def _text(value: bytes | None) -> str:
    return (value or b"").decode(errors="replace")


def _quantisation(table: Any) -> Quantisation | None:
    if table is None or not table.ScaleLength():
        return None
    scales, zero_points = _vector(table, "Scale"), _vector(table, "ZeroPoint")
    return Quantisation(scales, np.resize(zero_points, len(scales)), table.QuantizedDimension())


def _tensor(content: bytes, model: Any, table: Any) -> Tensor:
    buffer = model.Buffers(table.Buffer())
    if buffer.DataLength():
        data = memoryview(buffer.DataAsNumpy())
    else:  # a newer file may keep its weights after the flatbuffer
        data = memoryview(content)[buffer.Offset() : buffer.Offset() + buffer.Size()]
    kind = _TYPES.get(table.Type(), "unknown").lower()
    return Tensor(
        name=_text(table.Name()),
        shape=_integers(table, "Shape"),
        open_axes=tuple(axis for axis, size in enumerate(_integers(table, "ShapeSignature")) if size < 0),
        type=kind,
        quantisation=_quantisation(table.Quantization()) if "int" in kind else None,
        is_variable=table.IsVariable(),
        is_sparse=table.Sparsity() is not None,
        data=data,
    )


def _options(table: Any) -> dict[str, Any]:
    """Return every option that the schema has for an operator, so that a reader can refuse those it does not know."""
    if not table.BuiltinOptionsType() or table.BuiltinOptions() is None:
        return {}
    if table.BuiltinOptionsType() not in _OPTIONS:
        return {"OptionsType": table.BuiltinOptionsType()}
    options = getattr(tflite, _OPTIONS[table.BuiltinOptionsType()])()
    options.Init(table.BuiltinOptions().Bytes, table.BuiltinOptions().Pos)
    found = {}
    for name, method in inspect.getmembers(options, inspect.ismethod):
        is_accessor = not inspect.signature(method).parameters
        if hasattr(options, f"{name}AsNumpy"):
            found[name] = _integers(options, name)
        elif is_accessor and not name.endswith(("AsNumpy", "Length", "IsNone")):
            found[name] = method()
    return found


def _operator(model: Any, table: Any, place: int) -> Operator:
    code = model.OperatorCodes(table.OpcodeIndex())
    kind = _OPERATORS.get(code.BuiltinCode(), f"BUILTIN_{code.BuiltinCode()}")
    if kind == "CUSTOM":
        kind = f"CUSTOM_{_text(code.CustomCode())}"
    return Operator(kind, f"{kind}_{place}", _integers(table, "Inputs"), _integers(table, "Outputs"), _options(table))


def _tables(parent: Any, field: str, limit: int) -> list[Any]:
    count = getattr(parent, f"{field}Length")()
    if count > limit:
        raise InputError(f"the model is too large, or the file is damaged: it has {count:,} {field.lower()}")
    return [getattr(parent, field)(index) for index in range(count)]


def _subgraphs(content: bytes) -> list[Subgraph]:
    model = tflite.Model.GetRootAs(content)
    subgraphs = []
    room = MAX_ENTRIES
    for table in _tables(model, "Subgraphs", room):
        tensors = [_tensor(content, model, tensor) for tensor in _tables(table, "Tensors", room)]
        operators = [_operator(model, entry, place) for place, entry in enumerate(_tables(table, "Operators", room))]
        subgraphs.append(Subgraph(tensors, operators, _integers(table, "Inputs"), _integers(table, "Outputs")))
        room -= len(tensors) + len(operators)
    return subgraphs


def parse(content: bytes) -> list[Subgraph]:
    """Return a file's subgraphs, the model's own first. Raises InputError if it is damaged or too large."""
    if content[4:8] != _IDENTIFIER:
        raise InputError("the file is truncated or is not a TFLite file")
    try:
        subgraphs = _subgraphs(content)
    except InputError:
        raise
    except (struct.error, ValueError, TypeError, IndexError) as error:
        raise InputError(f"the file is truncated or damaged: {error}") from error
    constants = [tensor for subgraph in subgraphs for tensor in subgraph.tensors if tensor.is_constant]
    weights.check_count(sum(abs(math.prod(tensor.shape)) for tensor in constants))
    return subgraphs


def without_cell_clips(content: bytes) -> bytes:
    """Return a copy of a file in which the fused LSTMs do not clip their cell state."""
    copy = bytearray(content)
    main = tflite.Model.GetRootAs(content).Subgraphs(0)
    for operator in _tables(main, "Operators", MAX_ENTRIES):
        if operator.BuiltinOptionsType() == tflite.BuiltinOptions.UnidirectionalSequenceLSTMOptions:
            table = operator.BuiltinOptions()
            if offset := table.Offset(_CELL_CLIP_FIELD):
                struct.pack_into("<f", copy, table.Pos + offset, 0.0)
    return bytes(copy)
