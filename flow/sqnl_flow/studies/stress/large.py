"""Two recurrent layers of 128 units that clean a spectrogram, as a speech denoiser does, compiled with no options.

The signals are seglearn's smartwatch recordings. A step is one frame of all six axes, 258 magnitudes, and the model
gives each a gain. Subjects 1 to 7 train it and give the compiler its samples; the other three judge the result.
"""

import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from seglearn.datasets import load_watch
from torch import Tensor, nn

import sqnl
from sqnl.closed_form import Reals
from sqnl.networks import error
from sqnl.networks.compiled import Widths
from sqnl_tb import files

UNITS, WINDOW, HOP, TRAINING_SUBJECTS = 128, 84, 4, 7
UPDATES, BATCH, STEPS, FORGET_BIAS = 300, 12, 64, 3.0
CELLS = {"LSTM": nn.LSTM, "GRU": nn.GRU}


@dataclass(frozen=True)
class Case:
    cell: str
    logarithm: bool  # the inputs are logarithms. Plain magnitudes are harder: most are tiny beside their peaks


CASES = (Case("LSTM", False), Case("LSTM", True), Case("GRU", False))


@dataclass(frozen=True)
class Result:
    case: Case
    inputs: int
    widths: Widths
    reported: float  # the error that the compiler printed
    unseen: float  # and the error on the other subjects
    sample_steps: int
    unseen_steps: int
    seconds: float  # of CPU, to compile


class Denoiser(nn.Module):
    def __init__(self, cell: str, inputs: int) -> None:
        super().__init__()
        self.body, self.head = CELLS[cell](inputs, UNITS, 2, batch_first=True), nn.Linear(UNITS, inputs)
        for name, biases in self.body.named_parameters():
            if name.startswith("bias_ih"):  # a long memory, in the LSTM's f and the GRU's z alike
                nn.init.constant_(biases[UNITS : 2 * UNITS], FORGET_BIAS)

    def forward(self, x: Tensor) -> Tensor:
        return torch.sigmoid(self.head(self.body(x)[0]))


def _magnitudes(signal: Reals) -> Reals:
    frames = sliding_window_view(signal, WINDOW, axis=0)[::HOP] * np.hanning(WINDOW)
    return np.abs(np.fft.rfft(frames)).reshape(len(frames), -1)


@cache
def _recordings(training: bool) -> list[tuple[Reals, Reals]]:
    """Each recording's spectrogram with noise added, and the gains that would clean it."""
    data, random, found = load_watch(), np.random.default_rng(int(training)), []
    for signal, subject in zip(data["X"], data["subject"], strict=True):
        if (subject <= TRAINING_SUBJECTS) == training:
            noise = random.normal(0, 10 ** random.uniform(-2, -0.5), signal.shape)
            clean = _magnitudes(signal)
            found.append((_magnitudes(signal + noise), clean / (clean + _magnitudes(noise))))
    return found


def _inputs(case: Case, training: bool) -> list[Reals]:
    return [np.log(noisy + 1e-3) if case.logarithm else noisy for noisy, _ in _recordings(training)]


def _fit(model: Denoiser, inputs: list[Reals], gains: list[Reals]) -> None:
    random, optimiser = np.random.default_rng(0), torch.optim.Adam(model.parameters(), 3e-3)
    for _ in range(UPDATES):
        picks = [(at, random.integers(len(inputs[at]) - STEPS)) for at in random.integers(len(inputs), size=BATCH)]
        x, y = (np.stack([part[at][start : start + STEPS] for at, start in picks]) for part in (inputs, gains))
        optimiser.zero_grad()
        loss = nn.functional.mse_loss(model(torch.tensor(x).float()), torch.tensor(y).float())
        loss.backward()  # type: ignore[no-untyped-call]
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()


def trained(case: Case) -> Denoiser:
    inputs, key = _inputs(case, True), files.digest(repr((case, torch.__version__)), Path(__file__))
    torch.set_num_threads(1)
    torch.manual_seed(0)
    model, path = Denoiser(case.cell, inputs[0].shape[1]), files.build_dir("trained") / f"denoiser-{key}.npz"
    if path.exists():
        model.load_state_dict({name: torch.tensor(values) for name, values in np.load(path).items()})
    else:
        _fit(model, inputs, [gains for _, gains in _recordings(True)])
        draft = path.with_suffix(".draft.npz")
        np.savez(draft, **model.state_dict())
        draft.replace(path)
    return model.eval()


def measure(case: Case) -> Result:
    model, samples, unseen = trained(case), _inputs(case, True), _inputs(case, False)
    start = time.process_time()
    result = sqnl.compile(model.state_dict(), samples, layers="body,head,sigmoid")
    seconds = time.process_time() - start
    with torch.no_grad():
        want = np.concatenate([model(torch.tensor(x).float()).numpy() for x in unseen])
    found = error.relative(np.concatenate([result.predict(x, measure=False) for x in unseen]), want)
    network = result.network
    return Result(case, network.INPUTS, network.widths, result.error, found, sum(map(len, samples)), len(want), seconds)
