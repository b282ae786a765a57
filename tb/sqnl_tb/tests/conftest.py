"""`pytest tb`: each cocotb test in this folder, on each of its configurations, is a pytest test.

SIM, SEED and WAVES come from the environment. All the selected tests of one configuration run in one simulation,
when the first of them is asked for.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import pytest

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


SIMULATION = pytest.StashKey[Simulation]()
TEST_NAME = pytest.StashKey[str]()


@cache
def _simulations(core: Core) -> list[Simulation]:
    wanted = settings.from_environment()
    return [
        Simulation(Job.of(core.config(**setting), brief=brief, sim=wanted.sim, seed=wanted.seed, waves=wanted.waves))
        for setting, brief in regression.settings(core, core.variants)
    ]


def _checker(simulation: Simulation, test: str) -> Callable[[], None]:
    return lambda: simulation.check(test)


def _applies_nowhere() -> None:
    pytest.skip("its @only matches no configuration of the regression")


def pytest_pycollect_makeitem(collector: pytest.Module, name: str, obj: object) -> list[pytest.Item] | None:
    """The items of one name in a test file, if it is a cocotb test."""
    tests = discovery.tests_in(obj)
    if not tests:
        return None
    cores = [core for core in registry.CORES.values() if collector.obj in discovery.modules_of(core)]
    items: list[pytest.Item] = []
    for test in tests:
        variant = test.name.partition("/")[2]  # of a parametrised test
        for simulation in (simulation for core in cores for simulation in _simulations(core)):
            if marks.applies(test, simulation.job):
                label = "-".join(filter(None, [simulation.job.config.slug, variant]))
                item = pytest.Function.from_parent(
                    collector, name=f"{name}[{label}]", originalname=name, callobj=_checker(simulation, test.name)
                )
                item.stash[SIMULATION], item.stash[TEST_NAME] = simulation, test.name
                items.append(item)
    if not items and tests[0].module != discovery.SHARED:
        items.append(pytest.Function.from_parent(collector, name=name, callobj=_applies_nowhere))
    return items


@pytest.hookimpl(trylast=True)  # after -k has deselected the rest
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Tell each simulation its tests, and put those together, so that a worker of `-n` gets them as one stretch."""
    os.environ.setdefault("SQNL_BUILD", str(config.rootpath / "sim_build"))  # an IDE may start pytest in any folder
    stretches: dict[object, list[pytest.Item]] = {}
    for item in items:
        simulation = item.stash.get(SIMULATION, None)
        if simulation:
            simulation.tests.append(item.stash[TEST_NAME])
        stretches.setdefault(simulation or item, []).append(item)
    items[:] = [item for stretch in stretches.values() for item in stretch]
