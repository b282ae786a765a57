"""What every port of `sqnl_engine` shows on every cycle. This is its loader; a run of either version does the rest."""

from collections import deque
from collections.abc import Mapping

from sqnl.cycle.chain_engine import ChainRun
from sqnl.cycle.engine_drain import Beat, Outputs
from sqnl.cycle.handshake import Expected, Item
from sqnl.cycle.tap_engine import TapRun
from sqnl.engine.latency import VERDICT
from sqnl.engine.layout import Fault, judge
from sqnl.engine.parameters import Engine
from sqnl.networks.compiled import Compiled
from sqnl.networks.tapped import as_tapped

__all__ = ["Beat", "EngineClock"]


class EngineClock:
    """A `ClockModel` with a second input stream. `networks` says what each good image holds."""

    def __init__(
        self, engine: Engine, networks: Mapping[bytes, Compiled], built_in: Compiled | None, period: int, latency: int
    ) -> None:
        self.period = period  # these two are rough, for the sizes of jobs
        self.latency = latency
        self.network = built_in
        self._engine = engine
        self._networks = networks
        self._survives_reset = built_in is not None
        self._now = 0
        self._reset()

    def _reset(self) -> None:
        self.fault = Fault.NONE
        self.load_ready = False
        self._load_requested = False  # s_load_tvalid was high on the previous cycle
        self._image: bytearray | None = None  # from the start of a load to its verdict
        self._verdict_at: int | None = None
        self._outputs: Outputs = deque()
        self._install(self.network if self._survives_reset else None)

    def _install(self, network: Compiled | None) -> None:
        self.network = network
        self._run: ChainRun | TapRun | None = None
        if network and self._engine.VALUES:
            self._run = TapRun(as_tapped(network), self._engine, self._outputs, self._now)
        elif network:
            self._run = ChainRun(network, self._engine, self._outputs, self._now)

    @property
    def in_ready(self) -> bool:
        """`s_axis_tready`, outside reset."""
        return self._run is not None and self._run.in_ready(self._load_requested)

    @property
    def output(self) -> Beat | None:
        """The beat on `m_axis`, if there is one."""
        if not self._outputs:
            return None
        shows_from, beat = self._outputs[0]
        return beat if shows_from <= self._now else None

    @property
    def phase(self) -> int:
        return 0

    @property
    def owed(self) -> int:
        """The outputs that have a place in the queue."""
        return len(self._outputs)

    @property
    def idle(self) -> bool:
        """Whether nothing more will happen until a beat arrives."""
        return not self._outputs and self._image is None and (self._run is None or self._run.resting)

    def expect(self, out_ready: bool, seen_ready: bool, seen_valid: bool) -> Expected:
        beat = self.output
        return Expected(self.in_ready, beat is not None, Item((), beat) if beat else None)

    def tick(self, rst: bool, in_valid: bool, item: Item | None, out_ready: bool, load: Beat | None = None) -> None:
        """One cycle. `item` holds x first and tlast last. `load` is the beat on s_load, if it is valid."""
        taken = (item.operands[0], bool(item.operands[-1])) if item and in_valid and self.in_ready else None
        leaving = out_ready and self.output is not None
        self._now += 1
        if rst:
            self._reset()
            return
        can_load = self._run is None or self._run.tick(taken)
        if leaving:
            self._outputs.popleft()
        if self._engine.LOADER:
            self._load(load, can_load)

    def _load(self, beat: Beat | None, can_load: bool) -> None:
        if self._image is None:
            if self._load_requested and can_load:
                self._image = bytearray()
                self.load_ready = True
                self.fault = Fault.NONE
                self._install(None)
        elif self.load_ready and beat:
            byte, last = beat
            self._image.append(byte)
            if last:
                self.load_ready = False
                self._verdict_at = self._now - 1 + VERDICT
        elif self._now == self._verdict_at:
            data = bytes(self._image)
            self._image = None
            self.fault = judge(data, self._engine)
            self._install(None if self.fault else self._networks[data])
        self._load_requested = beat is not None
