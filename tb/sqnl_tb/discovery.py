"""Finding the cocotb tests of a core, and picking those that a job runs.

A file `tests/test_<core>.py` holds the tests of that core, or else of the cores in its own list `CORES`. A core
may have several files. One with none gets the shared tests of `tests/test_streams.py`.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType

from cocotb.regression import Test, TestGenerator

from sqnl.errors import InputError, ToolError
from sqnl_tb import plain_suites, registry, tests
from sqnl_tb.description import Core
from sqnl_tb.job import Job
from sqnl_tb.tests import marks

SHARED = f"{tests.__name__}.test_streams"


def tests_in(thing: object) -> list[Test]:
    """The tests that a name in a module stands for: one, several if it is parametrised, or none if it is no test."""
    if isinstance(thing, TestGenerator):
        return list(thing.generate_tests())
    return [thing] if isinstance(thing, Test) else []


def _import(name: str) -> ModuleType:
    try:
        return import_module(name)
    except (SyntaxError, NameError) as error:
        raise ToolError(f"the tests in {name} cannot be loaded: {type(error).__name__}: {error}") from error


@cache
def _files() -> dict[str, list[ModuleType]]:
    """For each core that has test files, those files."""
    files: dict[str, list[ModuleType]] = {}
    for found in iter_modules(tests.__path__):
        name = f"{tests.__name__}.{found.name}"
        if not found.name.startswith("test_") or name == SHARED:
            continue
        module = _import(name)
        for core in getattr(module, "CORES", [found.name.removeprefix("test_")]):
            if core not in registry.CORES:
                raise ToolError(
                    f"{module.__file__} would never run, as there is no core named {core}. "
                    'Say in it which cores it tests, such as: CORES = ["gated"]'
                )
            files.setdefault(core, []).append(module)
    return files


def modules_of(core: Core) -> list[ModuleType]:
    return _files().get(core.name) or [_import(core.suite)]


@cache
def tests_of(core: Core) -> dict[str, Test]:
    """All of a core's tests by name, in the order of its files. Raises ToolError if two have one name."""
    found: dict[str, Test] = {}
    for module in modules_of(core):
        for test in _tests_of_module(module, core):
            earlier = found.get(test.name, test)
            if earlier.func is not test.func:
                raise ToolError(f"{core.name} has two tests named {test.name}: in {earlier.module} and {test.module}")
            found[test.name] = test
    return found


def _tests_of_module(module: ModuleType, core: Core) -> Iterator[Test]:
    things = list(vars(module).values())
    if core.plan and not any(map(tests_in, things)):
        things = list(plain_suites.as_tests(module))
    for thing in things:
        yield from tests_in(thing)


def _is_named(test: Test, name: str) -> bool:
    """A parametrised test, such as `holds/cycles=5`, also answers to `holds`."""
    return name in (test.name, test.name.partition("/")[0])


def selected(job: Job) -> list[Test]:
    """The tests that `job` runs: those that apply to its configuration and, if it names some, are named."""
    applying = [test for test in tests_of(job.config.core).values() if marks.applies(test, job)]
    if not job.tests:
        return applying
    return [test for test in applying if any(_is_named(test, name) for name in job.tests)]


def check_names(names: Sequence[str], jobs: Sequence[Job]) -> None:
    """Raises InputError unless each name is that of a test which one of the jobs runs."""
    cores = list(dict.fromkeys(job.config.core for job in jobs))
    known = [test for core in cores for test in tests_of(core).values()]
    running = [test for job in jobs for test in selected(job)]
    for name in names:
        if not any(_is_named(test, name) for test in known):
            whose = cores[0].name if len(cores) == 1 else "the chosen cores"
            choices = ", ".join(dict.fromkeys(test.name.partition("/")[0] for test in known))
            raise InputError(f"TEST={name} is not a test of {whose}: use {choices}")
        if not any(_is_named(test, name) for test in running):
            raise InputError(f"TEST={name} applies to none of the chosen configurations: see its @only")


def left_out(jobs: Sequence[Job]) -> list[str]:
    """The tests in the cores' own files that apply to none of the jobs."""
    cores = dict.fromkeys(job.config.core for job in jobs)
    ran = {test.fullname for job in jobs for test in selected(job)}
    own = [test for core in cores for test in tests_of(core).values() if test.module != SHARED]
    return list(dict.fromkeys(test.name for test in own if test.fullname not in ran))
