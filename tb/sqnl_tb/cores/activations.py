"""The square-law activations."""

from functools import partial

import sqnl
from sqnl import functions
from sqnl.cycle import traces
from sqnl.cycle.handshake import ClockModel, Counter, Pipeline, ramp_stages
from sqnl_tb import stimulus
from sqnl_tb.cores import bins, proofs, sizes
from sqnl_tb.description import BOTH, Config, Core, Field, Params, Pin

# The default, the narrowest and widest words, N = 2, N = M/2 and N = M at an odd R, which has ties.
SIZES: list[Params] = [
    {"R": R, "N": N} for R, N in ((8, 8), (4, 2), (4, 8), (5, 16), (6, 16), (12, 4), (16, 64), (24, 8))
]
# Further sizes for the cores that only wrap sqnl_activation.
WRAPPED: list[Params] = [{"R": 24, "N": 32}, {"R": 9, "N": 256}, {"R": 24, "N": 1 << 23, "PIPELINED": 1}]
STAGED = sizes.staged([1, 2, 5], R=8, N=32)  # no register but the last, a few, and more than usual


def _y(p: Params) -> list[Field]:
    return [Field("out_y", p["R"])]


def _n_and_level(p: Params, name: str) -> list[Field]:
    return [Field("in_n", p["R"]), Field(name, p["R"] - 1, "level")]


def _size(c: Config) -> dict[str, int]:
    return {"R": c["R"], "N": c["N"]}


def _symmetric_timing(c: Config) -> ClockModel:
    if c["PIPELINED"]:
        return Pipeline(c["STAGES"] or ramp_stages(c["N"]) + 1)
    return Counter(c["N"], partial(traces.symmetric, R=c["R"], N=c["N"], LOGISTIC=c["LOGISTIC"]), {"phase": 0})


def _activation_timing(c: Config, *mode: int) -> ClockModel:
    if c["PIPELINED"]:
        return Pipeline(c["STAGES"] or ramp_stages(c["N"]) + 2)
    return Counter(c["N"], lambda operands: traces.activation((*mode, *operands), **_size(c)), {"phase": 0})


SYMMETRIC = Core(
    "symmetric",
    defaults={"R": 8, "N": 8, "LOGISTIC": 0, "PIPELINED": 0, "STAGES": 0},
    operands=lambda p: [Field("in_n", p["R"])],
    results=_y,
    model=lambda c, n: [(sqnl.logistic if c["LOGISTIC"] else sqnl.symmetric)(n, **_size(c))],
    timing=_symmetric_timing,
    regression=SIZES,
    reach=[*sizes.every_size(10), *STAGED],
    limits=[*sizes.LONG_COUNTS, *sizes.deepest(R=12, N=32)],
    unnamed=("STAGES",),
    variants={"LOGISTIC": (0, 1), **BOTH},
    counter_path="g_counter.core",
    bins=bins.symmetric,
    proof=proofs.activation(lambda c: c["LOGISTIC"], slow=[*proofs.WIDEST, {"R": 12, "N": 32, "LOGISTIC": 0}]),
)

ASYMMETRIC = Core(
    "asymmetric",
    defaults={"R": 8, "N": 8, "PIPELINED": 0, "STAGES": 0},
    operands=partial(_n_and_level, name="in_alpha"),
    results=_y,
    model=lambda c, n, alpha: [sqnl.asymmetric(n, alpha, **_size(c))],
    timing=lambda c: _activation_timing(c, functions.ASYMMETRIC),
    regression=[SIZES[0], SIZES[1], SIZES[3], SIZES[5]],  # sqnl_activation, which it wraps, has them all
    reach=[*WRAPPED, *STAGED],
    limits=[*sizes.LONG_COUNTS[-1:], *sizes.deepest(R=12, N=32)],
    unnamed=("STAGES",),
    variants=BOTH,
    counter_path="core.g_counter.core",
    pins={"ALPHA": Pin("in_alpha")},
    bins=bins.asymmetric,
    proof=proofs.activation(lambda c: functions.ASYMMETRIC, under="core."),
    aim=stimulus.aim_at_breakpoints,
)

GATED = Core(
    "gated",
    defaults={"R": 8, "N": 8, "PIPELINED": 0, "STAGES": 0},
    operands=partial(_n_and_level, name="in_c"),
    results=_y,
    model=lambda c, n, level: [sqnl.gated(n, level, **_size(c))],
    timing=lambda c: _activation_timing(c, functions.GATED),
    regression=ASYMMETRIC.regression,
    reach=[*WRAPPED, *STAGED],
    limits=ASYMMETRIC.limits,
    unnamed=("STAGES",),
    variants=BOTH,
    counter_path="core.g_counter.core",
    pins={"C": Pin("in_c")},
    bins=bins.gated,
    proof=proofs.activation(lambda c: functions.GATED, under="core."),
    aim=stimulus.aim_at_breakpoints,
)

ACTIVATION = Core(
    "activation",
    defaults={"R": 8, "N": 8, "PIPELINED": 0, "STAGES": 0},
    operands=lambda p: [Field("in_mode", 2, "unsigned"), *_n_and_level(p, "in_level")],
    results=_y,
    model=lambda c, mode, n, level: [sqnl.activation(mode, n, level, **_size(c))],
    timing=_activation_timing,
    regression=SIZES,
    reach=[*sizes.every_size(10), *STAGED],
    limits=[*sizes.LONG_COUNTS, *sizes.deepest(R=12, N=32)],
    unnamed=("STAGES",),
    variants=BOTH,
    counter_path="g_counter.core",
    pins={
        "ALPHA": Pin("in_level", {"in_mode": functions.ASYMMETRIC}),
        "C": Pin("in_level", {"in_mode": functions.GATED}),
        "MODE": Pin("in_mode"),
    },
    bins=bins.activation,
    proof=proofs.activation(lambda c: proofs.ANY_MODE, slow=proofs.WIDEST + proofs.EVERY_N),
    aim=stimulus.aim_at_breakpoints,
    # The first two modes ignore the level, so each n meets just one.
    distinct=lambda c, mode, n, level: (mode >= functions.ASYMMETRIC) | (level == n % (1 << (c["R"] - 2))),
)


CORES = (SYMMETRIC, ASYMMETRIC, GATED, ACTIVATION)
