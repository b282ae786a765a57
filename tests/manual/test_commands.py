"""Every command that the manual shows, typed into a shell as it is written. It takes minutes: `make test-manual`."""

import os
import re
import shutil
import signal
import sys

import numpy as np
import pytest
import torch
from pages import PAGES, blocks, commands, printed
from support import REPO, path_with_icarus, run, script
from torch import nn

import sqnl
from sqnl_flow.eda.asic import library

LEFT_OUT = {
    "make SIM=icarus": "the gate holds it",
    "make formal": "the gate holds it",
    "make test": "CI runs it",
    "make gate": "CI runs it",
    ". .venv/bin/activate": "the fixture puts the tools on PATH",
    "python3 -m venv .venv": "the fixture has one",
    'pip install -c constraints.txt -e ".[flow,onnx]"': "this environment has those extras",
    "iceprog my_board/icebreaker.bin": "it needs a board",
}
TRIED_HERE = {
    "README.md",
    "asic.md",
    "board.md",
    "curves.md",
    "handoff.md",
    "proofs.md",
    "sweeps.md",
    "tests.md",
    "tutorial_core.md",
    "tutorial_model.md",
}
ELSEWHERE = {  # pages whose commands are quick enough for another test to run
    "compile.md": "tests/ml/test_network_docs.py",
    "networks.md": "tests/ml/test_network_docs.py",
    "importing.md": "tests/compiler/test_importers.py",
    "own_design.md": "examples/netlist/test_xilinx_netlist.py",
    "setup.md": "tests/project/test_install.py",
}

pytestmark = pytest.mark.filterwarnings("ignore")


class Model(nn.Module):
    def __init__(self):
        super().__init__()
        self.lstm, self.head = nn.LSTM(3, 8, batch_first=True), nn.Linear(8, 2)

    def forward(self, x):
        return self.head(self.lstm(x)[0])


@pytest.fixture
def shell(ready, tmp_path, monkeypatch):
    """Runs a line in a checkout that holds the files which the pages speak of."""
    monkeypatch.chdir(ready.root)
    torch.manual_seed(0)
    model, samples = Model().eval(), torch.randn(32, 20, 3)
    np.save("x", samples[:1])
    sqnl.compile(model, samples, "my_model", quiet=True)
    shutil.copytree(REPO / "tests/data/export_v1", "my_export")

    script(tmp_path / "tools/sqnl", f'exec "{sys.executable}" -m sqnl_flow "$@"')
    script(tmp_path / "tools/pytest", f'exec "{sys.executable}" -m pytest "$@"')
    for tool in ("yosys", "nextpnr-ice40", "icepack"):
        script(tmp_path / "tools" / tool, f'exec yowasp-{tool} "$@"')
    path = os.pathsep.join([str(tmp_path / "tools"), path_with_icarus(tmp_path / "icarus")])

    def typed(line, folder="."):
        status, output = run(["sh", "-c", line], ready.root / folder, PATH=path, **ready.env)
        assert status == 0, f"{line}\n{output}"
        return output

    return typed


def lines(page):
    return [line for line in commands(page) if line not in LEFT_OUT]


def test_no_page_is_forgotten():
    assert {page.name for page in PAGES if commands(page)} == TRIED_HERE | ELSEWHERE.keys()


def test_the_readme(shell, ready):
    output = "".join(map(shell, lines("README.md")))
    assert [line for line in printed("README.md") if line not in output] == []
    for made in ("y.csv", "board/icebreaker.bin", "gated12/manifest.json"):
        assert (ready.root / made).stat().st_size


def test_the_core_tutorial(shell, ready):
    output = "".join(map(shell, lines("docs/tutorial_core.md")))
    assert "rtl/sqnl_resize.v" in output
    assert "1 passed" in output
    for made in ("README.md", "files.f", "instance.vh", "rtl/sqnl_symmetric.v"):
        assert (ready.root / "sqnl8" / made).stat().st_size


def test_the_model_tutorial(shell, ready):
    page = "docs/tutorial_model.md"
    output = "".join(map(shell, lines(page)))
    assert [line for line in printed(page) if line not in output] == []
    exec(*blocks(page, "python"), {})
    assert (ready.root / "board/icebreaker.bin").stat().st_size


def test_the_page_on_tests(shell):
    for line in lines("docs/tests.md"):
        assert " passed" in shell(line)


def test_the_proofs_page(shell):
    for line in lines("docs/proofs.md"):
        assert " 0 failed" in shell(line)


def test_the_sweeps_page(shell):
    *sweeps, coverage = lines("docs/sweeps.md")
    whole, _, _, merged = (shell(f"SQNL_BUILD= {line}") for line in sweeps)  # the page names sim_build
    [shown] = re.findall(r"(?ms)^```\n(\| functional.*?)^```", (REPO / "docs/sweeps.md").read_text())
    assert shown in whole
    assert shown in merged
    assert " 0 failed" in shell(coverage)


def test_the_handoff_page(shell, ready):
    output = "".join(shell(line, "." if line.startswith("make") else "gated12") for line in lines("docs/handoff.md"))
    assert re.search(r"PASS: \d+ results", output)
    for made in ("gated12/top.bin", "bundle/image.bin", "layer0/layer0_weights.hex", "keyword/keyword_weights.hex"):
        assert (ready.root / made).stat().st_size


def test_the_board_page_with_the_simulated_board_on_its_port(shell, ready):
    build, play, simulate = lines("docs/board.md")
    assert "wrote my_board/icebreaker.bin" in shell(build)
    board = ready.start(simulate.removeprefix("sqnl "))
    try:
        port = next(found[1] for line in board.stdout if (found := re.search(r"is on (\S+)\. ", line)))
        assert "every bit agreed" in shell(play.replace("/dev/ttyUSB1", port))
    finally:
        board.send_signal(signal.SIGTERM)
        board.communicate(timeout=120)


def test_the_curves_page(shell):
    x = np.linspace(-4, 4, 801)
    np.savetxt("mish.csv", np.column_stack([x, x * np.tanh(np.logaddexp(0, x))]), delimiter=",")
    fit, handoff = lines("docs/curves.md")
    shell(fit)
    assert " 0 failed" in shell(handoff)


def test_the_standard_cells_page(shell):
    shutil.copy(library.osu018(), "my.lib")
    for line in lines("docs/asic.md"):
        assert "pJ" in shell(line)
