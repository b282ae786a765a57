"""What feeds a tensor of an ONNX graph, and its value on a trial input.

Exporters build weights, zero states and changes of layout out of long runs of small nodes, each in
its own way. Running those nodes tells what they do, where matching patterns would be a guess.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import onnx
from google.protobuf.message import DecodeError

from sqnl.errors import InputError
from sqnl.files import check_size

SHAPE_ONLY = ("Shape", "Size")
UNROLLED = (
    "the exporter unrolled the steps, and wrote the cell out again for each, as Keras does on its PyTorch back end. "
    "Give `sqnl compile` the .keras file itself, or the state dict"
)


@contextmanager
def naming_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except DecodeError as error:
        raise InputError("the file is truncated or is not ONNX") from error
    except (onnx.checker.ValidationError, OSError, ValueError) as error:
        raise InputError(f"the file is not a whole, valid ONNX model: {' '.join(str(error).split())}") from error


def open_model(path: Path) -> onnx.ModelProto:
    check_size(path)
    with naming_damage():
        return onnx.load(path, format="protobuf")


def attributes(node: onnx.NodeProto) -> dict[str, Any]:
    return {attribute.name: onnx.helper.get_attribute_value(attribute) for attribute in node.attribute}


def check_cell(node: onnx.NodeProto) -> None:
    """Refuse every kind of LSTM and GRU node but the usual one."""
    given, usual = attributes(node), ["Sigmoid", "Tanh", "Tanh"][: 3 if node.op_type == "LSTM" else 2]
    if (direction := given.get("direction", b"forward").decode(errors="replace")) != "forward":
        raise InputError(f"direction={direction} is not supported, only forward")
    activations = [name.decode(errors="replace") for name in given.get("activations", [])]
    if [name.capitalize() for name in activations] not in ([], usual):
        raise InputError(f"the activations {', '.join(activations)} are not supported, only {', '.join(usual)}")
    if "clip" in given:
        raise InputError(f"clip={given['clip']:g} is not supported")
    if given.get("input_forget"):
        raise InputError("coupled input and forget gates (input_forget) are not supported")
    if node.op_type == "GRU" and not given.get("linear_before_reset"):
        raise InputError("linear_before_reset=0, which is Keras's reset_after=False, is not supported")


def is_random(node: onnx.NodeProto) -> bool:
    inner = (other for graph in subgraphs(node) for other in graph.node)
    return (
        node.op_type.startswith("Random") or node.op_type in ("Bernoulli", "Multinomial") or any(map(is_random, inner))
    )


def describe(node: onnx.NodeProto) -> str:
    return f"{node.op_type} {node.name or next(filter(None, node.output), '')!r}"


def subgraphs(node: onnx.NodeProto) -> list[onnx.GraphProto]:
    return [attribute.g for attribute in node.attribute if attribute.HasField("g")]
