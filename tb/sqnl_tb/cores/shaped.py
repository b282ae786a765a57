"""The true curves, and a user's own."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from sqnl import curves
from sqnl.curves import Curve, Term, stored
from sqnl.curves.terms import MOST_SHIFT, check_width, grids
from sqnl.cycle import shaped as shaped_timing
from sqnl.cycle.handshake import ClockModel, Counter, Pipeline
from sqnl.errors import InputError
from sqnl.params import Ints, check_range, signed_range, unit
from sqnl_tb.cores import sizes
from sqnl_tb.description import BOTH, Bins, Config, Core, Field, Params, Proof

CURVES = (*curves.NAMES, "own")
OWN = CURVES.index("own")
# Curves of a user's own that random terms would seldom give, by their R.
CRAFTED = {
    # Its slope stays under 1/2, so in the pipeline it is the rounding that sets the rows' width, and not the slope.
    7: Curve(7, True, grid=3, fraction=4, offset=0, terms=(Term(48, 1, 3), Term(128, 1, 2))),
    # It falls only in its last span.
    10: Curve(10, True, grid=7, fraction=8, offset=0, terms=(Term(896, 1, 1), Term(1024, -1, 2))),
}


@cache
def trial_curve(R: int, seed: int) -> Curve:
    """Random terms, to reach what no released curve has: any grid, gaps in the weights, odd curves that turn."""
    rng = np.random.default_rng([R, seed])
    odd = seed % 2 == 1
    legal, top = grids(R, odd), 4 * unit(R)
    while True:
        grid = int(rng.choice(legal[-6:]))  # one of the last six
        fraction = min(grid + int(rng.integers(1, 5)), MOST_SHIFT)
        bounds = range(top, 0 if odd else -top, -(1 << grid))
        # Each term is a bound, a sign and a shift. The last factor makes half of the shifts zero.
        terms = [
            Term(int(rng.choice(bounds)), int(rng.choice([-1, 1])), int(rng.integers(fraction + 1) * rng.integers(2)))
            for _ in range(rng.integers(2, 12))
        ]
        offset = 0 if odd else int(rng.integers(-top, top)) << (fraction - grid)
        try:
            return Curve(R, odd, grid, fraction, offset, tuple(sorted(terms)))
        except InputError:  # it went too far beyond the results' range
            continue


@cache
def _loaded(path: str, changed: int) -> Curve:
    """`changed` is the file's time. It is part of the cache's key, so that a rewritten file is read again."""
    return curves.load(path)


def curve_of(c: Config) -> str | Curve:
    """What sqnl.shaped takes."""
    if c["CURVE"] != OWN:
        return CURVES[c["CURVE"]]
    if c.curve:
        return c.curve
    if c.fitted:
        return _loaded(c.fitted, Path(c.fitted).stat().st_mtime_ns)
    return CRAFTED.get(c["R"]) or trial_curve(c["R"], c["R"])


def fitted(path: Path, pipelined: int) -> Config:
    """The core with the curve that `sqnl fit` wrote to that file."""
    return replace(SHAPED.config(R=curves.load(path).R, CURVE=OWN, PIPELINED=pipelined), fitted=str(path.resolve()))


def _terms(c: Config) -> Curve:
    return curves.constants(curve_of(c), c["R"])


def _check(p: Params) -> None:
    check_width(p["R"])
    check_range("CURVE", p["CURVE"], 0, OWN, f", or a name: {', '.join(CURVES)}")


def _words(c: Config) -> dict[str, str]:
    return {"CONSTANTS": f"{stored.WORD_BITS}'h{stored.pack(_terms(c)):x}"} if c["CURVE"] == OWN else {}


def _timing(c: Config) -> ClockModel:
    if c["PIPELINED"]:
        return Pipeline(c["STAGES"] or shaped_timing.stages(c["R"]))
    trace = partial(shaped_timing.trace, curve=curve_of(c), R=c["R"])
    return Counter(shaped_timing.steps(_terms(c)), trace, {"phase": 0})


def _situations(c: Config) -> Bins:
    """For every n, which of them it is in. Those that this curve never meets are left out."""
    curve = _terms(c)
    low, high = signed_range(c["R"] + 1)
    n = np.arange(low, high + 1)
    dropped_bits = curve.fraction + int(curve_of(c) == "sigmoid")  # the sigmoid also halves its sum
    bounds = [bound for bound, _, _ in curve.terms]
    size = np.abs(n) if curve.odd else n
    half = 1 << (dropped_bits - 1)
    tie = curve.sums() % (1 << dropped_bits) == half
    found = {f"n = {mark}": n == mark for mark in (low, -1, 0, 1, high)}
    for side, there in (("below zero", n < 0), ("above zero", n > 0)):
        found |= {f"{side}: a bound {step:+}": there & np.isin(size - step, bounds) for step in (-1, 0, 1)}
        found[f"{side}: a tie"] = there & tie
    found |= {"saturated below": curve.unclipped < low, "saturated above": curve.unclipped > high}
    return {name: hits for name, hits in found.items() if hits.any()}


def _bins(c: Config, n: Ints) -> Bins:
    """The situations of these n. Each array of hits starts at the lowest n, so n = 0 is at its middle."""
    return {name: hits[n + len(hits) // 2] for name, hits in _situations(c).items()}


def _aim(c: Config, rng: np.random.Generator, n: Ints) -> None:
    """Move a third of the n into the situations, each as often."""
    kinds = [np.flatnonzero(hits) - len(hits) // 2 for hits in _situations(c).values()]
    choices = np.stack([rng.choice(kind, len(n)) for kind in kinds])
    aimed = choices[rng.integers(len(kinds), size=len(n)), np.arange(len(n))]  # for each n, from a random situation
    is_moved = rng.random(len(n)) < 1 / 3
    np.copyto(n, aimed, where=is_moved)


def proof_parameters(c: Config) -> Params:
    """The model's terms, packed as sqnl_shaped_terms.vh reads them."""
    curve = _terms(c)
    word = 1  # a top bit, so that the number is as wide as its fields
    steps = shaped_timing.schedule(curve)
    # Each field is (value, width in bits), from bit 0 up: C, STEPS, FRACTION, ODD, HALVED and S, and then the terms.
    head = [(curve.offset << curve.grid, 48), (len(steps), 12), (curve.fraction, 4), (curve.odd, 1)]
    head += [(curve_of(c) == "sigmoid", 1), (stored.widths(curve)["sum_bits"], 6)]
    terms = [part for bound, sign, shift in steps for part in ((bound, 18), (sign, 2), (shift, 4))]
    for value, width in reversed(head + terms):
        word = (word << width) | (value % (1 << width))
    return {"CURVE": word}


def _probes(c: Config) -> list[str]:
    counter = [f"datapath.g_counter.core.{name}" for name in ("phase", "sum", "halved")]
    return ["g_pipe.control.full"] if c["PIPELINED"] else counter


SHAPED = Core(
    "shaped",
    defaults={"R": 8, "CURVE": 0, "PIPELINED": 0, "STAGES": 0},
    operands=lambda p: [Field("in_n", p["R"] + 1)],
    results=lambda p: [Field("out_y", p["R"] + 1)],
    model=lambda c, n: [curves.shaped(n, curve_of(c), R=c["R"])],
    timing=_timing,
    regression=[{"R": 6, "CURVE": 1}, {"R": 6, "CURVE": OWN}],
    reach=[
        *({"R": R, "CURVE": (R - 8) % len(CURVES), "PIPELINED": R % 2} for R in curves.WIDTHS),
        *({"R": R, "CURVE": OWN} for R in (9, 10)),  # odd curves
        *sizes.staged([1, 2, 7], R=8, CURVE=1),
    ],
    limits=[{"R": 16, "CURVE": CURVES.index("gelu")}, *sizes.deepest(R=8, CURVE=2)],
    unnamed=("STAGES",),
    variants=BOTH,
    check=_check,
    counter_path="datapath.g_counter.core",
    bins=_bins,
    aim=_aim,
    words=_words,
    proof=Proof(
        "sqnl_shaped_proof",
        lemma="sqnl_shaped_lemma",
        probes=_probes,
        parameters=proof_parameters,
        widest=8,
        slow=sizes.staged([1], R=8),
    ),
    symbols={"CURVE": CURVES},
)

CORES = (SHAPED,)
