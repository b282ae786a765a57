"""The kinds of atom. `building` turns each into nodes of the float graph."""

from collections.abc import Hashable
from dataclasses import dataclass, field, fields
from typing import TypeVar, cast

import numpy as np

from sqnl.closed_form import Reals
from sqnl.params import Ints
from sqnl_compiler.graph import floats
from sqnl_compiler.importers.onnx.algebra import Affine, Atom, fingerprint

SOFTMAXES = ("softmax", "log-softmax")
SomeAtom = TypeVar("SomeAtom", bound=Atom)


@dataclass(frozen=True)
class Function:
    """An activation: a key of `floats.ACTIVATIONS`, one of SOFTMAXES, or one of the kinds that follow.

    "leaky_relu" has one slope as its parameters, or one for each column. "clip" has its two limits. "hard_sigmoid" has
    its slope and its offset.
    """

    kind: str
    parameters: tuple[float, ...] = ()


@dataclass(eq=False)
class Input(Atom):
    """The tensor from which the model is traced."""


@dataclass(eq=False)
class Unary(Atom):
    """An atom with one operand."""

    operand: Affine

    @property
    def operands(self) -> tuple[Affine, ...]:
        return (self.operand,)


@dataclass(eq=False)
class Binary(Atom):
    """An atom with two operands of its own width."""

    left: Affine
    right: Affine

    @property
    def operands(self) -> tuple[Affine, ...]:
        return self.left, self.right


@dataclass(eq=False)
class Curve(Unary):
    """An activation of its operand."""

    function: Function


@dataclass(eq=False)
class Product(Binary):
    """left * right, column by column."""


@dataclass(eq=False)
class Sum(Binary):
    """left + right, where two branches meet.

    As an affine map, a chain of residual sums would repeat the weights of every earlier block in each later one.
    """


@dataclass(eq=False)
class OverTime(Unary):
    """An atom that reads other steps of its operand than its own."""

    may_be_in_cell = False


@dataclass(frozen=True, eq=False)
class History:
    """The earlier steps that a streaming file is handed for a window. Both arrays are labels of one shape."""

    handed: Ints  # they come straight from a state input
    kept: Ints  # what an output must hold in their places, for the next call


@dataclass(eq=False)
class Window(OverTime):
    """A function of `size` steps of its padded operand, `dilation` apart, at every `stride`-th position."""

    size: int
    stride: int
    dilation: int
    padding: tuple[int, int]  # steps before and after
    fill: float | None  # the padding's value; None for a pool that leaves its padding out
    history: History | None  # if the padding before is a state input
    needs_length: bool  # the padding was worked out from the number of steps


@dataclass(eq=False)
class Convolution(Window):
    """A weighted sum of the window."""

    weights: Reals  # (outputs, inputs / groups, size)
    biases: Reals
    groups: int


@dataclass(eq=False)
class Pool(Window):
    """The maximum or the average of each column over the window."""

    kind: str  # "max" or "average"


@dataclass(eq=False)
class GlobalPool(OverTime):
    """The maximum or the average of each column over all the steps."""

    kind: str  # "max" or "average"


@dataclass(eq=False)
class Flatten(OverTime):
    """All the steps of its operand as one, step by step."""


@dataclass(eq=False)
class Crop(OverTime):
    """Every `stride`-th step of its operand, from step `first`."""

    first: int
    stride: int

    @property
    def dropped(self) -> int:
        """How many of the operand's steps come after the last one that is kept."""
        last_kept = self.first + (self.steps - 1) * self.stride
        return self.operand.steps - 1 - last_kept


@dataclass(eq=False)
class Last(OverTime):
    """The last step of its operand."""


# Recurrence.


@dataclass(eq=False)
class Carried(Atom):
    """Some values of a state that is handed in, by a loop or by the caller of a streaming file.

    If they are not the state of a cell, `update` and `initial` are set once it is known what is handed back.
    """

    labels: Ints  # (sequences, width)
    update: Affine | None = None
    initial: Reals | None = None
    fault: str | None = None  # why a loop could not set them
    may_be_in_cell = True

    @property
    def operands(self) -> tuple[Affine, ...]:
        return () if self.update is None else (self.update,)


@dataclass(eq=False)
class CellState(Atom):
    """The cell state, c, of an LSTM node."""


@dataclass(eq=False)
class WrittenState(Unary):
    """The cell state of an LSTM that is written out. It equals its operand."""


@dataclass(frozen=True, eq=False)
class SimpleRNN:
    """h = activation(input_weights x + recurrent_weights h + biases)."""

    input_weights: Reals
    recurrent_weights: Reals
    biases: Reals
    initial_h: Reals | None = None
    name: str = "rnn"


@dataclass(eq=False)
class Cell(Unary):
    """The h of an LSTM, a GRU or a simple RNN."""

    layer: floats.LSTM | floats.GRU | SimpleRNN
    places: Ints  # (steps, sequences): the places of the operand, in the order in which it takes them
    cell_state: CellState | WrittenState | None = None
    handed: dict[str, Ints] = field(default_factory=dict)  # for each of `states` that is handed in, its labels
    functions: tuple[Function, ...] = ()  # ONNX's `activations`, unless they are those of an ordinary LSTM or GRU
    reset_before: bool = False  # a GRU whose reset gate multiplies h before the recurrent weights do
    may_be_in_cell = False

    @property
    def states(self) -> dict[str, Atom]:
        """What it carries from step to step, by the name of the layer's field for the initial value."""
        if self.cell_state is None:
            return {"initial_h": self}
        return {"initial_h": self, "initial_state": self.cell_state}

    @property
    def is_ordinary(self) -> bool:
        """Whether it is the LSTM or the GRU that the engine has."""
        return not self.functions and not self.reset_before


class SharedAtoms:
    """Gives one object for atoms that compute the same thing, as the copies of an unrolled TimeDistributed do."""

    def __init__(self) -> None:
        self._atoms: dict[Hashable, Atom] = {}

    def share(self, atom: SomeAtom) -> SomeAtom:
        """Return the first atom that differed from this one by no more than its name."""
        values = [getattr(atom, entry.name) for entry in fields(atom) if entry.name != "name"]
        key = (type(atom), *map(_key, values))
        return cast(SomeAtom, self._atoms.setdefault(key, atom))


def _key(value: Hashable) -> Hashable:
    if isinstance(value, Affine):
        return value.key
    return fingerprint(value) if isinstance(value, np.ndarray) else value
