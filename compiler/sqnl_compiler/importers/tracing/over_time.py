"""Convolutions, pooling, reductions and padding: the operations that read several steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import Node
from sqnl_compiler.graph.builder import MAX_SPAN, Padding
from sqnl_compiler.importers import weights as weight_limits
from sqnl_compiler.importers.settings import Unsupported
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Labels, Value
from sqnl_compiler.importers.tracing.tracer import Tracer

_FEWEST_TRIAL_STEPS = 3  # with fewer, a trial sequence could be taken for a single step


@dataclass(frozen=True)
class Window:
    """How a kernel or a pool moves along one axis."""

    size: int
    stride: int = 1
    dilation: int = 1
    padding: str = "valid"  # or "same", with the odd value at the end, or "causal"

    def __post_init__(self) -> None:
        sizes = (self.size, self.stride, self.dilation)
        if min(sizes) < 1 or max(self.span, self.stride) > MAX_SPAN or self.padding not in ("valid", "same", "causal"):
            raise Unsupported(f"a window has the size, stride and dilation {sizes} and the padding {self.padding!r}")

    @property
    def span(self) -> int:
        """The number of values from the first that it reads to the last."""
        return (self.size - 1) * self.dilation + 1

    def pads(self, length: int) -> tuple[int, int]:
        """Return the padding before and after an axis of `length` values."""
        if self.padding == "valid":
            return 0, 0
        if self.padding == "causal":
            return self.span - 1, 0
        total = max(self.span - 1 - (length - 1) % self.stride, 0)
        return total // 2, total - total // 2

    def results(self, length: int) -> int:
        """Return the number of its places on an axis of `length` values."""
        return (length + sum(self.pads(length)) - self.span) // self.stride + 1


def _rows(x: Labels, axis: int) -> Labels:
    return np.moveaxis(x, axis, 0).reshape(x.shape[axis], -1)


def _is_time(x: Labels, axis: int) -> bool:
    return x.shape[axis] > 1 and lb.is_sequence(_rows(x, axis))


def _count(tracer: Tracer, window: Window, length: int) -> int:
    count = window.results(length)
    if count < (_FEWEST_TRIAL_STEPS if tracer.layout.any_length else 1):
        raise InputError(f"{tracer.name} reaches over {window.span:,} steps, but its input has only {length:,}")
    return count


def _slide(tracer: Tracer, rows: Labels, window: Window, build: Callable[[Node, int, Padding], Node]) -> Labels:
    """Return the labels of a layer over time, which `build` makes from its source, its stride and its padding."""
    count = _count(tracer, window, len(rows))
    if not tracer.layout.streaming:
        source = tracer.signals.gather(rows, tracer.name)
        return tracer.labels_of(build(source, window.stride, window.padding), count)
    if any(window.pads(len(rows))):
        raise InputError(f"{tracer.name} pads each call of a streaming model, which is not supported")
    stride = window.stride if count > 1 else int(tracer.signals.steps_of(rows[0, 0]))
    source = tracer.signals.with_history(rows, window.span, stride, tracer.name)
    return tracer.labels_of(build(source, stride, "valid"), count)


def _with_zeros(x: Labels, axis: int, before: int, after: int) -> Labels:
    first, last = lb.zeroed(np.take(x, [0], axis)), lb.zeroed(np.take(x, [-1], axis))
    return np.concatenate([np.repeat(first, before, axis), x, np.repeat(last, after, axis)], axis)


def _convolve_within_a_step(tracer: Tracer, x: Labels, kernel: Reals, biases: Reals, window: Window) -> Labels:
    """A convolution along an axis that is not time is a dense layer on each patch."""
    lanes, length, channels = x.shape
    outputs, group_width, size = kernel.shape
    count = window.results(length)
    lb.check_shape((lanes, count, size, channels))
    weight_limits.check_count(outputs * size * channels)
    places = np.arange(count)[:, None] * window.stride + np.arange(size) * window.dilation
    patches = _with_zeros(x, 1, *window.pads(length))[:, places].reshape(lanes, count, size * channels)
    weights = np.zeros((outputs, size, channels))
    outputs_a_group = outputs // (channels // group_width)
    for output in range(outputs):
        first = output // outputs_a_group * group_width
        weights[output, :, first : first + group_width] = kernel[output].T
    return tracer.dense(patches, weights.reshape(outputs, -1), biases)


def convolve(tracer: Tracer, x: Labels, kernel: Reals, biases: Reals | None, window: Window) -> Labels:
    """Return a convolution of `x`, which is (lanes, length, channels), with each lane on its own.

    `kernel` is (outputs, channels in a group, size).
    """
    lanes, _, channels = x.shape
    outputs, group_width, size = kernel.shape
    groups = channels // group_width
    if channels % group_width or outputs % groups or size != window.size:
        raise Unsupported(f"{tracer.name} has a kernel of shape {kernel.shape}, which does not fit {channels} channels")
    offsets = np.zeros(outputs) if biases is None else biases
    if window.size == window.stride == 1 and groups == 1:
        return tracer.dense(x, kernel[..., 0], offsets)
    if not _is_time(x, 1):
        return _convolve_within_a_step(tracer, x, kernel, offsets, window)
    interleaved = x.swapaxes(0, 1).reshape(1, -1, channels)
    if lanes > 1 and window == Window(size) and _is_time(interleaved, 1):
        # The lanes are the phases of one sequence, which is how TensorFlow writes a dilated convolution.
        dilated = convolve(tracer, interleaved, kernel, offsets, Window(size, dilation=lanes))
        return dilated.reshape(-1, lanes, outputs).swapaxes(0, 1)
    if lanes > 1:
        tracer.repeat_weights()

    def build(source: Node, stride: int, padding: Padding) -> Node:
        return tracer.builder.conv(
            source,
            np.tile(kernel, (lanes, 1, 1)),
            np.tile(offsets, lanes),
            stride=stride,
            dilation=window.dilation,
            padding=padding,
            groups=groups * lanes,
            name=tracer.name,
        )

    return _slide(tracer, _rows(x, 1), window, build).reshape(-1, lanes, outputs).swapaxes(0, 1)


def convolve_2d(tracer: Tracer, x: Labels, kernel: Reals, biases: Reals | None, windows: Sequence[Window]) -> Labels:
    """Return a convolution of `x`, which is (batch, height, width, channels), if it slides along only one axis.

    `kernel` is (outputs, channels in a group, height, width), and `windows` has one for each of the two axes.
    """
    if x.ndim != 4:
        raise Unsupported(f"{tracer.name} is given a tensor of shape {list(x.shape)}, where it needs four axes")
    down, across = windows
    may_go_down, may_go_across = _stands_still(across, x.shape[2]), _stands_still(down, x.shape[1])
    if may_go_down and not (may_go_across and _is_time(x, 2)):
        return _convolve_down(tracer, x, kernel, biases, down, across)
    if may_go_across:
        turned = _convolve_down(tracer, x.swapaxes(1, 2), kernel.swapaxes(2, 3), biases, across, down)
        return turned.swapaxes(1, 2)
    raise Unsupported(f"{tracer.name} is a two-dimensional convolution, which is not supported")


def _stands_still(window: Window, length: int) -> bool:
    """Return whether a kernel mixes nothing along an axis, or has only one place on it."""
    return window.size == 1 or window.results(length) == 1


def _convolve_down(
    tracer: Tracer, x: Labels, kernel: Reals, biases: Reals | None, down: Window, across: Window
) -> Labels:
    """Convolve along the height, with a kernel that stands still along the width."""
    batch, height, width, channels = x.shape
    if across.size == 1:
        lanes = x[:, :, :: across.stride].swapaxes(1, 2).reshape(-1, height, channels)
        y = convolve(tracer, lanes, kernel[..., 0], biases, down)
        return y.reshape(batch, -1, *y.shape[1:]).swapaxes(1, 2)
    places = np.arange(across.size) * across.dilation - across.pads(width)[0]
    inside = (places >= 0) & (places < width)
    wide = x[:, :, places[inside]].swapaxes(2, 3).reshape(batch, height, -1)  # by channel, so groups stay together
    folded = kernel[..., inside].swapaxes(2, 3).reshape(len(kernel), -1, down.size)
    return convolve(tracer, wide, folded, biases, down)[:, :, None]


def pool(tracer: Tracer, x: Labels, axis: int, kind: str, window: Window) -> Labels:
    """Return the "max" or "average" of each place of a window along an axis. Neither counts its padding."""
    length = x.shape[axis]
    if length == 1 and window.results(length) == 1:
        return x
    if window.size == 1 and not _is_time(x, axis):
        return np.take(x, np.arange(0, length, window.stride), axis)
    if not _is_time(x, axis):
        return _pool_within_a_step(tracer, x, axis, kind, window)

    def build(source: Node, stride: int, padding: Padding) -> Node:
        return tracer.builder.pool(source, kind, window.size, stride, padding, name=tracer.name)

    pooled = _slide(tracer, _rows(x, axis), window, build)
    return np.moveaxis(pooled.reshape(-1, *np.delete(x.shape, axis)), 0, axis)


def _pool_within_a_step(tracer: Tracer, x: Labels, axis: int, kind: str, window: Window) -> Labels:
    length = x.shape[axis]
    count = window.results(length)
    lb.check_shape((count, length))
    tracer.repeat_weights()
    starts = np.arange(count)[:, None] * window.stride - window.pads(length)[0]
    if kind == "average":
        inside = (starts <= np.arange(length)) & (np.arange(length) < starts + window.size)
        means = tracer.dense(np.moveaxis(x, axis, -1), inside / inside.sum(axis=1, keepdims=True))
        return np.moveaxis(means, -1, axis)
    places = np.clip(starts + np.arange(window.size), 0, length - 1)
    rivals = np.moveaxis(x, axis, -1)[..., places]
    # Each round halves the candidates. Of an odd number, the middle one is in both halves.
    while (size := rivals.shape[-1]) > 1:
        half = (size + 1) // 2
        rivals = tracer.maximum(rivals[..., :half], rivals[..., -half:])
    return np.moveaxis(rivals[..., 0], -1, axis)


def reduce(tracer: Tracer, x: Labels, axes: Sequence[int], kind: str, keep_axes: bool) -> Labels:
    """Return the "max", "average" or "sum" over some axes."""
    every_axis = range(x.ndim)
    axes = sorted({every_axis[axis] for axis in axes})  # indexing resolves a negative axis, and refuses a wrong one
    pooling = "max" if kind == "max" else "average"
    reduced = x
    time_axes = [axis for axis in axes if lb.varies_in_time(x, axis)]
    other_axes = [axis for axis in axes if axis not in time_axes]
    for axis in time_axes + other_axes:
        if tracer.layout.streaming or not _is_time(reduced, axis):
            reduced = pool(tracer, reduced, axis, pooling, Window(reduced.shape[axis]))
            continue
        source = tracer.signals.gather(_rows(reduced, axis), tracer.name)
        pooled = tracer.labels_of(tracer.builder.global_pool(source, pooling, name=tracer.name), 1)
        reduced = np.expand_dims(pooled.reshape(np.delete(reduced.shape, axis)), axis)
    if kind == "sum":
        reduced = tracer.affine(reduced, x.size / reduced.size)
    return reduced if keep_axes else reduced.squeeze(tuple(axes))


def pad(tracer: Tracer, x: Value, widths: Sequence[Sequence[int]]) -> Value:
    """Return `x` with zeros before and after it on each axis."""
    if len(widths) != x.ndim or np.min(widths) < 0:
        raise Unsupported(f"{tracer.name} pads a tensor of shape {list(x.shape)} by {np.array(widths).tolist()}")
    lb.check_shape(tuple(size + sum(width) for size, width in zip(x.shape, widths, strict=True)))
    if not lb.is_labels(x):
        return np.pad(x, widths)
    for axis, (before, after) in enumerate(widths):
        if not before and not after:
            continue
        if tracer.layout.streaming or not _is_time(x, axis):
            x = _with_zeros(x, axis, before, after)
            continue
        source = tracer.signals.gather(_rows(x, axis), tracer.name)
        node = tracer.builder.pad(source, before, after, name=tracer.name)
        padded = tracer.labels_of(node, before + x.shape[axis] + after)
        x = np.moveaxis(padded.reshape(-1, *np.delete(x.shape, axis)), 0, axis)
    return x
