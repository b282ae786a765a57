"""--hop: cutting long recordings into the windows that a model takes."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.shapes import InputShape


@dataclass(frozen=True)
class Place:
    """Where a window lies."""

    recording: int
    start: int


@dataclass(frozen=True)
class Windows:
    shape: InputShape  # of the model
    steps: int  # of a recording, in one window
    hop: int

    @property
    def recordings(self) -> InputShape:
        """What a recording looks like. A model with no time axis takes a whole window as one step."""
        return InputShape(self.shape.inputs if self.shape.has_time else self.shape.inputs // self.steps)

    @property
    def slides(self) -> bool:
        """Whether the model gives these windows' results from the uncut recording."""
        return self.shape.slides_by is not None and self.hop % self.shape.slides_by == 0

    def places(self, recordings: Sequence[Reals]) -> list[Place]:
        """Every whole window. Raises InputError if a recording has none."""
        found = []
        for index, recording in enumerate(recordings):
            if len(recording) < self.steps:
                raise InputError(f"sequence {index} has {len(recording):,} steps, and a window takes {self.steps:,}")
            found += [Place(index, start) for start in range(0, len(recording) - self.steps + 1, self.hop)]
        return found

    def cut(self, recordings: Sequence[Reals], places: Sequence[Place]) -> list[Reals]:
        """Those windows, each as a sequence that the model takes."""
        windows = [recordings[place.recording][place.start : place.start + self.steps] for place in places]
        if self.shape.has_time:
            return windows
        columns = self.recordings.inputs
        by_column = _sizes(self.shape) == [columns, self.steps] and columns != self.steps
        return [(window.T if by_column else window).reshape(1, -1) for window in windows]


def _sizes(shape: InputShape) -> list[int]:
    """The model's own axes that are longer than 1."""
    return [size for size in shape.own or () if size and size > 1]


def _own_length(shape: InputShape) -> int | None:
    if shape.has_time:
        return shape.window or (None if shape.streams or shape.own_steps == 1 else shape.own_steps)
    sizes = _sizes(shape)
    return sizes[0] if len(sizes) > 1 and shape.own_steps == 1 else shape.inputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("long recordings, for a model that takes windows").add_argument
    add("--hop", type=int, metavar="N", help="cut each sequence into windows that start N steps apart")
    add("--window", type=int, metavar="N", help="the steps in a window (default: the model's own number)")


def chosen(args: argparse.Namespace, shape: InputShape) -> Windows | None:
    """What --hop and --window ask for, if anything. Raises InputError if the model cannot take such windows."""
    if args.hop is None:
        if args.window is not None:
            raise InputError("--window needs --hop")
        return None
    steps = _own_length(shape) if args.window is None else args.window
    if steps is None:
        raise InputError("the model takes sequences of any length, so --hop needs --window")
    if min(args.hop, steps) < 1:
        raise InputError("--hop and --window must be 1 or more")
    if shape.window not in (None, steps):
        raise InputError(f"--window is {steps:,}, but the model takes windows of {shape.window:,} steps")
    if not shape.has_time and shape.inputs % steps:
        raise InputError(f"the model takes {shape.inputs:,} values at once, which are not {steps:,} whole steps")
    return Windows(shape, steps, args.hop)
