"""The sources that labels refer to, and the way from rows of labels back to a node of the graph."""

from dataclasses import dataclass, field

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.graph import Builder, Node
from sqnl_compiler.graph.builder import MAX_WIDTH
from sqnl_compiler.importers import weights as weight_limits
from sqnl_compiler.importers.settings import Unsupported
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Labels


@dataclass(eq=False)
class Signal:
    """A node of the graph, with the number of steps that it has in one call of the model."""

    node: Node
    steps: int
    softmax: str | None = None  # the labels stand for this function of the node, which only an output may have
    refusal: str | None = None  # why no layer can read it
    stepwise: bool = False  # layers read it one step at a time, as in a loop


@dataclass(eq=False)
class State:
    """A tensor that the model keeps from one call to the next. Its labels have one step, and a column a value."""

    name: str
    initial: Reals  # flat
    parts: list[tuple[Ints, Node]] = field(default_factory=list)  # columns that layers read, with their node
    steps: int = 1


class Signals:
    """The sources of one trace.

    With `streaming`, the calls of the model follow each other as one sequence. Otherwise one call is a whole sequence.
    """

    def __init__(self, builder: Builder, streaming: bool) -> None:
        self.builder = builder
        self.streaming = streaming
        self.sources: list[Signal | State] = []

    def add(self, source: Signal | State) -> Labels:
        """Register a source, and return its labels as (steps, width)."""
        self.sources.append(source)
        width = source.node.width if isinstance(source, Signal) else len(source.initial)
        return lb.of_source(len(self.sources) - 1, source.steps, width)

    def steps_of(self, labels: Labels) -> Ints:
        """Return, for each label, the steps that its source has in one call."""
        counts = np.array([*(source.steps for source in self.sources), 0])  # the last is that of ZERO
        steps: Ints = counts[labels["source"]]
        return steps

    def can_gather(self, rows: Labels) -> bool:
        """Return whether the rows are the steps of a node. In a stream, they must also go on into the next call."""
        if not lb.is_sequence(rows):
            return False
        if not self.streaming or len(rows) == 1:
            return True
        covered = (rows[1]["step"] - rows[0]["step"]) * len(rows)
        fills_the_call = covered == self.steps_of(rows[0])  # for each column
        is_not_padding = rows[0]["source"] != lb.ZERO
        return bool(fills_the_call[is_not_padding].all())

    def by_step(self, labels: Labels) -> Ints:
        """Return indices into the flattened labels, in rows that `gather` takes."""
        order = lb.by_step(labels)
        return order if self.can_gather(labels.ravel()[order]) else np.arange(labels.size)[None]

    def gather(self, rows: Labels, name: str) -> Node:
        """Return a node that has a step for each row, and a column for each label in it."""
        sources = [source for source in lb.sources_of(rows[0]) if source != lb.ZERO]
        if not sources:
            raise InputError(f"{name} reads nothing but padding")
        places = [np.flatnonzero(rows[0]["source"] == source) for source in sources]
        parts = [self._from_one_source(rows[:, own], name) for own in places]
        joined = self.builder.concatenate(*parts, name=name)
        filled = np.concatenate(places)
        if len(filled) == rows.shape[1]:
            return self.builder.select(joined, np.argsort(filled), name=name)
        self._check_width(rows.shape[1], name)
        placing = np.eye(rows.shape[1])[:, filled]  # it puts each column in its place, and leaves the padding zero
        return self.builder.dense(joined, placing, name=name)

    def weigh(self, rows: Labels, weights: Reals, biases: Reals | None, name: str) -> Node:
        """Return a node that is `weights` times each row, plus `biases`. Rows of several steps give a convolution."""
        real = rows[0]["source"] != lb.ZERO
        if not real.all() and real.any():
            rows, weights = rows[:, real], weights[:, real]
        if len(lb.sources_of(rows[0])) == 1 and self._slides(rows):
            return self._convolved(rows, weights, biases, name)
        return self.builder.dense(self.gather(rows, name), weights, biases, name=name)

    def with_history(self, rows: Labels, span: int, stride: int, name: str) -> Node:
        """In a stream, return the node over which a window of `span` rows slides by `stride` rows.

        The rows are consecutive steps, and the first of them may be from earlier calls, which start as zeros.
        """
        first = rows[0]
        start = int(first["step"][0])
        signal = self._signal(first, name)
        in_order = (rows == lb.shifted(first, np.arange(len(rows))[:, None])).all()
        windows = (len(rows) - span) // stride + 1
        if len(lb.sources_of(first)) > 1 or (first["step"] != start).any() or not in_order:
            raise InputError(f"{name} does not read the steps of one layer in order")
        if windows * stride != signal.steps:
            raise InputError(f"{name} does not slide evenly from one call into the next")
        return self._aligned(self.builder.select(signal.node, first["column"], name=name), start, span, stride, name)

    def _signal(self, labels: Labels, name: str) -> Signal:
        source = int(labels["source"].flat[0])
        signal = None if source == lb.ZERO else self.sources[source]
        if not isinstance(signal, Signal):
            raise InputError(f"{name} reads a state or a padding as if it were a sequence")
        if signal.refusal:
            raise Unsupported(signal.refusal)
        if signal.softmax:
            raise Unsupported(f"the softmax of {signal.node.name!r} is not at the end of the model")
        return signal

    def _stride(self, rows: Labels) -> int:
        """Return the steps from one row to the next, of rows from one source."""
        if len(rows) > 1:
            return int(rows[1, 0]["step"] - rows[0, 0]["step"])
        return int(self.steps_of(rows[0, 0])) if self.streaming else 1

    def _slides(self, rows: Labels) -> bool:
        """Return whether rows from one source are a window that slides, or a step that skips."""
        if len(rows) == 1 and not self.streaming:
            return False
        return bool(np.ptp(rows[0]["step"]) > 0 or self._stride(rows) > 1)

    def _from_one_source(self, rows: Labels, name: str) -> Node:
        source = self.sources[rows[0, 0]["source"]]
        if isinstance(source, State):
            return self._state_node(source, rows[0]["column"], name)
        if self._slides(rows):
            self._check_width(rows.shape[1], name)
            return self._convolved(rows, np.eye(rows.shape[1]), None, name)

        signal = self._signal(rows, name)
        steps, columns = rows[0]["step"], rows[0]["column"]
        start, end = int(steps.min()), int(rows[-1]["step"].max())
        builder, node = self.builder, signal.node
        if self.streaming:
            return self._aligned(builder.select(node, columns, name=name), start, 1, 1, name)
        after = signal.steps - 1 - end
        if len(rows) > 1 or signal.steps == 1:
            return builder.crop(builder.select(node, columns, name=name), start, after, name=name)
        if start == end:
            return builder.select(builder.last(builder.crop(node, 0, after, name=name), name=name), columns, name=name)
        flat = builder.flatten(builder.crop(node, start, after, name=name), name=name)
        return builder.select(flat, (steps - start) * node.width + columns, name=name)

    def _convolved(self, rows: Labels, weights: Reals, biases: Reals | None, name: str) -> Node:
        signal, stride = self._signal(rows, name), self._stride(rows)
        start = int(rows[0]["step"].min())
        offsets = rows[0]["step"] - start
        span = int(offsets.max()) + 1
        dilation = max(int(np.gcd.reduce(offsets)), 1)
        columns, channels = np.unique(rows[0]["column"], return_inverse=True)
        shape = (len(weights), len(columns), (span - 1) // dilation + 1)
        weight_limits.check_count(int(np.prod(shape)))
        kernel = np.zeros(shape)
        for channel, offset, own_weights in zip(channels, offsets, weights.T, strict=True):
            kernel[:, channel, offset // dilation] += own_weights

        node = self.builder.select(signal.node, columns, name=name)
        if self.streaming:
            node = self._aligned(node, start, span, stride, name)
        else:
            after = signal.steps - 1 - int(rows[-1]["step"].max())
            node = self.builder.crop(node, start, after if after >= stride else 0, name=name)
        return self.builder.conv(node, kernel, biases, stride=stride, dilation=dilation, name=name)

    def _aligned(self, node: Node, start: int, span: int, stride: int, name: str) -> Node:
        """Return a stream, padded and cropped so that its first window begins at step `start`.

        Each window then gives its result at the end of its `stride` steps, so all branches keep in step.
        """
        padded = self.builder.pad(node, max(-start, 0), name=name)
        return self.builder.crop(padded, max(start, 0), stride - start - span, name=name)

    def _state_node(self, state: State, columns: Ints, name: str) -> Node:
        """Return the node that carries some columns of a state. `states.close` later says what it becomes."""
        for known, node in state.parts:
            if np.array_equal(known, columns):
                return node
        once_a_call = [source for source in self.sources if isinstance(source, Signal) and source.steps == 1]
        if not self.streaming or not once_a_call:
            raise InputError(f"{name} reads the state {state.name!r}, which changes only once in several steps")
        node = self.builder.state(once_a_call[0].node, len(columns), state.initial[columns], name=state.name)
        state.parts.append((columns, node))
        return node

    @staticmethod
    def _check_width(width: int, name: str) -> None:
        if width > MAX_WIDTH:
            raise InputError(f"{name} has {width:,} values in a step: the limit is {MAX_WIDTH:,}")
