"""A scoreboard for any design that gives one result for each input, in order, after any delay."""

from collections import deque
from collections.abc import Callable
from typing import Any

from sqnl_tb.kit.domain import ClockDomain
from sqnl_tb.kit.monitor import Monitor
from sqnl_tb.kit.signals import Mismatch
from sqnl_tb.kit.stream import Row


class Scoreboard:
    """Fails the test if a transfer at `outputs` is not what `model` gives for the oldest transfer at `inputs`.

    `model` takes the input's values as keywords. It returns a number if the output has one data field, and
    otherwise a dict of them by name. A reset drops the results that are owed.
    """

    def __init__(self, domain: ClockDomain, inputs: Monitor, outputs: Monitor, model: Callable[..., Any]) -> None:
        self.domain, self.inputs, self.outputs, self.model = domain, inputs, outputs, model
        self.checked = 0  # results so far
        self._owed: deque[Row] = deque()  # the inputs whose results have yet to come
        domain.on_sample(self._sample)

    async def finish(self, quiet_cycles: int = 10) -> None:
        """Wait until the domain's sources have sent all, every result has come, and then for any extra one.

        Fails if there was no result at all.
        """
        while True:
            await self.domain.until(self._is_drained, f"a result on {self.outputs.stream.valid._path}")
            await self.domain.cycles(quiet_cycles)
            if self._is_drained():
                break
        if not self.checked:
            raise Mismatch(f"the scoreboard of {self.outputs.stream.valid._path} checked no result")

    def _is_drained(self) -> bool:
        return not (self._owed or self.inputs.valid or any(unsent() for unsent in self.domain.unsent))

    def _sample(self) -> None:
        if self.domain.in_reset:
            self._owed.clear()
        if self.inputs.transferred:
            self._owed.extend(self.inputs.stream.packing.decode([self.inputs.word]))
        if self.outputs.transferred:
            self._check()

    def _check(self) -> None:
        stream, sent = self.outputs.stream, self.inputs.stream.packing
        if not self._owed:
            raise Mismatch(f"{stream.valid._path} gave a result {self.domain.when()}, but none was owed")
        operands = self._owed.popleft()
        expected = self.model(**{part.name: value for part, value in zip(sent.fields, operands, strict=True)})
        [results] = stream.packing.decode([self.outputs.word])
        handles = dict(zip(stream.packing.widths, stream.data, strict=True))
        for part, got in zip(stream.packing.fields, results, strict=True):
            wanted = expected[part.name] if isinstance(expected, dict) or len(results) > 1 else expected
            if got != wanted:
                is_same_bits = part.kind != "signed" and got - wanted == 1 << part.width
                hint = f'\nthese are the same bits: give the stream signed=["{part.name}"]' if is_same_bits else ""
                raise Mismatch(
                    f"{handles[part.port]._path} expected {wanted}, got {got}, {self.domain.when()}\n"
                    f"operands: {sent.describe(operands)}{hint}"
                )
        self.checked += 1
