"""The functional coverage of an sqnl core: the bins of its description, and the stalls and resets of every core."""

from functools import partial

from sqnl_tb.description import Config
from sqnl_tb.kit.coverage import Coverage
from sqnl_tb.kit.cycle_scoreboard import CycleScoreboard
from sqnl_tb.kit.monitor import Monitor

PHASES = 128  # a core with more phases than this is stalled and reset at a sample of them


def handshake_bins(config: Config) -> list[str]:
    """Stalls and resets at each phase of a counter, or at each filling of a pipeline."""
    if not config.core.timing or not config.core.handshake.in_ready:
        return []
    phases = range(1 if config.core.stateful else min(config.latency, PHASES))
    return [
        "stall with an operand waiting",
        "stall with no operand",
        "reset with a result waiting",
        *(f"sink not ready at phase {phase}" for phase in phases),
        *(f"reset at phase {phase}" for phase in phases),
    ]


class CoreCoverage(Coverage):
    """One cover point for each configuration, so every bin is crossed with R, N and the other parameters."""

    def __init__(self, scoreboard: CycleScoreboard) -> None:
        config, core = scoreboard.config, scoreboard.config.core
        bins = partial(core.bins, config) if core.bins else None
        super().__init__(scoreboard.inputs, bins, [*handshake_bins(config), *core.events(config)])
        self._scoreboard = scoreboard
        scoreboard.domain.on_sample(self._note_handshake)

    def _note_handshake(self) -> None:
        seen = self._scoreboard
        is_uneventful = seen.out_ready and not seen.domain.in_reset
        if is_uneventful or not seen.cycles:
            return
        stalled = seen.expected.out_valid and not seen.out_ready
        if seen.domain.in_reset:
            self.hit("reset with a result waiting" if stalled else f"reset at phase {seen.phase}")
        else:
            self.hit(f"sink not ready at phase {seen.phase}")
            if stalled:
                self.hit("stall with an operand waiting" if seen.inputs.valid else "stall with no operand")


def levels(config: Config, monitor: Monitor) -> dict[str, list[int]]:
    """For each of ALPHA, C and MODE that the core has, the values that it was given."""
    if not config.core.pins:
        return {}
    rows = monitor.stream.packing.decode(list(set(monitor.words)))
    place = {part.name: index for index, part in enumerate(config.operands)}
    found = {}
    for option, pin in config.core.pins.items():
        meant = rows
        for other, value in pin.implies.items():
            meant = [row for row in meant if row[place[other]] == value]
        found[option] = sorted({row[place[pin.operand]] for row in meant})
    return found
