"""The sizes at the ends of each parameter's range that are too slow for the regression."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sqnl_flow.checks import simulation
from sqnl_flow.reports import terminal
from sqnl_tb import stimulus
from sqnl_tb.description import Config, Core
from sqnl_tb.job import Job
from sqnl_tb.outcome import Outcome
from sqnl_tb.regression import in_variants
from sqnl_tb.simulators import vectors

COCOTB_CLOCKS = 60_000  # a longer job goes through the vector player, which checks values and order alone


def plan(chosen: Sequence[Core]) -> list[Config]:
    return [core.config(**size) for core in chosen for size in in_variants(core.limits, core.variants)]


def _play(job: Job) -> Outcome:
    config, rng = job.config, np.random.default_rng(job.seed)
    rows = stimulus.brief(config, rng, job.plan["brief"] // (2 if config.period > 10**6 else 1), {})
    played = vectors.play(vectors.Rig.of(config), "verilator", rows, config.expect(rows), stalls=True)
    return Outcome(job.label, True, data={"operands": len(rows), "clocks": played.clocks})


def check(configs: Sequence[Config], seed: int) -> list[Outcome]:
    jobs = sorted((Job.of(config, seed=seed, brief=True) for config in configs), key=lambda job: -job.clocks)
    long = [job for job in jobs if job.clocks > COCOTB_CLOCKS and not job.config.core.plan]
    short = [
        Job.of(job.config, seed=seed, brief=True, sim="verilator" if job.clocks > COCOTB_CLOCKS else "icarus")
        for job in jobs
        if job not in long
    ]
    outcomes = terminal.run_checks([(job.label, partial(_play, job)) for job in long])
    return outcomes + (simulation.run_jobs(short) if short else [])
