"""The kit's parts on a user's design: each can fail, and says why."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import REPO

from sqnl.errors import InputError
from sqnl_tb import simulate
from sqnl_tb.kit import Field
from sqnl_tb.kit.stream import Packing

EXAMPLE = REPO / "examples/own_top"
FIELDS = [Field("a", 5, "signed", "bus"), Field("b", 64, "signed", "bus", 8), Field("last", 1, "unsigned")]


@given(st.lists(st.tuples(*(st.integers(*part.limits) for part in FIELDS))))
def test_packing_gives_back_what_it_was_given(rows):
    assert Packing(FIELDS).decode(Packing(FIELDS).encode(rows)) == rows


def test_a_field_lies_at_its_offset_in_twos_complement():
    assert Packing(FIELDS).encode([(-2, 1, 1)]) == [("0" * 63 + "1" + "000" + "11110", "1")]


@pytest.mark.parametrize(
    ("values", "said"),
    [({"a": 16, "b": 0, "last": 0}, "a=16 does not fit: that field holds -16 to 15"), ({"a": 0}, "each of a, b, last")],
)
def test_a_value_that_cannot_be_sent_is_refused(values, said):
    with pytest.raises(ValueError, match=said):
        Packing(FIELDS).row(values)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("x_a + x_b", "x_a - x_b", r"neuron\.y_value expected 64, got \d+, at \d+ ns .*\noperands: a=\d+ b=\d+"),
        ("sum_valid <= x_valid", "sum_valid <= 1'b1", r"y_valid gave a result .* none was owed|y_value expected"),
        (".out_ready(y_ready)", ".out_ready(1'b1)", r"neuron\.y_valid fell at .* before it was taken"),
        ("if (rst) sum_valid <= 1'b0;\n    else ", "", r"neuron\.\w+ is X at"),
        ("sum_valid <= x_valid", "sum_valid <= 1'b0", r"still waiting for a transfer on neuron\.y_valid"),
    ],
    ids=["a wrong value", "an extra result", "a result that is not held", "no reset", "a lost result"],
)
def test_the_example_fails_on_a_fault(old, new, said, tmp_path):
    text = (EXAMPLE / "neuron.v").read_text()
    assert old in text
    (tmp_path / "neuron.v").write_text(text.replace(old, new))
    test = (EXAMPLE / "test_with_kit.py").read_text().replace("dut.rst)", "dut.rst, timeout=500)")
    (tmp_path / "test_impatient.py").write_text(test)
    with pytest.raises(AssertionError, match=said):
        simulate("neuron", [tmp_path / "neuron.v"], tmp_path / "test_impatient.py")


@pytest.mark.parametrize(
    ("edits", "said"),
    [
        (
            {"await source.send(a=random": "source.queue(a=1, b=_ // 2)  # ", "+ b, 1))": "+ b, 1)) + (b == 99)"},
            "operands: a=1 b=99",
        ),
        ({', signed=["y"]': ""}, r'the same bits: give the stream signed=\["y"\]'),
    ],
    ids=["the last of a long queue is checked", "a sign is forgotten"],
)
def test_a_mistake_in_the_examples_test_shows(edits, said, tmp_path):
    test = (EXAMPLE / "test_with_kit.py").read_text()
    for old, new in edits.items():
        assert old in test
        test = test.replace(old, new)
    (tmp_path / "test_edited.py").write_text(test)
    with pytest.raises(AssertionError, match=said):
        simulate("neuron", [EXAMPLE / "neuron.v"], tmp_path / "test_edited.py")


ON_THE_CORE = """
import cocotb
from cocotb.triggers import RisingEdge
from sqnl_tb.kit import Bench, Coverage

@cocotb.test()
async def on_the_core_itself(dut):
    bench = await Bench.start(dut)
    assert bench.config.label == "gated R=8 N=4 PIPELINED=0"
    coverage = Coverage(bench.scoreboard.inputs, lambda n, c: {"low": n < 0, "high": n > 0}, ["marked"], name="mine")
    bench.sink.pause(cycles=5)
    await bench.source.send(in_n=127, in_c=40)
    taken = bench.domain.cycle
    assert await bench.sink.receive() == 40
    assert bench.domain.cycle - taken == 6
    assert bench.scoreboard.inputs.transfers == [{"in_n": 127, "in_c": 40}]
    assert coverage.holes() == ["low", "marked"]
    await bench.play(bench.draw(20))
"""


def test_a_bench_attaches_to_a_core_in_a_users_own_simulation(tmp_path):
    (tmp_path / "test_mine.py").write_text(ON_THE_CORE)
    sources = [REPO / "rtl/sqnl_gated.v"]
    assert simulate("sqnl_gated", sources, tmp_path / "test_mine.py", parameters={"N": 4}) == ["on_the_core_itself"]


def test_a_missing_source_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.v is not a file"):
        simulate("top", [tmp_path / "absent.v"], __file__)


def test_the_kit_uses_nothing_private_of_cocotb():
    documented = {"_path", "_def_name", "_items"}  # cocotb documents these, and marks them only to avoid HDL names
    files = list((REPO / "tb/sqnl_tb/kit").glob("*.py"))
    used = {name for path in files for name in re.findall(r"(?<!self)(?<!bench)\.(_[a-z]\w*)", path.read_text())}
    assert used == documented
    assert not any("cocotb._" in path.read_text() for path in files)
