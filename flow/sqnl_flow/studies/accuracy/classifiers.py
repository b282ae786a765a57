"""The networks that the accuracy study and the demo train: a body, then a float linear head."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import torch
from torch import Tensor, nn

import sqnl.torch
from sqnl.export.layer import Layer
from sqnl.params import unit
from sqnl.torch.arithmetic import to_word
from sqnl_flow.studies.accuracy.datasets import DataSet

UNITS = 32


class _REU(nn.Module):
    def forward(self, x: Tensor) -> Tensor:
        return x * x.clamp(max=0).exp()


# Each usual activation, then the member of the family that stands in for it.
ACTIVATIONS: dict[str, Callable[[], nn.Module]] = {
    "tanh": nn.Tanh,
    "sqnl": sqnl.torch.SQNL,
    "sigmoid": nn.Sigmoid,
    "sq_logsig": sqnl.torch.SQLogSig,
    "ELU": nn.ELU,
    "sqlu": sqnl.torch.SQLU,
    "softplus": nn.Softplus,
    "sq_softplus": sqnl.torch.SQSoftplus,
    "Swish": nn.SiLU,
    "sq_sqish": sqnl.torch.SQSqish,
    "REU": _REU,
    "sq_reu": sqnl.torch.SQREU,
}


@dataclass(frozen=True)
class Arm:
    """`kind` is a recurrent network (float, hard, imported, exact, tanh exact), or an MLP's activation.

    "exact" is hardware-exact by the square law, and "tanh exact" with the true curves.
    """

    kind: str
    R: int = 8
    N: int = 8


@dataclass(frozen=True)
class Body:
    """The shape of a recurrent network."""

    cell: Literal["LSTM", "GRU"] = "LSTM"
    forget_bias: float = 0  # added to PyTorch's initial values
    layers: int = 1
    units: int = UNITS


PLAIN = Body()


class HardLSTM(sqnl.torch.LSTM):
    """The usual cheap LSTM, at the same widths: hard sigmoid, hard tanh and true multipliers."""

    @staticmethod
    def _recur(drive: Tensor, weights: Tensor, h: Tensor, state: Tensor, layer: Layer) -> tuple[Tensor, Tensor]:
        R, Q = layer.R, unit(layer.R)
        hs, states = [], []
        for step in drive:
            netsums = to_word(step + h @ weights.T, 1, R).clamp(-Q, Q)
            i, f, _, o = (to_word(netsums, 0.5, R) + Q // 2).chunk(4, -1)
            state = to_word(state * f + netsums.chunk(4, -1)[2] * i, 1 / Q, layer.CW)
            h = to_word(state.clamp(-Q, Q) * o, 1 / Q, R)
            hs.append(h)
            states.append(state)
        return torch.stack(hs), torch.stack(states)


def _recurrent(inputs: int, arm: Arm, body: Body) -> nn.RNNBase:
    options: dict[str, Any] = {} if arm.kind == "float" else {"R": arm.R, "N": arm.N}
    if arm.kind == "tanh exact":  # as a long memory needs: a state that reaches ±64
        options |= {"tanh": True, "CW": arm.R + 5}
    kind = HardLSTM if arm.kind == "hard" else getattr(nn if arm.kind == "float" else sqnl.torch, body.cell)
    module: nn.RNNBase = kind(inputs, body.units, body.layers, batch_first=True, **options)
    for layer in range(body.layers):
        getattr(module, f"bias_hh_l{layer}").data[body.units : 2 * body.units] += body.forget_bias
    return module


class Classifier(nn.Module):
    """An MLP over the whole sequence, or a recurrent network read at its last step. A regression reads every step."""

    def __init__(self, data: DataSet, arm: Arm, body: Body = PLAIN) -> None:
        super().__init__()
        _, steps, inputs = data.train.x.shape
        self.body: nn.Module
        if arm.kind in ACTIVATIONS:
            self.body = nn.Sequential(nn.Flatten(), nn.Linear(steps * inputs, body.units), ACTIVATIONS[arm.kind]())
        else:
            self.body = _recurrent(inputs, arm, body)
        self.head = nn.Linear(body.units, data.outputs)
        self.every_step = not data.classes

    def forward(self, x: Tensor, lengths: Tensor) -> Tensor:
        if isinstance(self.body, nn.RNNBase):
            outputs, _ = self.body(x[:, : int(lengths.max())])
            features = outputs if self.every_step else outputs[torch.arange(len(x)), lengths - 1]
        else:
            features = self.body(x)
        scores: Tensor = self.head(features)
        return scores
