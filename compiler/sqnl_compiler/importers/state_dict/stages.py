"""A state dict's modules in their order: the cut that --from and --to make, and the refusal that offers one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from sqnl.errors import InputError
from sqnl_compiler.graph import floats
from sqnl_compiler.graph.floats import Dense, Layer
from sqnl_compiler.importers import offers
from sqnl_compiler.importers.reading import Options, Reading


@dataclass(frozen=True, eq=False)
class Stage:
    """One word of --layers: a module, an activation, "last" or a softmax."""

    name: str
    layers: tuple[Layer, ...] = ()
    last: bool = False  # it keeps only the last step
    softmax: str | None = None  # "softmax" or "log-softmax", if it is one
    refusal: str | None = None  # why it cannot be compiled

    @property
    def cells(self) -> int:
        """How many of its layers are recurrent."""
        return sum(not isinstance(layer, Dense) for layer in self.layers)

    @cached_property
    def weights(self) -> int:
        """How many of its weights do more than scale a column."""
        count = 0
        for layer in self.layers:
            if not isinstance(layer, Dense):
                count += layer.input_weights.size + layer.recurrent_weights.size
            elif layer.inputs == 1 or np.count_nonzero(layer.weights, axis=1).max() > 1:
                count += layer.weights.size
        return count


class _Worth(NamedTuple):
    """How much some stages are worth compiling. The fields are compared in order."""

    cells: int
    weights: int
    stages: int


def _layers(stages: Sequence[Stage]) -> list[Layer]:
    return [layer for stage in stages for layer in stage.layers]


def _fault(stages: Sequence[Stage]) -> str | None:
    """Why the stages cannot be compiled one after another, if they cannot."""
    for index, stage in enumerate(stages):
        later = stages[index + 1 :]
        if stage.refusal:
            return stage.refusal
        if stage.softmax and any(other.layers or other.softmax for other in later):
            return f"the softmax of {stage.name!r} is not at the end of the model"
        if stage.last and any(other.cells for other in later):
            return f"{stage.name!r} keeps only the last step, but a recurrent layer follows"
    return None


def _position_after(stages: Sequence[Stage], name: str, flag: str) -> int:
    """Where the list goes on after the last stage of that name."""
    positions = [index for index, stage in enumerate(stages) if stage.name == name]
    if not positions:
        raise InputError(f"{flag}: there is no layer {name!r}, only {', '.join(stage.name for stage in stages)}")
    return positions[-1] + 1


def _can_be_offered(stages: Sequence[Stage], first: int, stop: int) -> bool:
    """Whether --from and --to can name stages[first:stop], and these then compile and mean what they meant."""
    part = stages[first:stop]
    ends = [position for position in (first, stop) if 0 < position < len(stages)]
    # A name that occurs twice, such as relu, means its last stage. So no option can name an earlier one.
    has_names = all(_position_after(stages, stages[position - 1].name, flag="") == position for position in ends)
    sizes_fit = all(before.outputs == after.inputs for before, after in pairwise(_layers(part)))
    cells_see_one_step = any(stage.last for stage in stages[:first]) and any(stage.cells for stage in part)
    has_weights = any(stage.weights for stage in part)
    return has_names and sizes_fit and has_weights and not cells_see_one_step and not _fault(part)


def _offer(stages: Sequence[Stage], first: int, stop: int) -> str | None:
    """The offer of the part of stages[first:stop] that has the most cells, and then the most weights."""

    def worth(span: tuple[int, int]) -> _Worth:
        part = stages[slice(*span)]
        return _Worth(sum(stage.cells for stage in part), sum(stage.weights for stage in part), len(part))

    spans = [span for span in combinations(range(first, stop + 1), 2) if _can_be_offered(stages, *span)]
    if not spans:
        return None
    first, stop = max(spans, key=worth)
    start = stages[first - 1].name if first else None
    end = stages[stop - 1].name if stop < len(stages) else None
    return offers.sentence(start, end, floats.folded(_layers(stages[first:stop])))


def join(stages: Sequence[Stage], options: Options) -> Reading:
    """Return the stages after --from, up to and with --to, as one model. Raises InputError, which may offer a cut."""
    first = 0 if options.start is None else _position_after(stages, options.start, "--from")
    stop = len(stages) if options.end is None else _position_after(stages, options.end, "--to")
    chosen = stages[first:stop]
    if fault := _fault(chosen):
        offer = _offer(stages, first, stop)
        raise InputError(f"{fault}. {offer}" if offer else fault)
    layers = _layers(chosen)
    floats.Model(tuple(layers))  # this names any layers that do not fit, before they are folded away
    model = floats.folded(layers, last_step=any(stage.last for stage in chosen))
    return Reading(model, next((stage.softmax for stage in chosen if stage.softmax), None))
