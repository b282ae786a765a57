"""The whole path at a small size: PyTorch, the RTL, the serial link, the netlist and a bitstream."""

from dataclasses import replace
from functools import partial

import sqnl
from sqnl.networks import compiled_folder
from sqnl_compiler.target import read_engine
from sqnl_flow.board import icebreaker
from sqnl_flow.cli import main
from sqnl_flow.studies.accuracy import datasets
from sqnl_flow.studies.demo import watch


def test_the_demo_ends_in_a_bitstream(monkeypatch, tmp_path, capsys):
    def few(split, count):
        return datasets.Split(split.x[::count, :4, :2], split.lengths[::count] * 0 + 4, split.labels[::count] % 2)

    data = datasets.load("watch")
    data = replace(data, train=few(data.train, 30), test=few(data.test, 100), classes=2)
    monkeypatch.setattr(datasets, "load", lambda name: data)
    monkeypatch.setattr(watch, "build_dir", lambda name: tmp_path)
    for name, value in {"UNITS": 2, "UPDATES": 60, "SIM": "icarus", "OVER_THE_LINK": 1}.items():
        monkeypatch.setattr(watch, name, value)
    monkeypatch.setattr(sqnl, "compile", partial(sqnl.compile, R=7, WW=7, tanh=True, parallel=2, tolerance=1))
    assert main(["demo"]) == 0
    assert "| 0 of 16 " in capsys.readouterr().out

    bitstream = (tmp_path / "board" / "icebreaker.bin").read_bytes()
    assert (len(bitstream), bitstream[4:8].hex()) == (104_090, "7eaa997e")  # a UP5K's size, and the iCE40's preamble
    assert read_engine(tmp_path / "board").widths == compiled_folder.load(tmp_path / "watch").widths
    icebreaker.check_replaceable(tmp_path / "board")
