"""A bundle's top module, its instance, and the names that they and its memory files go by."""

import re
from dataclasses import dataclass

from sqnl.errors import InputError
from sqnl_tb import wiring
from sqnl_tb.description import Config
from sqnl_tb.simulators import vectors

ANY_TIMESCALE = "/* verilator lint_off TIMESCALEMOD */  // any timescale will do, or none\n"
_LEGAL_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


@dataclass(frozen=True)
class Top:
    """One configuration as a module with no parameters. `name` is the user's NAME=, if there is one."""

    config: Config
    name: str | None = None

    def __post_init__(self) -> None:
        if self.name is not None and not _LEGAL_NAME.fullmatch(self.name):
            raise InputError(f"NAME={self.name} is not legal: use a letter, then up to 63 letters, digits or _")
        if self.module.lower() == vectors.TOP:
            raise InputError(f"NAME={self.name} would give the top module the name of the bundle's testbench")

    @property
    def _core_name(self) -> str:
        """The layers of one export are told apart by their numbers."""
        layer = self.config.layer
        return self.config.core.name if layer is None else f"{self.config.core.name}{layer}"

    @property
    def module(self) -> str:
        return f"{self.name}_top" if self.name else f"sqnl_{self._core_name}_top"

    @property
    def path(self) -> str:
        """Of its file in the bundle."""
        return f"rtl/{self.module}.v"

    def _own(self, name: str) -> str:
        """The name of a file or a wire, made this bundle's own."""
        return f"{self.name}_{name}" if self.name else name

    @property
    def memory_files(self) -> dict[str, str]:
        """The name and the text of each."""
        return {self._own(name): text for name, text in self.config.files.items()}

    def signed_ports(self) -> set[str]:
        """A port that carries one signed value is signed, so that arithmetic on it is. Lanes are just bits."""
        kinds: dict[str, list[str]] = {}
        for part in (*self.config.operands, *self.config.results):
            if not part.name.startswith("pad"):
                kinds.setdefault(part.port, []).append(part.kind)
        return {port for port, of_port in kinds.items() if of_port == ["signed"]}

    def _declare(self, kind: str, port: str, name: str) -> str:
        widths = wiring.inputs(self.config) | wiring.outputs(self.config)
        return wiring.declare(f"{kind} signed" if port in self.signed_ports() else kind, name, widths[port])

    def _core_instance(self, wires: dict[str, str]) -> str:
        renamed = {f'"{name}"': f'"{self._own(name)}"' for name in self.config.files}
        literals = {parameter: renamed.get(text, text) for parameter, text in self.config.literals.items()}
        return wiring.instance(self.config.core.module, f"u_{self.name or self._core_name}", literals, wires)

    def verilog(self) -> str:
        """The text of the module."""
        inputs, outputs = wiring.inputs(self.config), wiring.outputs(self.config)
        ports = [self._declare("input wire", port, port) for port in inputs]
        ports += [self._declare("output wire", port, port) for port in outputs]
        body = self._core_instance({port: port for port in inputs | outputs})
        return f"// {self.config.label}\n\n{ANY_TIMESCALE}{wiring.module(self.module, ports, body)}"

    def instance(self) -> str:
        """Verilog to paste into a module: a wire for each port, and the core with its parameters set."""
        wires = {port: self._own(port) for port in wiring.inputs(self.config) | wiring.outputs(self.config)}
        declarations = "".join(f"  {self._declare('wire', port, wire)};\n" for port, wire in wires.items())
        return f"{declarations}\n{self._core_instance(wires)}"
