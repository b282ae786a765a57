"""The last stage of compiling: the chosen network is measured on the samples, and tried on other inputs."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqnl.closed_form import Reals
from sqnl.networks import error
from sqnl.networks.compiled import Compiled
from sqnl_compiler.accuracy import findings, probes
from sqnl_compiler.accuracy.measurement import Measurement, measure
from sqnl_compiler.accuracy.reference import Reference
from sqnl_compiler.graph import Graph, floats
from sqnl_compiler.quantise import lowering
from sqnl_compiler.quantise.search import Trial


@dataclass(frozen=True, eq=False)
class Review:
    measured: Measurement  # on the samples, or on an even choice of them
    numbers: list[int]  # of those sequences among the samples
    probes: probes.Probes

    @property
    def lines(self) -> list[str]:
        return [*findings.lines(self.measured, self.numbers), findings.probe_line(self.probes)]

    @property
    def warnings(self) -> list[str]:
        return list(findings.sample_warnings(self.measured, self.probes))


def review(
    model: floats.Model | Graph, network: Compiled, trial: Trial, sequences: Sequence[Reals], tolerance: float
) -> Review:
    """Measure the network that `trial` chose, on as many steps of the samples as each trial of widths used."""
    steps = len(trial.plan.survey.samples.rows)
    numbers = probes.within(sequences, steps)
    chosen = [sequences[number][:steps] for number in numbers]
    scalings = lowering.scalings(trial.plan, network.widths)[1:]
    survey = trial.plan.survey
    reference = Reference(model, tolerance, error.spread(survey.model.outputs(survey.layers[-1].y)), scalings)
    return Review(measure(network, reference, chosen), numbers, probes.run(network, reference, chosen))
