"""A bundle's README: the data sheet of its one configuration. The text is in the templates beside this file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import jinja2

from sqnl.params import unit
from sqnl_flow import parameters
from sqnl_flow.handoff.top import Top
from sqnl_tb import wiring
from sqnl_tb.description import Config, Field, port_widths
from sqnl_tb.simulators import vectors

# An iCE40's block RAM reads as zero for about 3 us after configuration (icestorm issue 76). Amaranth waits 15 us.
BLOCK_RAM_WAIT_US = 15

_DATA_PORTS = {
    "in_n": "the pre-activation n",
    "in_x": "the operand x",
    "in_alpha": "alpha",
    "in_c": "the scale C",
    "in_level": "alpha or C, as the mode says",
    "in_gate": "the factor",
    "in_mode": "0 symmetric, 1 logistic, 2 asymmetric, 3 gated",
    "in_i": "the input gate's pre-activation",
    "in_f": "the forget gate's pre-activation",
    "in_g": "the candidate's pre-activation",
    "in_o": "the output gate's pre-activation",
    "in_r": "the reset gate's pre-activation",
    "in_z": "the update gate's pre-activation",
    "in_xn": "the input's part of the candidate",
    "in_hn": "the hidden state's part of the candidate",
    "in_state": "the old cell state",
    "in_h": "the old hidden state",
    "out_y": "the result",
    "out_h": "the new hidden state",
    "out_state": "the new cell state",
    "s_axis_tdata": "input values, each padded to whole bytes",
    "s_axis_tuser": "{level, mode}, for all lanes",
    "s_axis_tlast": "marks the last beat of a packet or sequence",
    "m_axis_tdata": "output values, each sign-extended to whole bytes",
    "m_axis_tlast": "marks the last beat of a packet or sequence",
    "s_load_tvalid": "a byte of a model's image is offered; tie it low if it is unused",
    "s_load_tready": "the loader can take a byte",
    "s_load_tdata": "the byte",
    "s_load_tlast": "marks the image's last byte",
    "loaded": "there is a model to run",
    "error": "the last model was refused",
    "fault": "why it was refused",
}


@dataclass(frozen=True)
class Port:
    name: str
    direction: str
    width: int
    meaning: str


def ports(top: Top) -> list[Port]:
    """The top module's ports, stream by stream."""
    config, names = top.config, top.config.core.handshake
    meanings = _DATA_PORTS | {
        names.clk: "the clock; everything happens on its rising edge",
        names.rst: f"synchronous reset, active {'high' if names.reset_level else 'low'}",
        names.in_valid: "an input is offered",
        names.in_ready: "the core can take an input",
        names.out_valid: "a result is offered",
        names.out_ready: "your logic can take a result",
    }
    levels = {part.name for part in config.operands if part.kind == "level"}

    def meaning(port: str) -> str:
        notes = [meanings[port]] if port in meanings else []
        if port in top.signed_ports():
            notes.append("signed")
        if port in levels:
            notes.append(f"unsigned, and above {unit(config['R'])} it acts as {unit(config['R'])}")
        return "; ".join(notes)

    sides = {"in": wiring.inputs(config), "out": wiring.outputs(config)}
    found = [Port(port, side, width, meaning(port)) for side, widths in sides.items() for port, width in widths.items()]
    order = [names.clk, names.rst, names.in_valid, names.in_ready, *port_widths(config.operands)]
    order += [names.out_valid, names.out_ready, *port_widths(config.results), *_DATA_PORTS]
    return sorted(found, key=lambda port: order.index(port.name) if port.name in order else len(order))


def _header(config: Config) -> str:
    """The comment that opens the core's own file, which gives its formula."""
    lines = config.sources[-1].read_text(encoding="utf-8").splitlines()
    comment = takewhile(lambda line: line.startswith("//"), lines)
    return "\n".join(line.removeprefix("//").removeprefix(" ") for line in comment)


def _word_layout(fields: Sequence[Field]) -> str:
    starts = vectors.offsets(fields)
    return ", ".join(f"{part.name} [{at + part.width - 1}:{at}]" for part, at in zip(fields, starts, strict=True))


def write(folder: Path, template: str, top: Top, rig: vectors.Rig, results: int, mhz: float, **more: object) -> None:
    """Write README.md from a template. `results` is the number of golden ones, and `more` is for that template."""
    config = top.config
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    text = environment.get_template(template).render(
        top=top,
        config=config,
        Q=unit(config["R"]),
        header=_header(config),
        meanings=parameters.MEANINGS,
        ports=ports(top),
        handshake=config.core.handshake,
        testbench=vectors.TOP,
        results=results,
        operand_layout=_word_layout(rig.operands),
        result_layout=_word_layout(rig.results),
        mhz=mhz,
        block_ram_us=BLOCK_RAM_WAIT_US,
        block_ram_cycles=math.ceil(BLOCK_RAM_WAIT_US * mhz),
        **more,
    )
    (folder / "README.md").write_text(text, encoding="utf-8")
