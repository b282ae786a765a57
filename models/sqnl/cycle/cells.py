"""The cells' timing: the stages of each pipeline, and what the counters built on `sqnl_cell_steps` hold."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqnl import functions
from sqnl.cycle import shaped as shaped_timing
from sqnl.cycle import traces
from sqnl.cycle.handshake import Registers, Words, cell_stages, ramp_stages


def lstm_stages(R: int, N: int = 8, tanh: bool = False, deep: bool = False) -> int:
    """The latency of `sqnl_lstm_cell` at PIPELINED=1. `deep` changes only the square law's."""
    if tanh:  # S, a QSU, an addition, a clip, T, a QSU
        return 2 * shaped_timing.stages(R) + 2 * (R // 2) + 2
    if deep:  # a logistic, the slower of a gated activation and the QSU, an addition, a clip, a gated activation
        ramp = ramp_stages(N)
        return (ramp + 1) + max(ramp + 3, R // 2) + 2 + (ramp + 3)
    return cell_stages(R, N)


def gru_stages(R: int, N: int = 8, tanh: bool = False) -> int:
    """The latency of `sqnl_gru_cell` at PIPELINED=1: S, a QSU, an addition, a clip, T, h - n, a QSU, an addition."""
    return 2 * (shaped_timing.stages(R) if tanh else ramp_stages(N) + 1) + 2 * (R // 2) + 4


@dataclass(frozen=True)
class Rounds:
    """A counter cell that works in rounds of T, S and a QSU. Round 0 has no T.

    Each trace yields the registers after every step, leaving out those that this operand has yet to set.
    """

    R: int
    N: int
    CW: int
    tanh: bool

    @property
    def curve_steps(self) -> int:
        return shaped_timing.steps("tanh", self.R) if self.tanh else self.N

    def steps(self, rounds: int) -> int:
        """Cycles for each operand: the LSTM takes three rounds, and the GRU two."""
        return (2 * rounds - 1) * self.curve_steps + rounds * (self.R - 1)

    def _curve(self, n: int, gate: bool) -> int:
        function = functions.cell_gate if gate else functions.cell_curve
        return int(function(n, R=self.R, N=self.N, tanh=self.tanh))

    def _hold(self, known: dict[str, int], **after: int) -> Iterator[Registers]:
        """A job of the curve unit, which changes nothing else until its last step."""
        for _ in range(self.curve_steps - 1):
            yield dict(known)
        known.update(after)
        yield dict(known)

    def _gate_and_scale(self, known: dict[str, int], netsum: int, x: int, next_round: int) -> Iterator[Registers]:
        yield from self._hold(known, scaling=1)
        for step in traces.qsu((x, self._curve(netsum, gate=True)), R=self.R):
            known["product"] = step["product"]
            if step["phase"] == 0:
                known.update(scaling=0, round=next_round)
            yield dict(known)

    def gru(self, operands: Words) -> Iterator[Registers]:
        """The registers of sqnl_gru_cell, for the operands (r, z, xn, hn, h)."""
        r, z, xn, hn, h = operands
        known = {"round": 0, "scaling": 0}
        yield from self._gate_and_scale(known, r, hn, 1)
        yield from self._hold(known)
        known["held"] = self._curve(
            traces.clip(xn + known["product"], functions.netsum_width(self.R, self.tanh)), gate=False
        )
        yield from self._gate_and_scale(known, z, h - known["held"], 0)

    def lstm(self, operands: Words) -> Iterator[Registers]:
        """The registers of sqnl_lstm_cell with true curves, for the operands (i, f, g, o, old state)."""
        i, f, g, o, old = operands
        known = {"round": 0, "scaling": 0}
        yield from self._gate_and_scale(known, f, old, 1)
        known["out_state"] = 0
        for gate, next_round in ((i, 2), (o, 0)):
            yield from self._hold(known)
            known["out_state"] = traces.clip(known["out_state"] + known["product"], self.CW)
            known["held"] = self._curve(g if next_round else traces.clip(known["out_state"], self.R + 1), gate=False)
            yield from self._gate_and_scale(known, gate, known["held"], next_round)
