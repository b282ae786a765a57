"""Convolutions and pools that slide over the steps, also where they are stored with two or more axes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import onnx

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx.algebra import Affine
from sqnl_compiler.importers.onnx.atoms import Convolution, History, Pool, Window
from sqnl_compiler.importers.onnx.labels import Signal, Signals, State, Unreadable, signal_numbers
from sqnl_compiler.importers.onnx.nodes import attributes, describe, unsupported
from sqnl_compiler.importers.onnx.operators.arithmetic import per_channel
from sqnl_compiler.importers.onnx.steps import WrongSteps
from sqnl_compiler.importers.onnx.trace import Labels, Operator, Trace
from sqnl_compiler.importers.onnx.trial import Trial

_BATCH, _CHANNELS, _FIRST_SPATIAL = 0, 1, 2  # axes of the input and of the result
_WINDOW_ATTRIBUTES = ("auto_pad", "dilations", "kernel_shape", "pads", "strides")


class _Axis(NamedTuple):
    """What a window does along one spatial axis."""

    number: int  # of the axis in the input tensor
    length: int
    results: int
    size: int
    stride: int
    dilation: int
    padding: tuple[int, int]

    @property
    def span(self) -> int:
        """The positions from the window's first to its last."""
        return (self.size - 1) * self.dilation + 1

    @property
    def overhang(self) -> int:
        """How far the last window reaches beyond the padding, which ceil_mode allows."""
        last_end = (self.results - 1) * self.stride + self.span
        return max(last_end - self.length - sum(self.padding), 0)

    @property
    def is_kept(self) -> bool:
        """Each position gives its own result."""
        return self.size == 1 and self.results == self.length and not any(self.padding)

    @property
    def is_covered(self) -> bool:
        """One window takes all the positions."""
        return self.size == self.length and self.results == 1 and not any(self.padding)


def _axes(trial: Trial, node: onnx.NodeProto) -> list[_Axis]:
    given = attributes(node)
    lengths = trial.values[node.input[0]].shape[_FIRST_SPATIAL:]
    results = trial.values[node.output[0]].shape[_FIRST_SPATIAL:]
    sizes = trial.values[node.input[1]].shape[_FIRST_SPATIAL:] if node.op_type == "Conv" else given["kernel_shape"]
    count = len(lengths)
    strides = given.get("strides") or [1] * count
    dilations = given.get("dilations") or [1] * count
    pads = given.get("pads") or [0] * (2 * count)  # all the starts, then all the ends
    automatic = given.get("auto_pad", "NOTSET")

    axes = []
    for at in range(count):
        axis = _Axis(_FIRST_SPATIAL + at, lengths[at], results[at], sizes[at], strides[at], dilations[at], (0, 0))
        if automatic in ("SAME_UPPER", "SAME_LOWER"):
            smaller = axis.overhang // 2
            larger = axis.overhang - smaller
            axis = axis._replace(padding=(smaller, larger) if automatic == "SAME_UPPER" else (larger, smaller))
        elif automatic != "VALID":
            axis = axis._replace(padding=(pads[at], pads[count + at]))
        axes.append(axis)
    return axes


def _time_candidates(axes: list[_Axis]) -> list[_Axis]:
    """The axes that may be time. The window must slide along no other."""
    return [time for time in axes if all(axis is time or axis.is_kept or axis.is_covered for axis in axes)]


def is_one_dimensional(trial: Trial, node: onnx.NodeProto) -> bool:
    """Return whether a convolution or a pool slides along no more than one axis."""
    return bool(_time_candidates(_axes(trial, node)))


@dataclass(frozen=True, eq=False)
class _Sequences:
    """What a window slides over."""

    operand: Affine
    numbers: Ints  # which sequence each entry of the batch is
    padding: tuple[int, int]  # the steps that earlier nodes put before and after the operand
    fill: float  # the value of those
    history: History | None


def _padding_length(signals: list[Signal]) -> int:
    """How many of the first steps are a constant, or are handed in as state."""
    for count, signal in enumerate(signals):
        is_constant = isinstance(signal, Unreadable) and signal.constant is not None
        if not is_constant and not isinstance(signal, State):
            return count
    return 0


def _sequences(signals: Signals, labels: Ints, name: str) -> _Sequences:
    """Read labels of (steps, batch, columns). Raises InputError unless their first axis is time, running forwards."""
    by_number = signals.among(labels)
    first_of_each_step = labels[:, 0, 0]
    by_step = [by_number[number] for number in signal_numbers(first_of_each_step).tolist()]
    before, after = _padding_length(by_step), _padding_length(by_step[::-1])
    leading, body, trailing = np.split(labels, [before, len(labels) - after])

    history = None
    if before and isinstance(by_step[0], State) and signals.state_name(leading):
        history = History(handed=leading, kept=labels[len(labels) - before :])
    fills = set() if history is None else {0.0}
    padded_steps = trailing if history else np.concatenate([leading, trailing])
    for signal in signals.among(padded_steps).values():
        if not isinstance(signal, Unreadable) or signal.constant is None:
            raise InputError(f"{name} is padded with values that are not constant")
        fills.add(signal.constant)
    if len(fills) > 1:
        raise InputError(f"{name} is padded with several different constants")

    steps, batch, width = body.shape
    operand, places = signals.steps.whole(signals.rows(body.reshape(-1, width), name), name)
    numbers = places[:batch]
    in_order = (np.arange(steps)[:, None] * signals.sequences + numbers).ravel()
    takes_all = steps == operand.steps and np.array_equal(np.sort(numbers), np.arange(signals.sequences))
    if not takes_all or not np.array_equal(places, in_order):
        raise WrongSteps(f"{name} does not slide forwards over the steps that the rest of the model has")
    return _Sequences(operand, numbers, (before, after), fills.pop() if fills else 0.0, history)


@dataclass(frozen=True, eq=False)
class _Slide:
    """A window node, seen as one-dimensional. A step's columns go by kept position, channel and covered position."""

    node: onnx.NodeProto
    time: _Axis
    kept: list[_Axis]
    covered: list[_Axis]
    sequences: _Sequences

    def atom_fields(self, own_fill: float | None) -> dict[str, Any]:
        """Return the fields that every `Window` has. `own_fill` is the value of the node's own padding."""
        time, earlier, given = self.time, self.sequences, attributes(self.node)
        own = time.padding[0], time.padding[1] + time.overhang
        is_padded_twice = any(own) and any(earlier.padding)  # by this node, and by earlier ones
        if is_padded_twice and (own_fill != earlier.fill or earlier.history):
            raise unsupported(self.node, "with two kinds of padding")
        pads_by_length = given.get("auto_pad", "").startswith("SAME") or given.get("ceil_mode")
        return {
            "name": describe(self.node),
            "steps": time.results,
            "operand": earlier.operand,
            "size": time.size,
            "stride": time.stride,
            "dilation": time.dilation,
            "padding": (own[0] + earlier.padding[0], own[1] + earlier.padding[1]),
            "fill": earlier.fill if any(earlier.padding) else own_fill,
            "history": earlier.history,
            "needs_length": bool(pads_by_length) and time.stride > 1 and time.span > 1,
        }

    def result(self, trace: Trace, atom: Window) -> Ints:
        """Return the labels of the node's result, which is `atom`."""
        places = np.arange(atom.steps)[:, None] * trace.signals.sequences + self.sequences.numbers
        labels = trace.signals.new(Affine.of(trace.signals.atoms.share(atom)), places.ravel())
        order, shape = _time_first(self.time, self.kept, self.covered), trace.result_shape(self.node)
        time_first = labels.reshape([shape[axis] for axis in order])
        return time_first.transpose(np.argsort(order))  # back to the node's own order of axes


def _time_first(time: _Axis, kept: list[_Axis], covered: list[_Axis]) -> list[int]:
    """The order of the axes that puts the steps first, then the batch, and then all that makes a step's columns."""
    return [time.number, _BATCH, *(axis.number for axis in kept), _CHANNELS, *(axis.number for axis in covered)]


def _interleaved(time: _Axis, by_step: Ints, sequences: int) -> tuple[_Axis, Ints]:
    """TensorFlow dilates by d by dealing the steps out to a batch that is d times as large. This undoes that."""
    steps, batch, width = by_step.shape
    factor, remainder = divmod(batch, sequences)
    if remainder:
        return time, by_step
    dilated = time._replace(length=steps * factor, results=time.results * factor, dilation=time.dilation * factor)
    return dilated, by_step.reshape(steps * factor, sequences, width)


def _slide(trace: Trace, node: onnx.NodeProto, noun: str) -> _Slide:
    labels, axes = trace.data(node), _axes(trace.trial, node)
    if all(isinstance(signal, Unreadable) for signal in trace.signals.among(labels).values()):
        trace.check_operands(node)  # it raises the earlier fault, which is the one to report
    faults = []
    for time in _time_candidates(axes):
        kept = [axis for axis in axes if axis is not time and axis.is_kept]
        covered = [axis for axis in axes if axis is not time and not axis.is_kept]
        by_step = labels.transpose(_time_first(time, kept, covered)).reshape(time.length, len(labels), -1)
        if time.stride == 1 and not any(time.padding):
            time, by_step = _interleaved(time, by_step, trace.signals.sequences)
        try:
            return _Slide(node, time, kept, covered, _sequences(trace.signals, by_step, describe(node)))
        except InputError as fault:
            faults.append(fault)
    if not faults:
        raise InputError(f"{describe(node)} is a two-dimensional {noun}, which is not supported")
    raise faults[0]


def _kernel(weights: Reals, slide: _Slide) -> Reals:
    """The weights as (outputs, the columns of a group, steps)."""
    others = [axis.number for axis in (*slide.kept, *slide.covered)]
    return weights.transpose(0, 1, *others, slide.time.number).reshape(len(weights), -1, slide.time.size)


def _convolution(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    name, weights = describe(node), trace.constant(node, 1)
    biases = trace.constant(node, 2, np.zeros(len(weights)))
    groups = attributes(node).get("group", 1)
    if groups == 1 and all(axis.is_kept for axis in _axes(trace.trial, node)):
        result = trace.dense(trace.data(node), _CHANNELS, name, weights.reshape(weights.shape[:2]))
        return [trace.scaled(result, name, 1.0, per_channel(biases, result.ndim))]

    slide = _slide(trace, node, "convolution")
    copies = math.prod(axis.length for axis in slide.kept)  # each kept position is a further group
    atom = Convolution(
        **slide.atom_fields(own_fill=0.0),
        width=copies * len(weights),
        weights=np.tile(_kernel(weights, slide), (copies, 1, 1)),
        biases=np.tile(biases, copies),
        groups=copies * groups,
    )
    return [slide.result(trace, atom)]


def _pool(trace: Trace, node: onnx.NodeProto) -> list[Labels]:
    if all(axis.is_kept for axis in _axes(trace.trial, node)):
        return [trace.data(node)]
    slide = _slide(trace, node, "pool")
    if slide.covered:
        raise InputError(f"{describe(node)} is a two-dimensional pool, which is not supported")
    if slide.time.dilation != 1:
        raise unsupported(node, "with a dilation")
    counts_padding = attributes(node).get("count_include_pad") and any(slide.time.padding)
    if counts_padding and slide.time.overhang:
        raise unsupported(node, "with both ceil_mode and count_include_pad")
    atom = Pool(
        **slide.atom_fields(own_fill=0.0 if counts_padding else None),
        width=slide.sequences.operand.width,
        kind="max" if node.op_type == "MaxPool" else "average",
    )
    return [slide.result(trace, atom)]


OPERATORS = {
    "AveragePool": Operator(_pool, (*_WINDOW_ATTRIBUTES, "ceil_mode", "count_include_pad"), takes_unreadable=True),
    "Conv": Operator(_convolution, (*_WINDOW_ATTRIBUTES, "group"), has_weights=True, takes_unreadable=True),
    "MaxPool": Operator(_pool, (*_WINDOW_ATTRIBUTES, "ceil_mode", "storage_order"), takes_unreadable=True),
}
