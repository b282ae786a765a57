"""What a layer reads, and on which steps it runs. Time is counted in input steps, from 0."""

from dataclasses import dataclass

import numpy as np

from sqnl.params import Ints

INPUT = -1  # the `source` of a tap on the network's input
LAST_STEP = 0  # the `every` of a layer that runs once, at the end of a sequence


@dataclass(frozen=True)
class Tap:
    """`count` neighbouring values of one result of a layer, from unit `first` up.

    `back` counts the source's own results: 0 is the newest that it has when the reader runs. Layers run in order, so
    for the reader itself, or a later layer, that one is from an earlier step.
    """

    source: int
    back: int
    first: int
    count: int
    rectified: bool = False  # a negative word reads as 0


@dataclass(frozen=True, eq=False)
class Wiring:
    """A layer's taps and its timing.

    In a sequence of T steps, the layer is due on steps `start`, `start + every` and so on. Up to step T - 1 + `delay`
    it computes a result. After that, and before its first result, its readers see `fill` instead. With
    `every=LAST_STEP` it is due only on step T - 1 + `delay`, and not even then if that is before `start`.
    """

    taps: tuple[Tap, ...]
    start: int = 0
    every: int = 1
    delay: int = 0
    fill: Ints | None = None  # a word for each unit; zeros if None. It is also a cell's initial h
    state: Ints | None = None  # an LSTM's initial state; zeros if None

    def last_step(self, length: int) -> int:
        """The last step on which the layer may compute, in a sequence of `length` steps."""
        return length - 1 + self.delay

    def steps(self, length: int) -> range:
        """The steps on which the layer computes, in a sequence of `length` steps."""
        last = self.last_step(length)
        if self.every == LAST_STEP:
            return range(max(last, self.start), last + 1)
        return range(self.start, last + 1, self.every)

    def results_by(self, step: Ints, length: Ints) -> Ints:
        """How often the layer has been due, up to and including each `step` of a sequence of `length` steps."""
        if self.every == LAST_STEP:
            last = length - 1 + self.delay
            return ((step >= last) & (last >= self.start)).astype(np.int64)
        return np.maximum((step - self.start) // self.every + 1, 0)
