"""That the engine's checks can fail, which parameters it refuses, and where its multipliers are."""

import json
import re

import pytest

from sqnl.engine import Engine
from sqnl.errors import InputError, ToolError
from sqnl_flow.eda import yosys
from sqnl_tb.cores.engine import ENGINE
from sqnl_tb.description import sources
from sqnl_tb.simulators import icarus

TINY = "DUT=engine R=6 WW=2 N=2 PARALLEL=2 INPUTS=2 UNITS=3 LAYERS=2 ROWS=12 WORDS=29"


@pytest.mark.parametrize(
    ("file", "old", "new", "words", "said"),
    [
        ("walker", "busy & ~result_ready", "busy", "sim BRIEF=1", "m_axis_tvalid expected 1, got 0"),
        ("store", "at_end ? {ADDRESS_W{1'b0}} :", "", "formal LSTM=0", "not close on: address_stays_in_its_memory"),
        ("drain", "(queue_has_room | ~to_output)", "1'b1", "formal LSTM=0", "does not close on: helper_queue"),
    ],
    ids=["slower, with the same values", "an address that does not wrap", "a queue that overflows"],
)
def test_a_planted_fault_is_found(checkout, file, old, new, words, said):
    checkout.edit(f"rtl/sqnl_engine_{file}.v", old, new)
    status, output = checkout.sqnl(f"{words} {TINY}")
    assert status == 1
    assert said in output


ILLEGAL = [
    *({"R": R, "CW": 20} for R in (5, 17)),
    *({name: value} for name, values in {"WW": (1, 17), "CW": (8, 33), "N": (6, 256)}.items() for value in values),
    *({name: value} for name, values in {"PARALLEL": (0, 65), "CURVES": (-1, 256)}.items() for value in values),
    *({name: 0} for name in ("INPUTS", "UNITS", "LAYERS", "ROWS", "WORDS")),
    {"INPUTS": 65537},
    {"LAYERS": 257},
    {"ICE40_DSP": 1, "WW": 9},
    {"LOADER": 0, "SPRAM": 1},
]


@pytest.mark.parametrize("params", ILLEGAL, ids=str)
def test_python_and_the_verilog_refuse_the_same_parameter_by_name(params, tmp_path):
    name, top = next(iter(params)), ENGINE.module
    with pytest.raises(InputError, match=rf"\b{name}\b"):
        Engine(**params)
    with pytest.raises(ToolError, match=f"sqnl_error_{name}_must_be"):
        icarus.compile_to(tmp_path, sources(top), [top], icarus.overrides(top, params))


def test_the_only_multipliers_are_the_dot_products(tmp_path):
    config = ENGINE.config(R=6, PARALLEL=3, GRU=1)
    yosys.run(tmp_path, [*yosys.elaborate(tmp_path, config), "proc; flatten; opt_expr; opt_clean; write_json e.json"])
    cells = json.loads((tmp_path / "e.json").read_text())["modules"][ENGINE.module]["cells"].values()
    places = [cell["attributes"]["src"] for cell in cells if re.match(r"\$(mul|macc|div|mod|pow)", cell["type"])]
    assert len(places) == 3
    assert all("sqnl_engine_products.v" in place for place in places)
