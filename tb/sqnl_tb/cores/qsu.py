"""The quantised scaling unit."""

from functools import partial

import sqnl
from sqnl.cycle import traces
from sqnl.cycle.handshake import ClockModel, Counter, Pipeline
from sqnl.params import CW_MAX
from sqnl_tb.cores import bins, proofs, sizes
from sqnl_tb.description import BOTH, Config, Core, Field


def _qsu_timing(c: Config) -> ClockModel:
    return (
        Pipeline(c["STAGES"] or c["R"] // 2)
        if c["PIPELINED"]
        else Counter(c["R"] - 1, partial(traces.qsu, R=c["R"]), {"phase": 0})
    )


QSU = Core(
    "qsu",
    defaults={"R": 8, "CW": None, "PIPELINED": 0, "STAGES": 0},
    operands=lambda p: [Field("in_x", p["CW"]), Field("in_gate", p["R"] - 1, "level")],
    results=lambda p: [Field("out_y", p["CW"])],
    model=lambda c, x, gate: [sqnl.qsu(x, gate, R=c["R"], CW=c["CW"])],
    timing=_qsu_timing,
    regression=[{"R": 8}, {"R": 4, "CW": 4}, {"R": 5}, {"R": 9, "CW": 9}, {"R": 12}, {"R": 24, "CW": 32}],
    reach=[{"R": R, "CW": min(R + R % 9, CW_MAX)} for R in sizes.WIDTHS]
    + [{"R": 4, "CW": CW_MAX}, *sizes.staged([1, 2, 7], R=8)],
    limits=sizes.deepest(R=12),
    unnamed=("STAGES",),
    variants=BOTH,
    counter_path="g_counter.core",
    bins=bins.qsu,
    proof=proofs.QSU,
)


CORES = (QSU,)
