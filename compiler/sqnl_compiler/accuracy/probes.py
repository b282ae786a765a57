"""Inputs unlike the samples, which a model meets in use: silence, constants, and much fainter signals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks import error
from sqnl.networks.compiled import Compiled
from sqnl_compiler.accuracy.measurement import Measurement, measure
from sqnl_compiler.accuracy.reference import Reference
from sqnl_compiler.shapes import InputShape

FAINTER_DB = 20
_FAINT_STEPS = 20_000  # of the samples, at most
_MIN_SETTLING, _MAX_SETTLING = 256, 2048  # steps that a model with a memory gets to settle in
_LEVELS = (0.1, 0.5, 0.9)  # the quantiles of the samples that are held constant
_NEAR = 0.1  # of an input's range: if zero is that near, the input can fall silent
_SETTLED = 0.1  # of the network's movement: a float model that moves less has settled
_TAIL = 4  # the last quarter of a steady input shows whether the outputs have settled


@dataclass(frozen=True)
class Probes:
    """All but `faint` are over the outputs' spread on the samples."""

    silence: float | None  # the error on zeros; None if the samples never come near them
    constant: float  # the worst error on a constant input
    oscillation: float  # how much the network still moves on a steady input, on which the float model has settled
    faint: float  # the error on fainter copies of the samples, over their outputs' own spread

    @property
    def steady(self) -> float:
        """The worst error on silence or a constant."""
        return max(self.silence or 0.0, self.constant)


def within(sequences: Sequence[Reals], steps: int) -> list[int]:
    """Return the indices of an even choice of sequences with about `steps` steps in all. There is at least one."""
    total_steps = sum(map(len, sequences))
    every = math.ceil(total_steps / steps)
    return list(range(0, len(sequences), every))


def _steady(level: Reals, sample: Reals, streams: bool) -> list[Reals]:
    """The level from the start. A limit cycle may need a signal to set it off, so a stream also gets one first."""
    if not streams:
        return [np.tile(level, (len(sample), 1))]
    lead = sample[:_MAX_SETTLING]
    held = np.tile(level, (max(len(lead), _MIN_SETTLING), 1))
    return [np.concatenate([np.tile(level, (len(lead), 1)), held]), np.concatenate([lead, held])]


def _oscillation(measured: Measurement) -> float:
    found = 0.0
    for got, want in zip(measured.lengths.split(measured.got), measured.lengths.split(measured.want), strict=True):
        tail = slice(len(got) - max(len(got) // _TAIL, 1), None)
        moves = np.diff(got[tail], axis=0)
        turns_back = (moves > 0).any(axis=0) & (moves < 0).any(axis=0)  # a slow drift is no oscillation
        moving, in_float = (error.rms((y[tail] - y[tail].mean(axis=0)) * turns_back) for y in (got, want))
        if in_float < _SETTLED * moving:
            found = max(found, moving / measured.reference.spread)
    return found


def run(network: Compiled, reference: Reference, sequences: Sequence[Reals]) -> Probes:
    """Try the network on inputs that are made from the samples in `sequences`."""
    rows = np.concatenate(sequences)
    margin = _NEAR * np.ptp(rows, axis=0)
    has_zero = (rows.min(axis=0) <= margin) & (rows.max(axis=0) >= -margin)
    levels = list(np.quantile(rows, _LEVELS, axis=0))
    if has_zero.all():
        levels.append(np.zeros(rows.shape[1]))

    sample = max(sequences, key=len)
    has_memory = network.judged_steps is not None
    window = InputShape.of(reference.model).window
    streams = has_memory and network.last_from is None and window is None
    made = [_steady(level, sample if has_memory else sample[:1], streams) for level in levels]
    steady = measure(network, reference, [sequence for pair in made for sequence in pair])
    over_samples_spread = steady.by_sequence * steady.spread / reference.spread
    sequences_per_level = len(made[0])
    errors = over_samples_spread[::sequences_per_level].tolist()  # of each level's first: the one held from the start

    centre = np.where(has_zero, 0.0, rows.mean(axis=0))  # a pressure or a temperature fades about its mean
    gain = 10 ** (-FAINTER_DB / 20)
    some = [sequences[index][: max(_FAINT_STEPS, window or 0)] for index in within(sequences, _FAINT_STEPS)]
    faint = measure(network, reference, [centre + gain * (sequence - centre) for sequence in some])
    silence = errors[-1] if has_zero.all() else None
    constant = max(errors[: len(_LEVELS)])
    oscillation = _oscillation(steady) if streams else 0.0
    return Probes(silence, constant, oscillation, faint.error)
