"""The shape of a model's own input, and the way from arrays of that shape to (sequences, steps, inputs)."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from sqnl.errors import InputError
from sqnl.networks import folders
from sqnl_compiler.graph import Graph, floats

OWN, STANDARD = "model", "standard"
LAYOUTS = (OWN, STANDARD)  # the model's own order of axes, and (sequences, steps, inputs)


@dataclass(frozen=True)
class Arranged:
    sequences: NDArray[Any]  # (sequences, steps, inputs)
    own: bool = False  # the array was in the model's own shape
    batched: bool = True  # it had an axis of sequences
    doubt: str | None = None  # a warning, if it could have been read in another way


@dataclass(frozen=True)
class InputShape:
    """What a model takes. A compiled folder keeps it, so that `sqnl run` reads the arrays that `sqnl compile` read."""

    inputs: int  # values in a step
    own: tuple[int | None, ...] | None = None  # the model's input without its batch axis; None is any length
    channels_first: bool = False  # there, the columns come before the steps
    steps_first: bool = False  # the steps come before the batch axis
    streams: bool = False  # the model keeps its state from call to call, so a batch of calls is one sequence
    has_time: bool = True  # false if each step stands alone
    window: int | None = None  # the steps that it takes, if their number is fixed
    slides_by: int | None = None  # on a longer sequence, it gives the result of a window after each so many steps

    @classmethod
    def of(cls, model: floats.Model | Graph, steps_first: bool = False, streams: bool = False) -> "InputShape":
        """The shape that a float model takes."""
        streams = streams and None not in (model.input_shape or (None,))  # calls of any length may be whole sequences
        given = model.inputs, model.input_shape, model.channels_first, steps_first, streams
        if isinstance(model, Graph):
            return cls(*given, True, model.window, model.timing.period if model.slides else None)
        return cls(*given, not all(isinstance(layer, floats.Dense) for layer in model.layers))

    @property
    def own_steps(self) -> int | None:
        """The steps in one input of the model's own shape, if that is known."""
        if self.own is None or None in self.own:
            return None
        return math.prod(size for size in self.own if size) // self.inputs

    @property
    def accepted(self) -> str:
        """The shapes that `arrange` takes, in words."""
        standard = f"(steps, {self.inputs}) or (sequences, steps, {self.inputs})"
        if self.own is None or (self.own[1:] == (self.inputs,) and not self.channels_first):
            return standard
        sizes = ", ".join("steps" if size is None else str(size) for size in self.own)
        return f"{standard}, or the model's own (n, {sizes})"

    def check_steps(self, steps: int) -> None:
        """Raise InputError if the model takes windows, and cannot take a sequence of this length."""
        if self.window is None or steps == self.window or (steps > self.window and self.slides_by):
            return
        advice = ": --hop N cuts a recording into windows" if steps > self.window else ""
        raise InputError(f"the model takes windows of {self.window:,} steps, but a sequence has {steps:,}{advice}")

    def arrange(self, array: NDArray[Any], layout: str | None = None) -> Arranged | None:
        """The array as sequences, or None if it has no shape that the model takes.

        `layout` is one of LAYOUTS. With None the shape decides, and where both would fit, the result has a doubt.
        """
        if layout is not None and layout not in LAYOUTS:
            raise InputError(f"layout={layout!r} is not legal: use {' or '.join(LAYOUTS)}")
        if not array.size:
            return None
        standard = self._as_standard(array)
        if layout == STANDARD:
            return standard
        own = self._as_own(array, asked=layout == OWN)
        if own is None or standard is None or layout == OWN:
            return own or standard
        if not (self.channels_first or self.steps_first or self.streams):
            return standard  # both readings give the same steps
        if self.streams or (self.channels_first and self.inputs == 1):
            return own
        doubt = (
            f"the shape {array.shape} was read in the model's own order, as {len(own.sequences):,} sequences of "
            f"{own.sequences.shape[1]:,} steps. If it is (sequences, steps, inputs), give --layout {STANDARD}"
        )
        return Arranged(own.sequences, True, own.batched, doubt)

    def _as_standard(self, array: NDArray[Any]) -> Arranged | None:
        if self.inputs == 1 and array.ndim == 1:
            array = array[:, None]
        if array.ndim not in (2, 3) or array.shape[-1] != self.inputs:
            return None
        return Arranged(array.reshape(-1, *array.shape[-2:]), batched=array.ndim == 3)

    def _as_own(self, array: NDArray[Any], asked: bool) -> Arranged | None:
        if self.steps_first:
            if array.ndim != 3 or array.shape[2] != self.inputs:
                return None
            shows_it = array.shape[0] == self.own_steps != array.shape[1]
            return Arranged(array.swapaxes(0, 1), own=True) if asked or shows_it else None
        if self.own is None or not self._ends_in_own(array.shape):
            return None
        batch = array.shape[: array.ndim - len(self.own)]
        if self.channels_first:
            sequences = array.reshape(math.prod(batch), self.inputs, -1).swapaxes(1, 2)
        else:
            sequences = array.reshape(math.prod(batch), -1, self.inputs)
        if self.streams:
            sequences = sequences.reshape(1, -1, self.inputs)
        return Arranged(sequences, own=True, batched=bool(batch) and not self.streams)

    def _ends_in_own(self, shape: tuple[int, ...]) -> bool:
        """Whether the shape is the model's own, after a batch axis or none. Batches of one may be stacked."""
        assert self.own is not None
        wanted, extra = list(self.own), len(shape) - len(self.own)
        if self.channels_first and self.has_time and self.window is None and len(wanted) == 2:
            wanted[1] = None  # it was exported at one length, and runs at any
        if extra not in (0, 1) and not (extra == 2 and shape[1] == 1):
            return False
        fits = all(size in (None, found) for size, found in zip(wanted, shape[extra:], strict=True))
        return fits and math.prod(shape[extra:]) % self.inputs == 0


def stored_shape(folder: Path, inputs: int) -> InputShape:
    """The shape that a folder's model takes. An export or an older folder knows only its number of `inputs`."""
    entry = folders.manifest(folder).get("input_shape")
    if entry is None:
        return InputShape(inputs)
    try:
        return InputShape(**entry | {"own": None if entry["own"] is None else tuple(entry["own"])})
    except (KeyError, TypeError) as error:
        raise folders.malformed(folder, error) from error
