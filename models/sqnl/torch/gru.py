"""A GRU that is called like `torch.nn.GRU` and gives exactly the bits of `sqnl_gru_cell` in `sqnl_engine`."""

import warnings
from typing import Any, Self

import torch
from torch import Tensor, nn

from sqnl.networks import compiled
from sqnl.networks.precision import Precision
from sqnl.torch.recurrence import engine_gru
from sqnl.torch.recurrent import Recurrent, States
from sqnl.torch.rows import Rows


class GRU(Recurrent, nn.GRU):
    """The parameters have the names, shapes and meaning of `nn.GRU`'s. With `tanh`, the curves are the true ones."""

    _FLOAT, _FLOAT_CELL, _LAYER, _STATES = nn.GRU, nn.GRUCell, compiled.GRU, ("h_0",)

    def __init__(
        self,
        *args: Any,
        R: int = 8,
        N: int = 8,
        CW: int | None = None,
        WW: int = 8,
        input_scale: float = 1.0,
        tanh: bool = False,
        **kwargs: Any,
    ) -> None:
        nn.GRU.__init__(self, *args, **kwargs)
        self._configure(Precision(R, N, CW, WW), tanh, input_scale)

    @classmethod
    def from_torch(
        cls,
        module: nn.GRU | nn.GRUCell,
        R: int = 8,
        N: int = 8,
        *,
        CW: int | None = None,
        WW: int = 8,
        input_scale: float = 1.0,
        tanh: bool = False,
        samples: Any = None,
    ) -> Self:
        """A copy of a trained module, as `LSTM.from_torch` makes one."""
        copy = cls._copy(module, R=R, N=N, CW=CW, WW=WW, input_scale=input_scale, tanh=tanh)
        measured = copy._drift(cls._sequences(module, samples))
        print(measured.line)
        if measured.warning:
            warnings.warn(measured.warning, stacklevel=2)
        return copy

    def forward(self, input: Any, hx: Tensor | None = None) -> tuple[Any, Tensor]:
        output, (h,) = self._forward(input, None if hx is None else [hx])
        return output, h

    def _real_rows(self, direct: Tensor, recurrent: Tensor, bias_x: Tensor, bias_h: Tensor) -> tuple[Tensor, Tensor]:
        """r and z are halved, for S is the sigmoid of twice its netsum."""
        gates, n = slice(2 * self.hidden_size), slice(2 * self.hidden_size, None)
        candidate = torch.block_diag(direct[n], recurrent[n])  # type: ignore[no-untyped-call]
        weights = torch.cat([torch.cat([direct, recurrent], 1)[gates] / 2, candidate])
        return weights, torch.cat([(bias_x + bias_h)[gates] / 2, bias_x[n], bias_h[n]])

    def _run_layer(self, index: int, layer: Rows, x: Tensor, initial: States) -> States:
        return [engine_gru(layer.drive(x), layer.recurrent, initial[0], self._law())]
