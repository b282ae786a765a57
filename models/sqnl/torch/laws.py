"""The two cells on tensors, by the square law or with true curves, and the slopes that train them.

Values are whole numbers of LSB in float64, as in `sqnl.torch.arithmetic`.
"""

from dataclasses import dataclass

from torch import Tensor

from sqnl.params import unit
from sqnl.torch.arithmetic import away, clip, gated, gated_slopes, logistic, logistic_slope
from sqnl.torch.true_curves import shaped_words


@dataclass(frozen=True)
class Law:
    """A cell's parameters. S is `gate`, and T is `curve`."""

    R: int
    N: int
    CW: int
    tanh: bool = False

    @property
    def Q(self) -> int:
        return unit(self.R)

    def netsum(self, n: Tensor) -> Tensor:
        return clip(n, self.R + 1 if self.tanh else self.R)

    def qsu(self, x: Tensor, gate: Tensor) -> Tensor:
        return away(x * gate / self.Q)

    def gate(self, n: Tensor) -> Tensor:
        return shaped_words(n, "sigmoid", self.R)[0] if self.tanh else logistic(n, self.Q, self.N)

    def gate_slope(self, n: Tensor) -> Tensor:
        return shaped_words(n, "sigmoid", self.R)[1] if self.tanh else logistic_slope(n, self.Q)

    def curve(self, n: Tensor) -> Tensor:
        return shaped_words(n, "tanh", self.R)[0] if self.tanh else gated(n, self.Q, self.Q, self.N)

    def curve_slope(self, n: Tensor) -> Tensor:
        return shaped_words(n, "tanh", self.R)[1] if self.tanh else gated_slopes(n, self.Q, self.Q)[0]

    def squashed(self, n: Tensor, gate: Tensor) -> Tensor:
        """T(n) through a gate. The square law does both at once."""
        return self.qsu(self.curve(n), gate) if self.tanh else gated(n, gate, self.Q, self.N)

    def squashed_slopes(self, n: Tensor, gate: Tensor) -> tuple[Tensor, Tensor]:
        """By n, which may lie beyond a netsum's range, and by the gate."""
        if not self.tanh:
            return gated_slopes(n, gate, self.Q)
        value, slope = shaped_words(self.netsum(n), "tanh", self.R)
        return slope * gate / self.Q, value / self.Q

    def lstm(self, netsums: Tensor, state: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """`sqnl.lstm_cell`, with i, f, g and o side by side. Returns h, the state, and S of every netsum."""
        gates = self.gate(netsums)
        i, f, _, o = gates.chunk(4, -1)
        state = clip(self.qsu(state, f).add_(self.squashed(netsums.chunk(4, -1)[2], i)), self.CW)
        return self.squashed(self.netsum(state), o), state, gates

    def gru(self, netsums: Tensor, xn: Tensor, hn: Tensor, h: Tensor) -> tuple[Tensor, Tensor]:
        """`sqnl.gru_cell`, with r and z side by side. Returns h, and the candidate's netsum."""
        r, z = self.gate(netsums).chunk(2, -1)
        total = self.netsum(self.qsu(hn, r).add_(xn))
        n = self.curve(total)
        return self.qsu(h - n, z).add_(n), total
