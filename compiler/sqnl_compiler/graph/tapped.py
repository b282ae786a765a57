"""A float model in the engine's own form: layers that read lists of taps. `folding` makes one from a graph.

It has the layers of the integer network one for one, and differs from that only in not rounding.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks.steps import Lengths
from sqnl.params import Ints
from sqnl_compiler.graph import floats, order
from sqnl_compiler.graph.timing import Timing

INPUT = -1  # the source of a tap on the model's input

# A layer's x, (..., columns), to its results. A cell's takes and gives (sequences, steps, values).
Function: TypeAlias = Callable[[Reals], Reals]


@dataclass(frozen=True)
class Tap:
    """Some columns of one result of a source.

    For its result j, a layer reads the source's result `j * stride + offset`, where the stride is the ratio of their
    periods. A layer that runs only on the last step reads the source's last result.
    """

    source: int  # a layer, or INPUT
    offset: int
    first: int
    count: int
    rectified: bool = False  # it reads max(value, 0)

    @property
    def columns(self) -> slice:
        """The source's columns that it reads."""
        return slice(self.first, self.first + self.count)


@dataclass(frozen=True, eq=False)
class Elementwise(floats.Dense):
    """Unit u reads only value u of each tap. The weights are (units, terms).

    With "sum" each tap is a term. With "max" the one term is the largest tap, and with "product" that of two taps.
    """

    combine: str = "sum"

    def terms(self, x: Reals) -> Reals:
        """Return what the weights multiply: (..., taps * units) to (..., terms, units)."""
        taps = x.reshape(*x.shape[:-1], x.shape[-1] // self.outputs, self.outputs)
        if self.combine == "sum":
            return taps
        reduce = np.max if self.combine == "max" else np.prod
        combined: Reals = reduce(taps, axis=-2, keepdims=True)
        return combined

    def netsums(self, x: Reals) -> Reals:
        """Return the pre-activations: for each unit u, the sum over its terms t of term times weight, and its bias."""
        sums: Reals = np.einsum("...tu,ut->...u", self.terms(x), self.weights)
        return sums + self.biases


def starts_from_a_stored_state(layer: floats.Layer) -> bool:
    """Return whether the layer is a cell whose initial h or state is not zero."""
    return any(np.any(getattr(layer, name, None)) for name in ("initial_h", "initial_state"))


@dataclass(frozen=True, eq=False)
class Source:
    """What the readers of a layer, or of the input, rely on."""

    width: int
    timing: Timing = field(default_factory=Timing)
    fill: Reals | None = None  # what a tap reads outside the sequence. NaN in a column where none does
    zero_offset: bool = False  # the word 0 must stand for 0.0, as a product and a rectified tap need


@dataclass(frozen=True, eq=False)
class TapLayer:
    """A float layer whose x is its taps' values, end to end."""

    layer: floats.Layer
    taps: tuple[Tap, ...]
    result: Source
    ceiling: float | None = None  # of a ReLU that is also bounded above

    def activate(self, netsums: Reals) -> Reals:
        """Return the results of a layer that is not a cell, from its pre-activations."""
        assert isinstance(self.layer, floats.Dense)
        y = self.layer.activate(netsums)
        return y if self.ceiling is None else np.minimum(y, self.ceiling)

    def run(self, x: Reals) -> Reals:
        """Return the layer's results, from what its taps read."""
        if isinstance(self.layer, floats.Dense):
            return self.activate(self.layer.netsums(x))
        return self.layer.run(x)


@dataclass(frozen=True, eq=False)
class TapModel:
    """The model's outputs are `gain * y + offset`, where y is the last layer's result. The host applies those two."""

    input: Source
    layers: tuple[TapLayer, ...]
    gain: Reals
    offset: Reals
    window: int | None = None  # as in `Graph`
    last_from: int | None = None  # as in `floats.Model`. A chain is evaluated at every step all the same

    def source(self, index: int) -> Source:
        """Return what layer `index` gives, or the input for INPUT."""
        return self.input if index == INPUT else self.layers[index].result

    @cached_property
    def is_chain(self) -> bool:
        """Whether each layer reads just the present result of the one before, as in version 1 of the engine."""
        for index, tapped in enumerate(self.layers):
            whole = Tap(index - 1, offset=0, first=0, count=self.source(index - 1).width)
            if tapped.taps != (whole,) or tapped.result.timing != Timing() or isinstance(tapped.layer, Elementwise):
                return False
            if tapped.result.fill is not None and starts_from_a_stored_state(tapped.layer):
                return False
        return True

    @property
    def has_memory(self) -> bool:
        """Whether an output can depend on another step than its own."""
        return any(
            not isinstance(tapped.layer, floats.Dense)
            or tapped.result.timing != Timing()
            or any(tap.offset for tap in tapped.taps)
            for tapped in self.layers
        )

    @property
    def reads_last_step(self) -> bool:
        """Whether the model gives outputs only at the end of a sequence of any length."""
        return self.last_from is not None or self.layers[-1].result.timing.last_only

    def groups(self) -> list[order.Group]:
        """Return the layers in the order of their evaluation, with those of a loop together."""
        return order.groups([[tap.source for tap in tapped.taps if tap.source != INPUT] for tapped in self.layers])

    def in_loops(self) -> set[int]:
        """Return the layers that are part of a feedback loop. A cell's own recurrence is not one."""
        return {index for group in self.groups() if group.is_loop for index in group.members}

    def outputs(self, y: Reals) -> Reals:
        """Return the model's outputs, from its last layer's results."""
        return y * self.gain + self.offset


class Signals:
    """The results of a model's layers on some sequences. Each layer's are held end to end, a row for each result."""

    def __init__(self, model: TapModel, rows: Reals, lengths: Lengths) -> None:
        self.model = model
        self.values: dict[int, Reals] = {INPUT: rows}
        self._lengths = {Timing(): lengths}

    def lengths(self, index: int) -> Lengths:
        """Return how many results a layer, or INPUT, has in each sequence."""
        timing = self.model.source(index).timing
        if timing not in self._lengths:
            counts = [timing.results(steps) for steps in self._lengths[Timing()].counts.tolist()]
            self._lengths[timing] = Lengths(np.array(counts, np.int64))
        return self._lengths[timing]

    def input_rows(self, index: int) -> Ints:
        """Return, for each result of a layer, the row of the input at which it is complete."""
        timing, own, given = self.model.source(index).timing, self.lengths(index), self.lengths(INPUT)
        lasts = np.repeat(given.lasts, own.counts)
        if timing.last_only:
            return lasts
        steps = np.maximum(timing.lag + own.positions * timing.period, 0)
        return np.repeat(given.starts, own.counts) + steps

    def read(self, index: int, tap: Tap) -> Reals:
        """Return what a tap of layer `index` reads, for each of the layer's results."""
        source, timing = self.model.source(tap.source), self.model.source(index).timing
        values = self.values[tap.source][:, tap.columns]
        if timing != source.timing or tap.offset:
            own, given = self.lengths(index), self.lengths(tap.source)
            counts = np.repeat(given.counts, own.counts)
            stride = timing.period // source.timing.period
            places = counts - 1 if timing.last_only else own.positions * stride + tap.offset
            starts = np.repeat(given.starts, own.counts)
            values = values.take(starts + places, axis=0, mode="clip")
            if source.fill is not None:
                outside_the_sequence = (places < 0) | (places >= counts)
                values[outside_the_sequence] = self._fill(index, source.fill[tap.columns])
        return np.maximum(values, 0) if tap.rectified else values

    def _fill(self, reader: int, fill: Reals) -> Reals:
        """A tap may pass over columns on which its layer has no weight. Their fill must not spoil the sum."""
        layer = self.model.layers[reader].layer
        if isinstance(layer, Elementwise) and layer.combine == "max":
            return fill
        return np.where(np.isfinite(fill), fill, 0.0)

    def x(self, index: int) -> Reals:
        """Return all that a layer's taps read, for each of its results."""
        read = [self.read(index, tap) for tap in self.model.layers[index].taps]
        return read[0] if len(read) == 1 else np.hstack(read)

    def outputs(self) -> Reals:
        """Return the model's outputs."""
        return self.model.outputs(self.values[len(self.model.layers) - 1])


def run(model: TapModel, rows: Reals, lengths: Lengths, instead: Mapping[int, Function] | None = None) -> Signals:
    """Return every layer's results on the sequences that `rows` holds end to end.

    `instead` gives other functions for some of the layers, by their indices.
    """
    signals = Signals(model, rows, lengths)
    functions = {index: tapped.run for index, tapped in enumerate(model.layers)} | dict(instead or {})
    for group in model.groups():
        index = group.members[0]
        if group.is_loop:
            signals.values |= _run_loop(signals, {member: functions[member] for member in group.members})
        elif isinstance(model.layers[index].layer, floats.Dense):
            signals.values[index] = functions[index](signals.x(index))
        else:
            signals.values[index] = signals.lengths(index).scan(functions[index], signals.x(index))
    return signals


def _run_loop(signals: Signals, members: Mapping[int, Function]) -> dict[int, Reals]:
    """Return the results of the layers of a loop. They all have the same steps."""
    model = signals.model
    outside = [(index, tap) for index in members for tap in model.layers[index].taps if tap.source not in members]
    lengths = signals.lengths(next(iter(members)))
    nothing = np.empty((lengths.counts.sum(), 0))  # a counter reads no other layer
    read = np.hstack([nothing, *(signals.read(index, tap) for index, tap in outside)])
    results = lengths.scan(partial(_step_through, model, members), read)
    ends = np.cumsum([model.source(index).width for index in members])
    return dict(zip(members, np.hsplit(results, ends[:-1]), strict=True))


def _step_through(model: TapModel, members: Mapping[int, Function], outside: Reals) -> Reals:
    """Run a loop on a batch. `outside` holds what its taps on other layers read, side by side in their order."""
    sequences, steps, _ = outside.shape
    results = {}  # row 0 is the fill, and row t + 1 is step t
    for index in members:
        source = model.source(index)
        results[index] = np.full((steps + 1, sequences, source.width), 0.0 if source.fill is None else source.fill)

    views: dict[int, list[tuple[Reals, bool]]] = {index: [] for index in members}  # of each tap, indexed by step
    taken = 0
    for index in members:
        for tap in model.layers[index].taps:
            if tap.source in members:
                view = results[tap.source][1 + tap.offset :, :, tap.columns]
            else:
                view = outside[:, :, taken : taken + tap.count].swapaxes(0, 1)
                taken += tap.count
            views[index].append((view, tap.rectified))

    for step in range(steps):
        for index, function in members.items():
            read = [np.maximum(view[step], 0) if rectified else view[step] for view, rectified in views[index]]
            results[index][step + 1] = function(np.concatenate(read, axis=-1))
    return np.concatenate([values[1:] for values in results.values()], axis=-1).swapaxes(0, 1)
