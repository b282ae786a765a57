"""The ways in which a model's inputs can be a sequence of vectors. A file does not say which axis is time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sqnl.errors import InputError
from sqnl_compiler.graph import Builder
from sqnl_compiler.importers.settings import Unsupported
from sqnl_compiler.importers.tracing import labels as lb

Shape: TypeAlias = tuple[int | None, ...]  # without the batch axis; None is any length

# The lengths that stand in for "any". The second is for a model that reaches too far for the first.
TRIAL_LENGTHS = (120, 7680)


@dataclass(frozen=True)
class Layout:
    """One way to read the inputs of a call as steps. Several inputs lie side by side in each step."""

    shapes: tuple[Shape, ...]
    steps: int  # in one call
    channels_first: bool = False  # the last axis is time
    streaming: bool = False  # the calls follow each other as one sequence
    may_repeat_weights: bool = False  # a layer may be stored once for each place at which it is used
    without_history: frozenset[str] = frozenset()  # states that are known to be no convolution's history

    @property
    def any_length(self) -> bool:
        """Whether the model takes any number of steps. `steps` is then only a trial length."""
        return any(None in shape for shape in self.shapes)

    @property
    def tensor_shapes(self) -> list[tuple[int, ...]]:
        """The shape of each input, with a batch of one."""
        return [(1, *(self.steps if size is None else size for size in shape)) for shape in self.shapes]

    @property
    def width(self) -> int:
        """The number of values in a step."""
        return sum(math.prod(shape) for shape in self.tensor_shapes) // self.steps

    def builder(self) -> Builder:
        """Return a builder whose input is laid out in this way."""
        steps = None if self.streaming or self.any_length else self.steps
        shape = self.shapes[0] if len(self.shapes) == 1 else None
        return Builder(self.width, steps, shape=shape, channels_first=self.channels_first)

    def tensors(self, rows: NDArray[Any]) -> list[NDArray[Any]]:
        """Return the model's input tensors for one call, from its (steps, width) values or labels."""
        widths = [math.prod(shape) // self.steps for shape in self.tensor_shapes]
        parts = np.split(rows, np.cumsum(widths)[:-1], axis=1)
        if self.channels_first:
            parts = [part.T for part in parts]
        return [part.reshape(shape) for part, shape in zip(parts, self.tensor_shapes, strict=True)]


def one_step(shapes: Sequence[Shape]) -> Layout | None:
    """Return the layout in which a whole call is one step, or None if the inputs have any length."""
    layout = Layout(tuple(shapes), 1, streaming=True)
    return None if layout.any_length else layout


def _open_layouts(shapes: tuple[Shape, ...]) -> Iterator[Layout]:
    sizes = [[size for size in shape if size != 1] for shape in shapes]
    if any(shape.count(None) != 1 for shape in sizes):
        raise Unsupported("the inputs do not each have one axis of any length: give their sizes with --shape")
    time_first = all(shape[0] is None for shape in sizes)
    if not time_first and not all(shape[-1] is None for shape in sizes):
        raise Unsupported("the axis of any length is neither the input's first nor its last: give --shape")
    for length in TRIAL_LENGTHS:
        yield Layout(shapes, length, channels_first=not time_first)


def _fixed_layouts(shapes: tuple[Shape, ...]) -> Iterator[Layout]:
    fixed = [tuple(size or 1 for size in shape) for shape in shapes]
    for shape in fixed:
        lb.check_shape(shape)
    first = fixed[0]
    sizes = [size for size in first if size > 1]
    total = math.prod(first)
    # The usual layout comes first: the last axis holds the channels, and the first long axis before it is time.
    counts = [next((size for size in first[:-1] if size > 1), 1)]
    counts += [math.prod(sizes[:axes]) for axes in range(1, len(sizes) + 1)]
    if len(sizes) == 1:  # a flat input, which the model may reshape
        counts += [count for count in range(2, math.isqrt(total) + 1) if total % count == 0]
        counts += [total // count for count in counts]
    usual_count = counts[0]
    for count in dict.fromkeys([usual_count, *sorted(counts)]):  # each number of steps once
        if all(math.prod(shape) % count == 0 for shape in fixed):
            yield Layout(shapes, count, streaming=count == 1)
    if len(sizes) > 1 and all(math.prod(shape) % sizes[-1] == 0 for shape in fixed):
        yield Layout(shapes, sizes[-1], channels_first=True)
    if usual_count != 1:
        yield Layout(shapes, 1, streaming=True)


def candidates(shapes: Sequence[Shape], has_state: bool) -> list[Layout]:
    """Return the layouts to try for inputs of these shapes, the most usual first.

    Raises InputError if there is none. A model with a state may take several steps in each call.
    """
    if any(size is not None and size < 1 for shape in shapes for size in shape):
        raise InputError(f"an input has the shape {[list(shape) for shape in shapes]}, which holds nothing")
    if one_step(shapes) is None:
        return list(_open_layouts(tuple(shapes)))
    layouts = []
    for layout in _fixed_layouts(tuple(shapes)):
        layouts.append(layout)
        if has_state and not layout.streaming:
            layouts.append(replace(layout, streaming=True))
    return layouts
