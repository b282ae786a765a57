"""Runs a file in LiteRT, the interpreter of its makers, so that a reading can be compared with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.reading import CHECKED_STEPS, Pairs, windows
from sqnl_compiler.importers.tflite.files import Subgraph, Tensor
from sqnl_compiler.importers.tracing.layouts import Layout

NAME = "LiteRT"
_WINDOWS = 32  # that are played, of a model without a state
_STREAMS = 2  # of one with a state


def is_installed() -> bool:
    """Return whether the package ai-edge-litert is there."""
    return find_spec("ai_edge_litert") is not None


def _stored(tensor: Tensor, values: NDArray[Any]) -> NDArray[Any]:
    """Return real values in a tensor's own type, rounded and saturated if that is quantised."""
    if tensor.quantisation is None:
        return values.astype(tensor.type)
    words = np.round(values / tensor.quantisation.scales + tensor.quantisation.zero_points)
    limits = np.iinfo(tensor.type)
    return np.asarray(np.clip(words, limits.min, limits.max).astype(tensor.type))


@dataclass(frozen=True, eq=False)
class Player:
    """A file, and how the steps of a reading lie in its inputs and outputs."""

    content: bytes
    main: Subgraph
    inputs: list[int]
    outputs: list[int]
    states: dict[int, int]  # the output that each state input is given next
    layout: Layout
    output_orders: list[Ints]
    streams: bool

    def play(self, sequences: Sequence[Reals]) -> Pairs:
        """Return some of the samples, and the file's outputs for them. Raises InputError if LiteRT cannot run it."""
        steps = self.layout.steps
        if self.streams:
            longest = max(map(len, sequences))
            calls = max(min(longest, CHECKED_STEPS) // steps, 1)
            x = windows(sequences, calls * steps, _STREAMS)
        else:
            x = windows(sequences, steps, _WINDOWS)
        try:
            return [(x, np.stack([self._run(sequence) for sequence in x]))]
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{NAME} cannot run the file, so its reading cannot be checked: {error}") from error

    def round_inputs(self, x: Reals) -> Reals:
        """Return samples as a quantised file rounds and saturates them, at its inputs or just after them."""
        # The operators go in reverse, so that the first to read a tensor is the one that stays in the dict.
        first_readers = {operator.inputs[:1]: operator for operator in reversed(self.main.operators)}
        width = x.shape[-1]
        column_numbers = np.broadcast_to(np.arange(width), (self.layout.steps, width))
        columns = self.layout.tensors(column_numbers)  # for each input tensor, the columns that go into it
        rounded = x.copy()
        for index, own_columns in zip(self.inputs, columns, strict=True):
            reader = first_readers.get((index,))
            tensor = self.main.tensors[index]
            if tensor.quantisation is None and reader is not None and reader.kind == "QUANTIZE":
                tensor = self.main.tensors[reader.outputs[0]]
            if tensor.quantisation is not None:
                own = np.unique(own_columns)
                rounded[..., own] = tensor.quantisation.real(_stored(tensor, x[..., own]))
        return rounded

    def _started(self) -> Any:
        from ai_edge_litert.interpreter import Interpreter, OpResolverType

        plain_kernels = OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES
        interpreter = Interpreter(model_content=self.content, experimental_op_resolver_type=plain_kernels)
        for index, shape in zip(self.inputs, self.layout.tensor_shapes, strict=True):
            if int(np.prod(shape)) != int(np.prod(self.main.tensors[index].shape)):
                interpreter.resize_tensor_input(index, shape)
        interpreter.allocate_tensors()
        return interpreter

    def _real(self, interpreter: Any, index: int) -> Reals:
        values, quantisation = interpreter.get_tensor(index), self.main.tensors[index].quantisation
        return np.asarray(values, np.float64) if quantisation is None else quantisation.real(values)

    def _run(self, sequence: Reals) -> Reals:
        """Return the outputs for one sequence, from a fresh state, as (steps, values)."""
        interpreter = self._started()
        given: dict[int, NDArray[Any]] = {index: np.zeros(self.main.tensors[index].shape) for index in self.states}
        results = []
        for rows in sequence.reshape(-1, self.layout.steps, sequence.shape[-1]):
            given.update(zip(self.inputs, self.layout.tensors(rows), strict=True))
            for index, values in given.items():
                shape = interpreter.get_tensor(index).shape
                interpreter.set_tensor(index, _stored(self.main.tensors[index], values.reshape(shape)))
            interpreter.invoke()
            given = {index: self._real(interpreter, output) for index, output in self.states.items()}
            outputs = zip(self.outputs, self.output_orders, strict=True)
            results.append(np.hstack([self._real(interpreter, index).ravel()[order] for index, order in outputs]))
        return np.concatenate(results)
