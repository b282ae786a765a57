"""`pytest tb`: each cocotb test in this folder, on each of its configurations, is a pytest test.

SIM, SEED and WAVES come from the environment. All the selected tests of one configuration run in one simulation,
when the first of them is asked for.
"""

import os
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import pytest
from cocotb.regression import Test

from sqnl.errors import InputError, ToolError
from sqnl_tb import discovery, registry, regression
from sqnl_tb.description import Core
from sqnl_tb.job import Job
from sqnl_tb.outcome import NOT_RUN, Outcome
from sqnl_tb.simulators import runner, settings
from sqnl_tb.tests import marks


@dataclass(eq=False)
class Simulation:
    """One configuration, and the tests that pytest has selected for it."""

    job: Job
    tests: list[str] = field(default_factory=list)
    outcome: Outcome | None = None
    is_reported: bool = False  # its failure has been

    def check(self, test: str) -> None:
        """Pass, fail or skip, as that test did."""
        __tracebackhide__ = True
        outcome = self.outcome = self.outcome or self._run()
        statuses = {row["name"]: row["status"] for row in outcome.data.get("tests", ())}
        status = statuses.get(test, NOT_RUN)
        if status == "passed":
            print(outcome.detail if outcome.passed else "")
        elif status == "skipped":
            pytest.skip("the test skipped itself")
        elif self.is_reported:
            pytest.skip("another test has failed on this configuration")
        else:
            self.is_reported = True
            pytest.fail(f"{self.job.label}\n{outcome.detail}", pytrace=False)

    def _run(self) -> Outcome:
        try:
            [outcome] = runner.run_jobs([replace(self.job, tests=self.tests)], lambda outcome: None)
        except (InputError, ToolError) as error:
            return Outcome(self.job.label, False, str(error))
        return outcome


class CocotbTest(pytest.Item):
    """One cocotb test on one configuration."""

    def __init__(self, *, test: Test, simulation: Simulation | None, **others: Any) -> None:
        super().__init__(**others)
        self.test, self.simulation = test, simulation

    def runtest(self) -> None:
        if not self.simulation:
            pytest.skip("its @only matches no configuration of the regression")
        self.simulation.check(self.test.name)

    def reportinfo(self) -> tuple[str, int, str]:
        """Where an IDE jumps to."""
        code = self.test.func.__code__
        return code.co_filename, code.co_firstlineno - 1, self.name


@cache
def _simulations(core: Core) -> list[Simulation]:
    wanted = settings.from_environment()
    return [
        Simulation(Job.of(core.config(**setting), brief=brief, sim=wanted.sim, seed=wanted.seed, waves=wanted.waves))
        for setting, brief in regression.settings(core, core.variants)
    ]


def pytest_pycollect_makeitem(collector: pytest.Module, name: str, obj: object) -> list[pytest.Item] | None:
    """The items of one name in a test file, if it is a cocotb test."""
    tests = discovery.tests_in(obj)
    if not tests:
        return None
    cores = [core for core in registry.CORES.values() if collector.obj in discovery.modules_of(core)]
    simulations = [simulation for core in cores for simulation in _simulations(core)]
    items: list[pytest.Item] = []
    for test in tests:
        variant = test.name.partition("/")[2]  # of a parametrised test
        for simulation in simulations:
            if marks.applies(test, simulation.job):
                label = "-".join(filter(None, [simulation.job.config.slug, variant]))
                item = CocotbTest.from_parent(collector, name=f"{name}[{label}]", test=test, simulation=simulation)
                items.append(item)
    if not items and tests[0].module != discovery.SHARED:
        items.append(CocotbTest.from_parent(collector, name=name, test=tests[0], simulation=None))
    return items


@pytest.hookimpl(trylast=True)  # after -k has deselected the rest
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Tell each simulation its tests, and put those together, so that a worker of `-n` gets them as one stretch."""
    os.environ.setdefault("SQNL_BUILD", str(config.rootpath / "sim_build"))  # an IDE may start pytest in any folder
    stretches: dict[object, list[pytest.Item]] = {}
    for item in items:
        if isinstance(item, CocotbTest) and item.simulation:
            item.simulation.tests.append(item.test.name)
            stretches.setdefault(item.simulation, []).append(item)
        else:
            stretches[item] = [item]
    items[:] = [item for stretch in stretches.values() for item in stretch]
