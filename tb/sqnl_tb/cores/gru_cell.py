"""The GRU cell."""

import numpy as np

from sqnl import functions
from sqnl.cycle.cells import gru_stages
from sqnl.cycle.handshake import ClockModel, Counter, Pipeline
from sqnl.params import Ints, signed_range, unit
from sqnl_tb.cores import cells, proofs, sizes
from sqnl_tb.cores.bins import _extremes, _ties
from sqnl_tb.description import BOTH, Bins, Config, Core, Field


def _timing(c: Config) -> ClockModel:
    if c["PIPELINED"]:
        return Pipeline(c["STAGES"] or gru_stages(c["R"], c["N"], bool(c["TANH"])))
    rounds = cells.rounds(c)
    return Counter(rounds.steps(2), rounds.gru, cells.AT_REST)


def _model(c: Config, r: Ints, z: Ints, xn: Ints, hn: Ints, h: Ints) -> list[Ints]:
    return [functions.gru_cell(r, z, xn, hn, h, R=c["R"], N=c["N"], CW=c["CW"], tanh=bool(c["TANH"]))]


def _bins(c: Config, r: Ints, z: Ints, xn: Ints, hn: Ints, h: Ints) -> Bins:
    R, CW, Q = c["R"], c["CW"], unit(c["R"])
    low, high = signed_range(R + c["TANH"])
    total = xn + functions.qsu(hn, cells.gate(c, r), R=R, CW=CW)
    gap = h - cells.curve(c, np.clip(total, low, high))
    bins = cells.gate_bins(c, r=r, z=z) | _extremes("xn", xn, CW) | _extremes("hn", hn, CW) | _extremes("h", h, R)
    for name, product in (("hn", hn * cells.gate(c, r)), ("h - n", gap * cells.gate(c, z))):
        bins |= {f"{name}: {label}": hit for label, hit in _ties(product, Q).items()}
    if CW >= R + c["TANH"]:  # or the sum always fits
        bins |= {"netsum clipped from below": total < low, "netsum clipped from above": total > high}
    return bins | {
        "netsum not clipped": (low < total) & (total < high),
        "h - n below R bits": gap < -2 * Q,
        "h - n above R bits": gap >= 2 * Q,
    }


def _recurrent(c: Config, rng: np.random.Generator, steps: int) -> Ints:
    """A sequence in which h comes back, and feeds the netsums. In its last quarter z is high, so h is kept."""
    M = 1 << (c["R"] - 1)
    weights, h, rows = rng.integers(-3, 4, 4), 0, []
    for step in range(steps):
        netsums = np.clip(weights * h // 2 + rng.integers(-M, M, 4), -M, M - 1)
        if step >= steps * 3 // 4:
            netsums[1] = M - 1
        rows.append([*netsums, h])
        h = int(c.expect(np.array(rows[-1:]))[0, 0])
    return np.array(rows)


GRU_CELL = Core(
    "gru_cell",
    defaults={"R": 8, "N": 8, "CW": None, "TANH": 0, "PIPELINED": 0, "STAGES": 0},
    operands=lambda p: [
        *(Field(name, p["R"] + p["TANH"]) for name in ("in_r", "in_z")),
        *(Field(name, p["CW"]) for name in ("in_xn", "in_hn")),
        Field("in_h", p["R"]),
    ],
    results=lambda p: [Field("out_h", p["R"])],
    model=_model,
    timing=_timing,
    regression=[{"R": 8, "N": 8}, {"R": 4, "N": 2, "CW": 4}, {"R": 6, "CW": 6, "TANH": 1}],
    reach=[
        {"R": 5, "N": 16},
        {"R": 24, "N": 2, "CW": 32},
        {"R": 12, "CW": 18, "TANH": 1},
        {"R": 6, "CW": 32, "TANH": 1},
        {"R": 4, "N": 8, "CW": 32},
        *sizes.PIPED_CELLS,
        *sizes.staged([1, 3], R=6),
        *sizes.staged([1, 4], R=6, TANH=1),
    ],
    limits=[
        *sizes.CELLS,
        *sizes.FINE_CELLS,
        *sizes.TRUE_CELLS,
        {"R": 12, "N": 256, "CW": 12},
        {"R": 24, "N": 64, "CW": 24},
        {"R": 16, "CW": 32, "TANH": 1},
        *sizes.staged(range(2, 20, 3), R=8),
        *sizes.staged(range(2, 24, 3), R=8, TANH=1),
        *sizes.deepest(R=8),
    ],
    unnamed=("STAGES",),
    variants=BOTH,
    check=cells.check,
    counter_path="g_counter.core",
    bins=_bins,
    proof=proofs.GRU_CELL,
    feedback=_recurrent,
)

CORES = (GRU_CELL,)
