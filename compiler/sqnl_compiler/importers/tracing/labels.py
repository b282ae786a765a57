"""Labels: arrays of a tensor's shape that say where in the float graph each of its values is."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sqnl.errors import InputError
from sqnl.params import Ints

# A negative step is one of an earlier call of a streaming model.
LABEL = np.dtype([("source", np.int32), ("step", np.int32), ("column", np.int32)])
ZERO = -1  # the source of a padding's values
MAX_VALUES = 1 << 22  # in one tensor

Labels: TypeAlias = NDArray[Any]
Value: TypeAlias = NDArray[Any]  # labels, or the numbers of a constant


def is_labels(value: Value) -> bool:
    """Return whether a tensor depends on the input, and is not a constant."""
    return bool(value.dtype == LABEL)


def check_shape(shape: tuple[int, ...]) -> None:
    """Raise InputError if a tensor of this shape is empty, or too large to follow."""
    if min(shape, default=1) < 1 or math.prod(shape) > MAX_VALUES:
        raise InputError(f"a tensor has the shape {list(shape)}: it must have from 1 to {MAX_VALUES:,} values")


def of_source(source: int, steps: int, width: int) -> Labels:
    """Return the labels of a whole source, as (steps, width)."""
    check_shape((steps, width))
    labels = np.empty((steps, width), LABEL)
    labels["source"] = source
    labels["step"] = np.arange(steps)[:, None]
    labels["column"] = np.arange(width)
    return labels


def shifted(labels: Labels, steps: Ints | int) -> Labels:
    """Return the labels of the same columns, `steps` later."""
    moved = np.empty(np.broadcast_shapes(labels.shape, np.shape(steps)), LABEL)
    moved[...] = labels
    moved["step"] += steps
    return moved


def zeroed(labels: Labels) -> Labels:
    """Return labels of zeros at the same steps."""
    zeros = labels.copy()
    zeros["source"] = ZERO
    zeros["column"] = 0
    return zeros


def sources_of(labels: Labels) -> list[int]:
    """Return the sources among the labels, in the order in which they first come."""
    sources, firsts = np.unique(labels["source"], return_index=True)
    return [int(source) for source in sources[np.argsort(firsts)]]


def varies_in_time(labels: Labels, axis: int) -> bool:
    """Return whether the values along an axis belong to different steps of one source."""
    first = np.take(labels, [0], axis)
    return bool(((labels["step"] != first["step"]) & (labels["source"] == first["source"])).any())


def is_sequence(rows: Labels) -> bool:
    """Return whether each row holds the same columns as the row before it, a fixed number of steps later."""
    if len(rows) == 1:
        return True
    strides = rows[1]["step"] - rows[0]["step"]
    if (strides < 1).any():
        return False
    for source in sources_of(rows[0]):
        own_strides = strides[rows[0]["source"] == source]
        if own_strides.min() != own_strides.max():
            return False
    expected = shifted(rows[0], np.arange(len(rows))[:, None] * strides)
    return bool((rows == expected).all())


def split_by_sizes(x: Value, sizes: list[int], axis: int) -> list[Value]:
    """Return the parts of a tensor along an axis. One size may be -1, for all that the others leave."""
    rest = x.shape[axis] - sum(size for size in sizes if size >= 0)
    ends = np.cumsum([rest if size < 0 else size for size in sizes])
    return np.split(x, ends[:-1], axis)


def by_step(labels: Labels) -> Ints:
    """Return indices into the flattened labels, with a row for each step. If they form no sequence, there is one row.

    Steps are counted for each source on its own, so a cropped branch lines up with an uncropped one.
    """
    flat = labels.ravel()
    one_row = np.arange(flat.size)[None]
    places = np.zeros(flat.size, np.int64)
    for source in sources_of(flat):
        own = flat["source"] == source
        _, ranks = np.unique(flat["step"][own], return_inverse=True)  # 0 for its earliest step, 1 for the next
        places[own] = ranks
    counts = np.bincount(places)
    if (counts != counts[0]).any():
        return one_row
    order = np.argsort(places, kind="stable").reshape(len(counts), -1)
    return order if is_sequence(flat[order]) else one_row


def placed(rows: Labels, order: Ints, shape: tuple[int, ...]) -> Labels:
    """Return a tensor of `shape` in which each label of `rows` stands where `order` says: `by_step`, undone."""
    flat = np.empty(order.size, LABEL)
    flat[order] = rows
    return flat.reshape(shape)
