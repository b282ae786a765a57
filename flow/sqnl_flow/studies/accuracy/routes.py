"""The ways from a trained network to the hardware, side by side: export, compile, and training hardware-exact."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import torch

import sqnl
from sqnl.closed_form import Reals
from sqnl.networks import error
from sqnl.networks.compiled import Widths
from sqnl_compiler import ToleranceError
from sqnl_compiler.export import state_dict
from sqnl_compiler.export.layers import measure_export
from sqnl_compiler.graph import floats
from sqnl_flow.networks.agreement import Agreement, model_outputs
from sqnl_flow.studies.accuracy import datasets, scoring
from sqnl_flow.studies.accuracy.classifiers import PLAIN, Arm, Body, Classifier
from sqnl_flow.studies.accuracy.datasets import DataSet
from sqnl_flow.studies.accuracy.training import trained

SAMPLES = 128  # training sequences that the compiler sees
SQUARE_LAW, TRUE_CURVES = Arm("exact"), Arm("tanh exact", R=12)
USUAL, BIASED, GRU = Body(forget_bias=1), Body(forget_bias=5), Body("GRU")


@dataclass(frozen=True)
class Case:
    data: str
    body: Body = PLAIN
    exact: Arm | None = SQUARE_LAW  # what it is also trained as, where that is quick enough
    seeds: int = 2  # at most


# The square law's gate has no slope at a forget bias of 5, so those networks train on the true curves.
CASES = (
    *(Case(name, exact=None) for name in datasets.SHORT),  # `study` trains these hardware-exact
    *(
        case
        for name in ("watch", "gyro")
        for case in (Case(name, USUAL), Case(name, BIASED, TRUE_CURVES), Case(name, GRU))
    ),
    Case("gun", Body(forget_bias=2)),
    Case("spectra", Body(forget_bias=1, layers=2, units=128), None, seeds=1),
)


@dataclass(frozen=True)
class Run:
    case: Case
    seed: int


@dataclass(frozen=True)
class Exported:
    score: float
    error: float  # of the head's outputs on the test set, against float
    warned: bool  # given no samples
    warned_on_samples: bool


@dataclass(frozen=True)
class Compiled:
    score: float
    error: float
    median: float  # of the sequences' own errors, each over the spread of all
    widths: Widths
    refused: bool  # no widths met the tolerance, and these came nearest
    seconds: float  # of CPU time


@dataclass(frozen=True)
class Result:
    run: Run
    score: float  # of the float network: see `scoring.score`
    exported: Exported | None  # a GRU has no export
    compiled: Compiled
    exact: float | None
    agreements: dict[str, Agreement] = field(default_factory=dict)


def plan(names: Sequence[str], seeds: int) -> list[Run]:
    return [Run(case, seed) for case in CASES if case.data in names for seed in range(min(seeds, case.seeds))]


def _description(model: Classifier, body: Body) -> floats.Model:
    arrays = {name: tensor.double().numpy() for name, tensor in model.state_dict().items()}
    layers: list[floats.Layer] = []
    for k in range(body.layers):
        direct, recurrent, bias_x, bias_h = (
            arrays[f"body.{name}_l{k}"] for name in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
        )
        if body.cell == "GRU":
            layers.append(floats.GRU(direct, recurrent, bias_x, bias_h))
        else:
            layers.append(floats.LSTM(direct, recurrent, bias_x + bias_h))
    head = floats.Dense(arrays["head.weight"], arrays["head.bias"])
    return floats.Model((*layers, head), None if model.every_step else body.layers)


def _export(data: DataSet, run: Run, samples: list[Reals], want: Reals) -> Exported:
    """With the default widths. The head stays in floating point."""
    model = trained(data, Arm("imported"), run.seed, run.case.body)
    source, network = state_dict.read(model.body.state_dict()), scoring.network_of(model)
    blind, informed = (measure_export(source, network, given).warning is not None for given in (None, samples))
    got = scoring.outputs(model, data.test)
    return Exported(scoring.score(got, data.test), error.relative(got, want), blind, informed)


def _compile(data: DataSet, model: floats.Model, samples: list[Reals], want: Reals) -> Compiled:
    """With the default options. The head is in integers too."""
    start, refused = time.process_time(), False
    try:
        network = sqnl.compile(model, samples, quiet=True).network
    except ToleranceError as refusal:
        network, refused = refusal.best.network, True
    seconds = time.process_time() - start
    words = model_outputs(network, data.test.trimmed(network.encode(data.test.x)[0]))
    got = network.decode(words).reshape(want.shape)
    score, spread = scoring.score(got, data.test), error.spread(want)
    median = float(np.median([error.relative(a, b, spread) for a, b in zip(got, want, strict=True)]))
    return Compiled(score, error.relative(got, want), median, network.widths, refused, seconds)


def measure(run: Run) -> Result:
    case, data = run.case, datasets.load(run.case.data)
    model = trained(data, Arm("float"), run.seed, case.body)
    want, sequences = scoring.outputs(model, data.test), data.train.trimmed(data.train.x.astype(np.float64))
    picked = torch.randperm(len(sequences), generator=torch.Generator().manual_seed(run.seed))[:SAMPLES]
    samples = [sequences[index] for index in picked]

    exported = _export(data, run, samples, want) if case.body.cell == "LSTM" else None
    compiled = _compile(data, _description(model, case.body), samples, want)
    exact, agreements = None, {}
    if case.exact:
        twin = trained(data, case.exact, run.seed, case.body)
        exact = scoring.torch_accuracy(twin, data.test)
        agreements["PyTorch"] = scoring.agreement(twin, data.test)
    return Result(run, scoring.score(want, data.test), exported, compiled, exact, agreements)
