"""What a release offered keeps working. docs/extending.md says what is public."""

import pkgutil
import sys

import pytest
import released
from support import REPO, run

from sqnl import moved
from sqnl_flow import cli
from sqnl_tb import registry


@pytest.mark.parametrize("module", released.names("modules", heavy=False))
def test_every_released_name_is_there_with_its_arguments(module):
    assert released.broken_names(module) == []


def test_an_old_module_name_is_the_same_module():
    from sqnl import stored
    from sqnl.export import stored as new

    assert stored is new


@pytest.mark.parametrize(
    "name",
    ["sqnl.compile", "sqnl.timing.Item", "sqnl.compiler.Compilation", "sqnl.link.connect", "sqnl.networks.floats"],
)
def test_an_old_name_is_reached_through_its_package_alone(name):
    package = name.rpartition(".")[0] if name.startswith(("sqnl.link", "sqnl.networks")) else "sqnl"
    assert run([sys.executable, "-c", f"import {package}; {name}"], REPO) == (0, "")


@pytest.mark.parametrize("old", [name for name in moved.MOVED if not name.startswith(released.HEAVY)])
def test_every_forward_leads_somewhere(old):
    assert pkgutil.resolve_name(old) is pkgutil.resolve_name(moved.MOVED[old])


@pytest.mark.parametrize("command", released.names("commands", heavy=False))
def test_every_released_option_is_there(command, capsys):
    with pytest.raises(SystemExit):
        cli.main([command, "--help"])
    assert released.missing_options(command, capsys.readouterr().out) == []


@pytest.mark.parametrize(
    "target", [name for name in released.RELEASED["commands"] if name not in released.WITHOUT_MAKE]
)
def test_every_released_make_target_runs_its_command(target):
    assert f"sqnl_flow {target} " in run(["make", "-n", target], REPO)[1]


@pytest.mark.parametrize("name", released.RELEASED["cores"])
def test_every_released_core_keeps_its_defaults_and_its_timing(name):
    for params, period, latency in released.RELEASED["cores"][name]:
        config = registry.find(name).config(**{key: params[key] for key in params.keys() & {"PIPELINED"}})
        assert {key: config[key] for key in params} == params
        assert (config.period, config.latency) == (period, latency)
