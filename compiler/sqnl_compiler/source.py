"""From the user's model and samples to a checked float model: the part that the command and `sqnl.compile` share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.networks.reals import finite
from sqnl.networks.steps import as_array, as_sequences
from sqnl_compiler import expected
from sqnl_compiler.graph import Graph, floats
from sqnl_compiler.importers import entry
from sqnl_compiler.importers.reading import FloatModel, Options, Reading
from sqnl_compiler.shapes import InputShape

_UNCHECKED = "the import was not checked"


def _is_float_model(given: Any) -> bool:
    return isinstance(given, floats.Model | Graph)


@dataclass(frozen=True, eq=False)
class Source:
    """A model that has been read, and not yet checked."""

    given: Any  # a path, a state dict, a PyTorch module or a float model
    reading: Reading

    @classmethod
    def read(cls, given: Any, options: Options, samples: Any = None) -> "Source":
        """Raises InputError. A PyTorch module is traced on the `samples`; nothing else needs them."""
        if _is_float_model(given):
            return cls(given, Reading(given))
        if not hasattr(given, "named_modules"):
            return cls(given, entry.read(given, options))
        array = as_array(samples)
        if isinstance(array, np.ndarray) and array.ndim > 3 and array.size:  # only the module's own shape has so many
            options = replace(options, shape=options.shape or (1, *array.shape[1:]))
            samples = array.reshape(*array.shape[:2], -1)
        return cls(given, entry.read(given, options, as_sequences(samples)))

    @property
    def shape(self) -> InputShape:
        """What the samples must look like. If the file leaves its window open, they settle it."""
        shape = self.shape_of(self.reading.model)
        if self.reading.for_steps is None:
            return shape
        return replace(shape, window=None, slides_by=None)

    def shape_of(self, model: FloatModel) -> InputShape:
        """What the model that `checked` gave takes."""
        reading = self.reading
        shape = InputShape.of(model, reading.steps_first, reading.streams)
        if reading.steps_first and hasattr(self.given, "named_modules"):
            return replace(shape, own=None)  # it was traced on our order, so only layout= turns its samples round
        return shape

    def checked(self, sequences: Sequence[Reals], layout_known: bool = False) -> FloatModel:
        """The float model, held to its source on the sequences. `layout_known` ends any doubt about their axes."""
        if _is_float_model(self.given):
            return self.reading.model
        reading = replace(self.reading, steps_first=False) if layout_known else self.reading
        return entry.check(self.given, reading, sequences)

    def held_to(
        self, model: FloatModel, sequences: Sequence[Reals], outputs: ArrayLike, tolerance: float
    ) -> FloatModel:
        """The checked model, with a remark on how near it is to the user's own outputs. Raises InputError if far."""
        agrees, line = expected.compare(replace(self.reading, model=model), sequences, as_array(outputs), tolerance)
        notes = tuple(note for note in model.notes if not note.startswith(_UNCHECKED))
        if agrees:
            return replace(model, notes=(*notes, line))
        return replace(model, notes=notes, warnings=(*model.warnings, line))


@dataclass(frozen=True)
class Given:
    """Sequences that were given in Python."""

    sequences: list[Reals]
    own: bool  # they were in the model's own shape
    batched: bool  # they had an axis of sequences
    doubt: str | None = None


def given_sequences(samples: Any, shape: InputShape, layout: str | None) -> Given:
    """Read an array or tensor in either layout, or a list of sequences. Raises InputError for anything else."""
    array = as_array(samples)
    if isinstance(array, np.ndarray) and (found := shape.arrange(array, layout)):
        return Given(list(finite("the samples", found.sequences)), found.own, found.batched, found.doubt)
    sequences = as_sequences(samples)
    is_one_sequence = isinstance(samples, Sequence) and np.ndim(as_array(samples[0])) < 2
    return Given(sequences, own=False, batched=not is_one_sequence)
