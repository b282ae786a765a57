"""Drives the engine's three streams, and compares all its outputs with the clock model on every clock."""

from collections import deque

import numpy as np

from sqnl import engine
from sqnl.cycle.engine import Beat
from sqnl.cycle.handshake import Item
from sqnl.engine.schedule import QUEUE
from sqnl.networks.compiled import Compiled, Dense
from sqnl.params import signed_range
from sqnl_tb.benches.harness import Harness, Traffic
from sqnl_tb.benches.ports import Mismatch, bits
from sqnl_tb.cores import engine as described
from sqnl_tb.cores.axis import whole_bytes

FLAGS = ("s_axis_tready", "m_axis_tvalid", "s_load_tready", "loaded", "error", "fault")
STEADY = Traffic()


class Driver:
    """Holds the beats that wait at each input. A beat, once offered, stays until it is taken."""

    def __init__(self, h: Harness) -> None:
        self.h, self.engine = h, described.engine_of(h.config)
        self.networks: dict[bytes, Compiled] = {}
        self.model = described.clock_model(h.config, self.networks)
        self.beats: deque[Item] = deque()
        self.image: deque[Beat] = deque()
        self.last_output = 0  # its clock
        self._beat: Item | None = None
        self._byte: Beat | None = None
        self._stalled = False
        self._flags = [h.ports.reader(name) for name in FLAGS]
        self._width = whole_bytes(self.engine.R)

    def pack(self, network: Compiled) -> bytes:
        data = engine.image(network, self.engine)
        self.networks[data] = network
        return data

    def load(self, data: bytes) -> None:
        self.image.extend((byte, k == len(data)) for k, byte in enumerate(data, start=1))

    def send(self, network: Compiled, steps: int) -> None:
        """A random sequence. Some steps are all extremes, and tlast is junk where it is ignored."""
        rng, (low, high) = self.h.rng, signed_range(self.engine.R)
        x = np.clip(np.rint(rng.normal(0, high / 2, (steps, network.INPUTS))), low, high).astype(np.int64)
        x[rng.random(steps) < 0.15] = rng.choice([low, high])
        last = rng.integers(0, 2, x.shape)
        last[:, -1] = np.arange(steps) == steps - 1
        padding = [rng.integers(0, 1 << (self._width - self.engine.R), x.shape)] * (self._width > self.engine.R)
        rows = np.stack([x, *padding, last], axis=-1).reshape(x.size, -1)
        self.beats.extend(Item(tuple(row), ()) for row in rows.tolist())
        self.h.events.update(f"a layer of {k.activation if isinstance(k, Dense) else k.kind}" for k in network.layers)

    def _junk(self, width: int) -> str:
        return "X" * width if self.h.drives_x else bits(int(self.h.chance() * (1 << width)), width)

    def _word(self, rst: bool, out_ready: bool) -> str:
        """The digits of every input, in the order of `wiring.inputs`."""
        beat, byte = self._beat, self._byte
        x = self._junk(self._width + 1)
        if beat:
            value, *padding, last = beat.operands
            R = self.engine.R
            x = "".join(bits(pad, self._width - R) for pad in padding) + bits(value, R) + "01"[last]
        load = f"1{byte[0]:08b}{byte[1]:d}" if byte else "0" + self._junk(9)
        return f"{not rst:d}{beat is not None:d}{out_ready:d}{x}{load}"

    def _score(self, rst: bool) -> None:
        model, output = self.model, self.model.output
        flags = (model.in_ready and not rst, output is not None and not rst, model.load_ready and not rst)
        flags += (model.network is not None, model.fault > 0)  # type: ignore[assignment]
        if "".join([read() for read in self._flags]) != "".join(["01"[flag] for flag in flags]) + bits(model.fault, 3):
            for name, value in zip(FLAGS, (*flags, model.fault), strict=True):
                self.h.compare(name, value, self._beat)
        if output:
            self.h.compare("m_axis_tdata", output[0])
            self.h.compare("m_axis_tlast", output[1])

    def _note(self, rst: bool, out_ready: bool) -> None:
        model = self.model
        self._stalled = model.output is not None and not out_ready
        happened = {
            "reset with a result waiting": rst and self._stalled,
            "reset at phase 0": rst and not self._stalled,
            "reset during a load": rst and model.load_ready,
            "sink not ready at phase 0": not out_ready,
            "stall with an operand waiting": self._stalled and self._beat,
            "stall with no operand": self._stalled and not self._beat,
            "the queue is full": model.owed == QUEUE,
            "an image waits for a sequence": self._byte and model.in_ready and self._beat,
            "a sequence waits for an image": self._beat and model.load_ready,
            "a load with outputs owed": model.owed and model.load_ready,
        }
        self.h.events.update([name for name, seen in happened.items() if seen], [f"fault {model.fault.name}"])

    async def tick(self, traffic: Traffic = STEADY, rst: bool = False) -> None:
        h, model = self.h, self.model
        if not self._beat and self.beats and h.chance() >= traffic.idle:
            self._beat = self.beats.popleft()
        if not self._byte and self.image and h.chance() >= traffic.idle / 2:
            self._byte = self.image.popleft()
        out_ready = (self._stalled or not traffic.sink_waits) and h.chance() >= traffic.stall
        await h.ports.advance(self._word(rst, out_ready))
        if h.clock:
            self._score(rst)
            self._note(rst, out_ready)
        beat, byte = self._beat, self._byte
        if beat and model.in_ready and not rst:
            h.accepted.append(beat.operands)
            self._beat = None
        if model.load_ready:
            self._byte = None
        if model.output and out_ready:
            self.last_output = h.clock
        model.tick(rst, beat is not None, beat, out_ready, byte)
        h.clock += 1

    async def wait(self, clocks: int, traffic: Traffic = STEADY) -> None:
        for _ in range(clocks):
            await self.tick(traffic)

    async def reset(self, traffic: Traffic = STEADY) -> None:
        """One clock of it. The sources drop what they held."""
        await self.tick(traffic, rst=True)
        self.beats.clear()
        self.image.clear()
        self._beat = self._byte = None

    @property
    def sending(self) -> bool:
        return bool(self._beat or self.beats)

    @property
    def loading(self) -> bool:
        return bool(self._byte or self.image)

    async def finish(self, traffic: Traffic = STEADY) -> None:
        """Until all is sent and taken, or else the beats that are left have no model to go to."""
        while self.loading or not self.model.idle or (self.sending and self.model.network):
            await self.tick(traffic)

    async def install(self, network: Compiled, traffic: Traffic = STEADY) -> None:
        self.load(self.pack(network))
        await self.finish(traffic)
        if self.model.network is not network:
            raise Mismatch(f"{self.h.job.label}: a good image was judged {self.model.fault.name}")
