"""When a node has a result, as a function of the steps of the model's input."""

import math
from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Timing:
    """Result j of a node exists once the input has reached step `lag + j * period`, counted from 0.

    A valid convolution of width 3 has a lag of 2. Padding lowers the lag, and may make it negative.
    """

    period: int = 1
    lag: int = 0
    last_only: bool = False  # there is one result, at the end of a sequence of any length

    def results(self, steps: int) -> int:
        """Return the number of results for an input of `steps` steps."""
        count = max(0, (steps - 1 - self.lag) // self.period + 1)
        return min(count, 1) if self.last_only else count

    def windowed(self, span: int, stride: int) -> "Timing":
        """Return the timing of a window of `span` results that moves by `stride` results."""
        return Timing(self.period * stride, self.lag + (span - 1) * self.period, self.last_only)

    def padded(self, added: int) -> "Timing":
        """Return the timing with `added` more results in each sequence."""
        return Timing(self.period, self.lag - added * self.period, self.last_only)


def latest(timings: Collection[Timing]) -> Timing:
    """Return the timing of a node that waits for result j of every source. They all have as many results."""
    period = math.lcm(*(timing.period for timing in timings))
    return Timing(period, max(timing.lag for timing in timings), any(timing.last_only for timing in timings))
