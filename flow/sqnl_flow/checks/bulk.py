"""Every operand, through the plain Verilog player."""

from collections.abc import Sequence
from functools import partial

from sqnl.errors import InputError
from sqnl_flow import selection
from sqnl_flow.reports import terminal
from sqnl_tb import cores, stimulus
from sqnl_tb.cores import rectifiers
from sqnl_tb.description import Config, Core
from sqnl_tb.job import Job
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import runner, vectors

DEFAULT_CORES = (cores.SYMMETRIC, cores.ASYMMETRIC, *rectifiers.CORES, cores.GATED, cores.ACTIVATION, cores.QSU)
FULL = ({"R": "4..10", "N": "all"}, {"R": "12", "N": "8"})
QUICK = ({"R": "4..5", "N": "all"}, {"R": "8", "N": "8"})  # what the gate runs without FULL=1
ICARUS_CLOCKS = 40_000  # below this, Icarus is done before Verilator has compiled
MAX_CLOCKS = 50_000_000_000


def clocks(config: Config) -> int:
    return stimulus.space(config, {}, above_q=True) * config.period


def every_operand(config: Config, sim: str | None = None) -> Outcome:
    """Every pattern of the operand ports, a million at a time, back to back."""
    rig = vectors.Rig.of(config)
    sim = sim or ("icarus" if clocks(config) < ICARUS_CLOCKS else "verilator")
    data = {"operands": 0, "clocks": 0, "simulator_seconds": 0.0}
    for rows in stimulus.every(config, {}, above_q=True):
        try:
            played = vectors.play(rig, sim, rows, config.expect(rows))
        except vectors.WrongResultError as wrong:
            row = rows[wrong.index : wrong.index + 1]
            operands = " ".join(f"{part.name}={value}" for part, value in zip(config.operands, row[0], strict=True))
            got = wrong.got if set(wrong.got) & set("xXzZ") else vectors.from_hex(config.results, wrong.got)[0].tolist()
            detail = f"operands {operands}: expected {config.expect(row)[0].tolist()}, got {got}"
            return Outcome(config.label, False, f"{detail}\nrepeat: sqnl bulk SIM={sim} DUT={config.label}")
        for key, amount in (("operands", len(rows)), ("clocks", played.clocks), ("simulator_seconds", played.seconds)):
            data[key] += amount
    return Outcome(config.label, True, data=data)


def plan(grids: Sequence[dict[str, str]], chosen: Sequence[Core] = DEFAULT_CORES) -> list[Config]:
    return [point.config for options in grids for point in selection.expand(chosen, options, strict=False).points]


def check(configs: Sequence[Config], sim: str | None = None) -> list[Outcome]:
    for config in configs:
        if config.core.stateful:
            raise InputError(f"{config.core.name} keeps state, so it has no list of every operand: use `sim`")
        if clocks(config) > MAX_CLOCKS:
            raise InputError(
                f"{config.label} is too large: every operand takes {clocks(config):,} clocks, "
                f"and the limit is {MAX_CLOCKS:,}"
            )
    longest_first = sorted(configs, key=clocks, reverse=True)
    return terminal.run_checks([(config.label, partial(every_operand, config, sim)) for config in longest_first])


def speed() -> tuple[list[Outcome], str]:
    """The gated core through both benches, one after the other. Compiling is left out of both."""
    job, config = Job("gated", {"R": 8, "N": 8, "PIPELINED": 0}), cores.GATED.config(R=12, N=8)
    [slow] = runner.run_jobs([job], terminal.progress(1))
    vectors.Rig.of(config).build("verilator")
    [fast] = check([config], "verilator")
    if not (slow.passed and fast.passed):
        return [slow, fast], ""
    timed = (
        ("cocotb on Icarus, R=8", slow.data["clocks"], slow.data["bench_seconds"]),
        ("vector bench on Verilator, R=12", fast.data["clocks"], fast.data["simulator_seconds"]),
        ("the same, with the time to make the vectors", fast.data["clocks"], fast.seconds),
    )
    base = timed[0][1] / timed[0][2]
    rows = [[name, count, int(round(count / s, -2)), f"{count / s / base:.0f}"] for name, count, s in timed]
    return [slow, fast], terminal.table(["gated core, N=8", "cycles", "cycles per second", "ratio"], rows)
