"""What `sqnl run` tells the user of the error: it is measured if the folder keeps its float model, or else guessed."""

from collections.abc import Iterator, Sequence

import numpy as np

from sqnl.closed_form import Reals
from sqnl.export.network import Network
from sqnl.networks.compiled import Compiled
from sqnl_compiler.accuracy import findings
from sqnl_compiler.accuracy.measurement import Measurement
from sqnl_compiler.quantise.augmentation import LONGER

_FAINT_WORDS, _FAINT_SHARE = 8, 0.01  # an input is faint if it moves over fewer words, and less of its range
_FAINT_STEPS = 30  # fewer say too little
_CONSTANT = 1e-6  # words


def _furthest(network: Network | Compiled, values: Reals) -> str:
    """Where inputs saturated, and what to do."""
    if isinstance(network, Network):
        return (
            f" at a size of {2 * network.input_scale:g}; the largest is {np.abs(values).max():g}. "
            "`sqnl export --calibrate FILE` chooses a scale that holds them"
        )
    offset, reach = network.inputs.offset, np.abs(network.inputs.scale) * 2 ** (network.R - 1)
    with np.errstate(over="ignore"):
        step, column = divmod(int(np.argmax(np.abs(values - offset) / reach)), network.INPUTS)
    name = f" {network.columns[column]!r}" if network.columns else ""
    return (
        f"; the furthest is {values[step, column]:g} in input {column} (from 0){name}, whose range is "
        f"{offset[column]:.6g} ± {reach[column]:.3g}. Compile with samples like these"
    )


def saturation(network: Network | Compiled, values: Reals) -> str | None:
    """How many of the inputs saturate, where, and what to do. None if none does."""
    _, saturated = network.encode(values)
    return f"{saturated:,} of {values.size:,} inputs saturated{_furthest(network, values)}" if saturated else None


def _faint(network: Compiled, values: Reals) -> bool:
    """Whether every input moves over a few words only, and a tiny part of its range, as one in other units does."""
    words = (values.std(axis=0) / np.abs(network.inputs.scale)).max()
    few = min(_FAINT_WORDS, _FAINT_SHARE * 2 ** (network.R - 1))
    return len(values) >= _FAINT_STEPS and bool(_CONSTANT < words < few)


def guessed(network: Network | Compiled, sequences: Sequence[Reals]) -> Iterator[str]:
    """The lines for a run with no float model: warnings of inputs that are unlike the samples."""
    values, longest = np.concatenate(sequences), max(map(len, sequences))
    if saturated := saturation(network, values):
        yield f"warning: {saturated}"
    if not isinstance(network, Compiled):
        return
    if not saturated and _faint(network, values):
        yield (
            "warning: every input varies by under 1% of its range, so rounding takes much of it and the error may be "
            "far above that printed. Check the units, or compile with samples like these"
        )
    if network.judged_steps and longest > LONGER * network.judged_steps:
        yield (
            f"warning: the model was compiled on samples of up to {network.judged_steps:,} steps, and a sequence here "
            f"has {longest:,}. The error may grow with length: compile with samples as long"
        )


def measured(measurement: Measurement) -> Iterator[str]:
    """The lines for a run beside the float model."""
    yield findings.headline(measurement)
    yield from findings.lines(measurement)
    if warning := findings.warning(measurement):
        yield f"warning: {warning}"
    elif saturated := saturation(measurement.network, np.concatenate(measurement.sequences)):
        yield f"note: {saturated}"
