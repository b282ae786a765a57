"""What the user is told of a measurement: lines of figures, warnings, and the verdict."""

from collections.abc import Iterator

import numpy as np

from sqnl.networks.compiled import BOUNDED, Dense
from sqnl.networks.error import percent
from sqnl_compiler.accuracy import causes
from sqnl_compiler.accuracy.measurement import Measurement
from sqnl_compiler.accuracy.probes import FAINTER_DB, Probes

_LISTED = 5  # outputs
_FAR = 0.1  # an error that is warned of, unless the tolerance itself is about as large
_NOTICEABLE = 0.05  # of one output or of the residual: less is never warned of
_ONE_SEQUENCE = 10  # times the limit, for one sequence alone
_LOPSIDED = 3  # times the tolerance, for one output or the residual
_CLEARLY_OVER = 1.25  # times the tolerance


def limit(tolerance: float) -> float:
    """Return the error that is well over the tolerance: twice that, or 10% if that is less but still clearly over."""
    return max(min(2 * tolerance, _FAR), _CLEARLY_OVER * tolerance)


def _last_activation(measured: Measurement) -> str | None:
    """The activation that the outputs come from. It is None for a cell."""
    last = measured.network.layers[-1]
    return last.activation if isinstance(last, Dense) else None


def _ends_in_softmax(measured: Measurement) -> bool:
    return any("softmax is left to the host" in note for note in measured.network.notes)


def decisions(measured: Measurement) -> str | None:
    """Return how many decisions differ from the float model's, if the model may be a classifier."""
    rows, outputs = measured.want.shape
    has_memory = measured.network.judged_steps is not None
    once = not has_memory or rows == len(measured.sequences)  # each row of outputs answers an input of its own
    if outputs > 1 and _ends_in_softmax(measured):
        return f"the class changes in {measured.changed_classes():,} of {rows:,}"
    if measured.residual_error is not None:
        return None
    if _last_activation(measured) == "sigmoid" and 0 <= measured.want.min() <= measured.want.max() <= 1:
        return f"{measured.changed_sides(0.5):,} of {measured.want.size:,} outputs change their side of 0.5"
    if outputs > 1 and once:
        return f"if the largest output is a class, it changes in {measured.changed_classes():,} of {rows:,}"
    if outputs == 1 and once and measured.want.min() < 0 < measured.want.max():
        return f"if the output's sign is a class, it changes in {measured.changed_sides(0):,} of {rows:,}"
    return None


def _worst_outputs(measured: Measurement, over: float = -1.0) -> str:
    """List the outputs whose error is above `over`, the worst first. By default that is all of them."""
    errors = measured.by_output
    worst = [index for index in np.argsort(-errors, kind="stable") if errors[index] > over]
    listed = ", ".join(f"{percent(errors[index])} for y{index}" for index in worst[:_LISTED])
    if over > 0 and len(worst) > _LISTED:
        return f"{listed}, and over {percent(over)} for {len(worst) - _LISTED:,} more"
    return listed


def lines(measured: Measurement, numbers: list[int] | None = None) -> Iterator[str]:
    """Yield the worst sequence and outputs, the decisions and the residual. `numbers` are those of the sequences."""
    if len(measured.sequences) > 1:
        worst = int(np.argmax(measured.by_sequence))
        number = worst if numbers is None else numbers[worst]
        yield f"worst sequence: number {number} (from 0), with {percent(measured.by_sequence[worst])}"
    elif len(measured.want) > 1:
        worst = int(np.argmax(measured.by_row))
        yield f"worst row of outputs: number {worst} (from 0), with {percent(measured.by_row[worst])}"
    if measured.want.shape[1] > 1:
        yield f"worst outputs, each over its own spread: {_worst_outputs(measured)}"
    if changed := decisions(measured):
        yield f"decisions: {changed}"
    if measured.residual_error is not None:
        share = percent(measured.residual_error)
        yield f"residual: the outputs follow the inputs, and the error is {share} of their difference"


def headline(measured: Measurement) -> str:
    """Return the error on the user's own inputs."""
    tolerance = measured.reference.tolerance
    return f"error: {percent(measured.error)} against the float model on these inputs; tolerance {100 * tolerance:g}%"


def warning(measured: Measurement) -> str | None:
    """Return a warning with the layer and the cause, if the error on the user's inputs is well over the tolerance."""
    tolerance = measured.reference.tolerance
    worst = int(np.argmax(measured.by_sequence))
    if measured.error > limit(tolerance):
        found = f"the error on these inputs is {percent(measured.error)}"
    elif measured.by_sequence[worst] > _ONE_SEQUENCE * limit(tolerance):
        found = f"the error on sequence {worst} is {percent(measured.by_sequence[worst])}"
    else:
        return None
    return f"{found}, where the tolerance is {100 * tolerance:g}%: {causes.find(measured)}"


def _lower_tolerance(measured: Measurement, error: float) -> str:
    """Advice for a part of the outputs whose error is `error`. It falls about as the whole error does."""
    lower = measured.error * _NOTICEABLE / error / 2  # would bring that part to half of what is noticeable
    return f"If that matters, compile with --tolerance {lower:.1g}"


def sample_warnings(measured: Measurement, probes: Probes) -> Iterator[str]:
    """Yield the warnings on a network that meets its tolerance, from the samples and the probes."""
    tolerance = measured.reference.tolerance
    poor = max(_LOPSIDED * tolerance, _NOTICEABLE)
    shares_units = _last_activation(measured) in (*BOUNDED, None) or _ends_in_softmax(measured)
    if measured.want.shape[1] > 1 and not shares_units and measured.by_output.max() > poor:
        yield (
            "an output that varies less than the others counts for little in the error. Over its own spread, the "
            f"error is {_worst_outputs(measured, poor)}. {_lower_tolerance(measured, measured.by_output.max())}"
        )
    residual = measured.residual_error if measured.want.shape[1] > 1 else None  # a lone output is a filter's
    if residual is not None and residual > max(limit(tolerance), _NOTICEABLE):
        yield (
            f"the error is {percent(residual)} of the difference between outputs and inputs, which an "
            f"anomaly detector reads. {_lower_tolerance(measured, residual)}"
        )
    if probes.oscillation > tolerance:
        yield (
            f"on silence or a constant input the network oscillates, by {percent(probes.oscillation)} of the outputs' "
            "spread, where the float model settles. Rounding sets that off, and more bits may not end it"
        )
    if probes.steady > _ONE_SEQUENCE * limit(tolerance):
        yield (
            f"on silence or a constant input the error is {percent(probes.steady)} of the outputs' spread. "
            "If the model will meet such inputs, add them to the samples"
        )


def probe_line(probes: Probes) -> str:
    """Return the errors on inputs unlike the samples."""
    parts = [] if probes.silence is None else [f"on silence {percent(probes.silence)}"]
    parts += [
        f"on constant inputs {percent(probes.constant)}",
        f"on copies {FAINTER_DB} dB fainter {percent(probes.faint)}",
    ]
    return f"other inputs: {'; '.join(parts)}"


def verdict(measured: Measurement, probes: Probes, held_out: float, passed: bool, warned: bool) -> str:
    """Return a few plain sentences to open the report with. `held_out` is the error on the held-out samples."""
    widths, tolerance = measured.network.widths, measured.reference.tolerance
    bits = f"{widths.R}-bit values and {widths.WW}-bit weights"
    if not passed:
        return (
            f"verdict: not compiled. No widths that were tried meet the tolerance of {100 * tolerance:g}%. "
            f"This report is for {bits}."
        )
    sentences = [
        f"verdict: with {bits}, the outputs differ from float by {percent(held_out)} for inputs like the samples."
    ]
    if probes.faint > max(limit(tolerance), _FAR):
        sentences.append(f"For inputs {FAINTER_DB} dB fainter, that rises to {percent(probes.faint)}.")
    if probes.steady > max(limit(tolerance), _FAR):
        sentences.append(f"On a steady input it is up to {percent(probes.steady)}.")
    if warned:
        sentences.append("Read the warnings before you rely on it.")
    return " ".join(sentences)
