"""What make installs, and when. Nothing here fetches a package."""

import importlib.util
import os
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import REPO, run, script

from sqnl.errors import ToolError
from sqnl_tb import debian
from sqnl_tb.simulators import verilator

EXTRAS = tomllib.loads((REPO / "pyproject.toml").read_text())["project"]["optional-dependencies"]


class SetUp:
    """scripts/bootstrap.py, with a pip and a venv that only take notes."""

    def __init__(self, checkout, monkeypatch):
        spec = importlib.util.spec_from_file_location("bootstrap", checkout.root / "scripts/bootstrap.py")
        self.module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(self.module)
        monkeypatch.setattr(self.module.subprocess, "run", self.run)

    def run(self, command, **options):
        assert "-I" in command  # or what is on PYTHONPATH would count as installed
        self.calls.append(command[-1] if "pip" in command else "venv")
        self.module.PYTHON.parent.mkdir(parents=True, exist_ok=True)
        self.module.PYTHON.touch()
        if self.trouble and "pip" in command:
            (self.module.VENV / "half-installed").touch()
            if self.trouble is KeyboardInterrupt:
                raise KeyboardInterrupt
            options["stdout"].write(self.trouble)
            return subprocess.CompletedProcess(command, 1)
        return subprocess.CompletedProcess(command, 0)

    def __call__(self, extra, trouble=None):
        self.calls, self.trouble = [], trouble
        self.module.main(extra)
        return self.calls


@pytest.fixture
def set_up(checkout, monkeypatch):
    return SetUp(checkout, monkeypatch)


def test_a_finished_set_up_is_kept_and_built_on(set_up, checkout):
    assert set_up("flow") == ["venv", ".[flow]"]
    assert set_up("verilator") == set_up("sim") == []
    assert set_up("onnx") == [".[onnx]"]
    assert set_up("flow") == []
    checkout.edit("constraints.txt", "numpy==", "numpy==1")
    assert set_up("sim") == [".[sim]"]
    assert set_up("flow") == [".[flow]"]  # its pins may have changed too


@pytest.mark.parametrize(("trouble", "error"), [(KeyboardInterrupt,) * 2, ("No space left on device", SystemExit)])
def test_a_set_up_that_was_cut_short_starts_afresh(set_up, trouble, error):
    set_up("sim")
    with pytest.raises(error):
        set_up("dev", trouble)
    assert set_up("sim") == ["venv", ".[sim]"]
    assert not (set_up.module.VENV / "half-installed").exists()


def test_an_extra_that_cannot_be_fetched_costs_nothing_that_was_there(set_up):
    set_up("sim")
    with pytest.raises(SystemExit, match="No matching distribution found for ruff"):
        set_up("dev", "ERROR: No matching distribution found for ruff")
    assert (set_up("sim"), set_up("dev")) == ([], [".[dev]"])


def test_a_dropped_package_or_a_moved_checkout_starts_afresh(set_up, checkout, monkeypatch):
    set_up("sim")
    checkout.edit("constraints.txt", "ruff==", "other==")
    assert set_up("sim") == ["venv", ".[sim]"]
    checkout.root = checkout.root.rename(checkout.root.with_name("moved"))
    assert SetUp(checkout, monkeypatch)("sim") == ["venv", ".[sim]"]


@pytest.mark.parametrize(
    ("words", "env", "extra"),
    [
        ("SIM=icarus", {}, "sim"),
        ("sweep", {}, "sim"),
        ("SIM=verilator", {}, "verilator"),
        ("sweep", {"SIM": "verilator"}, "verilator"),
        ("SIM=icarus", {"SIM": "verilator"}, "sim"),
        ("bulk", {}, "verilator"),
        ("bulk", {"SIM": "icarus"}, "verilator"),  # which bulk does not take from there
        ("bulk SIM=icarus", {}, "sim"),
        ("bulk SIM=icarus SPEED=1", {}, "verilator"),
        ("test", {}, "dev"),
        ("gate", {}, "flow"),
        ("demo", {}, "ml"),
    ],
    ids=str,
)
def test_a_target_installs_only_what_it_uses(words, env, extra, monkeypatch):
    monkeypatch.delenv("SIM", raising=False)
    assert re.findall(r"launch\.py (\w+)", run(["make", "-n", *words.split()], REPO, **env)[1]) == [extra]


def packages(extra, **system):
    needs = [need for need in map(Requirement, EXTRAS[extra]) if not need.marker or need.marker.evaluate(system)]
    inner = [packages(name, **system) for need in needs if need.name == "sqnl" for name in need.extras]
    return {canonicalize_name(need.name) for need in needs if need.name != "sqnl"}.union(*inner)


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [("linux", "x86_64", True), ("linux", "aarch64", False), ("darwin", "arm64", True), ("darwin", "x86_64", False)],
)
def test_no_extra_asks_for_a_wheel_that_does_not_exist(system, machine, has_wheel):
    assert ("verilator" in packages("ml", sys_platform=system, platform_machine=machine)) == has_wheel


def test_only_the_network_extras_bring_pytorch_and_every_package_is_pinned():
    assert "torch" in packages("ml") - packages("dev")
    pinned = {canonicalize_name(line.partition("==")[0]) for line in (REPO / "constraints.txt").read_text().split()}
    assert set().union(*map(packages, EXTRAS)) <= pinned


@pytest.fixture
def no_wheel(monkeypatch, tmp_path):
    """As on a system for which PyPI has no Verilator. Gives the one that this system has."""
    real = verilator.find()
    monkeypatch.setattr(verilator.importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(verilator, "find", verilator.find.__wrapped__)
    monkeypatch.setattr(verilator.shutil, "which", lambda name: next(map(str, tmp_path.glob(name)), None))
    return real


def test_with_no_wheel_a_recent_verilator_on_path_is_used(no_wheel, tmp_path):
    with pytest.raises(ToolError, match=r"not installed.*5\.036 or later on PATH"):
        verilator.version()
    script(tmp_path / "verilator", "echo 'Verilator 5.006 2023-01-22 rev (Debian 5.006-3)'")
    with pytest.raises(ToolError, match=r"too old \(Verilator 5\.006.*5\.036 or later on PATH"):
        verilator.version()
    recent = "[ \"$1\" = --version ] && exec echo 'Verilator 5.040 2025-08-30'"
    script(tmp_path / "verilator", f"{recent}\nVERILATOR_ROOT='{no_wheel.root}' exec '{no_wheel.program}' \"$@\"")
    assert (verilator.version(), verilator.root()) == ("Verilator 5.040 2025-08-30", no_wheel.root)
    with pytest.raises(ToolError, match="sqnl_error_R_must_be"):
        verilator.run(["--lint-only", "-GR=3", REPO / "rtl/sqnl_check.v"], tmp_path)


def test_the_workflows_actions_run_on_node_24():
    first = {"checkout": 5, "setup-python": 6, "upload-artifact": 6, "download-artifact": 7}  # the first that do
    used = re.findall(r"uses: (?:actions/)?(\S+)@v?(\w+)", (REPO / ".github/workflows/ci.yml").read_text())
    assert {name for name, version in used if int(version) >= first[name]} == first.keys()


def test_a_package_that_a_release_has_renamed_is_found_by_its_other_name(tmp_path, monkeypatch):
    """As Ubuntu 24.04 does, this apt knows libreadline8 only as libreadline8t64."""
    only_new_name = 'case "$*" in *update) ;; *t64) touch readline.deb;; *) echo "E: no candidate"; exit 100;; esac'
    script(tmp_path / "bin/apt-get", only_new_name)
    script(tmp_path / "bin/dpkg", 'mkdir -p "$3" && cp "$2" "$3"')
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=":")
    monkeypatch.setenv("SQNL_TOOLS", str(tmp_path / "tools"))
    with pytest.raises(ToolError, match="no candidate"):
        debian.unpack("libreadline8")
    assert (debian.unpack("libreadline8|libreadline8t64") / "readline.deb").exists()


# Root may write anywhere, unless it gives that right up.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []


@pytest.mark.parametrize("has_venv", [False, True])
def test_make_in_a_read_only_checkout_says_so(checkout, has_venv):
    if has_venv:
        (checkout.root / ".venv").mkdir(0o555)
    checkout.root.chmod(0o555)
    status, output = run([*UNPRIVILEGED, "make", "SIM=icarus", f"PYTHON={sys.executable}"], checkout.root)
    checkout.root.chmod(0o755)
    assert status != 0
    assert "is read-only" in output
    assert f"pip install '{checkout.root}[sim]'" in output
    assert "python3-venv" not in output


def test_a_read_only_checkout_that_is_set_up_runs_with_another_build_folder(ready, tmp_path):
    make = [*UNPRIVILEGED, "make", "DUT=resize", "W=5", "SHIFT=1", "R=4", "QUICK=1"]
    ready.root.chmod(0o555)
    refused = run(make, ready.root, SQNL_BUILD="")[1]
    status, output = run(make, ready.root, SQNL_BUILD=str(tmp_path / "build"))
    ready.root.chmod(0o755)
    assert f"cannot write {ready.root / 'sim_build'}: Permission denied. Set SQNL_BUILD" in refused
    assert status == 0, output


def test_each_line_of_the_constraints_is_a_comment_or_a_pin():
    lines = (REPO / "constraints.txt").read_text().splitlines()
    assert [line for line in lines if not re.fullmatch(r"#.*|[\w.-]+==[\w.]+", line)] == []
