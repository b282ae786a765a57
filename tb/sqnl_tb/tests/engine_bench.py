"""The engine's bench: the usual parts, and a second source that sends images."""

from typing import Self

import numpy as np

from sqnl import engine
from sqnl.cycle.engine import EngineClock
from sqnl.engine.schedule import QUEUE
from sqnl.networks.compiled import Compiled, Dense
from sqnl.params import Ints, signed_range
from sqnl_tb.cores import engine as described
from sqnl_tb.cores.axis import whole_bytes
from sqnl_tb.job import Job
from sqnl_tb.kit import Bench, Mismatch, Source, Traffic
from sqnl_tb.kit.bench import BACK_TO_BACK, JUNK_ROWS
from sqnl_tb.kit.engine_scoreboard import EngineScoreboard, load_stream
from sqnl_tb.kit.signals import Handle

EXTREME_STEPS = 0.15  # the share of random steps whose inputs are all at one end of their range

# An engine with a built-in model keeps whichever it has through a reset. So its cycle-accurate model, with the
# network that each image holds, lives on from one test to the next.
_MODELS: dict[str, tuple[EngineClock, dict[bytes, Compiled]]] = {}


class EngineBench(Bench):
    """`engine` has the parameters, `model` is the cycle-accurate model, and `network` is the trial network."""

    UNKNOWN_CHANCE = 1.0
    scoreboard: EngineScoreboard

    def __init__(self, dut: Handle, job: Job) -> None:
        self.engine = described.engine_of(job.config)
        self.network = described.network_of(job.config)
        if dut._path not in _MODELS:
            networks: dict[bytes, Compiled] = {}
            _MODELS[dut._path] = described.clock_model(job.config, networks), networks
        self.model, self._networks = _MODELS[dut._path]
        super().__init__(dut, job)

        self.loader = Source(self.domain, load_stream(dut))
        junk = self.rng.integers(0, 256, (JUNK_ROWS, 2))
        self.loader.junk = self.loader.stream.packing.encode(junk.tolist())
        self.loader.unknown = self.source.unknown
        self.domain.on_sample(self._note_events)

    @classmethod
    async def start_loaded(cls, dut: Handle) -> Self:
        """As `start`, and then see that the engine has the trial network. After `start` it may have any, or none."""
        bench = await cls.start(dut)
        if bench.model.network is not bench.network:
            await bench.install(bench.network)
        return bench

    def _make_scoreboard(self) -> EngineScoreboard:
        return EngineScoreboard(self.domain, self.dut, self.config, self.model)

    def set_traffic(self, traffic: Traffic) -> None:
        super().set_traffic(traffic)
        self.loader.idle = traffic.idle / 2

    def image(self, network: Compiled) -> bytes:
        """The image of a network, which the model will then know."""
        data = engine.image(network, self.engine)
        self._networks[data] = network
        return data

    def load(self, data: bytes) -> None:
        """Queue bytes as one image, and return at once."""
        self.loader.queue_rows([(byte, number == len(data)) for number, byte in enumerate(data, start=1)])

    async def install(self, network: Compiled, traffic: Traffic = BACK_TO_BACK) -> None:
        """Load a network, and wait until the engine has accepted it."""
        self.load(self.image(network))
        await self.finish(traffic)
        if self.model.network is not network:
            raise Mismatch(f"a good image was judged {self.model.fault.name}")

    def send(self, network: Compiled, x: Ints) -> None:
        """Queue one sequence for a network, as (steps, inputs). Bits that the engine ignores are junk."""
        last = self.rng.integers(0, 2, x.shape)  # tlast counts only on a step's last input
        last[:, -1] = 0
        last[-1, -1] = 1
        spare_bits = whole_bytes(self.engine.R) - self.engine.R
        padding = [self.rng.integers(0, 1 << spare_bits, x.shape)] if spare_bits else []
        self.queue(np.stack([x, *padding, last], axis=-1).reshape(x.size, -1))
        for layer in network.layers:
            self.coverage.hit(f"a layer of {layer.activation if isinstance(layer, Dense) else layer.kind}")

    def send_random(self, network: Compiled, steps: int) -> None:
        """Queue a random sequence."""
        low, high = signed_range(self.engine.R)
        x = np.rint(self.rng.normal(0, high / 2, (steps, network.INPUTS))).clip(low, high).astype(np.int64)
        x[self.rng.random(steps) < EXTREME_STEPS] = self.rng.choice([low, high])
        self.send(network, x)

    async def finish(self, traffic: Traffic = BACK_TO_BACK) -> None:
        """Wait until all is sent and taken, or else until the inputs that are left have no model to go to."""
        self.set_traffic(traffic)
        await self.domain.until(self._is_finished, "the engine to finish")

    def _is_finished(self) -> bool:
        has_work = self.source.pending and self.model.network
        return self.model.idle and not self.loader.pending and not has_work

    def _note_events(self) -> None:
        seen, hit = self.scoreboard, self.coverage.hit
        image_waits = seen.loads and seen.loads.valid
        hit(f"fault {self.model.fault.name}")
        if seen.owed == QUEUE:
            hit("the queue is full")
        if image_waits and seen.inputs.transferred:
            hit("an image waits for a sequence")
        if seen.load_ready and seen.inputs.valid:
            hit("a sequence waits for an image")
        if seen.load_ready and seen.owed:
            hit("a load with outputs owed")
        if seen.load_ready and self.domain.in_reset:
            hit("reset during a load")
