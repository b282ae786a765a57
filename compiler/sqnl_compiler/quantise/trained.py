"""Compiling a model that holds bit-exact PyTorch modules. Their widths stand, and only the other layers are rounded."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from sqnl.errors import InputError
from sqnl.networks.error import percent
from sqnl.networks.limits import WW_MAX
from sqnl_compiler.graph import bit_exact, floats
from sqnl_compiler.graph.tapped import TapModel
from sqnl_compiler.quantise import evaluation, search
from sqnl_compiler.quantise.calibration import Survey
from sqnl_compiler.quantise.search import Trial, Wanted

_TIES = "rounds a sum's ties away from zero, as sqnl_lstm_layer does, and the engine rounds them up"
_FOR_ENGINE = "With engine=True it trains on the engine's very bits"


def _own(layer: floats.Layer) -> dict[str, int]:
    """Return the parameters that the whole engine must share with the layer."""
    if isinstance(layer, bit_exact.Cell):
        names = ("R", "CW", "TANH") if layer.widths.TANH else ("R", "CW", "TANH", "N")
        return {name: getattr(layer.widths, name) for name in names}
    return {"R": layer.R} if isinstance(layer, bit_exact.Shaped) else {}


def present(model: TapModel) -> bool:
    """Return whether any layer was trained on the hardware's bits."""
    return any(_own(each.layer) for each in model.layers)


def _settled(layers: list[floats.Layer], wanted: Wanted) -> Wanted:
    """Fix the widths that the layers were trained at. Narrower weights fit a wider engine, so WW is only a least."""
    fixed: dict[str, tuple[int, str]] = {}
    for layer in layers:
        for name, value in _own(layer).items():
            first, owner = fixed.setdefault(name, (value, layer.name))
            if value != first:
                raise InputError(f"{layer.name} has {name}={value} and {owner} has {name}={first}: an engine has one")
            asked = getattr(wanted, name)
            if name != "N" and asked not in (None, value):  # N is no option, so its default is not the user's wish
                raise InputError(f"{name}={asked} was asked for, but {layer.name} was trained at {name}={value}")
        if isinstance(layer, bit_exact.Cell) and (wanted.WW or WW_MAX) < layer.widths.WW:
            raise InputError(f"WW={wanted.WW} was asked for, but {layer.name} was trained at WW={layer.widths.WW}")
    return replace(wanted, **{name: value for name, (value, _) in fixed.items()})


def find(survey: Survey, wanted: Wanted, progress: Callable[[str], None]) -> Trial:
    """Return the network at the trained widths. WW grows only if the other layers need that, and if it is enough.

    Raises InputError if the layers' widths conflict with each other, or with those that are wanted.
    """
    layers = [seen.layer for seen in survey.layers]
    wanted = _settled(layers, wanted)
    least = max((layer.widths.WW for layer in layers if isinstance(layer, bit_exact.Cell)), default=None)
    if wanted.WW or least is None:
        return search.find(survey, wanted, progress)

    def at(WW: int) -> Trial:
        return search.find(survey, replace(wanted, WW=WW), progress)

    def meets(trial: Trial) -> bool:
        return trial.score.worst <= wanted.tolerance

    own = at(least)
    if meets(own):
        return own
    widest = at(WW_MAX)
    if not meets(widest):
        return own
    between = (at(WW) for WW in range(least + 1, WW_MAX))
    return next(filter(meets, between), widest)


def notes(model: TapModel) -> Iterator[str]:
    """Yield, for each bit-exact cell, how closely the engine follows it."""
    layers = [each.layer for each in model.layers]
    cells = {layer.name: layer.ties_away for layer in layers if isinstance(layer, bit_exact.Cell)}
    for name, ties_away in cells.items():
        if ties_away:
            yield f"{name} keeps its integers, but it {_TIES}: that is in the error. {_FOR_ENGINE}"
        else:
            yield f"{name} keeps its integers: from the same input words, the engine gives its very bits"


def failure(trial: Trial, tolerance: float) -> str:
    """Return the message for a trial that misses the tolerance: which layer loses most, and what might help."""
    losses, widths = evaluation.losses(trial.plan, trial.network), trial.network.widths
    worst = losses.index(max(losses))
    layer = trial.plan.survey.layers[worst].layer
    if isinstance(layer, bit_exact.Cell) and layer.ties_away:
        advice = f"It {_TIES}. {_FOR_ENGINE}"
    elif not isinstance(layer, floats.Dense | bit_exact.Cell):
        advice = "It is a float cell, held to the twins' widths and curves: make it a twin too"
    else:
        advice = "It was trained in float, and is held to the twins' R: train them with a larger one"
    return (
        f"at the twins' widths, R={widths.R} WW={widths.WW}, the error against the module is "
        f"{percent(trial.score.worst)}, over the tolerance of {100 * tolerance:g}%. Layer {worst} ({layer.name}) loses "
        f"most: {percent(losses[worst])} when it alone is the engine's. {advice}. A larger tolerance accepts the error"
    )
