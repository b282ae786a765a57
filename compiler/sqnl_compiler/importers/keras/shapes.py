"""The shape of a layer's input, where it cannot be traced: at the model's start, and after a layer that is refused.

Shapes here have the batch axis, and None for any size.
"""

from sqnl_compiler.importers.keras.calls import decoded
from sqnl_compiler.importers.keras.files import Described, Weights
from sqnl_compiler.importers.keras.layer import kind_of

_SHAPE_KEYS = ("batch_shape", "batch_input_shape", "build_input_shape")


def of_input(described: Described) -> list[int | None] | None:
    """Return the shape that a layer or a model was built for, if the file has it."""
    config = described["config"] if isinstance(described["config"], dict) else {}
    built = described.get("build_config") or {}
    listed = [config.get(key) for key in _SHAPE_KEYS] + [built.get("input_shape")]
    by_argument = built.get("shapes_dict") or {}
    listed += list(by_argument.values())[:1]  # the first argument is the input
    for shape in map(decoded, listed):
        if shape and all(size is None or isinstance(size, int) for size in shape):
            return list(shape)
    return None


def from_weights(described: Described, weights: Weights) -> list[int | None] | None:
    """Return the shape that a layer's weights show its input to have, with any number of steps."""
    kind = kind_of(described)
    if kind in ("LSTM", "GRU", "SimpleRNN"):
        weights = weights.wrapped("cell")
    elif kind not in ("Dense", "Conv1D"):
        return None
    arrays = weights.own()
    if not arrays:
        return None
    kernel = arrays[0]  # its last two axes are the inputs in a group, and the outputs
    width = kernel.shape[-2] * described["config"].get("groups", 1)
    return [None, width] if kind == "Dense" else [None, None, width]
