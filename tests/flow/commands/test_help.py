"""Finding one's way: the lists of commands, the help of each option, and the files of a core."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from support import REPO, run

from sqnl_flow import cli, commands, parameters
from sqnl_tb import registry, rtl_files
from sqnl_tb.simulators import icarus


def test_both_lists_have_every_command_with_the_studies_last(capsys):
    assert cli.main(["--help"]) == 0
    modules = {path.stem for path in Path(commands.__file__).parent.glob("[a-z]*.py")}
    for text in (capsys.readouterr().out, run(["make", "help"], REPO)[1].replace("SIM=icarus", "sim")):
        listed = re.findall(r"(?m)^  (?:make |sqnl )?([a-z]+) ", text)
        assert set(listed) - {"make", "test", "clean"} == modules
        assert set(listed[-6:]) == {"race", "speed", "accuracy", "stress", "demo", "paper"}


def test_every_parameter_says_what_it_means():
    assert {*parameters.PARAMETERS, *parameters.CONFINERS} - parameters.MEANINGS.keys() == set()


@pytest.mark.parametrize("name", registry.CORES)
def test_the_printed_files_are_enough_to_build_a_core(name, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["files", name]) == 0
    files, core = capsys.readouterr().out.splitlines(), registry.find(name)
    assert Path(files[-1]).stem == core.module
    for pipelined in core.variants.get("PIPELINED", [None]):
        options = [] if pipelined is None else icarus.overrides(core.module, {"PIPELINED": str(pipelined)})
        assert icarus.compile_to(tmp_path, files, [core.module], ["-g2005", *options]).stat().st_size


def test_files_needs_no_extra_and_prints_each_file_once():
    without_extras = "import sys; sys.modules.update(cocotb=None, filelock=None, jinja2=None)"
    code = f"{without_extras}; from sqnl_flow.cli import main; sys.exit(main(['files', 'DUT=sqnl_sqlu,softplus']))"
    status, output = run([sys.executable, "-c", code], REPO)
    files = output.splitlines()
    assert (status, len(files)) == (0, len(set(files)))
    assert {"rtl/sqnl_sqlu.v", "rtl/sqnl_softplus.v", "rtl/sqnl_rectifier.v"} <= set(files)
    assert "rtl/sqnl_qsu.v" not in files


def test_files_fails_if_a_file_is_missing(tmp_path, capsys, monkeypatch):
    rtl = shutil.copytree(REPO / "rtl", tmp_path / "rtl")
    (rtl / "sqnl_term.v").unlink()
    monkeypatch.setattr(rtl_files, "FOLDERS", (rtl,))
    assert cli.main(["files", "gated"]) == 1
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "needs sqnl_term.v, which is missing" in printed.err


def test_files_lists_the_baselines_apart(capsys):
    assert cli.main(["files"]) == 2
    cores, baselines = capsys.readouterr().err.split("baselines")
    assert "gated" in cores and "booth" not in cores
    assert "booth" in baselines
