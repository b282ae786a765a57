"""Seeded random networks of version 2: any taps, any timing, and every kind of layer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sqnl.engine import Engine, misfits
from sqnl.networks.compiled import Dense, Layer, Scaling, Widths
from sqnl.networks.tapped import COMBINES, Elementwise, Stepper, TappedNetwork
from sqnl.networks.wiring import INPUT, LAST_STEP, Tap, Wiring
from sqnl.params import Ints, signed_range
from sqnl_tb.stimuli import trial_networks
from sqnl_tb.stimuli.trial_networks import CELLS, random_layer

_ATTEMPTS = 64  # at a random network that fits, before the least one is taken


@dataclass(frozen=True)
class Bounds:
    """The most that a random network may have."""

    layers: int = 5
    units: int = 6  # of one layer, and of the input
    taps: int = 3  # of one layer; a product may have twice as many
    back: int = 3


def random_words(rng: np.random.Generator, width: int, shape: int | tuple[int, ...]) -> Ints:
    """Words from the whole range, of which about one in six is an extreme."""
    low, high = signed_range(width)
    # The draw overshoots each end by a fifth, and clipping turns the overshoot into extremes.
    drawn = rng.integers(low + low // 5, high + high // 5, shape)
    return np.clip(drawn, low, high)


def elementwise(
    rng: np.random.Generator, widths: Widths, combine: str, taps: int, units: int, activation: str = "linear"
) -> Elementwise:
    """A layer with random rows that combines `taps` taps."""
    terms = {"sum": taps, "max": 1, "product": taps // 2}[combine]
    rows = random_layer(rng, widths, activation, terms, units)
    assert isinstance(rows, Dense)
    product_shift = 0
    if combine == "product":
        product_shift = int(rng.choice([widths.R - 1, widths.R - 2, int(rng.integers(widths.R))]))
    return Elementwise(rows.weights, rows.biases, rows.shifts, activation, rows.result_shift, combine, product_shift)


def _taps(
    rng: np.random.Generator, units: dict[int, int], reader: int, number: int, back: int, count: int | None
) -> tuple[Tap, ...]:
    """The first is on the layer before, so that every layer bears on the outputs. Some of the rest feed back."""
    wide_enough = [source for source in units if units[source] >= (count or 1)]
    earlier = [source for source in wide_enough if source < reader]
    taps = []
    for position in range(number):
        if position == 0:
            source = reader - 1
        else:
            may_feed_back = rng.random() < 0.3
            source = int(rng.choice(wide_enough if may_feed_back else earlier))
        if count:
            values = count
        else:
            drawn = int(rng.integers(1, 2 * units[source] + 1))
            values = min(drawn, units[source])  # so over half of the taps read their whole source
        first = int(rng.integers(units[source] - values + 1))
        steps_back = int(rng.integers(back + 1)) if rng.random() < 0.6 else 0
        taps.append(Tap(source, steps_back, first, values, rectified=bool(rng.random() < 0.15)))
    return tuple(taps[position] for position in rng.permutation(number))


def _wiring(rng: np.random.Generator, widths: Widths, layer: Layer, taps: tuple[Tap, ...], last: bool) -> Wiring:
    fill = random_words(rng, widths.R, layer.UNITS) if rng.random() < 0.7 else None
    state = None
    if layer.kind == "lstm" and rng.random() < 0.7:
        state = random_words(rng, min(widths.CW, widths.bias), layer.UNITS)
    every = int(rng.choice([1, 2, 3, LAST_STEP], p=[0.5, 0.15, 0.1, 0.25] if last else [0.7, 0.15, 0.1, 0.05]))
    start = int(rng.choice([0, 0, 0, 1, 2]))
    delay = int(rng.choice([0, 0, 1, 2]))
    return Wiring(taps, start, every, delay, fill, state)


def random_graph(
    rng: np.random.Generator, widths: Widths, kinds: Sequence[str], bounds: Bounds, kind: str | None = None
) -> TappedNetwork:
    """A network whose layers are drawn from `kinds`: cells, activations and `COMBINES`. One layer is of `kind`."""
    chosen = [str(name) for name in rng.choice(kinds, rng.integers(1, bounds.layers + 1))]
    if kind:
        chosen[rng.integers(len(chosen))] = kind
    units = {INPUT: int(rng.integers(1, bounds.units + 1))}
    for index, name in enumerate(chosen):
        most = units[index - 1] if name in COMBINES else bounds.units
        two_draws = rng.integers(1, most + 1, size=2)
        units[index] = int(two_draws.max())  # the larger, so that narrow layers are rare

    activations = [name for name in kinds if name not in (*CELLS, *COMBINES)]
    layers: list[Layer] = []
    wiring = []
    for index, name in enumerate(chosen):
        number = int(rng.integers(1, bounds.taps + 1)) * (2 if name == "product" else 1)
        taps = _taps(rng, units, index, number, bounds.back, units[index] if name in COMBINES else None)
        if name in COMBINES:
            layers.append(elementwise(rng, widths, name, number, units[index], str(rng.choice(activations))))
        else:
            layers.append(random_layer(rng, widths, name, sum(tap.count for tap in taps), units[index]))
        wiring.append(_wiring(rng, widths, layers[-1], taps, last=index == len(chosen) - 1))
    return connected(widths, units[INPUT], layers, wiring, random_words(rng, widths.R, units[INPUT]))


def connected(
    widths: Widths, inputs: int, layers: Sequence[Layer], wiring: Sequence[Wiring], input_fill: Ints | None = None
) -> TappedNetwork:
    """A network of these layers, in whose inputs and outputs Q stands for 1.0."""
    scalings = Scaling.plain(inputs, widths.R), Scaling.plain(layers[-1].UNITS, widths.R)
    return TappedNetwork(tuple(layers), widths, *scalings, wiring=tuple(wiring), input_fill=input_fill)


def kinds(engine: Engine) -> list[str]:
    """All that the layers of an engine of version 2 can be, the rarest first."""
    optional = []
    if engine.PRODUCT:
        optional.append("product")
    if engine.MAXIMUM:
        optional.append("max")
    return [*optional, *trial_networks.kinds(engine), "sum"]


def fitting(rng: np.random.Generator, engine: Engine, kind: str) -> TappedNetwork:
    """A network that the engine holds, with a layer of `kind` if there is room for one."""
    bounds = Bounds(units=min(2 * engine.PARALLEL + 1, 9))
    for attempt in range(1, _ATTEMPTS + 1):
        network = random_graph(rng, engine.widths, kinds(engine), bounds, kind)
        if not misfits(network, engine):
            return network
        if attempt % 8 == 0:
            bounds = replace(bounds, units=max(bounds.units * 2 // 3, 1), layers=max(bounds.layers - 1, 1))
    return least(rng, engine.widths)


def varied(rng: np.random.Generator, engine: Engine) -> TappedNetwork:
    """Of a few networks that the engine holds, the one with the most kinds of layer."""
    candidates = [fitting(rng, engine, kind) for kind in kinds(engine)]
    return max(candidates, key=lambda network: len({getattr(one, "combine", one.kind) for one in network.layers}))


def least(rng: np.random.Generator, widths: Widths) -> TappedNetwork:
    """One linear unit on one input, which every engine of version 2 holds."""
    return connected(widths, 1, [random_layer(rng, widths, "linear", 1, 1)], [Wiring((Tap(INPUT, 0, 0, 1),))])


def streamed(network: TappedNetwork, x: Ints, tlast: Ints) -> list[Ints]:
    """The engine's output beats, as tdata and tlast, for these input beats. The last sequence may be unfinished."""
    output, count = len(network.layers) - 1, len(x) // network.INPUTS
    steps = x[: count * network.INPUTS].reshape(count, network.INPUTS)
    tlast_of_steps = tlast[network.INPUTS - 1 :: network.INPUTS]  # only that of a step's last beat counts
    ends = np.flatnonzero(tlast_of_steps) + 1
    *whole, unfinished = np.split(steps, ends)

    words: list[int] = []
    last_beats = []
    for sequence in whole:
        rows = network.run(sequence).tolist() if len(sequence) >= network.shortest else []
        # If the last step gives no output, the engine sends one more row, of the fill, to carry tlast.
        if len(rows) < network.streamed_steps(len(sequence)):
            rows.append(network.fill(output).tolist())
        words += [y for row in rows for y in row]
        last_beats.append(len(words) - 1)
    stepper = Stepper(network)
    for step in unfinished:
        stepper.step(step)
    words += [int(y) for row in stepper.results[output] for y in row]
    is_last_beat = np.isin(np.arange(len(words)), last_beats)
    return [np.array(words, dtype=np.int64), is_last_beat.astype(np.int64)]
