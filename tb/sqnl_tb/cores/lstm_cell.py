"""The LSTM cell."""

from functools import partial

import sqnl
from sqnl import functions
from sqnl.cycle import traces
from sqnl.cycle.cells import lstm_stages
from sqnl.cycle.handshake import ClockModel, Counter, Pipeline
from sqnl.params import Ints, signed_range, unit
from sqnl_tb import stimulus
from sqnl_tb.cores import bins, cells, proofs, sizes
from sqnl_tb.cores.bins import _extremes, _ties
from sqnl_tb.description import BOTH, Bins, Config, Core, Field


def _cell_timing(c: Config) -> ClockModel:
    if c["PIPELINED"]:
        return Pipeline(c["STAGES"] or lstm_stages(c["R"], c["N"], bool(c["TANH"]), bool(c["DEEP"])))
    if c["TANH"]:
        rounds = cells.rounds(c)
        return Counter(rounds.steps(3), rounds.lstm, cells.AT_REST)
    trace = partial(traces.lstm_cell, R=c["R"], N=c["N"], CW=c["CW"])
    return Counter(5 * c["N"] + c["R"] + 2, trace, traces.cell_at_rest(R=c["R"], N=c["N"]), overlap=False)


def _cell_model(c: Config, i: Ints, f: Ints, g: Ints, o: Ints, state: Ints) -> tuple[Ints, Ints]:
    return sqnl.lstm_cell(i, f, g, o, state, R=c["R"], N=c["N"], CW=c["CW"], tanh=bool(c["TANH"]))


def _tanh_bins(c: Config, i: Ints, f: Ints, g: Ints, o: Ints, state: Ints) -> Bins:
    R, CW, Q = c["R"], c["CW"], unit(c["R"])
    low, high = signed_range(CW)
    candidate, gate_i, gate_f = cells.curve(c, g), cells.gate(c, i), cells.gate(c, f)
    total = functions.qsu(state, gate_f, R=R, CW=CW) + functions.qsu(candidate, gate_i, R=R)
    new = total.clip(low, high)
    squashed = cells.curve(c, new.clip(-4 * Q, 4 * Q - 1))
    found = cells.gate_bins(c, i=i, f=f, o=o) | _extremes("g", g, R + 1) | _extremes("state", state, CW)
    for name, product in (("f", state * gate_f), ("i", candidate * gate_i), ("o", squashed * cells.gate(c, o))):
        found |= {f"gate {name}: {label}": hit for label, hit in _ties(product, Q).items()}
    if CW > R + 1:
        found |= {"new state below R + 1 bits": new < -4 * Q, "new state above R + 1 bits": new >= 4 * Q}
    return found | {"state past the lower rail": total < low, "state past the upper rail": total > high}


LSTM_CELL = Core(
    "lstm_cell",
    defaults={"R": 8, "N": 8, "CW": None, "PIPELINED": 0, "TANH": 0, "DEEP": 0, "STAGES": 0},
    operands=lambda p: [
        *(Field(f"in_{gate}", p["R"] + p.get("TANH", 0)) for gate in "ifgo"),
        Field("in_state", p["CW"]),
    ],
    results=lambda p: [Field("out_h", p["R"]), Field("out_state", p["CW"])],
    model=_cell_model,
    timing=_cell_timing,
    regression=[
        {"R": 8, "N": 8},
        {"R": 4, "N": 2, "CW": 4},
        {"R": 5, "N": 16},
        {"R": 10, "N": 4},
        {"R": 16, "N": 8},
        {"R": 24, "N": 2, "CW": 32},
        {"R": 5, "N": 16, "PIPELINED": 1, "DEEP": 1},
        {"R": 6, "CW": 8, "TANH": 1},
    ],
    reach=[
        {"R": 8, "PIPELINED": 1, "DEEP": 1},
        {"R": 12, "CW": 18, "TANH": 1},
        {"R": 6, "CW": 6, "TANH": 1},
        {"R": 6, "CW": 32, "TANH": 1},
        {"R": 4, "N": 8, "CW": 32},
        *sizes.CELLS,
        *({**size, "DEEP": size["R"] % 2} for size in sizes.PIPED_CELLS),
        *sizes.staged([1, 3], R=6),
        *sizes.staged([1, 4], R=6, TANH=1),
    ],
    limits=[
        *({**size, "DEEP": 1 - size["R"] % 2} for size in sizes.PIPED_CELLS),
        *({**size, "DEEP": deep} for size in sizes.FINE_CELLS for deep in (0, 1)),
        *sizes.TRUE_CELLS,
        {"R": 12, "N": 256, "CW": 12},
        {"R": 24, "N": 64, "CW": 24},
        {"R": 4, "N": 2, "CW": 4, "PIPELINED": 1, "DEEP": 1},
        {"R": 24, "N": 16, "CW": 32, "PIPELINED": 1, "DEEP": 1},
        {"R": 16, "CW": 32, "TANH": 1},
        *sizes.staged(range(2, 20, 3), R=8),
        *sizes.staged(range(2, 24, 3), R=8, TANH=1),
        *sizes.deepest(R=8),
    ],
    unnamed=("TANH", "DEEP", "STAGES"),
    variants=BOTH,
    counter_path="g_counter.core",
    check=cells.check,
    bins=lambda c, *operands: (_tanh_bins if c["TANH"] else bins.lstm_cell)(c, *operands),
    proof=proofs.LSTM_CELL,
    feedback=stimulus.recurrent,
)


CORES = (LSTM_CELL,)
