"""Playing sequences through a network on the RTL, and the rig for a chain of `sqnl_lstm_layer`."""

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


def packets(arrays: Sequence[Ints], *more: int) -> Ints:
    """A row for each beat: the value, tlast at the end of each array, and then `more`."""
    rows = np.tile(np.array([0, 0, *more]), (sum(array.size for array in arrays), 1))
    rows[:, 0] = np.concatenate([array.ravel() for array in arrays])
    rows[np.cumsum([array.size for array in arrays]) - 1, 1] = 1
    return rows


def play_packets(rig: vectors.Rig, sim: str, beats: Ints, rows: int, width: int) -> Playback:
    """Send `beats`, and collect `rows` results of `width` words each.

    The rig's results are a word and its tlast. If it adds a third, that is the cycle to report.
    The RTL's own tlast cuts the outputs, so a misplaced one shows as a sequence of the wrong length.
    """
    played = vectors.play(rig, sim, beats, rows * width)
    words, last, *cycle = played.results.reshape(rows, width, -1).transpose(2, 0, 1)
    ends_a_sequence = last[:, -1] & ~last[:, :-1].any(axis=1)
    sequences = np.split(words, np.flatnonzero(ends_a_sequence) + 1)[:-1]
    return Playback(sequences, int(cycle[0][-1, -1]) if cycle else played.clocks)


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
    steps = sum(len(sequence) for sequence in sequences)
    return play_packets(chain(layers, parallel, pipelined), sim, packets(sequences), steps, layers[-1].UNITS)
