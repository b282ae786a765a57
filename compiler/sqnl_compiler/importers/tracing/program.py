"""A model as a reader gives it: operations on tensors, in an order in which they can run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from sqnl.closed_form import Reals
from sqnl_compiler.importers.tracing.labels import Value
from sqnl_compiler.importers.tracing.layouts import Shape
from sqnl_compiler.importers.tracing.tracer import Tracer

Port: TypeAlias = tuple[str, int]  # an operation, an input or a state, by its name, and which of its results


@dataclass(frozen=True, eq=False)
class Operation:
    """One layer or operator. `run` takes the tensors at `inputs`, and returns the operation's results."""

    name: str
    inputs: tuple[Port, ...]
    run: Callable[[Tracer, list[Value]], list[Value]]


@dataclass(frozen=True, eq=False)
class Variable:
    """A tensor that is carried from call to call. Operations read it at the port (name, 0)."""

    name: str
    initial: Reals
    updates: tuple[Port, ...]  # what replaces it; if there are several, the file does not say which
    remark: str | None = None  # what was assumed about it, for a warning if no cell or convolution bears it out


@dataclass(eq=False)
class Program:
    """The operations of one model. Its inputs are at the ports (name, 0)."""

    inputs: list[str] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)
    operations: list[Operation] = field(default_factory=list)
    outputs: list[Port] = field(default_factory=list)
    shapes: dict[Port, Shape] = field(default_factory=dict)  # of the inputs, and of any tensor that the file sizes
    aliases: dict[str, Port] = field(default_factory=dict)  # further names for --from and --to
    unsafe_starts: dict[Port, str] = field(default_factory=dict)  # where --from changes the meaning, and how
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def needed_for(self, ports: Iterable[Port], start: Port | None = None) -> set[str]:
        """Return the names of all that `ports` depend on, in this call or an earlier one, but not through `start`."""
        sources = {operation.name: operation.inputs for operation in self.operations}
        sources |= {variable.name: variable.updates for variable in self.variables}
        needed: set[str] = set()
        waiting = list(ports)
        while waiting:
            port = waiting.pop()
            name, _ = port
            if port != start and name not in needed:
                needed.add(name)
                waiting.extend(sources.get(name, ()))
        return needed
