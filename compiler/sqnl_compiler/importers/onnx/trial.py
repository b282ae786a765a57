"""Runs an ONNX graph node by node on a trial input, to learn each tensor's shape and each constant's value.

Exporters build weights, zero states and changes of layout out of long runs of small nodes, each in its own way. Running
those nodes tells what they do. An If whose choice does not depend on the data is replaced by the branch that it takes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx.nodes import (
    SHAPE_ONLY,
    attributes,
    describe,
    input_name,
    is_random,
    operands,
    output_names,
)
from sqnl_compiler.importers.onnx.runtime import Runner, TooLarge

MAX_TRIAL_VALUES = 1 << 28  # in all the tensors of a trial together
_SHORT_LOOP = 1024  # iterations that any loop may take, whatever it reads
_TRAINING_MODE = 2  # the position of that input of a Dropout


def _sorted_nodes(graph: onnx.GraphProto) -> list[onnx.NodeProto]:
    """The nodes, each after those that it reads. Some converters do not sort them."""
    nodes = list(graph.node)
    producers = {name: index for index, node in enumerate(nodes) for name in node.output}
    needs = {}
    for index, node in enumerate(nodes):
        needs[index] = [producers[name] for name in operands(node) if name in producers]
    if all(needed < index for index in needs for needed in needs[index]):
        return nodes
    try:
        return [nodes[index] for index in TopologicalSorter(needs).static_order()]
    except CycleError as error:
        raise InputError("the file is not a valid ONNX model: its nodes form a cycle") from error


def origin(graph: onnx.GraphProto, name: str) -> str:
    """Return the tensor that `name` is a copy of, through any Identity nodes of the graph."""
    copies = {node.output[0]: node.input[0] for node in graph.node if node.op_type == "Identity"}
    while name in copies:
        name = copies.pop(name)
    return name


@dataclass(eq=False)
class Trial:
    """The value of every tensor on one input."""

    runner: Runner
    values: dict[str, Any]  # an array, or a list of arrays for an ONNX sequence
    varying: set[str]  # tensors that depend on the values of the inputs or on chance, and not only on shapes
    nodes: list[onnx.NodeProto] = field(default_factory=list)  # those that give varying tensors, in order
    size: int = 0  # how many values the nodes have given

    @property
    def outputs(self) -> list[str]:
        """The names of the model's outputs."""
        return [port.name for port in self.runner.model.graph.output]

    def run(self, graph: onnx.GraphProto) -> None:
        """Add the values of the graph's tensors. Raises InputError if a node cannot be run."""
        given = {port.name for port in graph.input} & self.values.keys()
        for tensor in graph.initializer:
            if tensor.name not in given:
                self.values[tensor.name] = numpy_helper.to_array(tensor)
        for node in _sorted_nodes(graph):
            if node.op_type == "If" and self._is_constant(node.input[0]):
                self._run_branch(node)
            else:
                self._run_node(node)

    def _is_constant(self, name: str) -> bool:
        return name in self.values and name not in self.varying

    def _run_branch(self, node: onnx.NodeProto) -> None:
        taken = "then_branch" if self.values[node.input[0]].all() else "else_branch"
        branch = attributes(node)[taken]
        self.run(branch)
        for inner, outer in zip(branch.output, node.output, strict=True):
            self._run_node(helper.make_node("Identity", [inner.name], [outer], node.name))

    def _run_node(self, node: onnx.NodeProto) -> None:
        if node.op_type == "Loop":
            self._check_loop(node)
        results = self.runner.run(node, self.values)
        self.values.update(results)
        self.size += sum(value.size for value in results.values() if isinstance(value, np.ndarray))
        if self.size > MAX_TRIAL_VALUES:
            raise TooLarge(f"the model is too large: up to {describe(node)}, its tensors hold {self.size:,} values")

        read = operands(node)
        if node.op_type == "CastLike":
            read = read[:1]  # the second gives only a type
        elif node.op_type in SHAPE_ONLY:
            read = []
        if self.is_random(node) or self.varying.intersection(read):
            self.varying.update(output_names(node))
            self.nodes.append(node)

    def _check_loop(self, loop: onnx.NodeProto) -> None:
        """A loop over the steps reads a step in each iteration, so it has no more iterations than values to read."""
        body = attributes(loop)["body"]
        count = self.values.get(input_name(loop, 0))
        condition = self.values.get(input_name(loop, 1))
        passes_condition_on = origin(body, body.output[0].name) == body.input[1].name
        if not passes_condition_on or (condition is not None and not condition.all()):
            return  # it may stop by itself, and `Session` stops it otherwise
        if count is None:
            raise TooLarge(f"{describe(loop)} would run for ever")
        values = [self.values.get(name, 0) for name in operands(loop)]
        most_read = max(len(value) if isinstance(value, list) else np.size(value) for value in values)
        iterations = int(count.ravel()[0])
        if iterations > max(most_read, _SHORT_LOOP):
            raise TooLarge(
                f"{describe(loop)} would run {iterations:,} times on tensors of at most {most_read:,} values: "
                "only a loop over the steps of the input is supported"
            )

    def is_random(self, node: onnx.NodeProto) -> bool:
        """Return whether the node draws random numbers, as a Dropout in training mode does."""
        if node.op_type == "Dropout":
            return bool(np.any(self.values.get(input_name(node, _TRAINING_MODE), False)))
        return is_random(node)

    def feeding(self, names: Sequence[str], stop: str | None = None) -> list[onnx.NodeProto]:
        """Return the varying nodes that compute the named tensors, in order, back as far as the tensor `stop`."""
        needed = set(names) - {stop}
        found = []
        for node in reversed(self.nodes):
            if needed.intersection(node.output):
                needed.update(name for name in operands(node) if name != stop)
                found.append(node)
        return found[::-1]

    def iterations(self, loop: onnx.NodeProto) -> int:
        """Return how many times a Loop or a Scan ran its body."""
        if loop.op_type == "Scan":
            given = attributes(loop)
            first_scanned = self.values[loop.input[-given["num_scan_inputs"]]]
            axes = given.get("scan_input_axes", [0])
            return int(first_scanned.shape[axes[0]])
        carried = len(loop.input) - 2  # after the count and the condition
        stacked = [name for name in loop.output[carried:] if name]
        if stacked:
            return len(self.values[stacked[0]])
        count = self.values.get(loop.input[0], 0)
        return int(np.ravel(count)[0])
