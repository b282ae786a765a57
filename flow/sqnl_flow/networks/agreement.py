"""Playing integer sequences through the model or the RTL, and comparing two sets of outputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sqnl.export.network import Network
from sqnl.networks import player
from sqnl.networks.compiled import Compiled
from sqnl.networks.steps import Lengths
from sqnl.params import Ints


@dataclass(frozen=True)
class Agreement:
    compared: int  # output words
    differing: int
    first: str  # the first difference in words; empty when every bit agreed


def model_outputs(network: Network | Compiled, sequences: Sequence[Ints]) -> list[Ints]:
    """One array of output words a sequence."""
    if isinstance(network, Compiled):
        return player.play(network, sequences)
    lengths = Lengths.of(sequences)
    return lengths.split(lengths.scan(network.run, np.concatenate(sequences)))


def rtl_outputs(
    network: Network, sequences: Sequence[Ints], *, parallel: int, sim: str, pipelined: bool = False
) -> tuple[list[Ints], int]:
    """The same from the simulated RTL, and the clocks that it took."""
    from sqnl_tb.simulators.playback import play_layers  # needs the simulation extra, which the model does not

    playback = play_layers(network.layers, sequences, parallel=parallel, sim=sim, pipelined=int(pipelined))
    return list(playback.outputs), playback.clocks


def compare(expected: Sequence[Ints], got: Sequence[Ints]) -> Agreement:
    """A missing, extra or misshapen sequence counts as wholly different."""
    compared = sum(want.size for want in expected)
    if len(got) != len(expected):
        return Agreement(compared, compared, f"expected {len(expected)} sequences, got {len(got)}")
    differing, first = 0, ""
    for index, (want, have) in enumerate(zip(expected, got, strict=True)):
        if have.shape != want.shape:
            differing += want.size
            first = first or f"sequence {index}: expected shape {want.shape}, got {have.shape}"
        elif len(wrong := np.argwhere(want != have)):
            differing += len(wrong)
            step, unit = wrong[0]
            place = f"sequence {index}, step {step}, unit {unit}"
            first = first or f"{place}: expected {want[step, unit]}, got {have[step, unit]}"
    return Agreement(compared, differing, first)
