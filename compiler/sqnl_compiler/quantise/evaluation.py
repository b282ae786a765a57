"""The error of an integer network on the samples, and where it arises."""

from dataclasses import dataclass

from sqnl.closed_form import Reals
from sqnl.networks import error, player
from sqnl.networks.compiled import Compiled, Scaling
from sqnl.networks.reals import nearest
from sqnl_compiler.quantise import calibration
from sqnl_compiler.quantise.lowering import Plan, scalings
from sqnl_compiler.quantise.samples import Mask

_LASTS_ENOUGH = 16  # sequences, for a model that gives one result for each
_FEW_OUTPUTS = 16


@dataclass(frozen=True)
class Score:
    held: float  # the error on the held-out samples
    setting: float  # and on those that set the scales
    outputs: tuple[float, ...] = ()  # on all the samples, each output over its own spread, if there are few

    @property
    def worst(self) -> float:
        return max(self.held, self.setting)


def _score(plan: Plan, got: Reals) -> Score:
    """`got` holds the outputs at every step."""
    samples, want = plan.survey.samples, plan.survey.outputs(plan.survey.layers[-1].y)
    judged = plan.survey.judged(samples.lengths, _LASTS_ENOUGH) | (not samples.whole)
    spread = error.spread(want[judged])  # of both parts: one alone may be nearly flat

    def on(part: Mask) -> float:
        steps = judged & part if (judged & part).any() else part
        return error.relative(got[steps], want[steps], spread)

    columns = range(want.shape[1] if want.shape[1] <= _FEW_OUTPUTS else 0)
    each = tuple(error.relative(got[judged, k : k + 1], want[judged, k : k + 1]) for k in columns)
    return Score(on(plan.ranges.held), on(~plan.ranges.held), each)


def score(plan: Plan, network: Compiled) -> Score:
    samples = plan.survey.samples
    return _score(plan, network.decode(player.every_step(network, network.encode(samples.rows)[0], samples.lengths)))


def losses(plan: Plan, network: Compiled) -> list[float]:
    """For each layer, the error if it alone is in integers. The first one's includes the rounding of the inputs."""
    survey, lengths, found = plan.survey, plan.survey.samples.lengths, []
    stand_for: list[Scaling] = scalings(plan, network.widths)
    for index, (seen, layer) in enumerate(zip(survey.layers, network.layers, strict=True)):
        x, y = stand_for[index : index + 2]
        words, _ = nearest((seen.x - x.offset) / x.scale, network.R)
        values = player.run_layer(layer, network.widths, words, lengths) * y.scale + y.offset
        for later in survey.layers[index + 1 :]:
            values = calibration.run_layer(later.layer, values, lengths)
        found.append(_score(plan, survey.outputs(values)).worst)
    return found
