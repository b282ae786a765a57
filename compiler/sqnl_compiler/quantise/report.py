"""What the compiler tells the user."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sqnl.engine import Engine, clocks, image, step_clocks
from sqnl.networks.compiled import BOUNDED, R_MAX, RISING, Compiled, Dense
from sqnl.networks.error import percent
from sqnl.networks.limits import WW_MAX
from sqnl.networks.tapped import LAST_STEP, Elementwise, TappedNetwork
from sqnl_compiler.graph import floats
from sqnl_compiler.graph.tapped import starts_from_a_stored_state
from sqnl_compiler.quantise import evaluation, ranges
from sqnl_compiler.quantise.lowering import Plan
from sqnl_compiler.quantise.samples import Mask
from sqnl_compiler.quantise.search import Trial, Wanted

_FEW_STEPS, _FEW_SEQUENCES = 30, 7  # held out, under which the error is only a rough guide
_LISTED = 8  # the most inputs that one line names
_HELD_OUT_WORSE = 3  # times the error on the samples that set the scales, for saturation to be blamed
_FLAT = 16  # the size of a pre-activation that is far out on a curve's flat ends
_FLAT_LAST = 200  # the same for the last layer, as a confident detector's pre-activations are rightly large
_ROWS_FOR_A_MEDIAN = 1000
_COPIES_WORSE = 1.5  # times the tolerance: a larger error on the varied copies is warned of
_CURVE_END = 4  # beyond this size, the engine's rising curves are straight lines
_HARDLY_MOVING = 0.01  # the standard deviation of a bounded curve's results


def _listed(numbers: list[int]) -> str:
    more = f" and {len(numbers) - _LISTED} more" if len(numbers) > _LISTED else ""
    return ", ".join(map(str, numbers[:_LISTED])) + more


def _counted(count: int, one: str, many: str | None = None) -> str:
    plural = many or f"{one}s"
    return f"{count:,} {one if count == 1 else plural}"


def _title(plan: Plan, index: int) -> str:
    return f"layer {index} ({plan.survey.layers[index].layer.name})"


def _loses_initial_state(plan: Plan, index: int) -> bool:
    """Version 1 of the engine starts every cell from zero."""
    return plan.survey.model.is_chain and starts_from_a_stored_state(plan.survey.layers[index].layer)


def notes(plan: Plan) -> Iterator[str]:
    """What still matters when the network is run."""
    survey = plan.survey
    if constant := np.flatnonzero(np.ptp(survey.samples.rows, axis=0) == 0).tolist():
        yield f"inputs that never change in the samples, so that their range is a guess: {_listed(constant)} (from 0)"
    if plan.ranges.margins.headroom < 1:
        yield f"even {R_MAX} bits are few for this model, so its ranges reach only a little beyond the samples' values"
    for index, seen in enumerate(survey.layers):
        if _loses_initial_state(plan, index):
            yield f"{_title(plan, index)} has an initial state. The engine starts from zero: that is in the error"
        if ranges.grows(seen):
            longest = survey.samples.lengths.counts.max()
            yield (
                f"the state of {_title(plan, index)} is still growing after {longest:,} steps, where the samples end. "
                "For much longer sequences, compile with samples as long"
            )


def _overdriven(plan: Plan) -> Iterator[str]:
    """The first layer with a bounded curve shows whether the samples are in the units that the model expects."""
    for index, seen in enumerate(plan.survey.layers):
        layer = seen.layer
        spacing = math.ceil(len(seen.x) / _ROWS_FOR_A_MEDIAN)
        x = seen.x[::spacing]
        if isinstance(layer, floats.Dense):
            if layer.activation not in BOUNDED:
                continue
            netsums = layer.netsums(x)
            limit = _FLAT_LAST if seen is plan.survey.layers[-1] else _FLAT
        else:
            biases = layer.biases if isinstance(layer, floats.LSTM) else layer.input_biases
            netsums = x @ layer.input_weights.T + biases
            limit = _FLAT
        if (size := np.median(np.abs(netsums))) > limit:
            yield (
                f"the samples drive {_title(plan, index)} far onto the flat ends of its curves: half of its netsums "
                f"lie beyond ±{size:,.0f}. If the model was trained on normalised inputs, normalise the samples too"
            )
        return


def warnings(trial: Trial, tolerance: float) -> Iterator[str]:
    """Yield the warnings on the samples: they overdrive the model, their varied copies do badly, or they are few."""
    yield from _overdriven(trial.plan)
    if trial.varied > _COPIES_WORSE * tolerance:
        yield (
            f"on varied copies of the samples the error is {percent(trial.varied)}: some inputs tip this model far "
            "from float. If you fixed the widths, allow more bits; otherwise judge it on more samples"
        )
    plan = trial.plan
    samples, held = plan.survey.samples, plan.ranges.held
    one_output_each = plan.survey.model.reads_last_step or len(plan.survey.layers[-1].y) == len(samples.lengths.counts)
    by_sequence = one_output_each and len(samples.rows) > len(samples.lengths.counts)
    if by_sequence:
        count, enough, what = len(samples.lengths.counts), _FEW_SEQUENCES, "sequence"
        if samples.whole:
            count -= samples.independent
    else:
        count, enough, what = int(held.sum()), _FEW_STEPS, "step"
    if count < enough:
        yield f"the error was judged on only {_counted(count, what)}, so other inputs may do worse: give more samples"


def _when(network: Compiled, index: int) -> str:
    """The steps on which a layer runs, unless that is all of them."""
    if not isinstance(network, TappedNetwork):
        only_last = network.last_from is not None and index >= network.last_from
        return ", on the last step" if only_last else ""
    wiring = network.wiring[index]
    if wiring.every == LAST_STEP:
        return ", on the last step"
    every = f", every {wiring.every:,} steps" if wiring.every > 1 else ""
    return every + (f", from step {wiring.start:,}" if wiring.start else "")


def _layers(trial: Trial) -> Iterator[str]:
    network = trial.network
    for index, layer in enumerate(network.layers):
        kind = f"{layer.kind}, {layer.activation}" if isinstance(layer, Dense) else layer.kind.upper()
        if isinstance(layer, Elementwise):
            kind = f"element-wise {layer.combine}, {layer.activation}"
        inputs = sum(tap.count for tap in trial.plan.survey.model.layers[index].taps)
        shifts = f"row shifts {layer.shifts.min()} to {layer.shifts.max()}"
        yield f"{_title(trial.plan, index)}: {kind}, {inputs} to {layer.UNITS}{_when(network, index)}; {shifts}"


def _widths(network: Compiled) -> str:
    widths = network.widths
    line = f"widths: R={widths.R} WW={widths.WW} CW={widths.CW}"
    if all(isinstance(layer, Dense) for layer in network.layers):
        return line
    curves = "TANH=1, the true curves" if widths.TANH else f"TANH=0 N={widths.N}, the square law"
    return f"{line} {curves}; the state reaches ±{2 ** (widths.CW - widths.R + 1):,}"


def _inputs(network: Compiled) -> str:
    reach = network.inputs.scale * 2 ** (network.R - 1)
    if network.INPUTS > _LISTED:
        return f"input ranges: by column, from ±{reach.min():.3g} to ±{reach.max():.3g} about each one's offset"
    pairs = zip(network.inputs.offset, reach, strict=True)
    return "input ranges: " + ", ".join(f"{offset:.6g} ± {size:.3g}" for offset, size in pairs)


def _saturating(trial: Trial) -> dict[str, Mask]:
    """The values that lie beyond the network's ranges: the inputs, and then those of each layer."""
    plan, widths = trial.plan, trial.network.widths
    power = widths.CW - widths.R + 1  # in every layer, values of CW bits reach ±2^power
    powers = (power,) * len(plan.ranges.powers)
    return ranges.saturating(plan.survey, replace(plan.ranges, powers=powers))


def _saturated(trial: Trial) -> str:
    found = _saturating(trial)
    counts = [f"{beyond.sum():,} of {beyond.size:,} of {what}" for what, beyond in found.items() if beyond.any()]
    return f"saturated on the samples: {'; '.join(counts) or 'nothing'}"


def _error(trial: Trial, tolerance: float) -> str:
    samples, held = trial.plan.survey.samples, trial.plan.ranges.held
    count = len(samples.lengths.counts)
    if count == len(held):
        where = f"{held.sum():,} held-out rows"
    elif samples.whole:
        where = f"{count // 2:,} held-out sequences"
    else:
        where = f"held-out stretches of {_counted(count, 'sequence')}, {held.sum():,} steps in all"
    rest = f"{percent(trial.score.setting)} on those that set the scales"
    if trial.varied:
        rest += f"; {percent(trial.varied)} on varied copies"
    return f"error: {percent(trial.score.held)} on {where}; {rest}; tolerance {100 * tolerance:g}%"


def _hardware(trial: Trial, engine: Engine) -> Iterator[str]:
    network, steps = trial.network, int(trial.plan.survey.samples.lengths.counts.max())
    weights = sum(layer.products for layer in network.layers)
    weight_bits = engine.WORDS * engine.PARALLEL * engine.WW
    weight_bytes = math.ceil(weight_bits / 8)
    yield (
        f"memory: {weights:,} weights in an image of {len(image(network, engine)):,} bytes; the engine holds "
        f"{weight_bytes:,} bytes of weights, {_counted(engine.ROWS, 'bias', 'biases')} and "
        f"{_counted(engine.UNITS, 'unit')}"
    )
    sequence = clocks(network, engine, steps)
    yield (
        f"clocks: {step_clocks(network, engine):,} a step at PARALLEL={engine.PARALLEL}, on average in the middle of a "
        f"long sequence; {sequence:,} for one sequence of {_counted(steps, 'step')}, or {sequence / steps:,.1f} a step"
    )


def text(trial: Trial, tolerance: float, engine: Engine, findings: Sequence[str] = ()) -> str:
    """The body of the report. `findings` are further lines on the error."""
    network = trial.network
    lines = [*_layers(trial), _widths(network), _inputs(network), _saturated(trial), _error(trial, tolerance)]
    lines += [*findings, *_hardware(trial, engine)]
    if trial.guarded:
        lines.append(
            "note: on rare inputs, small errors make this model diverge from float, so the widths have guard bits"
        )
    if not engine.LOADER:
        lines.append("note: this engine has LOADER=0, so it takes the model only by a new synthesis")
    return "\n".join(lines)


def _beyond_curve(plan: Plan, index: int) -> float:
    """The share of a rising curve's pre-activations that lie beyond its ends. It is 0 for any other layer."""
    seen = plan.survey.layers[index]
    rising = isinstance(seen.layer, floats.Dense) and seen.layer.activation in RISING
    return float(np.mean(np.abs(seen.inner) > _CURVE_END)) if rising else 0.0


def _flat(plan: Plan, index: int) -> bool:
    """Whether the layer has a bounded curve whose results hardly move on the samples."""
    seen = plan.survey.layers[index]
    is_bounded = isinstance(seen.layer, floats.Dense) and seen.layer.activation in BOUNDED
    return is_bounded and seen.y.std(axis=0).max() < _HARDLY_MOVING


def _saturating_when_held_out(trial: Trial) -> str | None:
    """The first layer that saturates on held-out samples, if the error on them is far above that on the others."""
    plan = trial.plan
    if trial.score.held < _HELD_OUT_WORSE * trial.score.setting:
        return None
    _, *of_layers = _saturating(trial).values()
    for seen, beyond in zip(plan.survey.layers, of_layers, strict=True):
        if beyond[plan.ranges.held[seen.input_rows]].any():
            return _title(plan, seen.index)
    return None


def failure(trial: Trial, wanted: Wanted, for_engine: bool) -> str:
    """Which layer loses most, and what might help."""
    plan, widths, losses = trial.plan, trial.network.widths, evaluation.losses(trial.plan, trial.network)
    worst = int(np.argmax(losses))
    narrow_values = wanted.R is not None and wanted.R < R_MAX
    narrow_weights = wanted.WW is not None and wanted.WW < WW_MAX
    fixed = narrow_values or narrow_weights or wanted.CW is not None or wanted.TANH == 0
    if _loses_initial_state(plan, worst):
        advice = "Its initial state is not zero, and this engine starts from zero: compile without --engine"
    elif for_engine:
        advice = "Compile without --engine to see what widths it needs"
    elif fixed:
        advice = "Leave the widths for the compiler to choose"
    elif share := _beyond_curve(plan, worst):
        advice = f"{percent(share)} of its netsums lie beyond ±4, where the engine's curve is only a straight line"
    elif _flat(plan, worst):
        advice = "Its results hardly move on these samples: give livelier ones, or stop before its curve with --to"
    elif plan.ranges.spans[0].beyond(plan.survey.samples.rows).any():
        advice = "Some inputs lie far beyond the others, and saturate: remove them, or give more samples like them"
    elif saturating := _saturating_when_held_out(trial):
        advice = (
            f"The held-out samples saturate {saturating}, and the error on those that set the scales is only "
            f"{percent(trial.score.setting)}. The samples are too few to show its range: give more samples"
        )
    else:
        advice = "It magnifies small errors, or its outputs vary very little on these samples"
    return (
        f"no widths {'allowed ' if fixed else ''}meet the tolerance of {100 * wanted.tolerance:g}%. The nearest, "
        f"R={widths.R} WW={widths.WW}, has an error of {percent(trial.score.worst)}. {_title(plan, worst)} loses most: "
        f"{percent(losses[worst])} when it alone is in integers. {advice}. A larger --tolerance accepts the error"
    )
