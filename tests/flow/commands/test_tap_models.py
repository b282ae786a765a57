"""The commands that put a model on the engine, with a model of version 2."""

import json
from dataclasses import replace

import boards
import numpy as np
import pytest
from support import REPO

from sqnl.errors import InputError
from sqnl.networks import compiled_folder
from sqnl_compiler.target import read_engine
from sqnl_flow.board import icebreaker
from sqnl_flow.board.host import Board
from sqnl_flow.cli import main
from sqnl_tb.cores.icebreaker import config_of
from sqnl_tb.simulators import serial_board

SAMPLE = REPO / "tests/data/compiled_v2"
VECTORS = json.loads(SAMPLE.with_suffix(".json").read_text())
SEQUENCES = [np.array(x) for x in VECTORS["sequences"]]


def test_run_drops_the_row_that_only_carries_tlast(tmp_path, capsys):
    files = boards.sequence_files(tmp_path, SEQUENCES)
    assert main(["run", str(SAMPLE), *files, "--integers", "--sim", "icarus", "--out", str(tmp_path / "y.csv")]) == 0
    assert boards.written(tmp_path / "y.csv") == [row for rows in VECTORS["outputs"] for row in rows]
    assert f"{VECTORS['cycles']:,} clocks on icarus" in capsys.readouterr().out


def test_a_board_says_what_it_holds_and_runs_the_model():
    engine = read_engine(SAMPLE)
    with serial_board.started(config_of(engine, DIVIDER=3), "icarus") as simulated:
        board = Board(simulated, 600)
        assert board.engine == engine
        board.load(compiled_folder.load(SAMPLE))
        assert [y.tolist() for y in board.run(SEQUENCES[1:])] == VECTORS["outputs"][1:]


def test_a_product_of_layers_takes_one_of_the_boards_dsps():
    wide = replace(read_engine(SAMPLE), R=10, PARALLEL=8)
    with pytest.raises(InputError, match="give --parallel 7"):
        icebreaker.choices(wide)
    assert icebreaker.choices(replace(wide, PARALLEL=7))
