"""The error of an integer network on the samples, and where it arises."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks import error, fast_cells, player
from sqnl.networks.compiled import LSTM, Compiled, Dense, Scaling
from sqnl.networks.reals import nearest
from sqnl.networks.steps import Lengths
from sqnl.networks.tapped import TappedNetwork
from sqnl.params import signed_range
from sqnl_compiler.graph import tapped
from sqnl_compiler.quantise import calibration, lowering
from sqnl_compiler.quantise.lowering import Plan
from sqnl_compiler.quantise.samples import Mask

_LASTS_ENOUGH = 16  # sequences, for a chain that gives one result for each


@dataclass(frozen=True)
class Score:
    """The error of a network on the samples."""

    held: float  # on the held-out samples
    setting: float  # on those that set the scales

    @property
    def worst(self) -> float:
        """The larger of the two errors."""
        return max(self.held, self.setting)


def integer_outputs(network: Compiled, rows: Reals, lengths: Lengths) -> Reals:
    """Return the network's outputs, in the model's units, on the sequences that `rows` holds end to end.

    A chain gives them at every step, even if it reads only its last.
    """
    words, _ = network.encode(rows)
    if isinstance(network, TappedNetwork):
        return network.decode(np.concatenate(player.play(network, lengths.split(words))))
    return network.decode(player.every_step(network, words, lengths))


def _score(plan: Plan, got: Reals) -> Score:
    model, last = plan.survey.model, plan.survey.layers[-1]
    want, held = model.outputs(last.y), plan.ranges.held[last.input_rows]
    judged = calibration.judged(model, last.lengths, _LASTS_ENOUGH)
    if not plan.survey.samples.whole:
        judged[:] = True  # a stretch has no last step of its own
    spread = error.spread(want[judged])  # of both parts: one alone may be nearly flat

    def on(part: Mask) -> float:
        preferred_first = (judged & part, part, judged)  # with few samples, the first two may hold no row
        rows = next(rows for rows in preferred_first if rows.any())
        return error.relative(got[rows], want[rows], spread)

    return Score(on(held), on(~held))


def score(plan: Plan, network: Compiled) -> Score:
    """Return the error of a network that was lowered from `plan`."""
    samples = plan.survey.samples
    return _score(plan, integer_outputs(network, samples.rows, samples.lengths))


def _in_integers(network: Compiled, index: int, reads: Scaling, gives: Scaling, x: Reals) -> Reals:
    """Run one integer layer on reals, as a `tapped.Function`."""
    layer, widths = network.layers[index], network.widths
    lowest_word, _ = signed_range(widths.R)  # stands for the minus infinity with which a max pooling is padded
    exact = np.nan_to_num((x - reads.offset) / reads.scale, neginf=lowest_word)
    words, _ = nearest(exact, widths.R)
    if isinstance(layer, Dense):
        return layer.run(words, widths) * gives.scale + gives.offset
    cell = fast_cells.Cell(layer.weights, layer.biases, layer.shifts, widths.R, widths.N, widths.CW, widths.TANH)
    if isinstance(network, TappedNetwork):
        cell = replace(cell, initial_h=network.fill(index), initial_state=network.initial_state(index))
    recur = fast_cells.lstm if isinstance(layer, LSTM) else fast_cells.gru
    return recur(cell, words.astype(np.float64)) * gives.scale + gives.offset


def losses(plan: Plan, network: Compiled) -> list[float]:
    """Return, for each layer, the error if it alone is in integers. That includes the rounding of what it reads."""
    model, samples, found = plan.survey.model, plan.survey.samples, []
    stand_for = lowering.scalings(plan, network.widths)
    for index, (each, gives) in enumerate(zip(model.layers, stand_for[1:], strict=True)):
        alone = partial(_in_integers, network, index, lowering.read_by(each.taps, stand_for), gives)
        signals = tapped.run(model, samples.rows, samples.lengths, {index: alone})
        found.append(_score(plan, signals.outputs()).worst)
    return found
