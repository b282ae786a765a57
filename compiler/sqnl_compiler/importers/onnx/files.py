"""Opens an ONNX file, and refuses one that is damaged or too large before its weights are read."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import onnx
from google.protobuf.message import DecodeError
from onnx.external_data_helper import ExternalDataInfo, load_external_data_for_model, uses_external_data

from sqnl.errors import InputError
from sqnl.files import MAX_FILE_BYTES, check_size
from sqnl_compiler.importers.onnx.nodes import all_graphs


def tensors_of(model: onnx.ModelProto) -> Iterator[onnx.TensorProto]:
    """Yield every tensor that the model stores, as an initializer or as an attribute."""
    for graph in all_graphs(model.graph):
        yield from graph.initializer
        for node in graph.node:
            yield from (attribute.t for attribute in node.attribute if attribute.HasField("t"))


def _external_bytes(tensor: onnx.TensorProto, folder: Path) -> int:
    """A tensor that states no length takes all the rest of its file."""
    place = ExternalDataInfo(tensor)
    if place.length:
        return int(place.length)
    return (folder / place.location).stat().st_size - (place.offset or 0)


def _check_weights(model: onnx.ModelProto, folder: Path) -> None:
    tensors = list(tensors_of(model))
    count = sum(math.prod(tensor.dims) for tensor in tensors)
    limit = f"the limit is {MAX_FILE_BYTES >> 20} MiB"
    if count > MAX_FILE_BYTES:
        raise InputError(f"the model is too large: its tensors hold {count:,} values, and {limit}")
    size = sum(_external_bytes(tensor, folder) for tensor in tensors if uses_external_data(tensor))
    if size > MAX_FILE_BYTES:
        raise InputError(f"the model is too large: the weights beside it take {size:,} bytes, and {limit}")


@contextmanager
def naming_damage() -> Iterator[None]:
    """Turn the errors that the onnx package raises for a damaged model into InputError."""
    try:
        yield
    except InputError:
        raise
    except DecodeError as error:
        raise InputError("the file is truncated or is not ONNX") from error
    except (onnx.checker.ValidationError, OSError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"the file is not a whole, valid ONNX model: {cause}") from error


def open_model(path: Path) -> onnx.ModelProto:
    """Return the model in a file, with any weights that are stored beside it.

    Raises InputError if a file is missing, damaged or too large.
    """
    check_size(path)
    with naming_damage():
        model = onnx.load(path, format="protobuf", load_external_data=False)
        _check_weights(model, path.parent)
        load_external_data_for_model(model, str(path.absolute().parent))
    return model
