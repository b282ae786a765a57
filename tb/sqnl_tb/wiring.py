"""Verilog that connects a described core: instances, and the wrappers that tools need."""

from collections.abc import Mapping

from sqnl_tb.description import Config, port_widths


def inputs(config: Config) -> dict[str, int]:
    """Every input port and its width."""
    names = config.core.handshake
    control = (names.clk, names.rst, names.in_valid, names.out_ready) if config.core.timing else ()
    side = config.core.side_inputs(config.params) if config.core.side_inputs else {}
    return {**dict.fromkeys(filter(None, control), 1), **port_widths(config.operands), **side}


def outputs(config: Config) -> dict[str, int]:
    """Every output port and its width."""
    names = config.core.handshake
    control = (names.in_ready, names.out_valid) if config.core.timing else ()
    side = config.core.side_outputs(config.params) if config.core.side_outputs else {}
    return {**dict.fromkeys(filter(None, control), 1), **port_widths(config.results), **side}


def instance(module: str, name: str, literals: Mapping[str, str], connections: Mapping[str, str]) -> str:
    """An instance of `module`, with parameters and ports by name."""

    def listed(pairs: Mapping[str, str]) -> str:
        return ",\n".join(f"      .{key}({value})" for key, value in pairs.items())

    parameters = f" #(\n{listed(literals)}\n  )" if literals else ""
    return f"  {module}{parameters} {name} (\n{listed(connections)}\n  );\n"


def declare(kind: str, name: str, width: int) -> str:
    """Such as "input wire [7:0] x"."""
    return f"{kind} [{width - 1}:0] {name}" if width > 1 else f"{kind} {name}"


def module(name: str, ports: list[str], body: str) -> str:
    """A whole module, from the declarations of its ports."""
    listed = "".join(f"\n    {port}," for port in ports).removesuffix(",")
    return f"module {name} ({listed}\n);\n{body}endmodule\n"


def registered(config: Config, ties: Mapping[str, int]) -> str:
    """`sqnl_registered`: the core with a flip-flop on every port, so that every path is timed."""
    clk = config.core.handshake.clk
    ins = {port: width for port, width in inputs(config).items() if port != clk and port not in ties}
    outs = outputs(config)
    ports = [f"input wire {clk}", *(declare("input wire", *port) for port in ins.items())]
    ports += [declare("output reg", *port) for port in outs.items()]
    body = ""
    for port, width in ins.items():
        body += f"  {declare('reg', f'{port}_q', width)};\n  always @(posedge {clk}) {port}_q <= {port};\n"
    for port, width in outs.items():
        body += f"  {declare('wire', f'{port}_q', width)};\n  always @(posedge {clk}) {port} <= {port}_q;\n"
    connections = {port: f"{port}_q" for port in (*ins, *outs)}
    if config.core.timing:
        connections[clk] = clk
    connections |= {port: f"{inputs(config)[port]}'d{value}" for port, value in ties.items()}
    return module("sqnl_registered", ports, body + instance(config.core.module, "core", config.literals, connections))


def stream_connections(config: Config, source: str, sink: str) -> dict[str, str]:
    """Connect a core between two streams, each of wires `<name>_valid`, `_ready` and `_data`.

    The data words hold the ports in order, the first in the low bits. The clock is `clk`, the reset `rst`.
    """
    names = config.core.handshake
    connections = {}
    if config.core.timing:
        connections = {
            names.clk: "clk",
            names.rst: "rst" if names.reset_level else "~rst",
            names.in_valid: f"{source}_valid",
            names.in_ready: f"{source}_ready",
            names.out_valid: f"{sink}_valid",
            names.out_ready: f"{sink}_ready",
        }
    for stream, fields in ((source, config.operands), (sink, config.results)):
        offset = 0
        for port, width in port_widths(fields).items():
            connections[port] = f"{stream}_data[{offset + width - 1}:{offset}]"
            offset += width
    for port, width in inputs(config).items():  # any side input is held low, and any side output left open
        connections.setdefault(port, f"{width}'d0")
    for port in outputs(config):
        connections.setdefault(port, "")
    return connections
