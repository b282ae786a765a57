"""The scoreboard of an sqnl core: every output against the cycle-accurate model, on every cycle."""

import numpy as np

from sqnl.cycle.handshake import ClockModel, Expected, Item
from sqnl.params import Ints
from sqnl_tb.description import Config
from sqnl_tb.kit.domain import Domain
from sqnl_tb.kit.monitor import Monitor
from sqnl_tb.kit.signals import Handle, Mismatch, Signal, as_text, child, is_known
from sqnl_tb.kit.stream import Packing, Stream, Word

DIGIT = {False: "0", True: "1"}


def input_stream(scope: Handle, config: Config) -> Stream:
    """The stream that carries a core's operands."""
    names = config.core.handshake
    return Stream(scope, valid=names.in_valid, ready=names.in_ready, data=config.operands)


def output_stream(scope: Handle, config: Config) -> Stream:
    """The stream that carries a core's results."""
    names = config.core.handshake
    return Stream(scope, valid=names.out_valid, ready=names.out_ready, data=config.results)


class CycleScoreboard:
    """From the first reset on, fails the test on the cycle at which the core at `scope` differs from its model.

    It drives nothing. `inputs` is its monitor of the operands, which also holds their source to the handshake.
    Two checks go beyond the documented ports, and are off unless they are asked for:

    - `registers` is the core's instance, for a white-box check of the counter and sum inside it.
    - `idle_results` also checks the results of a pipeline while out_valid is low.
    """

    def __init__(
        self,
        domain: Domain,
        scope: Handle,
        config: Config,
        *,
        model: ClockModel | None = None,
        registers: Handle | None = None,
        idle_results: bool = False,
    ) -> None:
        self.domain, self.config = domain, config
        self.path: str = scope._path
        self.inputs = Monitor(domain, input_stream(scope, config))
        self.model = model or (config.core.timing(config) if config.core.timing else _PassThrough())
        self.cycles = 0  # that have been compared
        self.results = 0  # that have been compared and taken
        self.started = False  # there has been a reset
        # For parts that sample after this one: the cycle that is ending.
        self.phase = 0
        self.out_ready = False
        self.expected = Expected(False, False, None)

        self._registers, self._idle_results = registers, idle_results
        self._names = config.core.handshake
        self._packing = Packing(config.results)
        self._items: dict[Word, Item] = {}
        self._result_words: dict[tuple[int, ...], Word] = {}
        outputs = output_stream(scope, config)
        self._in_ready = domain.signal(self.inputs.stream.ready)
        self._out_valid, self._out_ready = domain.signal(outputs.valid), domain.signal(outputs.ready)
        self._results = [domain.signal(handle) for handle in outputs.data]
        self._inner: dict[str, Signal] = {}
        domain.on_sample(self._sample)

    def prepare(self, rows: Ints) -> None:
        """Work out the results for many rows of operands at once. This is only faster than one by one."""
        operands = [tuple(row) for row in rows.tolist()]
        results: list[tuple[int, ...]] = [()] * len(operands)  # a stateful core's model has its own
        if not self.config.core.stateful:
            results = [tuple(row) for row in self.config.expect(rows).tolist()]
            self._result_words.update(zip(results, self._packing.encode(results), strict=True))
        words = self.inputs.stream.packing.encode(operands)
        self._items.update(zip(words, map(Item, operands, results), strict=True))

    def predict(self) -> list[tuple[Signal, str]]:
        """Each signal that the model knows on this cycle, with the digits that it must hold."""
        self.out_ready = self._out_ready.read() == "1"
        if isinstance(self.model, _PassThrough):
            self.model.offer(self.inputs.valid, self._item())
        seen_ready, seen_valid = self._in_ready.read() == "1", self._out_valid.read() == "1"
        self.expected = expected = self.model.expect(self.out_ready, seen_ready, seen_valid)

        silenced = self.domain.in_reset and self._names.deaf_in_reset
        predictions = [
            (self._in_ready, DIGIT[expected.in_ready and not silenced]),
            (self._out_valid, DIGIT[expected.out_valid and not silenced]),
        ]
        if expected.item and (expected.out_valid or self._idle_results):
            predictions += zip(self._results, self._result_word(expected.item), strict=True)
        for name, value in expected.registers.items():
            if signal := self._inner.get(name) or self._find_register(name):
                predictions.append((signal, signal.digits(value)))
        return predictions

    def _sample(self) -> None:
        if self.started:
            self._compare()
        elif self.domain.in_reset:
            self.started = True
        else:
            return
        self.phase = self.model.phase
        self._advance()

    def _compare(self) -> None:
        predictions = self.predict()
        if self.expected.out_valid and self.domain.running:
            if self.out_ready:
                self.results += 1
            elif (ready := self._out_ready.read()) != "0":
                raise Mismatch(f"{self._out_ready.path} is {ready.upper()} {self.domain.when()}, while a result waits")
        for signal, digits in predictions:
            if signal.read() != digits:
                raise self._mismatch(signal, digits)
        self.cycles += 1

    def _advance(self) -> None:
        self.model.tick(self.domain.in_reset, self.inputs.valid, self._item(), self.out_ready)

    def _item(self) -> Item | None:
        """What the operand ports hold, with the model's results for it. None if that is unknown or of no account."""
        word = self.inputs.word
        if item := self._items.get(word):
            return item
        if not (self.inputs.valid or self._idle_results) or not is_known("".join(word)):
            return None
        self.prepare(np.array(self.inputs.stream.packing.decode([word]), dtype=np.int64))
        return self._items[word]

    def _result_word(self, item: Item) -> Word:
        if item.results not in self._result_words:
            [self._result_words[item.results]] = self._packing.encode([item.results])
        return self._result_words[item.results]

    def _find_register(self, name: str) -> Signal | None:
        """The signal for one of the model's registers. It is a result port while that result is being built up."""
        if self._registers is None:
            return None
        ports = dict(zip(self._packing.widths, self._results, strict=True))
        core = self.config.core
        path = f"{core.counter_path}.{name}".removeprefix(".")
        try:
            self._inner[name] = ports.get(name) or self.domain.signal(child(self._registers, path))
        except AttributeError:
            raise Mismatch(
                f"{core.module} has no {path}, which its white-box check follows. If the register was renamed, "
                f'rename "{name}" in its cycle-accurate model (models/sqnl/cycle) and in the description of '
                f"{core.name} (tb/sqnl_tb/cores). If an instance above it was, change counter_path in that description"
            ) from None
        return self._inner[name]

    def _mismatch(self, signal: Signal, digits: str) -> Mismatch:
        signed = signal in self._results and self._packing.signed[self._results.index(signal)]
        item = self.expected.item if self.expected.out_valid or signal in self._results else None
        item = item or (self._item() if self.inputs.valid else None)
        operands = self.inputs.stream.packing.describe(item.operands) if item and item.operands else "none"
        return Mismatch(
            f"{signal.path} expected {as_text(digits, signed)}, got {as_text(signal.read(), signed)}, "
            f"{self.domain.when()}\noperands: {operands}"
        )


class _PassThrough:
    """The timing of a combinational core, around which the fixture wires valid and ready straight through."""

    period, latency, phase, idle = 1, 0, 0, True

    def __init__(self) -> None:
        self.offer(False, None)

    def offer(self, valid: bool, item: Item | None) -> None:
        self._valid, self._item = valid, item

    def expect(self, out_ready: bool, seen_ready: bool, seen_valid: bool) -> Expected:
        return Expected(out_ready, self._valid, self._item)

    def tick(self, rst: bool, in_valid: bool, item: Item | None, out_ready: bool) -> None:
        """It has no state."""
