"""Playing a compiled network on `sqnl_engine`: its image through s_load, and then sequences back to back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sqnl.engine import Engine, clocks, image
from sqnl.networks.compiled import Compiled
from sqnl.params import Ints
from sqnl_tb import wiring
from sqnl_tb.cores import engine as described
from sqnl_tb.cores.axis import whole_bytes
from sqnl_tb.description import Field
from sqnl_tb.simulators import vectors
from sqnl_tb.simulators.playback import Playback, packets, play_packets

_CLOCK = Field("clock", 48, "unsigned")


def rig(network: Compiled, engine: Engine, module: str, literals: Mapping[str, str]) -> vectors.Rig:
    """The engine, or a `module` with its ports. One source feeds both its inputs: `load` says which a beat is for."""
    config, width = described.config_of(engine), whole_bytes(engine.R)
    last, load = f"source_data[{width}]", f"source_data[{width + 1}]"
    connections = wiring.stream_connections(config, "source", "sink") | {
        "s_axis_tvalid": "x_valid",
        "s_axis_tready": "x_ready",
        "s_load_tvalid": f"source_valid & {load}",
        "s_load_tready": "load_ready",
        "s_load_tdata": "source_data[7:0]",
        "s_load_tlast": last,
    }
    body = f"  wire x_ready, load_ready;\n  wire x_valid = source_valid & ~{load};\n"
    body += f"  assign source_ready = {load} ? load_ready : x_ready;\n\n"
    body += wiring.instance(module, "engine", literals, connections)
    operands = [Field("tdata", width), Field("tlast", 1, "unsigned"), Field("load", 1, "unsigned")]
    patience = clocks(network, engine, [network.shortest + 2] * 2) + 200
    return vectors.Rig("engine", body, config.sources, operands, config.results, patience, {})


def image_beats(network: Compiled, engine: Engine) -> Ints:
    return packets([np.frombuffer(image(network, engine), dtype=np.uint8)], 1)


def _timed(plain: vectors.Rig) -> vectors.Rig:
    """Each result also carries its clock, where that of the first input beat is 1."""
    low = vectors.word_width(plain.results)
    counter = (
        f"\n  reg [{_CLOCK.width - 1}:0] clock = 1;\n"
        "  always @(posedge clk) if (clock != 1 || x_valid && x_ready) clock <= clock + 1;\n"
        f"  assign sink_data[{low + _CLOCK.width - 1}:{low}] = clock;\n"
    )
    return replace(plain, body=plain.body + counter, results=[*plain.results, _CLOCK])


def play_compiled(network: Compiled, engine: Engine, sequences: Sequence[Ints], sim: str) -> Playback:
    """What the RTL gives, and its clocks from the first input beat to the last output beat.

    The portable multipliers stand in for the iCE40's, which have the same bits and clocks.
    """
    engine = replace(engine, LOADER=1, ICE40_DSP=0)
    literals = {name: str(value) for name, value in engine.parameters.items()}
    beats = np.concatenate([image_beats(network, engine), packets(sequences, 0)])
    rows = sum(network.streamed_steps(len(sequence)) for sequence in sequences)
    timed = _timed(rig(network, engine, "sqnl_engine", literals))
    played = play_packets(timed, sim, beats, rows, network.OUTPUTS)
    outputs = list(played.outputs)
    for number, (sequence, sent) in enumerate(zip(sequences, played.outputs, strict=False)):
        if len(sent) == network.streamed_steps(len(sequence)):  # or else the caller must see that it is wrong
            outputs[number] = sent[: network.output_steps(len(sequence))]
    return Playback(outputs, played.clocks)
