"""What the readers of named layers share: the cut that --from and --to make, and the refusal that offers one."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import floats
from sqnl_compiler.graph.floats import Dense, Layer
from sqnl_compiler.importers.reading import Options, Reading


@dataclass(frozen=True, eq=False)
class Stage:
    """One of the source's own layers."""

    name: str
    layers: tuple[Layer, ...] = ()
    last: bool = False  # it keeps only the last step
    softmax: str | None = None  # it ends in one
    refusal: str | None = None

    @cached_property
    def worth(self) -> int:
        return worth(self.layers)


def batch_norm(scale: Reals, offset: Reals, mean: Reals, variance: Reals, epsilon: float, name: str) -> Dense:
    if not mean.ndim == 1 or not scale.shape == offset.shape == mean.shape == variance.shape:
        raise InputError(f"{name}: a batch norm's scale, offset, mean and variance must be vectors of one length")
    if (variance + epsilon <= 0).any():
        raise InputError(f"{name}: a variance is not positive")
    factor = scale / np.sqrt(variance + epsilon)
    return floats.scaling(factor, offset - factor * mean, len(mean), name)


def worth(layers: Sequence[Layer]) -> int:
    """How many weights do more than scale a column: the measure of a part that could be compiled."""
    matrices = [
        layer.weights if isinstance(layer, Dense) else np.hstack([layer.input_weights, layer.recurrent_weights])
        for layer in layers
    ]
    return sum(m.size for m in matrices if m.shape[1] == 1 or np.count_nonzero(m, axis=1).max() > 1)


def offer(start: str | None, end: str | None, layers: Sequence[Layer]) -> str:
    """The sentence that ends a refusal."""
    cuts = (("--from", start), ("--to", end))
    flags = " ".join(f"{flag} {shlex.quote(name)}" for flag, name in cuts if name is not None)
    kinds = ", ".join(type(layer).__name__ for layer in layers)
    return f"{flags} compiles the rest ({layers[0].inputs} inputs; {kinds}; {layers[-1].outputs} outputs)"


def _place(stages: Sequence[Stage], name: str, flag: str) -> int:
    """Just after the layer of that name, or after the last one inside it."""
    places = [index for index, stage in enumerate(stages) if f"{stage.name}/".startswith(f"{name}/")]
    if not places:
        raise InputError(f"{flag}: there is no layer {name!r}, only {', '.join(stage.name for stage in stages)}")
    return places[-1] + 1


def _layers(stages: Sequence[Stage]) -> list[Layer]:
    return [layer for stage in stages for layer in stage.layers]


def _merit(stages: Sequence[Stage]) -> tuple[int, int]:
    return sum(not isinstance(layer, Dense) for layer in _layers(stages)), sum(stage.worth for stage in stages)


def _fault(stages: Sequence[Stage]) -> str | None:
    for index, stage in enumerate(stages):
        later = _layers(stages[index + 1 :])
        if stage.refusal:
            return stage.refusal
        if stage.softmax and (later or any(other.softmax for other in stages[index + 1 :])):
            return f"the softmax of {stage.name!r} is not at the end of the model"
        if stage.last and not all(isinstance(layer, Dense) for layer in later):
            return f"{stage.name!r} keeps only the last step, but a recurrent layer follows"
    return None


def _span(stages: Sequence[Stage], options: Options) -> tuple[int, int]:
    first = 0 if options.start is None else _place(stages, options.start, "--from")
    return first, len(stages) if options.end is None else _place(stages, options.end, "--to")


def between(stages: Sequence[Stage], options: Options) -> Sequence[Stage]:
    """The stages after --from, up to and with --to."""
    return stages[slice(*_span(stages, options))]


def join(stages: Sequence[Stage], options: Options) -> Reading:
    """The chosen stages as one model."""
    first, after = _span(stages, options)
    if fault := _fault(chosen := stages[first:after]):
        spans = [(a, b) for a in range(first, after) for b in range(after, a, -1) if not _fault(stages[a:b])]
        a, b = max(spans, key=lambda span: _merit(stages[slice(*span)]), default=(0, 0))
        if not worth(rest := _layers(stages[a:b])):
            raise InputError(fault)
        start, end = stages[a - 1].name if a else None, stages[b - 1].name if b < len(stages) else None
        raise InputError(f"{fault}. {offer(start, end, floats.folded(rest).layers)}")
    layers = _layers(chosen)
    floats.Model(tuple(layers))  # names the layers that do not fit, before any is folded away
    model = floats.folded(layers, any(stage.last for stage in chosen))
    return Reading(model, next((stage.softmax for stage in chosen if stage.softmax), None))


def remarked(reading: Reading, notes: Sequence[str] = (), warnings: Sequence[str] = ()) -> Reading:
    model = reading.model
    return replace(reading, model=replace(model, notes=(*model.notes, *notes), warnings=(*model.warnings, *warnings)))
