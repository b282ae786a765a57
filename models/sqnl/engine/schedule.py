"""The schedule of version 1, as docs/engine_format.md states it, and what it comes to when nothing outside stalls."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from sqnl.engine import tap_schedule
from sqnl.engine.latency import OUTPUT, QUEUE, VERDICT, unit_latency
from sqnl.engine.parameters import Engine, h_columns, lane_rows
from sqnl.networks.compiled import GRU, Compiled, Layer
from sqnl.networks.tapped import as_tapped
from sqnl.params import check_range

__all__ = ["FETCH", "OUTPUT", "QUEUE", "RESULT", "VERDICT", "Pass", "clocks", "profile", "step_clocks"]

FETCH = 2  # clocks that fetch a layer. One before them frees the last pass's inputs, and one after them starts this
RESULT = 10  # from the clock on which a unit's last sum leaves to its result, besides the curve or cell


@dataclass(frozen=True)
class Pass:
    """What the schedule needs to know of a layer."""

    h: int  # columns
    x: int
    splits: bool  # a GRU: its last column of h sets sums aside
    sums: tuple[int, ...]  # that each group gives
    sums_a_unit: int
    latency: int  # from a unit's last sum to its result

    @staticmethod
    def of(layer: Layer, engine: Engine) -> "Pass":
        rows, splits = lane_rows(layer), isinstance(layer, GRU)
        edges = [row + splits * (row // 3) for row in (*range(0, rows, engine.PARALLEL), rows)]
        latency = RESULT + unit_latency(layer, engine)
        sums = tuple(end - start for start, end in pairwise(edges))
        return Pass(h_columns(layer), layer.INPUTS, splits, sums, edges[-1] // layer.UNITS, latency)

    @property
    def later_groups(self) -> int:
        """Clocks from the first group's last column to the last group's, if the sink keeps up."""
        if self.splits:
            return sum(max(self.h, sums + 1) + self.x for sums in self.sums[:-1])
        return sum(max(self.h + self.x, sums + 1) for sums in self.sums[:-1])


def _step_ends(network: Compiled, engine: Engine, lengths: Sequence[int]) -> Iterator[int]:
    """The clock of each step's last result. The first input beat is on clock 0."""
    passes = [Pass.of(layer, engine) for layer in network.layers]
    later = [one.later_groups for one in passes]
    freed = deque([0, 0])  # when each bank of inputs can be written
    arrived, fetched, idle, previous = 0, 0, 0, None
    for length in lengths:
        for step in range(1, check_range("steps", length, 1, 1 << 40) + 1):
            arrived = max(arrived, freed.popleft()) + network.INPUTS
            for index, one in enumerate(passes if step == length else passes[: network.last_from]):
                clock = max(fetched, 0 if index else arrived) + one.h
                if one.splits or (one.h and index == previous):
                    clock = max(clock, idle)
                clock = max(clock + one.x, idle) + later[index]
                if index == 0:
                    freed.append(clock + 2)
                fetched, idle, previous = clock + FETCH + 2, clock + one.sums[-1] + one.latency + 1, index
            yield idle - 1


def clocks(network: Compiled, engine: Engine, steps: int | Sequence[int]) -> int:
    """From the first input beat to the last output beat, both counted, for a source and a sink that never wait.

    `steps` is the length of one sequence, or those of several that are sent back to back.
    """
    lengths = steps if isinstance(steps, Sequence) else [steps]
    if engine.VALUES:
        checked = [check_range("steps", length, 1, 1 << 40) for length in lengths]
        return tap_schedule.clocks(as_tapped(network), engine, checked)
    return max(_step_ends(network, engine, lengths), default=-OUTPUT - 1) + OUTPUT + 1


def step_clocks(network: Compiled, engine: Engine) -> int:
    """The clocks that each step adds in the middle of a long sequence. With strides, it is their mean."""
    if engine.VALUES:
        return tap_schedule.step_clocks(as_tapped(network), engine)
    return clocks(network, engine, 5) - clocks(network, engine, 4)


def profile(network: Compiled, engine: Engine, steps: int) -> dict[str, float]:
    """Where the `clocks` of one sequence go. "products" is the least that the multipliers could take."""
    if engine.VALUES:
        return tap_schedule.profile(as_tapped(network), engine, steps)
    passes = [Pass.of(layer, engine) for layer in network.layers]
    runs = [steps if index < (network.last_from or len(passes)) else 1 for index in range(len(passes))]
    products = sum(n * layer.products for n, layer in zip(runs, network.layers, strict=True)) / engine.PARALLEL
    columns = sum(n * len(one.sums) * (one.h + one.x) for n, one in zip(runs, passes, strict=True))
    within = sum(n * (one.h + one.x + one.later_groups) for n, one in zip(runs, passes, strict=True))
    ends = network.INPUTS + 1 + passes[-1].sums[-1] + passes[-1].latency + OUTPUT
    return {
        "products": products,
        "empty lanes": columns - products,
        "sums leaving": within - columns,
        "between passes": clocks(network, engine, steps) - within - ends,
        "in and out": ends,
    }
