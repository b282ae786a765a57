"""Models of published shapes, compiled with no options, and judged on other people's signals and on the RTL.

The signals are seglearn's smartwatch recordings: as they are for a motion model, as a spectrogram for a speech model,
and one axis as a waveform for an amplifier. Subjects 1 to 7 give the samples, and the other three judge the result.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from seglearn.datasets import load_watch

import sqnl
from sqnl.closed_form import Reals
from sqnl.networks import error
from sqnl_compiler import Compilation
from sqnl_compiler.graph import Graph, simplest
from sqnl_flow.networks import hardware
from sqnl_flow.networks.agreement import compare, model_outputs
from sqnl_flow.studies.stress import signal_models as models

SAMPLE_SUBJECTS = 7
SAMPLES, UNSEEN = 48, 96  # sequences
RTL_STEPS = 32  # of one unseen sequence, which also runs on the RTL
_FRAME, _HOP = 84, 4  # samples. A frame of all six axes has 258 magnitudes
_FAINTEST = 1e-3  # keeps the logarithm of a magnitude finite


def _axes(recording: Reals) -> Reals:
    return recording


def _magnitudes(recording: Reals) -> Reals:
    frames = sliding_window_view(recording, _FRAME, axis=0)[::_HOP] * np.hanning(_FRAME)
    return np.abs(np.fft.rfft(frames)).reshape(len(frames), -1)


def _log_magnitudes(recording: Reals) -> Reals:
    return np.log10(_magnitudes(recording) + _FAINTEST)


@dataclass(frozen=True)
class Case:
    """A model, and how its inputs are made."""

    name: str
    make: Callable[[], Graph]
    features: Callable[[Reals], Reals]  # a recording to (steps, at least the model's inputs)
    steps: int  # of a sequence


CASES = (
    Case("ST's activity recogniser", models.activity_classifier, _axes, 26),
    Case("MLPerf Tiny's wake word", models.sliding_wake_word, _log_magnitudes, 30),
    Case("microWakeWord", models.strided_wake_word, _log_magnitudes, 150),
    Case("DTLN", models.lstm_denoiser, _magnitudes, 100),
    Case("RNNoise", models.gru_denoiser, _log_magnitudes, 100),
    Case("RTNeural's GRU", models.gru_amplifier, _axes, 800),
    Case("NAM's LSTM", models.lstm_amplifier, _axes, 800),
    Case("NAM's WaveNet", models.wavenet_amplifier, _axes, 800),
)


@dataclass(frozen=True)
class Result:
    """What one case gave."""

    compiled: Compilation
    unseen: float  # the error on the other subjects
    seconds: float  # of CPU, to compile
    rtl_agrees: bool  # in every bit, and in its cycles


@cache
def _recordings(for_samples: bool) -> list[Reals]:
    data = load_watch()
    pairs = zip(data["X"], data["subject"], strict=True)
    return [recording for recording, subject in pairs if (subject <= SAMPLE_SUBJECTS) == for_samples]


def _sequences(case: Case, inputs: int, count: int, for_samples: bool) -> Reals:
    """Return (count, steps, inputs), from seeded places in the recordings."""
    random, found = np.random.default_rng(0), []
    recordings = [case.features(recording)[:, :inputs] for recording in _recordings(for_samples)]
    long_enough = [recording for recording in recordings if len(recording) >= case.steps]
    for recording in (long_enough * math.ceil(count / len(long_enough)))[:count]:
        start = random.integers(len(recording) - case.steps + 1)
        found.append(recording[start : start + case.steps])
    return np.stack(found)


def _rtl_agrees(compiled: Compilation, sequence: Reals) -> bool:
    network = compiled.network
    words = [network.encode(sequence[:RTL_STEPS])[0]]
    ran = hardware.on_engine(network, compiled.engine, words, "verilator")
    return not ran.fault and not compare(model_outputs(network, words), ran.outputs).first


def measure(case: Case) -> Result:
    """Compile one case, judge it on the other subjects, and run it on the RTL."""
    graph = case.make()
    samples = _sequences(case, graph.inputs, SAMPLES, for_samples=True)
    unseen = _sequences(case, graph.inputs, UNSEEN, for_samples=False)
    start = time.process_time()
    compiled = sqnl.compile(simplest(graph), samples, quiet=True)
    seconds = time.process_time() - start
    want = graph.run(unseen)
    found = error.relative(compiled.predict(unseen, measure=False).reshape(want.shape), want)
    return Result(compiled, found, seconds, _rtl_agrees(compiled, unseen[0]))
