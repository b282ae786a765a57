"""The operations that compute each step from the same step of their operands."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.graph import Node
from sqnl_compiler.importers import activations
from sqnl_compiler.importers.activations import Activation
from sqnl_compiler.importers.settings import Unsupported
from sqnl_compiler.importers.tracing import labels as lb
from sqnl_compiler.importers.tracing.labels import Labels, Value
from sqnl_compiler.importers.tracing.layouts import Layout
from sqnl_compiler.importers.tracing.signals import Signal, Signals
from sqnl_compiler.importers.tracing.states import States


class Tracer:
    """Adds operations on tensors to a graph. Each takes and returns labels or constants, which broadcast as in NumPy.

    Every method raises InputError, naming the operation, for what the graph cannot hold. `name` is the operation
    that is being traced. `over_time` and `recurrence` have the operations that read several steps.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.builder = layout.builder()
        self.signals = Signals(self.builder, layout.streaming)
        self.states = States(self.signals, layout.without_history)
        self.input = self.signals.add(Signal(self.builder.input, layout.steps))
        self.name = "input"
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.first_dense_inputs = 0  # the number of values that the first dense layer read
        self._stepwise: dict[Hashable, Labels] = {}

    def labels_of(self, node: Node, steps: int) -> Labels:
        """Return the labels of a new node, as (steps, width)."""
        return self.signals.add(Signal(node, steps))

    def repeat_weights(self) -> None:
        """Say that a layer's weights are about to be stored more than once, which only some layouts allow."""
        if not self.layout.may_repeat_weights:
            raise InputError(f"{self.name} uses its weights more than once in a step")

    def dense(self, x: Value, weights: Reals, biases: Reals | None = None) -> Value:
        """Return `weights`, of (outputs, inputs), times the last axis of `x`, plus `biases`."""
        if weights.ndim != 2 or x.shape[-1] != weights.shape[1]:
            raise Unsupported(f"{self.name} has weights of shape {weights.shape}, but is given {x.shape[-1]} values")
        outputs = len(weights)
        offsets = np.zeros(outputs) if biases is None else biases
        if not lb.is_labels(x):
            return np.asarray(x @ weights.T + offsets)
        rows = x.reshape(-1, x.shape[-1])
        self.first_dense_inputs = self.first_dense_inputs or rows.shape[1]
        if self.signals.can_gather(rows):
            build = partial(self.signals.weigh, weights=weights, biases=offsets, name=self.name)
            result = self._each_row([rows], ("dense", weights.tobytes(), offsets.tobytes()), build)
        elif weights.size == 1:
            result = self.affine(rows, weights, offsets)
        else:
            result = self._dense_side_by_side(rows, weights, offsets)
        return result.reshape(*x.shape[:-1], outputs)

    def affine(self, x: Value, scale: Reals | float, offset: Reals | float = 0.0) -> Value:
        """Return scale * x + offset."""
        if not lb.is_labels(x):
            return np.asarray(scale * x + offset)

        def build(node: Node, scales: Reals, offsets: Reals) -> Node:
            return self.builder.affine(node, scales, offsets, name=self.name)

        return self._elementwise("affine", build, [x], [np.asarray(scale), np.asarray(offset)])

    def activate(self, x: Value, activation: Activation) -> Value:
        """Return the activation of each value."""
        if activation == activations.LINEAR:
            return x
        if not lb.is_labels(x):
            return activation.run(x)
        return self._elementwise(activation, lambda node: activation.add_to(self.builder, node, self.name), [x])

    def prelu(self, x: Value, slopes: Reals) -> Value:
        """Return x where it is positive, and slopes * x elsewhere."""
        return self._elementwise("prelu", partial(self.builder.leaky_relu, name=self.name), [x], [slopes])

    def add(self, left: Value, right: Value) -> Value:
        """Return left + right."""
        if lb.is_labels(left) and lb.is_labels(right):
            return self._elementwise("add", partial(self.builder.add, name=self.name), [left, right])
        varying, constant = (left, right) if lb.is_labels(left) else (right, left)
        return self.affine(varying, 1, constant)

    def subtract(self, left: Value, right: Value) -> Value:
        """Return left - right."""
        if not lb.is_labels(left):
            return self.affine(right, -1, left)
        return self.add(left, self.affine(right, -1, 0))

    def multiply(self, left: Value, right: Value) -> Value:
        """Return left * right."""
        if lb.is_labels(left) and lb.is_labels(right):
            return self._elementwise("multiply", partial(self.builder.multiply, name=self.name), [left, right])
        varying, constant = (left, right) if lb.is_labels(left) else (right, left)
        return self.affine(varying, constant, 0)

    def divide(self, left: Value, right: Value) -> Value:
        """Return left / right, for a constant divisor."""
        if lb.is_labels(right) or not right.all():
            raise Unsupported(f"{self.name} is not supported with a divisor that varies, or is zero")
        return self.affine(left, 1 / right)

    def maximum(self, left: Value, right: Value) -> Value:
        """Return the greater of each pair of values."""
        if not lb.is_labels(left):
            return self.maximum(right, left) if lb.is_labels(right) else np.asarray(np.maximum(left, right))
        if not lb.is_labels(right) and right.size == 1:
            return self.activate(left, Activation("clip", (float(right.item()), np.inf)))
        excess = self.activate(self.subtract(left, right), activations.RELU)
        return self.add(right, excess)

    def minimum(self, left: Value, right: Value) -> Value:
        """Return the lesser of each pair of values."""
        if not lb.is_labels(left):
            return self.minimum(right, left) if lb.is_labels(right) else np.asarray(np.minimum(left, right))
        excess = self.activate(self.subtract(right, left), activations.RELU)
        return self.subtract(right, excess)

    def softmax(self, x: Labels, axis: int = -1, kind: str = "softmax") -> Labels:
        """Return the "softmax" or "log-softmax" along an axis. It is left to the host, so only an output may be one."""
        moved = np.moveaxis(x, axis, -1)
        rows = moved.reshape(-1, moved.shape[-1])
        if not self.signals.can_gather(rows):
            raise InputError(f"the softmax of {self.name!r} is not over all the values of one step")
        signal = Signal(self.signals.gather(rows, self.name), len(rows), softmax=kind)
        return np.moveaxis(self.signals.add(signal).reshape(moved.shape), -1, axis)

    def concatenate(self, parts: Sequence[Value], axis: int) -> Value:
        """Return the parts, joined along an axis. A state that is followed by new steps is taken as their history."""
        parts = [part for part in parts if part.size] or parts
        varying = [part for part in parts if lb.is_labels(part)]
        if not varying:
            return np.concatenate(parts, axis)
        if len(parts) == len(varying) == 2:
            parts = [self.states.as_history(parts[0], parts[1], axis, self.name), parts[1]]
        edge = np.take(varying[0], [0], axis)
        joined = []
        for part in parts:
            if not lb.is_labels(part) and part.any():
                raise Unsupported(f"{self.name} joins constants other than zero to the signal, which is not supported")
            joined.append(part if lb.is_labels(part) else np.broadcast_to(lb.zeroed(edge), part.shape))
        return np.concatenate(joined, axis)

    def _elementwise(
        self, what: Hashable, build: Callable[..., Node], operands: Sequence[Labels], constants: Sequence[Reals] = ()
    ) -> Labels:
        """Return the result of `build`, which takes a node for each operand and then a row of each constant."""
        shape = np.broadcast_shapes(*(value.shape for value in (*operands, *constants)))
        lb.check_shape(shape)
        flat_operands = [np.broadcast_to(operand, shape).ravel() for operand in operands]
        flat_constants = [np.broadcast_to(constant, shape).ravel() for constant in constants]
        order = self._common_order(flat_operands)
        if any((constant[order] != constant[order[0]]).any() for constant in flat_constants):
            order = np.arange(order.size)[None]  # constants that differ from step to step need the whole window
        settings = [constant[order[0]].astype(np.float64) for constant in flat_constants]

        def on_rows(*rows: Labels) -> Node:
            return build(*(self.signals.gather(operand, self.name) for operand in rows), *settings)

        key = (what, *(setting.tobytes() for setting in settings))
        result = self._each_row([operand[order] for operand in flat_operands], key, on_rows)
        return lb.placed(result, order, shape)

    def _common_order(self, operands: Sequence[Labels]) -> Ints:
        """Return the rows, as indices, in which all the flat operands are sequences."""
        orders = [self.signals.by_step(operand) for operand in operands]
        order = max(orders, key=len)
        if len(operands) == 1 or all(self.signals.can_gather(operand[order]) for operand in operands):
            return order
        if any((operand[order] == operand[order[0]]).all() for operand in operands):
            raise InputError(
                f"{self.name} joins every step with one value of the whole window, "
                "as attention and squeeze-and-excitation do, which is not supported"
            )
        return np.arange(order.size)[None]  # one row, which holds the whole window

    def _dense_side_by_side(self, rows: Labels, weights: Reals, biases: Reals) -> Labels:
        """Apply a dense layer to several rows of each step, as a convolution with a group for each."""
        self.repeat_weights()
        order = self.signals.by_step(rows[:, 0])
        if not self.signals.can_gather(rows[order].reshape(len(order), -1)):
            order = np.arange(len(rows))[None]
        steps, groups = order.shape
        node = self.signals.gather(rows[order].reshape(steps, -1), self.name)
        kernel = np.tile(weights, (groups, 1))[..., None]
        node = self.builder.conv(node, kernel, np.tile(biases, groups), groups=groups, name=self.name)
        result = np.empty((len(rows), len(weights)), lb.LABEL)
        result[order] = self.labels_of(node, steps).reshape(steps, groups, -1)
        return result

    def _each_row(self, operands: Sequence[Labels], what: Hashable, build: Callable[..., Node]) -> Labels:
        """Return the labels of the node that `build` makes from the operands' rows.

        An operation on a single step is applied to the whole sequence, once. So a loop over the steps, or an
        unrolled TimeDistributed, gives one layer and not one for each step.
        """
        step = self._single_step(operands)
        if step is None:
            return self.labels_of(build(*operands), len(operands[0]))
        first_rows = [lb.shifted(operand, -step) for operand in operands]
        key = (what, *(row.tobytes() for row in first_rows))
        if key not in self._stepwise:
            steps = int(self.signals.steps_of(first_rows[0][0, 0]))
            sequences = [lb.shifted(row, np.arange(steps)[:, None]) for row in first_rows]
            self._stepwise[key] = self.signals.add(Signal(build(*sequences), steps, stepwise=True))
        return self._stepwise[key][step : step + 1]

    def _single_step(self, operands: Sequence[Labels]) -> int | None:
        """Return the step, if the operands are one and the same step of sequences that are read step by step."""
        if len(operands[0]) > 1:
            return None
        row = np.concatenate([operand[0] for operand in operands])
        lengths = self.signals.steps_of(row)
        step, length = int(row["step"][0]), int(lengths[0])
        all_alike = (row["step"] == step).all() and (lengths == length).all()
        if not all_alike or length < 2 or step < 0:
            return None
        sources = [self.signals.sources[source] for source in lb.sources_of(row)]
        signals = [source for source in sources if isinstance(source, Signal)]
        if step == length - 1 and not any(signal.stepwise for signal in signals):
            return None  # the usual last step of a window, whose layers run only once
        for signal in signals:
            signal.stepwise = True
        return step
