"""The check of a reading against its source, on the user's samples."""

from collections.abc import Sequence

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.importers.reading import CHECKED_STEPS, FloatModel, Pairs, Play, Reading

LIMIT = 1e-3  # of the outputs' spread: far above float32's rounding, and far below any tolerance
_LIMIT_FOR_LARGE_INPUTS = 1e-2  # where float32's rounding of the inputs explains the difference
_INPUT_ROUNDING = 2.0**-22  # two units in the last place of a float32
_OUTPUT_ROUNDING = 2e-6  # of the outputs' size: this much is allowed even if they hardly vary
_SMALLEST_OUTPUT_SIZE = 0.1

_SEQUENCES_COMPARED = 100  # to see whether the samples have their steps first
_CLEARLY_SMALLER = 0.8  # the ratio of two mean changes
_STEPS_FIRST = "the model takes (steps, sequences, inputs), but sqnl always takes (sequences, steps, inputs)"
_NOT_CHECKED = "the import was not checked, as nothing here can run such a file: compare a few outputs yourself"


def _rms(values: Reals) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _difference(reading: Reading, pairs: Pairs) -> float:
    """The RMS difference between the reading's outputs and those of the pairs, over the spread of the latter."""
    our_rows, their_rows = [], []
    for x, expected in pairs:
        y = reading.run(x)
        if y.shape != expected.shape:
            raise InputError(
                f"{reading.judge} gives values of shape {expected.shape}, but the imported model {y.shape}"
            )
        our_rows.append(y.reshape(-1, y.shape[-1]))
        their_rows.append(expected.reshape(-1, y.shape[-1]))
    ours, theirs = np.concatenate(our_rows), np.concatenate(their_rows)
    if not np.isfinite(theirs).all():
        raise InputError(f"{reading.judge} gives {theirs[~np.isfinite(theirs)][0]} on the samples")
    spread = _rms(theirs - theirs.mean(axis=0))
    rounding = _OUTPUT_ROUNDING * max(_rms(theirs), _SMALLEST_OUTPUT_SIZE)
    # With this term, a difference as small as `rounding` stays within LIMIT even if the spread is zero.
    return _rms(ours - theirs) / (spread + rounding / LIMIT)


def _allowed(reading: Reading, pairs: Pairs) -> float:
    """Inputs far from zero, as pressures in pascals are, lose more than LIMIT to float32 in the source itself."""
    random = np.random.default_rng(0)
    nudged = []
    for x, _ in pairs:
        rounding = random.uniform(-_INPUT_ROUNDING, _INPUT_ROUNDING, x.shape)
        nudged.append((x, reading.run(x * (1 + rounding))))
    return min(LIMIT + _difference(reading, nudged), _LIMIT_FOR_LARGE_INPUTS) + reading.slack


def _agreement(reading: Reading, play: Play, sequences: Sequence[Reals]) -> str:
    """The note that says how closely the source agrees. Raises InputError if it does not."""
    pairs = list(play(sequences))
    difference = _difference(reading, pairs)
    if not difference <= _allowed(reading, pairs):  # unlike `>`, this also refuses a difference that is NaN
        raise InputError(
            f"the imported model differs from {reading.judge} on the samples, by {difference:.2%} of the "
            "outputs' spread, so it is not compiled. It may treat some steps unlike others, or hang on rounding errors"
        )
    return f"the imported model agrees with {reading.judge} on the samples, to {difference:.0e} of their spread"


def _look_transposed(sequences: Sequence[Reals]) -> bool:
    """Whether most columns change clearly less from one sequence to the next than from one step to the next."""
    some = [sequence[:CHECKED_STEPS] for sequence in sequences[:_SEQUENCES_COMPARED]]
    lengths = {len(sequence) for sequence in some}
    if len(some) < 2 or len(lengths) > 1 or min(lengths) < 2:
        return False
    across = np.abs(np.diff(some, axis=0)).mean(axis=(0, 1))
    along = np.abs(np.diff(some, axis=1)).mean(axis=(0, 1))
    smoother_across = np.count_nonzero(across < _CLEARLY_SMALLER * along)
    smoother_along = np.count_nonzero(along < _CLEARLY_SMALLER * across)
    return bool(smoother_across > smoother_along)


def checked(reading: Reading, sequences: Sequence[Reals]) -> FloatModel:
    """Return the model, with notes on what is left to the host and on how the reading was checked.

    `sequences` are the samples, each (steps, inputs). Raises InputError if the source gives other outputs on them.
    """
    notes, warnings = [], []
    if reading.steps_first and _look_transposed(sequences):
        advice = "The samples look as if their steps come first: if so, swap their first two axes"
        warnings.append(f"{_STEPS_FIRST}. {advice}")
    elif reading.steps_first:
        notes.append(_STEPS_FIRST)
    softmaxes = [softmax for _, softmax in reading.heads if softmax]
    for softmax in dict.fromkeys(softmaxes):  # each kind once
        notes.append(f"the final {softmax} is left to the host: the outputs are the values that go into it")

    if reading.play is not None:
        notes.append(_agreement(reading, reading.play, sequences))
    elif reading.play_quantised is None:
        notes.append(_NOT_CHECKED)
    if reading.play_quantised is not None:
        pairs = list(reading.play_quantised(sequences))
        distance = _difference(reading, pairs)
        notes.append(
            "the file is quantised. Its weights are taken as floats, and the error is measured against that float "
            f"model, which is {distance:.1%} from the file's own quantised outputs in {reading.judge}"
        )
        if reading.round_inputs is not None:
            rest = _difference(reading, [(reading.round_inputs(x), y) for x, y in pairs])
            notes[-1] += f", or {rest:.1%} if it is given its inputs as the file rounds them"
    return reading.remarked(notes, warnings).model
