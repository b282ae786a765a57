"""The sizes at the ends of each parameter's range that are too slow for the regression."""

from binascii import crc_hqx
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sqnl.engine import Fault
from sqnl.link import protocol
from sqnl_flow.checks import simulation
from sqnl_flow.reports import terminal
from sqnl_tb import primitives, stimulus
from sqnl_tb.cores import icebreaker
from sqnl_tb.cores.engine import ENGINE
from sqnl_tb.description import Config, Core
from sqnl_tb.job import Job
from sqnl_tb.outcome import Outcome
from sqnl_tb.regression import in_variants
from sqnl_tb.simulators import serial_board, vectors
from sqnl_tb.stimuli import link

COCOTB_CLOCKS = 60_000  # a longer job goes through the vector player, which checks values and order alone


def plan(chosen: Sequence[Core]) -> list[Config]:
    return [core.config(**size) for core in chosen for size in in_variants(core.limits, core.variants)]


def _play(job: Job) -> Outcome:
    config, rng = job.config, np.random.default_rng(job.seed)
    rows = stimulus.brief(config, rng, job.plan["brief"] // (2 if config.period > 10**6 else 1), {})
    played = vectors.play(vectors.Rig.of(config), "verilator", rows, config.expect(rows), stalls=True)
    return Outcome(job.label, True, data={"operands": len(rows), "clocks": played.clocks})


def _converse(job: Job) -> Outcome:
    """A board, through the serial bench: it greets, fills most of its queue, and reports the bytes that it heard."""
    greeting = protocol.greeting(icebreaker.engine_of(job.params), job.params["QUEUE"])
    data = link.backlog(job.params["QUEUE"], np.random.default_rng(job.seed)) + bytes([protocol.REPORT])
    length = len(greeting) + protocol.REPORT_BYTES * data.count(protocol.REPORT)
    with serial_board.started(job.config, "verilator") as board:
        heard = b"".join(board.exchange(bytes([byte])) for byte in data)
        while len(heard) < length and not board.at_rest:
            heard += board.exchange(b"")
    if not heard.startswith(greeting):
        return Outcome(job.label, False, f"it greets with {heard[: len(greeting)].hex()}, not {greeting.hex()}")
    last = list(protocol.Replies(greeting).feed(heard.removeprefix(greeting)))[-1:]
    due = protocol.Report(Fault.FOREIGN, crc_hqx(data, protocol.CRC_START))
    if last != [due]:
        return Outcome(job.label, False, f"its last report is {last}, not {due}")
    return Outcome(job.label, True, data={"operands": len(data)})


def icarus_jobs(configs: Sequence[Config], seed: int) -> list[Job]:
    """The jobs of those configurations that are short enough for cocotb on Icarus."""
    jobs = [Job.of(config, seed=seed, brief=True) for config in configs]
    return [job for job in jobs if job.clocks <= COCOTB_CLOCKS]


def _with_yosys_dsp(cores: Collection[Core], seed: int) -> list[Job]:
    """The regression has a small model of the iCE40's DSP. Here two of its jobs run again, on Yosys's."""
    if ENGINE not in cores:
        return []
    configs = [ENGINE.config(**size) for size in ENGINE.reach]
    with_dsp = [config for config in configs if config["ICE40_DSP"] and config["LOADER"] and not config["VALUES"]]
    ends = [end(with_dsp, key=lambda config: config["R"] + config["WW"]) for end in (min, max)]
    options = {"tests": ["brief", "worst_case_sums"], "tag": "on Yosys's DSP", "seed": seed, "brief": True}
    replaced = {primitives.OWN_MODEL.name: str(primitives.dsp_model())}
    return [Job.of(config, replaced=replaced, **options) for config in ends]


def check(configs: Sequence[Config], seed: int) -> list[Outcome]:
    """Run each configuration briefly, on whatever is quick enough for its size."""
    jobs = sorted((Job.of(config, seed=seed, brief=True) for config in configs), key=lambda job: -job.clocks)
    plain: list[terminal.Check] = []  # with a Verilog bench in place of cocotb
    under_cocotb = _with_yosys_dsp({config.core for config in configs}, seed)
    for job in jobs:
        if job.clocks <= COCOTB_CLOCKS:
            under_cocotb.append(job)
        elif job.config.core is icebreaker.ICEBREAKER:
            plain.append((job.label, partial(_converse, job)))
        elif job.config.core.plan:
            under_cocotb.append(replace(job, sim="verilator"))
        else:
            plain.append((job.label, partial(_play, job)))
    outcomes = terminal.run_checks(plain)
    return outcomes + (simulation.run_jobs(under_cocotb) if under_cocotb else [])
