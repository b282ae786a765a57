"""Runs a part of an ONNX file in ONNX Runtime on the samples, so that its reading can be checked."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.importers.onnx import lengths
from sqnl_compiler.importers.onnx.inputs import Inputs
from sqnl_compiler.importers.onnx.nodes import operands
from sqnl_compiler.importers.onnx.part import Part
from sqnl_compiler.importers.onnx.runtime import Session, cause
from sqnl_compiler.importers.reading import CHECKED_STEPS, windows

_MIN_BATCHES, _MAX_BATCHES = 2, 64
_MIN_CALLS = 2  # of a streaming file, so that its state is handed on at least once


def is_uncut(inputs: Inputs, found: Part) -> bool:
    """Return whether the part runs from the model's own input to its own outputs."""
    return found.source.layout.start == inputs.data and set(found.names) <= set(found.source.trace.trial.outputs)


def _cut_out(inputs: Inputs, found: Part, outputs: list[str]) -> tuple[onnx.ModelProto, dict[str, Any]]:
    """A model of the part's own nodes, and a value for each of its inputs."""
    trial, start = found.source.trace.trial, found.source.layout.start
    nodes = []
    for index, original in enumerate(trial.feeding(outputs, start)):
        node = onnx.NodeProto()
        node.CopyFrom(original)
        node.name = f"{index} {node.name}"  # the names of nodes out of subgraphs may clash
        node.output[:] = [f"{name} before" if name == start else name for name in node.output]
        nodes.append(node)
    made = {name for node in nodes for name in node.output}
    feeds = {name: trial.values[name] for node in nodes for name in operands(node) if name not in made}
    return inputs.runner.submodel(nodes, feeds, outputs), feeds


class _Calls:
    """Calls of the file on batches of the trial's shape."""

    def __init__(self, inputs: Inputs, found: Part, model: onnx.ModelProto) -> None:
        trial = found.source.trace.trial
        self.part = found
        self.start = found.source.layout.start
        self.indices = found.source.layout.indices(trial).swapaxes(0, 1)  # (sequences, steps, values)
        self.returned = {state: output for state, output in found.returned.items() if output}
        self.outputs = list(dict.fromkeys([*found.names, *self.returned.values()]))
        self.feeds = {name: trial.values[name] for name in inputs.ports}
        if not is_uncut(inputs, found):
            model, self.feeds = _cut_out(inputs, found, self.outputs)
        self.session = Session(model)

    def run(self, pieces: list[Reals]) -> list[Reals]:
        """Return the outputs for each piece of the same sequences. A streaming file is handed its state from each."""
        state = {name: np.zeros_like(self.feeds[name]) for name in self.part.returned}
        outputs = []
        for piece in pieces:
            data = np.empty(self.feeds[self.start].shape, self.feeds[self.start].dtype)
            data.ravel()[self.indices] = piece
            values = self.session.run(self.outputs, self.feeds | state | {self.start: data})
            for name, output in self.returned.items():
                state[name] = values[output].reshape(state[name].shape)
            heads = [values[result.name].ravel()[result.indices] for result in self.part.results]
            outputs.append(np.concatenate(heads, axis=-1).astype(np.float64))
        return outputs


@dataclass(frozen=True, eq=False)
class Player:
    """The `play` of a reading."""

    inputs: Inputs
    part: Part
    model: onnx.ModelProto  # the one that was read, or the quantised one that it was made from
    end: str | None  # the tensor that --to names
    time_axis: int | None  # the axis of the data that may be lengthened
    last_only: bool  # the reading gives one result for a whole sequence

    def _lengthened(self, steps: int) -> Part:
        """The same part in a trial of about that many steps."""
        trial, layout = self.part.source.trace.trial, self.part.source.layout
        if self.time_axis is None or steps <= layout.steps(trial):
            return self.part
        # The axis need not count steps one for one, so it grows in proportion.
        present_size = trial.values[self.inputs.data].shape[self.time_axis]
        size = present_size * steps // layout.steps(trial)
        return lengths.resized(self.inputs, self.part, self.end, self.time_axis, size) or self.part

    def __call__(self, sequences: Sequence[Reals]) -> Iterator[tuple[Reals, Reals]]:
        """Yield batches of samples as the file was fed them, each with its outputs. Raises InputError."""
        longest, set_length = max(map(len, sequences)), self.inputs.fixed_length
        if set_length is not None and longest > set_length and not self.part.streams:
            raise InputError(f"a sequence_lens of {set_length} cuts short the samples, which have {longest:,} steps")
        steps = min(longest, CHECKED_STEPS)
        found = self._lengthened(steps)
        try:
            calls = _Calls(self.inputs, found, self.model)
            batch, length, _ = calls.indices.shape
            pieces = max(math.ceil(steps / length), _MIN_CALLS) if found.streams else 1
            batches = int(np.clip(CHECKED_STEPS // (batch * length * pieces), _MIN_BATCHES, _MAX_BATCHES))
            all_windows = windows(sequences, pieces * length, batches * batch)
            for x in np.split(all_windows, batches):
                outputs = calls.run(np.split(x, pieces, axis=1))
                fed = x.astype(calls.feeds[calls.start].dtype).astype(np.float64)  # rounded as the file got it
                yield fed, outputs[-1] if self.last_only else np.concatenate(outputs, axis=1)
        except Exception as error:  # ONNX Runtime's errors have no class in common
            raise InputError(f"ONNX Runtime cannot run the model, to check the import: {cause(error)}") from error
