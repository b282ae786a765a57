"""The schedule of version 2, as docs/taps.md states it, and what it comes to when nothing outside stalls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

from sqnl.engine.latency import OUTPUT, unit_latency
from sqnl.engine.parameters import Engine
from sqnl.engine.tap_table import Entry, entries
from sqnl.networks.compiled import Recurrent
from sqnl.networks.tapped import Elementwise, TappedNetwork
from sqnl.networks.wiring import LAST_STEP

FETCH = 6  # cycles that fetch an entry. Its pass starts on the last of them
TAP = 4  # from the start of a pass, or from taking a tap, until the next tap can be taken
RESULT = 13  # from the cycle on which a unit's last sum leaves to its result, besides the curve or cell


class Action(Enum):
    """What an entry does on one step."""

    REST = "rest"
    RECEIVE = "receive"
    COMPUTE = "compute"
    FILL = "fill"


def action(entry: Entry, step: int, length: int | None, is_output: bool) -> Action:
    """What the entry does on `step`. `length` is the sequence's, or None while its last input has not arrived."""
    wiring = entry.wiring
    at_end = length is not None and step == wiring.last_step(length)
    past_end = length is not None and step > wiring.last_step(length)
    if entry.kind == "state" or step < wiring.start:
        due = False
    elif wiring.every == LAST_STEP:
        due = at_end
    else:
        due = (step - wiring.start) % wiring.every == 0
    if not due:
        return Action.FILL if is_output and at_end else Action.REST
    if past_end:
        return Action.FILL
    return Action.RECEIVE if entry.kind == "input" else Action.COMPUTE


@dataclass(frozen=True)
class Group:
    """Up to PARALLEL rows that are summed together."""

    taps: tuple[int, ...]  # the columns of each
    sums: int


@dataclass(frozen=True)
class Pass:
    """What the schedule needs to know of one result of an entry."""

    groups: tuple[Group, ...]
    sums_a_unit: int
    latency: int  # from a unit's last sum to its result

    @staticmethod
    def of(entry: Entry, engine: Engine, fills: bool) -> "Pass":
        rows = entry.units if fills else entry.rows
        groups = []
        for first in range(0, rows, engine.PARALLEL):
            sums = min(rows - first, engine.PARALLEL)
            taps: tuple[int, ...]
            if fills:
                taps = (1,)
            elif isinstance(entry.layer, Elementwise):
                taps = (sums,) * len(entry.wiring.taps)
            else:
                taps = tuple(tap.count for tap in entry.wiring.taps)
            groups.append(Group(taps, sums))
        if fills or entry.layer is None:
            return Pass(tuple(groups), 1, RESULT)
        sums_a_unit = 4 if isinstance(entry.layer, Recurrent) else 1
        return Pass(tuple(groups), sums_a_unit, RESULT + unit_latency(entry.layer, engine))

    @cached_property
    def cycles(self) -> int:
        """From taking the first tap to the last column, if the sink keeps up."""
        can_take = last_column = drained = 0
        for group in self.groups:
            for columns in group.taps:
                taken = max(can_take, last_column)
                can_take = taken + TAP
                last_column = taken + columns
            last_column = max(last_column, drained)
            drained = last_column + group.sums + 1
        return last_column


class Timeline:
    """The engine's time, a visit at a time, with a source and a sink that never wait."""

    def __init__(self, network: TappedNetwork, engine: Engine) -> None:
        self.table = entries(network)
        self.now = 0  # the first cycle of the next fetch
        self.idle_from = 0  # the cycle after the last result so far
        self.first_input: int | None = None
        self._computes = {entry: Pass.of(entry, engine, fills=False) for entry in self.table}
        self._fills = {entry: Pass.of(entry, engine, fills=True) for entry in self.table}

    def _visit(self, passes: Sequence[Pass]) -> None:
        start = self.now + FETCH - 1
        finish = start + 1
        for one in passes:
            last_column = max(start + TAP, self.idle_from) + one.cycles
            self.idle_from = last_column + one.groups[-1].sums + one.latency + 1
            start = finish = last_column + 1
        self.now = finish + 1

    def _receive(self, entry: Entry) -> None:
        first_beat = max(self.now + FETCH, self.idle_from)
        if self.first_input is None:
            self.first_input = first_beat
        self.now = first_beat + entry.units + 1

    def run(self, length: int) -> Iterator[None]:
        """One sequence. Yields after each step."""
        for entry in self.table:
            self._visit([self._fills[entry]] * entry.lead)
        output = self.table[-1]
        for step in range(output.wiring.last_step(length) + 1):
            for entry in self.table:
                todo = action(entry, step, length, entry is output)
                if todo is Action.RECEIVE:
                    self._receive(entry)
                elif todo is Action.REST:
                    self._visit([])
                else:
                    self._visit([self._fills[entry] if todo is Action.FILL else self._computes[entry]])
            yield


def clocks(network: TappedNetwork, engine: Engine, lengths: Sequence[int]) -> int:
    """The cycles from the first input beat to the last output beat, both counted, for sequences sent back to back."""
    timeline = Timeline(network, engine)
    for length in lengths:
        for _ in timeline.run(length):
            pass
    return 0 if timeline.first_input is None else timeline.idle_from + OUTPUT - timeline.first_input


def step_clocks(network: TappedNetwork, engine: Engine) -> int:
    """The cycles that a step adds in the middle of a long sequence: their mean over the longest period, rounded up."""
    warm_up = max(wiring.start for wiring in network.wiring) + 1
    period = max(1, *(wiring.every for wiring in network.wiring))
    timeline = Timeline(network, engine)
    ends = [timeline.now for _ in timeline.run(warm_up + 2 * period + 1)]
    settled = warm_up + period - 1
    return -(-(ends[settled + period] - ends[settled]) // period)


def products(network: TappedNetwork, length: int) -> int:
    """The products of weights and values that a sequence of `length` steps needs."""
    pairs = zip(network.layers, network.wiring, strict=True)
    return sum(layer.products * len(wiring.steps(length)) for layer, wiring in pairs)


def profile(network: TappedNetwork, engine: Engine, length: int) -> dict[str, float]:
    """Where the `clocks` of one sequence go. "products" is the least that the multipliers could take."""
    columns = within = 0
    for entry in entries(network):
        if entry.layer:
            one, passes = Pass.of(entry, engine, fills=False), len(entry.wiring.steps(length))
            columns += passes * sum(sum(group.taps) for group in one.groups)
            within += passes * one.cycles
    least = products(network, length) / engine.PARALLEL
    return {
        "products": least,
        "empty lanes": columns - least,
        "short taps and sums leaving": within - columns,
        "between passes": clocks(network, engine, [length]) - within,
    }
