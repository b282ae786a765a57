"""The engine's functional bins for values. They are sampled from what the reference model computes, layer by layer."""

from itertools import pairwise

import numpy as np

from sqnl.engine import Engine
from sqnl.networks.compiled import RISING, Compiled, Dense, Layer, Widths
from sqnl.params import Ints, signed_range, unit

SIGNS = {"positive": 1, "negative": -1}
BREAKPOINTS = (-8, -6, -4, 0, 3.5, 4, 6, 8)  # of the curves' tails, with Q as 1
FULL_H = 0.9  # of Q: an h that counts as at its limit


def _regions(widths: Widths) -> dict[str, tuple[float, float]]:
    """The ranges of a curve's netsum, each from its first value to just under its second."""
    Q, (lowest, highest) = unit(widths.R), signed_range(widths.CW)
    regions = {f"from {low} to {high}": (low * Q, high * Q) for low, high in pairwise(BREAKPOINTS)}
    regions |= {f"at {point}": (point * Q, point * Q + 1) for point in BREAKPOINTS}
    regions |= {f"just under {point}": (point * Q - 1, point * Q) for point in BREAKPOINTS}
    return regions | {"below its lower rail": (-np.inf, lowest), "above its upper rail": (highest + 1, np.inf)}


def names(engine: Engine) -> list[str]:
    """The bins that the tests must hit on an engine that can load any network."""
    kinds = ["dense", *["lstm"] * engine.LSTM, *["gru"] * engine.GRU]
    result_shifts = range(engine.CW - engine.R + 1) if set(engine.curves) & set(RISING) else []
    return [
        *(f"{kind}: a {sign} worst-case sum" for kind in kinds for sign in SIGNS),
        *(f"shift {shift} of a {sign} sum" for shift in range(engine.widths.max_shift + 1) for sign in SIGNS),
        *(f"{curve}: a netsum {region}" for curve in engine.curves for region in _regions(engine.widths)),
        *(f"result shift {shift}" for shift in result_shifts),
    ]


def _worst_cases(layer: Layer, values: Ints, widths: Widths) -> set[str]:
    """Rows in which every value, weight and bias is at its limit, and all the terms have one sign."""
    x, h = values[:, : layer.INPUTS], values[:, layer.INPUTS :]
    full_steps = np.isin(x, signed_range(widths.R)).all(axis=1) & (abs(h) >= FULL_H * unit(widths.R)).all(axis=1)
    weights, biases = layer.weights.reshape(-1, values.shape[1]), layer.biases.ravel()
    at_limit = np.isin(weights, signed_range(widths.WW))
    # A GRU's xn has no weights on h, so the weights on x are enough.
    full_rows = at_limit[:, : layer.INPUTS].all(axis=1) & np.isin(biases, signed_range(widths.bias))
    terms = values[full_steps, None] * weights[full_rows]
    return {
        f"{layer.kind}: a {name} worst-case sum"
        for name, sign in SIGNS.items()
        if ((sign * terms >= 0).all(axis=-1) & (sign * biases[full_rows] > 0)).any()
    }


def _dense(layer: Dense, x: Ints, y: Ints, widths: Widths) -> set[str]:
    """A shift counts only where saturation did not hide it."""
    lowest, highest = signed_range(widths.R)
    visible = (lowest < y) & (y < highest)
    if layer.activation == "linear":
        seen = {name: (visible & (sign * y > 0)).any(axis=0) for name, sign in SIGNS.items()}
        return {f"shift {shift} of a {name} sum" for name, units in seen.items() for shift in layer.shifts[units]}
    netsums = layer.sums(x)
    found = {
        f"{layer.activation}: a netsum {name}"
        for name, (low, high) in _regions(widths).items()
        if ((low <= netsums) & (netsums < high)).any()
    }
    if layer.activation in RISING and (visible & (y > 0)).any():
        found.add(f"result shift {layer.result_shift}")
    return found


def hit(network: Compiled, sequence: Ints) -> set[str]:
    """The bins that one sequence, steps by inputs, hits in that network."""
    found: set[str] = set()
    x = sequence
    for number, layer in enumerate(network.layers, start=1):
        y = layer.run(x, network.widths)
        if isinstance(layer, Dense):
            found |= _worst_cases(layer, x, network.widths) | _dense(layer, x, y, network.widths)
        else:
            h_before = np.concatenate([np.zeros_like(y[:1]), y[:-1]])
            found |= _worst_cases(layer, np.concatenate([x, h_before], axis=1), network.widths)
        x = y[-1:] if number == network.last_from else y
    return found
