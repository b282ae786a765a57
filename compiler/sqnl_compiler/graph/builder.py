"""Building a float graph. Every method checks its shapes and sizes, and raises InputError with the layer's name."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import floats, order
from sqnl_compiler.graph import operations as ops
from sqnl_compiler.graph.model import Graph, Head, Node
from sqnl_compiler.graph.timing import Timing, latest

MAX_NODES = 2048
MAX_WIDTH = 4096  # values in a step of any node
MAX_SPAN = 1 << 16  # steps that one node may reach over, or pad with

Padding: TypeAlias = str | tuple[int, int]  # "valid", "causal", "same", or the steps before and after


def _finite(values: ArrayLike, what: str) -> Reals:
    array = np.array(values, np.float64)
    if not np.isfinite(array).all():
        raise InputError(f"{what} hold {array[~np.isfinite(array)][0]}")
    return array


def _by_column(values: ArrayLike | None, width: int, what: str) -> Reals:
    """Return `width` finite numbers, from as many, or from one. None is zero."""
    array = _finite(0.0 if values is None else values, what).ravel()
    if len(array) not in (1, width):
        raise InputError(f"{what} have {len(array)} values, where 1 or {width} would fit")
    return np.zeros(width) + array


def _check_counts(name: str, least: int, **counts: int) -> None:
    for what, count in counts.items():
        if not isinstance(count, int | np.integer) or not least <= count <= MAX_SPAN:
            raise InputError(f"{name} has a {what} of {count}: it must be from {least} to {MAX_SPAN:,}")


class Builder:
    """Each method adds a layer on the nodes that it is given, and returns the node of its result.

    `inputs` is the number of values in a step. `steps` is the number of steps that the model was saved for, or None
    for any number. `shape` and `channels_first` describe the model's own input: see `Graph`.
    """

    def __init__(
        self,
        inputs: int,
        steps: int | None = None,
        *,
        shape: Sequence[int | None] | None = None,
        channels_first: bool = False,
        name: str = "input",
    ) -> None:
        self._nodes: list[Node] = []
        self._steps = None if steps is None else int(steps)
        self._needs_window = False
        self._shape = None if shape is None else tuple(None if size is None else int(size) for size in shape)
        self._channels_first = channels_first
        self.input = self._append(name, ops.Input(), (), inputs, Timing())

    def steps(self, x: Node) -> int | None:
        """Return the number of steps of `x`, or None if that depends on the input's."""
        if self._steps is not None:
            return x.timing.results(self._steps)
        return 1 if x.timing.last_only else None

    # Layers that read only the present step.

    def dense(
        self,
        x: Node,
        weights: ArrayLike,
        biases: ArrayLike | None = None,
        activation: str = "linear",
        *,
        name: str = "dense",
    ) -> Node:
        """activation(weights x + biases), with weights of (outputs, inputs)."""
        matrix = np.asarray(weights, np.float64)
        vector = np.zeros(matrix.shape[:1]) if biases is None else np.asarray(biases, np.float64)
        return self.layer(x, floats.Dense(matrix, vector, activation, name))

    def affine(self, x: Node, scale: ArrayLike = 1.0, offset: ArrayLike = 0.0, *, name: str = "scaling") -> Node:
        """scale * x + offset, each one number or one for each column. A batch norm is one of these."""
        scales = _by_column(scale, x.width, f"{name}: the scales")
        offsets = _by_column(offset, x.width, f"{name}: the offsets")
        return self._like(x, name, ops.Affine(scales, offsets))

    def activation(self, x: Node, function: str, *, name: str = "activation") -> Node:
        """One of `floats.ACTIVATIONS`, or "relu6"."""
        if function == "linear":
            return x
        if function == "relu6":
            return self.clip(x, 0.0, 6.0, name=name)
        if function not in floats.ACTIVATIONS:
            raise InputError(f"{name}: the activation {function!r} is not one of {', '.join(floats.ACTIVATIONS)}")
        return self._like(x, name, ops.Activation(function))

    def leaky_relu(self, x: Node, slope: ArrayLike, *, name: str = "leaky_relu") -> Node:
        """A leaky ReLU, or with a slope for each column a PReLU."""
        return self._like(x, name, ops.LeakyReLU(_by_column(slope, x.width, f"{name}: the slopes")))

    def clip(self, x: Node, low: float, high: float, *, name: str = "clip") -> Node:
        """x held between two limits, either of which may be infinite."""
        if not low < high:
            raise InputError(f"{name} clips from {low} to {high}, which leaves nothing to vary")
        if math.isfinite(low) and math.isfinite(high):
            return self._like(x, name, ops.Clip(float(low), float(high)))
        if math.isinf(low) and math.isinf(high):
            return x
        if low == 0:
            return self.activation(x, "relu", name=name)
        # One limit is left: max(x, low) is low + relu(x - low), and min(x, high) is high - relu(high - x).
        sign, limit = (1.0, low) if math.isfinite(low) else (-1.0, high)
        inside = self.activation(self.affine(x, sign, -sign * limit, name=name), "relu", name=name)
        return self.affine(inside, sign, limit, name=name)

    def hard_sigmoid(self, x: Node, slope: float, offset: float = 0.5, *, name: str = "hard_sigmoid") -> Node:
        """clip(slope * x + offset, 0, 1). The slope is 0.2 in Keras 2 and ONNX, and 1/6 in Keras 3 and PyTorch."""
        return self.clip(self.affine(x, slope, offset, name=name), 0.0, 1.0, name=name)

    def hard_swish(self, x: Node, *, name: str = "hard_swish") -> Node:
        """x * clip(x / 6 + 0.5, 0, 1)."""
        return self.multiply(x, self.hard_sigmoid(x, 1 / 6, name=name), name=name)

    def select(self, x: Node, columns: ArrayLike | slice, *, name: str = "slice") -> Node:
        """Some columns of `x`, in the order given."""
        try:
            chosen = np.arange(x.width)[columns if isinstance(columns, slice) else np.ravel(columns)]
        except IndexError as error:
            raise InputError(f"{name} takes a column that {x.name} does not have: {error}") from error
        if np.array_equal(chosen, np.arange(x.width)):
            return x
        return self._append(name, ops.Select(chosen), (x,), len(chosen), x.timing)

    def concatenate(self, *sources: Node, name: str = "concatenate") -> Node:
        """The columns of the sources, side by side."""
        if len(sources) == 1:
            return sources[0]
        width = sum(source.width for source in sources)
        return self._append(name, ops.Concatenate(), sources, width, self._common_timing(sources, name))

    def add(self, *sources: Node, name: str = "add") -> Node:
        """The sum of the sources. One with a single column is added to every column."""
        return sources[0] if len(sources) == 1 else self._elementwise(name, ops.Add(), sources)

    def subtract(self, left: Node, right: Node, *, name: str = "subtract") -> Node:
        """left - right."""
        return self.add(left, self.affine(right, -1.0, name=name), name=name)

    def multiply(self, left: Node, right: Node, *, name: str = "multiply") -> Node:
        """left * right, element by element. One with a single column multiplies every column."""
        return self._elementwise(name, ops.Multiply(), (left, right))

    # Layers over time.

    def conv(
        self,
        x: Node,
        weights: ArrayLike,
        biases: ArrayLike | None = None,
        *,
        stride: int = 1,
        dilation: int = 1,
        padding: Padding = "valid",
        groups: int = 1,
        fill: ArrayLike = 0.0,
        name: str = "conv",
    ) -> Node:
        """A convolution over time, with weights of (outputs, inputs / groups, kernel), the oldest step first.

        "same" puts the odd step of padding at the end, as Keras and PyTorch do. `fill` is the padding's value.
        """
        kernel = _finite(weights, f"{name}: the weights")
        _check_counts(name, 1, stride=stride, dilation=dilation, groups=groups)
        if kernel.ndim != 3 or not kernel.size or kernel.shape[1] * groups != x.width or len(kernel) % groups:
            raise InputError(f"{name}: weights of shape {kernel.shape} do not fit {x.width} inputs in {groups} groups")
        outputs, _, size = kernel.shape
        vector = _by_column(biases, outputs, f"{name}: the biases")
        span = (size - 1) * int(dilation) + 1
        x = self.pad(x, *self._padding(x, padding, span, stride, name), fill=fill, name=name)
        if size == stride == groups == 1:
            return self.dense(x, kernel[..., 0], vector, name=name)
        operation = ops.Conv(kernel, vector, int(stride), int(dilation), int(groups))
        return self._over_window(x, name, operation, outputs, span, operation.stride)

    def pool(
        self,
        x: Node,
        kind: str,
        size: int,
        stride: int | None = None,
        padding: Padding = "valid",
        *,
        count_padding: bool = False,
        name: str = "pool",
    ) -> Node:
        """The "max" or "average" of `size` steps. The stride is `size` unless given.

        A maximum ignores its padding. So does an average, unless `count_padding` makes it count as zeros.
        """
        stride = size if stride is None else stride
        _check_counts(name, 1, size=size, stride=stride)
        if kind not in ("max", "average"):
            raise InputError(f"{name} pools by {kind!r}, where only 'max' and 'average' are supported")
        before, after = self._padding(x, padding, size, stride, name)
        if max(before, after) >= size:
            raise InputError(f"{name} has windows that hold nothing but padding")
        if (before or after) and kind == "average" and not count_padding:
            with_zeros = self.pool(x, kind, size, stride, (before, after), count_padding=True, name=name)
            return self.multiply(with_zeros, self._edge_gain(x, size, stride, before, after, name), name=name)
        x = self._padded(x, before, after, np.full(x.width, -np.inf if kind == "max" else 0.0), name)
        if size == stride == 1:
            return x
        return self._over_window(x, name, ops.Pool(kind, int(size), int(stride)), x.width, int(size), int(stride))

    def global_pool(self, x: Node, kind: str, *, name: str = "global_pool") -> Node:
        """The "max" or "average" of all the steps of a window."""
        steps = self._fixed_steps(x, name)
        if steps * x.width <= MAX_WIDTH:
            return self.pool(x, kind, steps, stride=1, name=name)
        # The engine need not remember all of a long window, if that is pooled a block at a time.
        root = math.isqrt(steps)
        divisors_near_root = (size for size in range(root, root // 2, -1) if steps % size == 0)
        block = next(divisors_near_root, root)
        missing = -steps % block  # the steps of padding that make the blocks whole
        blocks = self.pool(x, kind, block, padding=(missing, 0), count_padding=True, name=name)
        pooled = self.pool(blocks, kind, (steps + missing) // block, stride=1, name=name)
        return self.affine(pooled, (steps + missing) / steps, name=name) if kind == "average" else pooled

    def flatten(self, x: Node, *, channels_first: bool = False, name: str = "flatten") -> Node:
        """All the steps of a window as one: step by step as in Keras, or column by column as in PyTorch."""
        steps = self._fixed_steps(x, name)
        if steps == 1:
            return x
        flat = self._over_window(x, name, ops.Flatten(steps), steps * x.width, span=steps, stride=1)
        if not channels_first:
            return flat
        by_column = np.arange(flat.width).reshape(steps, x.width).T
        return self.select(flat, by_column, name=name)

    def last(self, x: Node, *, name: str = "last step") -> Node:
        """The last step of `x`."""
        if x.timing.last_only:
            return x
        if self._steps is None:
            return self._append(name, ops.Last(None), (x,), x.width, replace(x.timing, last_only=True))
        steps = self._fixed_steps(x, name)
        return self._over_window(x, name, ops.Last(steps - 1), x.width, span=steps, stride=1)

    def pad(self, x: Node, before: int, after: int = 0, *, fill: ArrayLike = 0.0, name: str = "pad") -> Node:
        """`x` with steps of `fill` added at its start and its end."""
        return self._padded(x, before, after, _by_column(fill, x.width, f"{name}: the padding's values"), name)

    def crop(self, x: Node, before: int, after: int = 0, *, name: str = "crop") -> Node:
        """`x` without its first `before` steps and its last `after`."""
        _check_counts(name, 0, start=before, end=after)
        if not before and not after:
            return x
        operation = ops.Crop(int(before), int(after))
        return self._over_window(x, name, operation, x.width, span=operation.before + operation.after + 1, stride=1)

    def delay(self, x: Node, steps: int, *, fill: ArrayLike = 0.0, name: str = "delay") -> Node:
        """`x` as it was `steps` steps ago, and `fill` before that. For a delay that closes a loop, see `state`."""
        return self.crop(self.pad(x, steps, fill=fill, name=name), 0, steps, name=name)

    # Recurrence. `cells` builds the cells that are not the engine's own from `state` and `close`.

    def layer(self, x: Node, layer: floats.Layer) -> Node:
        """A `floats.Dense`, `floats.LSTM` or `floats.GRU`, with its own name and any initial state."""
        if layer.inputs != x.width:
            raise InputError(f"{x.name} gives {x.width} values, but {layer.name} takes {layer.inputs}")
        if x.timing.last_only and not isinstance(layer, floats.Dense):
            raise InputError(f"{layer.name} is recurrent, so it cannot see only the last step")
        return self._append(layer.name, layer, (x,), layer.outputs, x.timing)

    def state(self, beside: Node, width: int, initial: ArrayLike | None = None, *, name: str = "state") -> Node:
        """A value that is carried from step to step, at the steps of `beside`. `close` says what it becomes."""
        if beside.timing.last_only:
            raise InputError(f"{name} is recurrent, so it cannot see only the last step")
        operation = ops.State(_by_column(initial, width, f"{name}: the initial values"))
        return self._append(name, operation, (), width, beside.timing)

    def close(self, state: Node, value: Node) -> None:
        """Make `value` the next step's `state`."""
        if value.width != state.width or value.timing != state.timing:
            raise InputError(f"{value.name} does not have the shape of {state.name}, which it replaces at each step")
        self._nodes[state.index] = replace(state, sources=(value.index,))

    def finish(
        self,
        *outputs: Node,
        names: Sequence[str] | None = None,
        softmax: Sequence[str | None] | None = None,
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> Graph:
        """Return the graph of `outputs`, without the nodes that they do not need.

        `names` and `softmax` have an entry for each output: see `Head`. The builder may be finished again.
        """
        if len(outputs) > 1:  # this refuses heads of different lengths
            self._common_timing(outputs, "the model's output")
        ancestors = order.ancestors([node.sources for node in self._nodes])
        needed: set[int] = set()
        for output in outputs:
            family = ancestors[output.index] | {output.index}
            if self.input.index not in family:
                raise InputError(f"{output.name} does not depend on the input")
            needed |= family

        places = {index: place for place, index in enumerate(sorted(needed))}
        nodes = []
        for index, place in places.items():
            node = self._nodes[index]
            if isinstance(node.operation, ops.State) and not node.sources:
                raise InputError(f"the state {node.name} is read, but never written")
            if index in ancestors[index] and not isinstance(node.operation, ops.Stepwise | ops.State):
                raise InputError(f"{node.name} reads several steps inside a feedback loop, which is not supported")
            nodes.append(replace(node, index=place, sources=tuple(places[source] for source in node.sources)))

        names = names or [node.name for node in outputs]
        softmax = softmax or [None] * len(outputs)
        described = zip(outputs, names, softmax, strict=True)
        heads = tuple(Head(places[node.index], name, ending) for node, name, ending in described)
        window = self._steps if self._needs_window else None
        return Graph(tuple(nodes), heads, window, self._shape, self._channels_first, tuple(notes), tuple(warnings))

    def _append(self, name: str, operation: ops.Operation, sources: Sequence[Node], width: int, timing: Timing) -> Node:
        if not 1 <= width <= MAX_WIDTH:
            raise InputError(f"{name} has {width:,} values in a step: the limits are 1 and {MAX_WIDTH:,}")
        if len(self._nodes) >= MAX_NODES:
            raise InputError(f"at {name} the model has over {MAX_NODES:,} operations, which is the limit")
        node = Node(len(self._nodes), name, operation, tuple(source.index for source in sources), int(width), timing)
        self._nodes.append(node)
        return node

    def _like(self, x: Node, name: str, operation: ops.Operation) -> Node:
        """Add a node that has the shape of its one source."""
        return self._append(name, operation, (x,), x.width, x.timing)

    def _elementwise(self, name: str, operation: ops.Operation, sources: Sequence[Node]) -> Node:
        width = max(source.width for source in sources)
        widened = []
        for source in sources:
            if source.width not in (1, width):
                raise InputError(f"{name} joins {source.width} values of {source.name} with {width} of another layer")
            widened.append(source if source.width == width else self.select(source, [0] * width, name=name))
        return self._append(name, operation, widened, width, self._common_timing(sources, name))

    def _common_timing(self, sources: Sequence[Node], name: str) -> Timing:
        """Return the timing of a node that reads step j of every source for its own step j."""
        timings = {source.timing for source in sources}
        if len(timings) == 1:
            return timings.pop()
        counts = {self.steps(source) for source in sources}
        periods = {timing.period for timing in timings}
        one_step_each = counts == {1}
        same_count_and_period = len(counts) == 1 and None not in counts and len(periods) == 1
        if one_step_each or same_count_and_period:
            self._needs_window = True
            return latest(timings)
        names = " and ".join(dict.fromkeys(source.name for source in sources))
        raise InputError(f"{name} joins {names}, which do not have the same steps")

    def _over_window(self, x: Node, name: str, operation: ops.Operation, width: int, span: int, stride: int) -> Node:
        """Add a node that reads `span` steps of `x` for each of its own, and then moves on by `stride`."""
        _check_counts(name, 1, reach=span)
        steps = self.steps(x)
        if steps is not None and steps < span:
            raise InputError(f"{name} reaches over {span:,} steps, but {x.name} has only {steps:,}")
        return self._append(name, operation, (x,), width, x.timing.windowed(span, stride))

    def _padded(self, x: Node, before: int, after: int, fill: Reals, name: str) -> Node:
        _check_counts(name, 0, padding=before)
        _check_counts(name, 0, padding=after)
        if not before and not after:
            return x
        if x.timing.last_only:
            raise InputError(f"{name} pads {x.name}, which has only the last step")
        operation = ops.Pad(int(before), int(after), fill)
        return self._append(name, operation, (x,), x.width, x.timing.padded(operation.before + operation.after))

    def _edge_gain(self, x: Node, size: int, stride: int, before: int, after: int, name: str) -> Node:
        """Return size / (size - m) for each window of a pooling, where m of its steps are padding.

        The padding fills a window from one end, so that gain is a convolution of a signal that is 1 only there.
        """
        if before and after and self._fixed_steps(x, name) < size - 1:
            raise InputError(f"{name} has windows that are padded at both ends")
        rises = np.diff(size / (size - np.arange(size)))  # of the gain, with each further step of padding
        zero = self.dense(x, np.zeros((1, x.width)), name=name)
        gains = []
        if before:
            kernel = np.append(rises, 0.0).reshape(1, 1, size)
            is_padding = self.pad(self.pad(zero, before, fill=1.0, name=name), 0, after, name=name)
            gains.append(self.conv(is_padding, kernel, stride=stride, name=name))
        if after:
            kernel = np.append(rises, 0.0)[::-1].reshape(1, 1, size)
            is_padding = self.pad(self.pad(zero, 0, after, fill=1.0, name=name), before, name=name)
            gains.append(self.conv(is_padding, kernel, stride=stride, name=name))
        return self.affine(self.add(*gains, name=name), offset=1.0, name=name)

    def _padding(self, x: Node, padding: Padding, span: int, stride: int, name: str) -> tuple[int, int]:
        """Return the steps of padding before and after."""
        if not isinstance(padding, str):
            return padding
        if padding == "valid":
            return 0, 0
        if padding == "causal":
            return span - 1, 0
        if padding != "same":
            raise InputError(f"{name} has the padding {padding!r}: use valid, causal or same")
        total = span - 1
        if stride > 1 and span > 1:
            after_last_start = (self._fixed_steps(x, name) - 1) % stride
            total = max(total - after_last_start, 0)
        return total // 2, total - total // 2

    def _fixed_steps(self, x: Node, name: str) -> int:
        """Return the steps of `x`, for a layer that depends on their number. The model then takes windows."""
        steps = self.steps(x)
        if steps is None:
            raise InputError(f"{name} needs a fixed number of steps, but the model's input has any number")
        self._needs_window = True
        return steps
