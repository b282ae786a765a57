"""The one table of forwards: released names whose code now lives elsewhere.

Nothing here is imported until someone asks for the old name, so `sqnl` itself needs neither the compiler nor the flow.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# The old name of a module, and its new one. For a name inside a module, write "module:name" on both sides.
MOVED = {
    "sqnl:compile": "sqnl_compiler:compile",
    "sqnl.link:Board": "sqnl_flow.board.host:Board",
    "sqnl.link:connect": "sqnl_flow.board.host:connect",
    "sqnl.cell_timing": "sqnl.cycle.cells",
    "sqnl.compiler": "sqnl_compiler",
    "sqnl.engine.timing": "sqnl.cycle.engine",
    "sqnl.importers": "sqnl_compiler.importers",
    "sqnl.layer": "sqnl.export.layer",
    "sqnl.layer_timing": "sqnl.cycle.lstm_layer",
    "sqnl.link.host": "sqnl_flow.board.host",
    "sqnl.link.timing": "sqnl.cycle.icebreaker",
    "sqnl.network": "sqnl.export.network",
    "sqnl.networks.floats": "sqnl_compiler.graph.floats",
    "sqnl.networks.layer": "sqnl.export.layer",
    "sqnl.networks.network": "sqnl.export.network",
    "sqnl.networks.quantise": "sqnl.export.quantise",
    "sqnl.networks.stored": "sqnl.export.stored",
    "sqnl.networks.twins": "sqnl_compiler.graph.bit_exact",
    "sqnl.onnx_graph": "sqnl_compiler.export.onnx_graph",
    "sqnl.onnx_import": "sqnl_compiler.export.onnx_file",
    "sqnl.quantise": "sqnl.export.quantise",
    "sqnl.shaped_timing": "sqnl.cycle.shaped",
    "sqnl.state_dict": "sqnl_compiler.export.state_dict",
    "sqnl.stored": "sqnl.export.stored",
    "sqnl.timing": "sqnl.cycle.handshake",
    "sqnl.traces": "sqnl.cycle.traces",
    "sqnl_tb.benches": "sqnl_tb.tests",
    "sqnl_tb.benches.harness": "sqnl_tb.plain_suites",
    "sqnl_tb.benches.suite": "sqnl_tb.tests.test_streams",
    "sqnl_flow.network": "sqnl_flow.networks",
    "sqnl_flow.network.export": "sqnl_flow.networks.export",
}


class Forwarder:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    if not any(isinstance(finder, Forwarder) for finder in sys.meta_path):
        sys.meta_path.insert(0, Forwarder())


def names_of(module: str) -> Callable[[str], Any]:
    """Return a `__getattr__` for `module`. It gives the names and submodules that have moved out of that module."""

    def forward(name: str) -> Any:
        if f"{module}:{name}" in MOVED:
            new_module, new_name = MOVED[f"{module}:{name}"].split(":")
            return getattr(import_module(new_module), new_name)
        if f"{module}.{name}" in MOVED:
            return import_module(f"{module}.{name}")
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return forward
