"""The activation behind AXI4-Stream ports."""

import numpy as np

import sqnl
from sqnl.cycle.handshake import Counter, Pipeline, ramp_stages
from sqnl.params import Ints, check_range
from sqnl_tb import stimulus
from sqnl_tb.cores import bins, proofs, sizes
from sqnl_tb.cores.axis import in_lanes, padding, whole_bytes
from sqnl_tb.cores.resize import check_resize
from sqnl_tb.description import AXI_STREAM, BOTH, Config, Core, Field, Params

MAX_LANES = 64


def _wrapper_operands(p: Params) -> list[Field]:
    return [
        *in_lanes("x", "s_axis_tdata", p["W"], p["LANES"]),
        *padding("s_axis_tdata", p["W"], p["LANES"]),
        Field("mode", 2, "unsigned", "s_axis_tuser"),
        Field("level", p["R"] - 1, "level", "s_axis_tuser", 2),
        Field("s_axis_tlast", 1, "unsigned"),
    ]


def _wrapper_model(c: Config, *columns: Ints) -> list[Ints]:
    mode, level, last = columns[-3:]
    netsums = (sqnl.resize(x, c["SHIFT"], R=c["R"]) for x in columns[: c["LANES"]])
    return [*(sqnl.activation(mode, n, level, R=c["R"], N=c["N"]) for n in netsums), last]


def _aim_wrapper(c: Config, rng: np.random.Generator, *columns: Ints) -> None:
    """A random wide x nearly always saturates. Move most to netsums on the curve, in every lane."""
    for x in columns[: c["LANES"]]:
        stimulus.aim_at_roundings(c, rng, x)
        reach = 1 << (min(c["R"] + c["SHIFT"], c["W"]) - 1)
        np.copyto(x, rng.integers(-reach, reach, len(x)), where=rng.random(len(x)) < 0.7)


def _check_wrapper(p: Params) -> None:
    check_resize(p)
    check_range("LANES", p["LANES"], 1, MAX_LANES)


AXIS_ACTIVATION = Core(
    "axis_activation",
    defaults={"R": 8, "N": 8, "W": 16, "SHIFT": 4, "LANES": 1, "PIPELINED": 0, "STAGES": 0},
    operands=_wrapper_operands,
    results=lambda p: [
        *in_lanes("y", "m_axis_tdata", whole_bytes(p["R"]), p["LANES"]),
        Field("m_axis_tlast", 1, "unsigned"),
    ],
    model=_wrapper_model,
    timing=lambda c: Pipeline(c["STAGES"] or ramp_stages(c["N"]) + 3) if c["PIPELINED"] else Counter(c["N"]),
    regression=[{}, {"R": 10, "N": 4, "W": 13, "SHIFT": 2, "LANES": 3}],
    reach=[
        {"R": 4, "N": 2, "W": 2, "SHIFT": 0, "LANES": 2},
        {"R": 24, "N": 32, "W": 64, "SHIFT": 38, "LANES": 5},
        {"R": 7, "N": 64, "W": 64, "SHIFT": 63},
        {"R": 17, "N": 16, "W": 33, "SHIFT": 15},
        {"R": 24, "N": 1 << 23, "W": 32, "SHIFT": 7, "PIPELINED": 1},
        {"R": 5, "N": 2, "W": 7, "SHIFT": 1, "LANES": MAX_LANES},
        *sizes.staged([1, 2, 3], LANES=2),
    ],
    limits=[
        {"R": 24, "N": 8, "W": 64, "SHIFT": 20, "LANES": MAX_LANES},
        {"R": 24, "N": 1 << 23, "W": 32, "SHIFT": 7, "PIPELINED": 0},
        *sizes.deepest(),
    ],
    unnamed=("STAGES",),
    variants=BOTH,
    handshake=AXI_STREAM,
    check=_check_wrapper,
    bins=lambda c, x, *others: bins.resize(c, x) | {"tlast low": others[-1] == 0, "tlast high": others[-1] == 1},
    proof=proofs.AXIS_ACTIVATION,
    aim=_aim_wrapper,
    effort=8,
)


CORES = (AXIS_ACTIVATION,)
