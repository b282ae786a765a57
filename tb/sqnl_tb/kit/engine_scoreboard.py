"""The scoreboard of `sqnl_engine`, which also has a stream for images and three status outputs."""

from sqnl.cycle.engine import EngineClock
from sqnl_tb.description import Config
from sqnl_tb.kit.cycle_scoreboard import DIGIT, CycleScoreboard
from sqnl_tb.kit.domain import Domain
from sqnl_tb.kit.monitor import Monitor
from sqnl_tb.kit.signals import Handle, Signal
from sqnl_tb.kit.stream import Stream


def load_stream(scope: Handle) -> Stream:
    """The stream that carries an image, a byte at a time."""
    return Stream.from_prefix(scope, "s_load", data=["tdata", "tlast"])


class EngineScoreboard(CycleScoreboard):
    """Holds every port of the engine at `scope` to `model`. `loads` monitors the images, if it has a loader."""

    model: EngineClock

    def __init__(self, domain: Domain, scope: Handle, config: Config, model: EngineClock) -> None:
        self.loads = Monitor(domain, load_stream(scope)) if config["LOADER"] else None
        self._load_ready = domain.signal(scope.s_load_tready)
        self._loaded = domain.signal(scope.loaded)
        self._error = domain.signal(scope.error)
        self._fault = domain.signal(scope.fault)
        # For parts that sample after this one: the cycle that is ending.
        self.load_ready = False
        self.owed = 0  # outputs
        super().__init__(domain, scope, config, model=model)

    def predict(self) -> list[tuple[Signal, str]]:
        return [
            *super().predict(),
            (self._load_ready, DIGIT[self.model.load_ready and not self.domain.in_reset]),
            (self._loaded, DIGIT[self.model.network is not None]),
            (self._error, DIGIT[self.model.fault > 0]),
            (self._fault, self._fault.digits(self.model.fault)),
        ]

    def _advance(self) -> None:
        self.load_ready, self.owed = self.model.load_ready, self.model.owed
        beat = None
        if self.loads and self.loads.valid and self.domain.running:
            byte, last = self.loads.word
            beat = (int(byte, 2), last == "1")
        self.model.tick(self.domain.in_reset, self.inputs.valid, self._item(), self.out_ready, beat)
