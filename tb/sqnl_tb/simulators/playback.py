"""Playing sequences through a chain of `sqnl_lstm_layer`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sqnl.export.layer import Layer
from sqnl.export.stored import memory_file
from sqnl.params import Ints
from sqnl_tb import wiring
from sqnl_tb.cores.lstm_layer import LSTM_LAYER, step_clocks
from sqnl_tb.simulators import vectors


@dataclass(frozen=True)
class Playback:
    outputs: list[Ints]  # for each sequence, the last layer's h: (steps, UNITS)
    clocks: int


def chain(layers: Sequence[Layer], parallel: int, pipelined: int = 0) -> vectors.Rig:
    configs = [LSTM_LAYER.config(**layer.parameters(parallel), PIPELINED=pipelined) for layer in layers]
    streams = ["source", *(f"link{k}" for k in range(1, len(layers))), "sink"]
    width = vectors.word_width(configs[0].results)
    body = "".join(f"  wire {s}_valid, {s}_ready;\n  wire [{width - 1}:0] {s}_data;\n" for s in streams[1:-1])
    files = {}
    for k, (layer, config) in enumerate(zip(layers, configs, strict=True)):
        literals = {name: str(value) for name, value in config.params.items()}
        for parameter, text in layer.memories(parallel).items():
            name = memory_file(k, parameter)
            files[name], literals[parameter] = text, f'"{name}"'
        connections = wiring.stream_connections(config, streams[k], streams[k + 1])
        body += wiring.instance(LSTM_LAYER.module, f"layer{k}", literals, connections)
    patience = 200 + sum(step_clocks(config.params) for config in configs)
    return vectors.Rig("layers", body, configs[0].sources, configs[0].operands, configs[-1].results, patience, files)


def play_layers(
    layers: Sequence[Layer], sequences: Sequence[Ints], *, parallel: int, sim: str, pipelined: int = 0
) -> Playback:
    """Send the sequences, each (steps, INPUTS), back to back, and return what the RTL gives."""
    rig, units = chain(layers, parallel, pipelined), layers[-1].UNITS
    beats = np.zeros((sum(sequence.size for sequence in sequences), len(rig.operands)), dtype=np.int64)
    beats[:, 0] = np.concatenate([sequence.ravel() for sequence in sequences])
    beats[np.cumsum([sequence.size for sequence in sequences]) - 1, -1] = 1
    played = vectors.play(rig, sim, beats, units * sum(len(sequence) for sequence in sequences))
    # The RTL's own tlast cuts the outputs, so a misplaced one shows as a sequence of the wrong length.
    h, last = played.results.reshape(-1, units, 2).transpose(2, 0, 1)
    return Playback(np.split(h, np.flatnonzero(last[:, -1]) + 1)[:-1], played.clocks)
