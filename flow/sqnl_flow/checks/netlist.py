"""The benches on the synthesised iCE40 netlist, in place of the RTL."""

from collections.abc import Sequence
from functools import partial

from sqnl_flow.checks import simulation
from sqnl_flow.eda import synthesis, yosys
from sqnl_flow.reports import terminal
from sqnl_tb import registry
from sqnl_tb.cores import lstm_layer
from sqnl_tb.cores.engine import ENGINE
from sqnl_tb.description import Config
from sqnl_tb.job import Job
from sqnl_tb.outcome import Outcome


def flow_for(config: Config) -> str:
    """A core with memories gets block RAM and DSPs, as it would in use."""
    if config.params.get("ICE40_DSP"):
        return "ice40_paired"
    return "ice40_filled" if config.core.memories else "ice40"


def default_plan() -> list[Config]:
    configs = [
        core.config(PIPELINED=pipelined) if core.timing else core.config()
        for core in registry.PRODUCT
        if not core.memories
        for pipelined in core.variants.get("PIPELINED", [0])
    ]
    sizes = {"N": 2, "PARALLEL": 3, "INPUTS": 3, "UNITS": 5, "LAYERS": 2, "ROWS": 14, "WORDS": 19}
    tap_sizes = {"INPUTS": 7, "LAYERS": 40, "ROWS": 21, "WORDS": 19, "VALUES": 30}
    return [
        *configs,
        lstm_layer.LSTM_LAYER.config(N=2, INPUTS=3, UNITS=9, PARALLEL=2),  # enough to use block RAM
        ENGINE.config(**sizes, ICE40_DSP=1, SPRAM=1),
        ENGINE.config(**sizes, R=10, WW=7, LSTM=0, LOADER=0),  # inferred DSPs; a built-in model in part of a RAM
        ENGINE.config(**tap_sizes, PARALLEL=2, LSTM=0, MAXIMUM=1, PRODUCT=1, LOADER=0),  # version 2, built in
    ]


def _synthesise(config: Config) -> Outcome:
    return Outcome(
        config.label, True, data={"netlist": str(synthesis.netlist(synthesis.Design(config), flow_for(config)))}
    )


def check(configs: Sequence[Config], seed: int) -> list[Outcome]:
    built = terminal.run_checks([(config.label, partial(_synthesise, config)) for config in configs])
    cells = str(yosys.share("ice40/cells_sim.v"))
    jobs = [
        Job.of(config, seed=seed, quick=True, netlist=[outcome.data["netlist"], cells], tag="on iCE40 cells")
        for config, outcome in zip(configs, built, strict=True)
        if outcome.passed
    ]
    return [outcome for outcome in built if not outcome.passed] + (simulation.run_jobs(jobs) if jobs else [])
