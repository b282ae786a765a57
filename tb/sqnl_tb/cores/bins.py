"""Functional coverage of values: named conditions on rows of operands, from the equations."""

import numpy as np

from sqnl import functions
from sqnl.params import Ints, signed_range, unit
from sqnl.rounding import away
from sqnl_tb.description import Bins, Config


def _extremes(name: str, x: Ints, width: int) -> Bins:
    """Both ends of a signed word."""
    low, high = signed_range(width)
    return {f"{name} most negative": x == low, f"{name} most positive": x == high}


def _levels(name: str, level: Ints, Q: int) -> Bins:
    named = {"0": 0, "1": 1, "Q-1": Q - 1, "Q": Q}
    return {f"{name} = {text}": level == value for text, value in named.items()} | {f"{name} above Q": level > Q}


def _regions(n: Ints, breakpoints: dict[str, Ints | int], regions: list[str]) -> Bins:
    """The inside of each region, and the two integers that face each other across each breakpoint."""
    edges = [np.iinfo(np.int64).min, *breakpoints.values(), np.iinfo(np.int64).max]
    bins = {f"region {name}": (edges[k] < n) & (n < edges[k + 1]) for k, name in enumerate(regions)}
    for name, at in breakpoints.items():
        bins |= {f"n just below {name}": n == at - 1, f"n at {name}": n == at, f"n just above {name}": n == at + 1}
    return bins


def _ties(total: Ints, divisor: int) -> Bins:
    """Where `total / divisor` is halfway between two integers."""
    tie = total % divisor == divisor // 2
    return {"tie below zero": tie & (total < 0), "tie above zero": tie & (total > 0)}


def _odd(config: Config, n: Ints, halve: bool) -> Bins:
    """SQNL, or with `halve` its logistic form."""
    R, N = config["R"], config["N"]
    total = functions.gated_sum(n, unit(R), R=R, N=N)
    return (
        _extremes("n", n, R) | _regions(n, {"0": 0}, ["negative", "positive"]) | _ties(total, 4 * N if halve else 2 * N)
    )


def symmetric(config: Config, n: Ints) -> Bins:
    return _odd(config, n, bool(config["LOGISTIC"]))


def asymmetric(config: Config, n: Ints, alpha: Ints) -> Bins:
    R, N, Q = config["R"], config["N"], unit(config["R"])
    a = np.minimum(alpha, Q)
    regions = _regions(n, {"-Q-alpha": -Q - a, "Q-alpha": Q - a}, ["floor", "parabola", "identity"])
    ties = _ties(functions.asymmetric_sum(n, a, R=R, N=N), 2 * N)
    return _extremes("n", n, R) | _levels("alpha", alpha, Q) | regions | ties


def rectifier(config: Config, n: Ints, alpha: int) -> Bins:
    """The asymmetric function at a fixed alpha. At Q its floor is out of reach."""
    R, N, Q = config["R"], config["N"], unit(config["R"])
    edges: dict[str, Ints | int] = {"0": 0} if alpha else {"-Q": -Q, "0": 0, "Q": Q}
    regions = ["parabola", "identity"] if alpha else ["floor", "lower parabola", "upper parabola", "identity"]
    ties = _ties(functions.asymmetric_sum(n, alpha, R=R, N=N), 2 * N)
    side = "tie below zero" if alpha else "tie above zero"
    return _extremes("n", n, R) | _regions(n, edges, regions) | {side: ties[side]}


def gated(config: Config, n: Ints, c: Ints) -> Bins:
    R, N, Q = config["R"], config["N"], unit(config["R"])
    C = np.minimum(c, Q)
    regions = _regions(
        n,
        {"-Q-C": -Q - C, "C-Q": C - Q, "Q-C": Q - C, "Q+C": Q + C},
        ["floor", "lower parabola", "linear", "upper parabola", "ceiling"],
    )
    return _extremes("n", n, R) | _levels("C", c, Q) | regions | _ties(functions.gated_sum(n, C, R=R, N=N), 2 * N)


def activation(config: Config, mode: Ints, n: Ints, level: Ints) -> Bins:
    by_mode = (_odd(config, n, False), _odd(config, n, True), asymmetric(config, n, level), gated(config, n, level))
    previous_mode = np.append(-1, mode[:-1])  # the first operand follows none
    bins: Bins = {}
    for code, name in enumerate(functions.MODES):
        bins |= {f"{name}: {label}": hit & (mode == code) for label, hit in by_mode[code].items()}
        for earlier, earlier_name in enumerate(functions.MODES):
            bins[f"{name} after {earlier_name}"] = (mode == code) & (previous_mode == earlier)
    return bins


def qsu(config: Config, x: Ints, gate: Ints) -> Bins:
    Q = unit(config["R"])
    return _extremes("x", x, config["CW"]) | _levels("gate", gate, Q) | _ties(x * np.minimum(gate, Q), Q)


def lstm_cell(config: Config, i: Ints, f: Ints, g: Ints, o: Ints, state: Ints) -> Bins:
    R, N, CW, Q = config["R"], config["N"], config["CW"], unit(config["R"])
    gates = {name: functions.logistic(n, R=R, N=N) for name, n in (("i", i), ("f", f), ("o", o))}
    total = functions.qsu(state, gates["f"], R=R, CW=CW) + functions.gated(g, gates["i"], R=R, N=N)
    low, high = signed_range(CW)
    bins = _extremes("state", state, CW) | _ties(state * gates["f"], Q)
    for name, n in (("i", i), ("f", f), ("g", g), ("o", o)):
        bins |= _extremes(name, n, R)
    for name, gate in gates.items():
        bins |= {f"gate {name} shut": gate == 0, f"gate {name} open": gate == Q}
    return bins | {
        "state past the lower rail": total < low,
        "state past the upper rail": total > high,
        "new state below R bits": total < -2 * Q,
        "new state within R bits": (-2 * Q <= total) & (total < 2 * Q),
        "new state above R bits": total >= 2 * Q,
    }


def resize(config: Config, x: Ints) -> Bins:
    W, SHIFT, R = config["W"], config["SHIFT"], config["R"]
    bins = _extremes("x", x, W)
    if 0 < SHIFT < min(W - 1, 63):
        bins |= _ties(x, 1 << SHIFT)
    if W - SHIFT > R:
        rounded, (low, high) = away(x, SHIFT), signed_range(R)
        bins |= {"clipped from below": rounded < low, "clipped from above": rounded > high}
    return bins
