"""The float graph, and its evaluation in NumPy."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import floats, order
from sqnl_compiler.graph import operations as ops
from sqnl_compiler.graph.timing import Timing, latest


@dataclass(frozen=True, eq=False)
class Node:
    """A sequence of vectors, and how it is computed."""

    index: int  # its place in the graph
    name: str  # of the layer in the user's model
    operation: ops.Operation
    sources: tuple[int, ...]  # earlier nodes; only a State may read a later one
    width: int
    timing: Timing


@dataclass(frozen=True)
class Head:
    """One of the model's outputs."""

    node: int
    name: str
    softmax: str | None = None  # "softmax" or "log-softmax", if the model ends in one. It is left to the host


@dataclass(frozen=True, eq=False)
class Graph:
    """A trained model with one time axis. Its outputs are its heads, side by side. `Builder` makes one."""

    nodes: tuple[Node, ...]
    heads: tuple[Head, ...]
    window: int | None = None  # the steps that it takes, if its meaning depends on their number
    input_shape: tuple[int | None, ...] | None = None  # the model's own, without the batch axis; None is any length
    channels_first: bool = False  # in that shape, the columns come before the steps
    notes: tuple[str, ...] = ()  # what the user should know, such as a softmax left to the host
    warnings: tuple[str, ...] = ()  # what was assumed, and may be wrong

    @property
    def inputs(self) -> int:
        """The number of values in a step of the input."""
        return self.nodes[0].width

    @property
    def outputs(self) -> int:
        """The number of values in a step of the output."""
        return sum(self.nodes[head.node].width for head in self.heads)

    @property
    def timing(self) -> Timing:
        """When there are outputs."""
        return latest([self.nodes[head.node].timing for head in self.heads])

    @property
    def slides(self) -> bool:
        """Whether this is a window model that, on a longer input, gives the outputs of one window after another.

        The windows are then `timing.period` steps apart. Padding and recurrence both mark where a window starts.
        """
        if self.window is None or self.timing.results(self.window) != 1:
            return False
        marks_the_start = floats.LSTM | floats.GRU | ops.State | ops.Pad
        if any(isinstance(node.operation, marks_the_start) for node in self.nodes):
            return False
        joins = [*(node.sources for node in self.nodes), [head.node for head in self.heads]]
        return all(len({self.nodes[index].timing.period for index in joined}) <= 1 for joined in joins)

    def check_steps(self, steps: int) -> None:
        """Raise InputError unless the model can take a sequence of `steps` steps."""
        if self.window is not None:
            too_short = steps < self.window
            too_long = steps > self.window and not self.slides
            if too_short or too_long:
                raise InputError(f"the model takes windows of {self.window:,} steps, but a sequence has {steps:,}")
        if not self.timing.results(steps):
            raise InputError(f"the model needs {self.timing.lag + 1:,} steps for an output, but a sequence has {steps}")

    def run(self, x: ArrayLike) -> Reals:
        """Return the outputs, before any softmax: (sequences, steps, inputs) to (sequences, results, outputs).

        Raises InputError if the model cannot take that shape.
        """
        x = np.asarray(x, np.float64)
        if x.ndim != 3 or x.shape[2] != self.inputs or not x.size:
            raise InputError(f"the input has shape {x.shape}, not (sequences, steps, {self.inputs})")
        self.check_steps(x.shape[1])

        values = {0: x}
        readers = Counter(source for node in self.nodes for source in node.sources)
        readers.update(head.node for head in self.heads)
        _input_group, *groups = order.groups([node.sources for node in self.nodes])  # the input has its value already
        for group in groups:
            members = [self.nodes[index] for index in group.members]
            if group.is_loop:
                values |= _run_loop(members, values, len(x), members[0].timing.results(x.shape[1]))
            else:
                values[members[0].index] = _run_node(members[0], values)
            for source in (source for node in members for source in node.sources):
                readers[source] -= 1
                if not readers[source]:
                    del values[source]  # a deep model on long samples would not fit in memory
        return ops.Concatenate().run(*_aligned([values[head.node] for head in self.heads]))


def _aligned(sources: list[Reals]) -> list[Reals]:
    """Cut the sources to the steps that all of them have. They differ only while a window model slides."""
    steps = min(source.shape[1] for source in sources)
    return [source[:, :steps] for source in sources]


def _run_node(node: Node, values: dict[int, Reals]) -> Reals:
    assert not isinstance(node.operation, ops.Input)
    return node.operation.run(*_aligned([values[source] for source in node.sources]))


def _run_loop(members: list[Node], values: dict[int, Reals], sequences: int, steps: int) -> dict[int, Reals]:
    """Return the results of a loop's nodes, computed one step at a time."""
    results = {node.index: np.empty((sequences, steps, node.width)) for node in members}
    outside = {source for node in members for source in node.sources} - set(results)
    for step in range(steps):
        now = {source: values[source][:, step : step + 1] for source in outside}
        for node in members:
            result = results[node.index][:, step : step + 1]
            if not isinstance(node.operation, ops.State):
                result[...] = _run_node(node, now)
            elif step == 0:
                result[...] = node.operation.initial
            else:
                result[...] = results[node.sources[0]][:, step - 1 : step]
            now[node.index] = result
    return results
