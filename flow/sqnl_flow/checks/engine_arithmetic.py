"""Proofs of the engine's arithmetic. tb/formal/engine/sqnl_engine_arithmetic.sv states the claims."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from sqnl.engine import Engine
from sqnl.engine.parameters import SIZES
from sqnl.networks.compiled import R_MAX, R_MIN, Widths
from sqnl.networks.limits import WW_MAX, WW_MIN
from sqnl_flow.checks import proofs
from sqnl_flow.eda import declared_widths, engine_netlist, proof_design, prover, yosys
from sqnl_flow.eda.proof_design import Design
from sqnl_flow.reports import terminal
from sqnl_tb.cores.engine import ENGINE, config_of
from sqnl_tb.outcome import Outcome

TOP = "sqnl_engine_arithmetic"
CW_MAX = 32
MOST_INPUTS, MOST_UNITS = SIZES["INPUTS"][0], SIZES["UNITS"][0]
EVERY_SIZE = "engine at every size: no sum overflows"

# For each version of the engine, the path of its core, and that of the lanes inside it.
_CORES = {1: ("g_engine.g_chain.core", "lanes"), 2: ("g_engine.g_taps.core", "lanes.lanes")}
_VERSION_2 = {"VALUES": 64, "LAYERS": 16}  # any legal pair will do

_EVERY_UNIT = Engine(PARALLEL=3, LSTM=1, GRU=1, CURVES=255)

# 63 columns fill a sum to its last bit, which is then wider than a bias.
USUAL = [
    replace(_EVERY_UNIT, CW=12, TANH=1, INPUTS=62, UNITS=1),
    replace(_EVERY_UNIT, R=R_MIN, WW=WW_MIN, CW=R_MIN + 1, INPUTS=1, UNITS=1),
    replace(_EVERY_UNIT, R=R_MAX, WW=WW_MAX, CW=CW_MAX, PARALLEL=1, INPUTS=MOST_INPUTS, UNITS=MOST_UNITS - 1),
]
SLOW = [
    *(
        replace(_EVERY_UNIT, R=R, WW=WW, CW=CW, TANH=R % 2, INPUTS=1, UNITS=(1 << R) - 2)
        for R in range(R_MIN, R_MAX + 1)
        for WW, CW in ((WW_MIN, CW_MAX), (R, R + 3), (WW_MAX, R + 1))
    ),
    *(replace(_EVERY_UNIT, CW=12, LSTM=0, GRU=0, CURVES=1 << k) for k in range(8)),
]


def label(engine: Engine) -> str:
    shown = ("R", "WW", "CW", "TANH", "PARALLEL", "LSTM", "GRU", "CURVES", "INPUTS", "UNITS")
    return f"engine {' '.join(f'{name}={getattr(engine, name)}' for name in shown)}: arithmetic"


def prove(engine: Engine, timeout: int) -> Outcome:
    """Prove every claim at this size. The portable multipliers stand in for the iCE40's."""
    config = config_of(replace(engine, LOADER=1, SPRAM=1, ICE40_DSP=0))  # such an engine reads no file
    files = proof_design.sources(TOP)
    netlist = engine_netlist.datapath(config, engine_netlist.probes(files[f"{TOP}.sv"]))
    parameters = {name: config[name] for name in ("R", "WW", "CW", "TANH", "PARALLEL", "LSTM", "GRU", "CURVES")}
    parameters |= {
        "COLUMNS": engine.INPUTS + engine.UNITS,
        "SUM_W": len(netlist["ports"]["g_lane[0].total"]["bits"]),
        "BIAS_W": engine.widths.bias,
        "SHIFT_W": engine.widths.max_shift.bit_length(),
        "MAX_SHIFT": engine.widths.max_shift,
    }
    script = [
        "read_json engine.json",
        proof_design.read(files),
        *yosys.as_top(TOP, parameters),
        "proc; flatten; setundef -undriven -anyseq",
    ]
    design = Design(files | {"engine.json": json.dumps({"modules": {ENGINE.module: netlist}})}, script)
    cycles = engine.R // 3 + 9  # the longest history that a claim reads: a curve's, and two cycles before it
    run = prover.from_any_state(config, design, timeout, cycles)
    if run.status == "FAIL":
        search = f"-seq {cycles + 1} -prove-skip {cycles}"
        run = replace(run, waves=prover.draw_counterexample(config, design, timeout, search))
    return proofs.outcome(label(engine), run)


def _tightest_sizes(version: int) -> Iterator[tuple[int, dict[str, int]]]:
    """Every R and WW, with the fewest columns that need each width of sum. Yields the columns and the parameters."""
    most = MOST_INPUTS + MOST_UNITS if version == 1 else MOST_INPUTS
    counts = [1 << k for k in range(1, most.bit_length())]
    for R, WW, columns in product(range(R_MIN, R_MAX + 1), range(WW_MIN, WW_MAX + 1), counts):
        widths = {"R": R, "WW": WW, "CW": R + 1}
        if version == 1:  # a row reads the inputs and the units, and either may be the many
            many = min(columns - 1, MOST_INPUTS, MOST_UNITS)
            for inputs, units in {(many, columns - many), (columns - many, many)}:
                yield columns, widths | {"INPUTS": inputs, "UNITS": units}
        else:  # INPUTS is the most columns of any row
            yield columns, widths | _VERSION_2 | {"INPUTS": columns}


def _signed_width(largest: int) -> int:
    """The bits that hold every integer from -largest to largest."""
    return largest.bit_length() + 1


def _narrow_registers(version: int) -> Iterator[str]:
    """A sentence for each size and each signal on a sum's way that could overflow there."""
    core, lanes = _CORES[version]
    lane = f"{core}.{lanes}.g_lane[0]"
    holding_sums = [f"{lane}.total", f"{lane}.held", f"{lane}.held_hn", f"{core}.sum", f"{core}.scale.sum"]
    holding_totals = [f"{core}.scale.total", f"{core}.scale.coarse"]
    counts, sizes = zip(*_tightest_sizes(version), strict=True)
    found = declared_widths.read(ENGINE.config().sources, ENGINE.module, sizes, [*holding_sums, *holding_totals])
    for columns, size, widths in zip(counts, sizes, found, strict=True):
        largest_sum = columns << (size["R"] + size["WW"] - 2)
        largest_bias = 1 << (Widths(size["R"], size["WW"], size["CW"]).bias - 1)
        needed = dict.fromkeys(holding_sums, _signed_width(largest_sum))
        needed |= dict.fromkeys(holding_totals, _signed_width(largest_sum + largest_bias))
        for signal, width in widths.items():
            if width < needed[signal]:
                settings = " ".join(f"{name}={value}" for name, value in size.items())
                yield f"at {settings}, {signal} has {width} bits and needs {needed[signal]}"


def check_widths() -> Outcome:
    """At every legal size, each register on a sum's way is wide enough for the largest value that it can be given."""
    for version in _CORES:
        if fault := next(_narrow_registers(version), None):
            return Outcome(EVERY_SIZE, False, fault, {"result": proofs.FAILED})
    return Outcome(EVERY_SIZE, True, proofs.PROVED, {"result": proofs.UNBOUNDED})


def checks(engines: Sequence[Engine], timeout: int) -> list[terminal.Check]:
    """One proof for each of these engines that runs version 1 of the image."""
    return [(label(engine), partial(prove, engine, timeout)) for engine in engines if engine.version == 1]


def check(full: bool = False, timeout: int = proofs.TIMEOUT) -> list[Outcome]:
    """The proofs at the usual sizes, and the widths at every size. `full` adds the slow sizes."""
    return terminal.run_checks([*checks(USUAL + SLOW if full else USUAL, timeout), (EVERY_SIZE, check_widths)])
