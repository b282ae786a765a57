"""The loops over time: the cells' exact bits forward, and the smooth curves' slopes backward.

The backward passes are written out because their slopes can be found for all steps at once, which leaves
a few operations in the loop where autograd would replay dozens.

Step t's sums are `drive[t] + h @ weights.T`, in LSB. `whole` rounds them as the hardware does.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from sqnl.params import signed_range
from sqnl.torch.arithmetic import away, clip
from sqnl.torch.laws import Law

if TYPE_CHECKING:
    from sqnl.export.layer import Layer

Rounding: TypeAlias = Callable[[Tensor], Tensor]


def _inside(words: Tensor, width: int) -> Tensor:
    return words.abs() < signed_range(width)[1]


def _by_weights(by_sums: Tensor, hs: Tensor) -> Tensor:
    return by_sums.flatten(0, 1).T @ hs[:-1].flatten(0, 1)


class _LSTM(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, drive: Tensor, weights: Tensor, h: Tensor, state: Tensor, law: Law, whole: Rounding) -> Any:
        hs, states, all_netsums, all_gates = [h], [state], [], []
        for step in drive:
            netsums = whole(law.netsum(torch.addmm(step, h, weights.T)))
            h, state, gates = law.lstm(netsums, state)
            hs.append(h)
            states.append(state)
            all_netsums.append(netsums)
            all_gates.append(gates)
        ctx.law = law
        ctx.save_for_backward(weights, *map(torch.stack, (hs, states, all_netsums, all_gates)))
        return torch.stack(hs[1:]), torch.stack(states[1:])

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, by_hs: Tensor, by_states: Tensor) -> Any:
        weights, hs, states, netsums, gates = ctx.saved_tensors
        law, Q = ctx.law, ctx.law.Q
        i, f, _, o = gates.chunk(4, -1)
        h_by_state, h_by_o = law.squashed_slopes(states[1:], o)
        state_by_g, state_by_i = law.squashed_slopes(netsums.chunk(4, -1)[2], i)
        slope_i, slope_f, _, slope_o = law.gate_slope(netsums).chunk(4, -1)
        slopes = torch.cat([state_by_i * slope_i, states[:-1] / Q * slope_f, state_by_g, h_by_o * slope_o], -1)
        unsaturated, kept = _inside(states[1:], law.CW), f / Q

        by_h, by_state = torch.zeros_like(hs[0]), torch.zeros_like(states[0])
        by_netsums = torch.empty_like(netsums)
        for t in reversed(range(len(netsums))):
            by_h = by_h + by_hs[t]
            by_state = torch.addcmul(by_state + by_states[t], by_h, h_by_state[t]) * unsaturated[t]
            by_netsums[t] = torch.cat([by_state, by_state, by_state, by_h], -1) * slopes[t]
            by_h, by_state = by_netsums[t] @ weights, by_state * kept[t]
        return by_netsums, _by_weights(by_netsums, hs), by_h, by_state, None, None


class _GRU(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, drive: Tensor, weights: Tensor, h: Tensor, law: Law, whole: Rounding) -> Any:
        hs, all_sums, totals = [h], [], []
        for step in drive:
            sums = whole(torch.addmm(step, h, weights.T))
            gates, candidate = sums.chunk(2, -1)
            xn, hn = clip(candidate, law.CW).chunk(2, -1)
            h, total = law.gru(law.netsum(gates), xn, hn, h)
            hs.append(h)
            all_sums.append(sums)
            totals.append(total)
        ctx.law = law
        ctx.save_for_backward(weights, *map(torch.stack, (hs, all_sums, totals)))
        return torch.stack(hs[1:])

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, by_hs: Tensor) -> Any:
        weights, hs, sums, totals = ctx.saved_tensors
        law, Q = ctx.law, ctx.law.Q
        netsums = law.netsum(sums.chunk(2, -1)[0])
        xn, hn = clip(sums.chunk(2, -1)[1], law.CW).chunk(2, -1)
        r, kept = (law.gate(netsums) / Q).chunk(2, -1)
        slope_r, slope_z = (law.gate_slope(netsums) / Q).chunk(2, -1)
        by_total = (1 - kept) * law.curve_slope(totals)
        by_gates = by_total * hn * slope_r, (hs[:-1] - law.curve(totals)) * slope_z
        slopes = torch.cat([*by_gates, by_total * _inside(xn, law.CW), by_total * r * _inside(hn, law.CW)], -1)

        by_h, by_sums = torch.zeros_like(hs[0]), torch.empty_like(sums)
        for t in reversed(range(len(sums))):
            by_h = by_h + by_hs[t]
            by_sums[t] = by_h.repeat(1, 4) * slopes[t]
            by_h = torch.addmm(by_h * kept[t], by_sums[t], weights)
        return by_sums, _by_weights(by_sums, hs), by_h, None, None


def recur(drive: Tensor, weights: Tensor, h: Tensor, state: Tensor, layer: "Layer") -> tuple[Tensor, Tensor]:
    """h and the state after every step of `sqnl_lstm_layer`, which rounds ties away from zero."""
    hs, states = _LSTM.apply(drive, weights, h, state, Law(layer.R, layer.N, layer.CW), away)  # type: ignore[no-untyped-call]
    return hs, states


def engine_lstm(drive: Tensor, weights: Tensor, h: Tensor, state: Tensor, law: Law) -> tuple[Tensor, Tensor]:
    """The same for an LSTM layer of `sqnl_engine`, which rounds down."""
    hs, states = _LSTM.apply(drive, weights, h, state, law, torch.floor)  # type: ignore[no-untyped-call]
    return hs, states


def engine_gru(drive: Tensor, weights: Tensor, h: Tensor, law: Law) -> Tensor:
    """h after every step of a GRU layer of `sqnl_engine`. The rows are r, z, xn and hn."""
    hs: Tensor = _GRU.apply(drive, weights, h, law, torch.floor)  # type: ignore[no-untyped-call]
    return hs
