"""SQLU and SQ_Softplus: the asymmetric function with its alpha fixed."""

from functools import partial

import sqnl
from sqnl.cycle import traces
from sqnl.cycle.handshake import ClockModel, Counter, Pipeline, ramp_stages
from sqnl.params import unit
from sqnl_tb.cores import bins, proofs, sizes
from sqnl_tb.description import BOTH, Config, Core, Field, Proof


def _rectifier(name: str, softplus: bool) -> Core:
    def alpha(c: Config) -> int:
        return 0 if softplus else unit(c["R"])

    def timing(c: Config) -> ClockModel:
        if c["PIPELINED"]:
            return Pipeline(c["STAGES"] or ramp_stages(c["N"]) + 1)
        return Counter(c["N"], partial(traces.rectifier, R=c["R"], N=c["N"], alpha=alpha(c)), {"phase": 0})

    def probes(c: Config) -> list[str]:
        counter = [f"core.g_counter.core.{wire}" for wire in ("phase", "sum")]
        return ["core.g_pipe.control.full"] if c["PIPELINED"] else counter

    # The two share all their modules, so each takes every other size.
    even_sizes, odd_sizes = sizes.every_size(10)[0::2], sizes.every_size(10)[1::2]
    own_sizes = odd_sizes if softplus else even_sizes
    other_sizes = even_sizes if softplus else odd_sizes
    return Core(
        name,
        defaults={"R": 8, "N": 8, "PIPELINED": 0, "STAGES": 0},
        operands=lambda p: [Field("in_n", p["R"])],
        results=lambda p: [Field("out_y", p["R"])],
        model=lambda c, n: [(sqnl.softplus if softplus else sqnl.sqlu)(n, R=c["R"], N=c["N"])],
        timing=timing,
        regression=[{"R": R, "N": N} for R, N in ((8, 8), (4, 2), (5, 16))],
        reach=[{"R": 12, "N": 32}, *own_sizes, *sizes.staged([1, 2, 5], R=8, N=32)],
        limits=[*other_sizes, *sizes.LONG_COUNTS, *sizes.deepest(R=12, N=32)],
        unnamed=("STAGES",),
        variants=BOTH,
        counter_path="core.g_counter.core",
        bins=lambda c, n: bins.rectifier(c, n, alpha(c)),
        proof=Proof(
            "sqnl_rectifier_proof",
            "sqnl_rectifier_lemma",
            probes,
            parameters=lambda c: {"MODE": int(softplus)},
            also=proofs.ONE_STAGE,
        ),
    )


SQLU = _rectifier("sqlu", softplus=False)
SOFTPLUS = _rectifier("softplus", softplus=True)
CORES = (SQLU, SOFTPLUS)
