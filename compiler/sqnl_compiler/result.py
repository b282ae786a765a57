"""What compiling gives."""

import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sqnl.closed_form import Reals
from sqnl.engine import Engine
from sqnl.errors import InputError
from sqnl.networks import compiled_folder, folders, player
from sqnl.networks.compiled import Compiled
from sqnl_compiler import target
from sqnl_compiler.accuracy import findings, measurement, plot
from sqnl_compiler.accuracy.measurement import Measurement
from sqnl_compiler.shapes import InputShape
from sqnl_compiler.source import given_sequences


@dataclass(frozen=True, eq=False)
class Compilation:
    network: Compiled
    engine: Engine  # the one that was asked for, or else the least that runs the network
    error: float  # on the held-out samples
    tolerance: float
    report: str
    shape: InputShape | None = None  # of the model's own input
    measured: Measurement | None = None  # on the samples. It holds the float model

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.network.warnings

    def predict(self, x: Any, *, layout: str | None = None, measure: bool = True) -> Reals:
        """What the hardware gives, in the model's own units: (sequences, steps, inputs) to (sequences, steps, outputs).

        `x` may be one sequence, or have the model's own shape. If the model gives one result for each sequence or
        window, there is no axis of steps.
        Unless `measure` is false, the float model runs too, and an error well over the tolerance gets a warning.
        Raises InputError if the model cannot take the shape of `x`.
        """
        shape = self.shape or InputShape(self.network.INPUTS)
        given = given_sequences(x, shape, layout)
        if given.doubt:
            warnings.warn(given.doubt, stacklevel=2)
        sequences = given.sequences
        shape.check_steps(len(sequences[0]))
        if len({len(sequence) for sequence in sequences}) > 1:
            raise InputError("the sequences differ in length: give them one at a time")
        network = self.network
        outputs = player.play(network, list(network.encode(np.stack(sequences))[0]))
        if measure and self.measured is not None:
            measured = measurement.measure(network, self.measured.reference, sequences, outputs)
            if warning := findings.warning(measured):
                warnings.warn(warning, stacklevel=2)
        y = network.decode(outputs)
        is_one_window = len(sequences[0]) == shape.window or (given.own and not shape.has_time)
        if network.last_from is not None or (is_one_window and y.shape[1] == 1):
            y = y[:, 0]
        return y if given.batched else y[0]

    def plot(self, path: Path | str) -> None:
        """Draw the float outputs against the integer ones on the samples, as .png, .svg or .pdf."""
        if self.measured is None:
            raise InputError("this result holds no float model to draw")
        plot.draw(self.measured, Path(path))

    def save(self, folder: Path | str) -> None:
        """Write the folder whole or not at all. It replaces only an empty folder or an earlier network."""
        facts: dict[str, Any] = {"error": self.error, "tolerance": self.tolerance}
        if self.shape is not None:
            facts["input_shape"] = asdict(self.shape)
        more = target.files(self.network, self.engine)
        if self.measured is not None:
            entries, texts = self.measured.reference.stored()
            facts, more = facts | entries, more | texts
        folders.write(Path(folder), compiled_folder.render(self.network, facts, more))


class ToleranceError(InputError):
    """No widths meet the tolerance. `best` came nearest."""

    def __init__(self, message: str, best: Compilation) -> None:
        super().__init__(message)
        self.best = best
