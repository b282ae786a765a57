"""What every reader takes and gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import Graph
from sqnl_compiler.graph.floats import Model

CHECKED_STEPS = 1000  # the most steps of one sequence on which a reading is checked

FloatModel: TypeAlias = Model | Graph
Pairs: TypeAlias = Iterable[tuple[Reals, Reals]]  # batches of inputs and outputs, as (sequences, steps, values)
Play: TypeAlias = Callable[[Sequence[Reals]], Pairs]  # runs a source on some of the samples

_FLAGS = {"start": "--from", "end": "--to", "layers": "--layers", "fixed": "--set", "shape": "--shape"}


@dataclass(frozen=True)
class Options:
    """What the user says about how to read a model."""

    start: str | None = None  # --from: the tensor or layer whose values the compiled model takes
    end: str | None = None  # --to: the one whose values it gives
    layers: str | None = None  # --layers: a state dict's layers in order, and what lies between
    fixed: Mapping[str, float] = field(default_factory=dict)  # --set: further inputs of an ONNX file
    shape: tuple[int, ...] | None = None  # --shape: that of the model's input

    def allow(self, kind: str, *allowed: str) -> None:
        """Raise InputError if any field but the `allowed` ones is set. `kind` names the source, as "a state dict"."""
        for name, flag in _FLAGS.items():
            if getattr(self, name) and name not in allowed:
                raise InputError(f"{flag} is not for {kind}")


@dataclass(frozen=True, eq=False)
class Reading:
    """A float model, and the means to check it against its source. `checking.checked` does that."""

    model: FloatModel
    softmax: str | None = None  # "softmax" or "log-softmax", if a chain ends in one. A graph's heads have their own
    judge: str = ""  # the name of what can run the source, such as "ONNX Runtime"
    play: Play | None = None  # runs the source in float. A reading that differs from it is refused
    steps_first: bool = False  # the source takes (steps, sequences, inputs)
    slack: float = 0.0  # how much further than usual the reading may differ
    streams: bool = False  # the source keeps its state from call to call, so its calls make one sequence
    play_quantised: Play | None = None  # runs a quantised source with its own rounding. The distance is only reported
    round_inputs: Callable[[Reals], Reals] | None = None  # as a quantised source rounds and saturates its inputs
    for_steps: "Callable[[int], Reading] | None" = None  # reads it again, if the samples must give the window's length

    @property
    def heads(self) -> list[tuple[int, str | None]]:
        """The width of each of the model's outputs, and the softmax that the source applies to it, if any."""
        if isinstance(self.model, Graph) and any(head.softmax for head in self.model.heads):
            return [(self.model.nodes[head.node].width, head.softmax) for head in self.model.heads]
        return [(self.model.outputs, self.softmax)]

    def run(self, x: Reals) -> Reals:
        """Return what the source should give for (sequences, steps, inputs), with any final softmax applied."""
        widths, softmaxes = zip(*self.heads, strict=True)
        heads = np.split(self.model.run(x), np.cumsum(widths)[:-1], axis=-1)
        return np.concatenate(list(map(_with_softmax, heads, softmaxes)), axis=-1)

    def remarked(self, notes: Sequence[str] = (), warnings: Sequence[str] = ()) -> "Reading":
        """Return the same reading, with further notes and warnings on its model."""
        model = replace(self.model, notes=(*self.model.notes, *notes), warnings=(*self.model.warnings, *warnings))
        return replace(self, model=model)


def _with_softmax(y: Reals, softmax: str | None) -> Reals:
    if softmax is None:
        return y
    logarithms: Reals = y - np.logaddexp.reduce(y, axis=-1, keepdims=True)
    return np.exp(logarithms) if softmax == "softmax" else logarithms


def windows(sequences: Sequence[Reals], steps: int, count: int) -> Reals:
    """Return (count, steps, inputs), taken evenly from all over the samples, which are repeated if they are short."""
    spacing = max(len(sequences) // count, 1)
    rows = np.concatenate(sequences[::spacing])
    starts = np.linspace(0, max(len(rows) - steps, 0), count).astype(int)
    indices = starts[:, None] + np.arange(steps)
    picked: Reals = rows[indices % len(rows)]
    return picked
