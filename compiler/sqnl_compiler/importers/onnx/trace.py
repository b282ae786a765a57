"""Gives every varying tensor of a trial its labels, node by node. What cannot be read gets the reason instead."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import onnx
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.reals import finite
from sqnl.params import Ints
from sqnl_compiler.importers.onnx.algebra import Affine
from sqnl_compiler.importers.onnx.atoms import Curve, Function, Product, Sum
from sqnl_compiler.importers.onnx.cell_matching import as_cell
from sqnl_compiler.importers.onnx.curves import Activation, is_uniform
from sqnl_compiler.importers.onnx.labels import Signals
from sqnl_compiler.importers.onnx.nodes import (
    STANDARD_DOMAINS,
    describe,
    input_name,
    operands,
    output_names,
    unsupported,
)
from sqnl_compiler.importers.onnx.steps import Rows
from sqnl_compiler.importers.onnx.trial import Trial

Labels: TypeAlias = Any  # an array of labels, or a list of such arrays for an ONNX sequence


class Operator(NamedTuple):
    """How to read one kind of node."""

    read: "Callable[[Trace, onnx.NodeProto], list[Labels]]"  # gives the labels of the outputs, or raises InputError
    attributes: tuple[str, ...] | None = ()  # a node that has any other is refused. None leaves that to `read`
    has_weights: bool = False
    takes_unreadable: bool = False  # its inputs may hold unreadable values, which it moves or looks at itself


def operator_key(node: onnx.NodeProto) -> str:
    """Return the node's key in a table of operators: its type, after its domain unless that is the standard one."""
    return node.op_type if node.domain in STANDARD_DOMAINS else f"{node.domain}.{node.op_type}"


@dataclass(eq=False)
class Trace:
    """The labels of a trial's tensors, and the operations on labels that the operators share."""

    trial: Trial
    activations: Mapping[str, Activation]  # as `curves.find` gives them
    operators: Mapping[str, Operator]
    signals: Signals
    labels: dict[str, Labels]  # by tensor
    weighted_nodes_read: int = 0  # a measure of how far the trace got

    def follow(self) -> None:
        """Label every varying tensor that has no labels yet."""
        for node in self.trial.nodes:
            try:
                found = dict(zip(node.output, self._read(node), strict=False))
                fault = InputError(f"a further output of {describe(node)} is not supported")
            except InputError as error:
                found = {}
                fault = error
            for name in output_names(node):
                if name not in self.labels:
                    self.labels[name] = found[name] if name in found else self.unreadable(name, fault)

    def _read(self, node: onnx.NodeProto) -> list[Labels]:
        if self.trial.is_random(node):
            raise InputError(f"{describe(node)} draws random numbers on each call, which compiled weights cannot")
        if activation := self.activations.get(node.output[0]):
            return [self.activated(self.labels[activation.root], describe(node), activation.function)]

        operator = self.operators.get(operator_key(node))
        if operator is None or not operator.takes_unreadable:
            self.check_operands(node)
        if operator is None:
            raise unsupported(node)
        for attribute in node.attribute:
            if operator.attributes is not None and attribute.name not in operator.attributes:
                raise unsupported(node, f"with the attribute {attribute.name!r}")
        results = operator.read(self, node)
        if operator.has_weights:
            self.weighted_nodes_read += 1
        return results

    def check_operands(self, node: onnx.NodeProto) -> None:
        """Raise the fault of any operand that cannot be read, so that a refusal names the earliest cause."""
        for name in operands(node):
            if isinstance(self.labels.get(name), np.ndarray):
                self.signals.check_readable(self.labels[name])

    # The inputs of a node.

    def unreadable(self, name: str, fault: InputError) -> Labels:
        """Return labels of the named tensor's shape that cannot be read, because of that fault."""
        value = self.trial.values[name]
        if isinstance(value, list):
            return [self.signals.unreadable(fault, np.shape(item)) for item in value]
        is_padding = name not in self.trial.varying and is_uniform(value)
        constant = float(value.flat[0]) if is_padding else None
        return self.signals.unreadable(fault, np.shape(value), constant)

    def to_move(self, node: onnx.NodeProto, name: str) -> Labels:
        """Return the labels of a tensor that a node moves. A constant has labels that are good only as padding."""
        if name in self.labels:
            return self.labels[name]
        return self.unreadable(name, InputError(f"{describe(node)} puts constants among the values"))

    def varies(self, node: onnx.NodeProto, position: int) -> bool:
        """Return whether the node has an input at that position that is not a constant."""
        return input_name(node, position) in self.trial.varying

    def constant(self, node: onnx.NodeProto, position: int, default: ArrayLike | None = None) -> Reals:
        """Return an input that must be a finite constant, or `default` if it is left out."""
        name = input_name(node, position)
        if name in self.trial.varying:
            raise InputError(f"{describe(node)} takes {name!r}, which varies, where only a constant is supported")
        if not name:
            return np.array(default)
        return finite(f"{name!r}, read by {describe(node)},", self.trial.values[name])

    def data(self, node: onnx.NodeProto, position: int = 0) -> Ints:
        """Return the labels of an input that must vary."""
        if not self.varies(node, position):
            raise unsupported(node, "with a constant in place of its data")
        labels: Ints = self.labels[node.input[position]]
        return labels

    def result_shape(self, node: onnx.NodeProto) -> tuple[int, ...]:
        """Return the shape of the node's first output in the trial."""
        return tuple(np.shape(self.trial.values[node.output[0]]))

    # Operations. Each takes labels, and the title of the node for messages, and returns the labels of the result.

    def each(self, labels: Ints, name: str, function: Callable[[Affine], Affine]) -> Ints:
        """Apply a function that does the same to every value."""
        order = self.signals.by_place(labels, name)
        affine, places = self.signals.rows(labels.ravel()[order], name)
        return self._scattered(Rows(function(affine), places), order, labels.shape, name)

    def along(self, labels: Ints, axis: int, name: str, function: Callable[[Affine], Affine]) -> Ints:
        """Apply a function to the vectors that lie along one axis."""
        vectors = np.moveaxis(labels, axis, -1)
        affine, places = self.signals.rows(vectors.reshape(-1, vectors.shape[-1]), name)
        result = self.signals.new(function(affine), places).reshape(*vectors.shape[:-1], -1)
        return np.moveaxis(result, -1, axis)

    def dense(self, labels: Ints, axis: int, name: str, matrix: Reals) -> Ints:
        """Multiply the vectors that lie along one axis by a matrix of (outputs, inputs)."""
        return self.along(labels, axis, name, lambda affine: affine.mapped(matrix, name))

    def curve(self, operand: Affine, name: str, function: Function) -> Affine:
        """Return an activation of a map."""
        return Affine.of(self.signals.atoms.share(Curve(name, operand.width, operand.steps, operand, function)))

    def activated(self, labels: Ints, name: str, function: Function) -> Ints:
        """Apply an activation to every value."""
        return self.each(labels, name, lambda affine: self.curve(affine, name, function))

    def with_constants(
        self, labels: Ints, name: str, constants: list[ArrayLike], function: Callable[..., Affine]
    ) -> Ints:
        """Apply a function value by value. It is given the map, and then each constant's value for each column."""
        labels, *spread = np.broadcast_arrays(labels, *constants)
        orders = [self.signals.by_place(labels, name)]
        if labels.ndim == 2 and len(labels) == self.signals.sequences:  # it may be a flattened sequence
            orders.append(self.signals.by_sequence(labels, name))
        for order in orders:
            by_row = [values.ravel()[order].astype(np.float64) for values in spread]
            if all((values == values[0]).all() for values in by_row):
                affine, places = self.signals.rows(labels.ravel()[order], name)
                result = function(affine, *(values[0] for values in by_row))
                return self._scattered(Rows(result, places), order, labels.shape, name)
        raise InputError(f"{name} has a constant that differs from step to step")

    def scaled(self, labels: Ints, name: str, scales: ArrayLike, offsets: ArrayLike = 0.0) -> Ints:
        """Give scales * values + offsets, broadcast as NumPy does."""
        labels, scales, offsets = np.broadcast_arrays(labels, scales, offsets)
        if not np.isfinite(scales).all() or not np.isfinite(offsets).all():
            raise InputError(f"{name} divides by zero")
        if np.all(scales == 1) and not np.any(offsets):
            return labels
        return self.with_constants(labels, name, [scales, offsets], Affine.scaled)

    def added(self, left: Ints, right: Ints, name: str, factor: float = 1.0) -> Ints:
        """Give left + factor * right."""

        def add(first: Affine, second: Affine) -> Affine:
            second = second.scaled(factor)
            total = first.plus(second, name)
            if len(total.terms) <= 1 or total.may_be_in_cell:
                return total
            return Affine.of(self.signals.atoms.share(Sum(name, total.width, total.steps, first, second)))

        return self._paired(left, right, name, add)

    def multiplied(self, left: Ints, right: Ints, name: str) -> Ints:
        """Give left * right."""

        def multiply(first: Affine, second: Affine) -> Affine:
            steps = max(first.steps, second.steps)
            return Affine.of(self.signals.atoms.share(Product(name, first.width, steps, first, second)))

        return self._paired(left, right, name, multiply)

    def _paired(self, left: Ints, right: Ints, name: str, function: Callable[[Affine, Affine], Affine]) -> Ints:
        sides = np.broadcast_arrays(left, right)
        order = self._common_order(list(sides), name)
        pieces = [self.signals.rows(side.ravel()[order], name) for side in sides]
        (first, second), places = self.signals.steps.aligned(pieces, name)
        return self._scattered(Rows(function(first, second), places), order, sides[0].shape, name)

    def _common_order(self, sides: list[Ints], name: str) -> Ints:
        """How to group two tensors into rows. A carried state has no places, so it follows the other side."""
        leading = [side for side in sides if self.signals.has_steps(side)]
        if not leading:
            leading = [side for side in sides if not self.signals.state_name(side)]
        if not leading:
            leading = sides
        orders = [self.signals.by_place(side, name) for side in leading]
        may_be_flattened = sides[0].ndim == 2
        return min(orders, key=len) if may_be_flattened else max(orders, key=len)

    def _scattered(self, rows: Rows, order: Ints, shape: tuple[int, ...], name: str) -> Ints:
        """The labels of a tensor of that shape, whose flat indices `order` hold the rows."""
        affine = as_cell(rows.affine, name, rows.places)
        result = np.empty(order.size, np.int64)
        result[order] = self.signals.new(affine, rows.places)
        return result.reshape(shape)
