"""What the RTL is made of, what it promises of its timing, and which parameters it refuses."""

import pytest

from sqnl.errors import ToolError
from sqnl_flow.checks import budgets
from sqnl_flow.eda import synthesis, yosys
from sqnl_tb import registry
from sqnl_tb.description import sources
from sqnl_tb.files import RTL
from sqnl_tb.simulators import icarus, verilator

FORBIDDEN = ("$mul", "$macc", "$div", "$mod", "$pow", "$mem")
WITH_WEIGHTS = ("lstm_layer", "engine", "icebreaker")


def forbidden(*configs):
    return [{cell for cell in cells if cell.startswith(FORBIDDEN)} for cells in synthesis.inferred(configs)]


@pytest.mark.parametrize("name", [core.name for core in registry.PRODUCT if core.name not in WITH_WEIGHTS])
def test_no_core_holds_a_multiplier_divider_or_memory(name):
    core = registry.find(name)
    configs = [
        core.config(**size, **({"PIPELINED": pipelined} if core.timing else {}))
        for pipelined in core.variants.get("PIPELINED", [0])
        for size in ({}, {"R": 16}, *[{"R": 6, "TANH": 1}] * ("TANH" in core.defaults))
    ]
    assert {config.label: cells for config, cells in zip(configs, forbidden(*configs), strict=True) if cells} == {}


def test_the_same_check_finds_those_of_the_layer():
    assert forbidden(registry.find("lstm_layer").config()) == [{"$mul", "$mem_v2"}]


@pytest.mark.parametrize(("R", "N"), [(4, 2), (8, 8), (8, 128), (16, 8), (24, 1024)])
def test_the_clock_models_keep_the_promised_rates(R, N):
    for name in ("symmetric", "asymmetric", "sqlu", "softplus", "gated", "activation"):
        assert registry.find(name).config(R=R, N=N).period == N
    assert registry.find("lstm_cell").config(R=R, N=N).period <= 5 * N + R + 4
    assert registry.find("lstm_cell").config(R=R, N=N, PIPELINED=1).period == 1


def test_pipelined_area_grows_with_log_n():
    small, large = (synthesis.Design(registry.find("symmetric").config(R=16, N=N, PIPELINED=1)) for N in (8, 512))
    # 64 times the terms, and 10 rows for 4.
    assert synthesis.logic_cells(large) < 4 * synthesis.logic_cells(small)


def test_every_budget_covers_every_figure():
    assert all(set(limits) - {budgets.SPEED} == set(budgets.FIGURES) for _, limits in budgets.budgets())


@pytest.mark.parametrize(("three", "nine", "passed"), [(200, 1, True), (170, 185, True), (170, 175, False)])
def test_a_core_that_slows_fails_its_budget_after_more_seeds(three, nine, passed, monkeypatch):
    monkeypatch.setattr(synthesis, "count", lambda design, flow: dict.fromkeys(budgets.FIGURES, 1))
    monkeypatch.setattr(synthesis, "logic_cells", lambda design: 1)
    monkeypatch.setattr(synthesis, "fmax", lambda design, seeds=(): nine if len(seeds) == 9 else three)
    assert budgets.measure(budgets.parse_design("sqlu"), {"MHz": 180}, timed=True).passed == passed


def test_a_core_that_grows_fails_its_budget(checkout):
    assert checkout.sqnl("synth DUT=symmetric LOGISTIC=0 PIPELINED=0")[0] == 0
    spare = "(* keep *) reg [7:0] spare;\n  always @(posedge clk) spare <= in_n;\n  assign out_y ="
    checkout.edit("rtl/sqnl_symmetric_counter.v", "assign out_y =", spare)
    status, output = checkout.sqnl("synth DUT=symmetric LOGISTIC=0 PIPELINED=0")
    assert status == 1
    assert "FF is 23, over its budget of 15" in output


def test_lint_fails_on_a_warning(checkout):
    checkout.edit("rtl/sqnl_clip.v", "wire negative", "wire spare;\n  wire negative")
    status, output = checkout.sqnl("lint DUT=resize W=16")
    assert status == 1
    assert "spare" in output


def test_every_file_belongs_to_a_described_core():
    assert {path for core in registry.CORES.values() for path in sources(core.module)} == set(RTL.rglob("*.v"))


ILLEGAL = [
    ("symmetric", "R", {"R": 3, "N": 2}),
    ("symmetric", "R", {"R": 25}),
    ("symmetric", "N", {"N": 6}),
    ("symmetric", "N", {"N": 256}),
    ("symmetric", "N", {"N": 1}),
    ("symmetric", "N", {"N": 256, "PIPELINED": 1}),
    ("symmetric", "LOGISTIC", {"LOGISTIC": 2}),
    ("asymmetric", "PIPELINED", {"PIPELINED": 2}),
    ("sqlu", "N", {"N": 256, "PIPELINED": 1}),
    ("softplus", "R", {"R": 1}),
    ("gated", "N", {"N": 0}),
    ("gated", "R", {"R": 2, "PIPELINED": 1}),
    ("activation", "N", {"N": 256}),
    ("qsu", "CW", {"CW": 7}),
    ("qsu", "R", {"R": 3, "PIPELINED": 1}),
    ("lstm_cell", "CW", {"CW": 4}),
    ("lstm_cell", "CW", {"CW": 33, "PIPELINED": 1}),
    ("lstm_cell", "N", {"N": 512}),
    ("lstm_cell", "R", {"R": 3, "PIPELINED": 1}),
    ("gated", "R", {"R": 0}),
    ("plain_cell", "R", {"R": 2}),
    ("resize", "W", {"W": 65}),
    ("resize", "R", {"R": 1}),
    ("resize", "SHIFT", {"SHIFT": 16}),
    ("axis_activation", "LANES", {"LANES": 0}),
    ("axis_activation", "SHIFT", {"SHIFT": 16}),
    ("lstm_layer", "PARALLEL", {"PARALLEL": 0}),
    ("lstm_layer", "UNITS", {"UNITS": 0}),
    ("lstm_layer", "CW", {"CW": 4}),
    ("lstm_layer", "R", {"R": 0}),
    ("lstm_layer", "N", {"N": 3}),
    ("lstm_layer", "PIPELINED", {"PIPELINED": 2}),
    ("axis_activation", "R", {"R": 1}),
    ("axis_activation", "R", {"R": 25}),
    ("axis_activation", "N", {"N": 0, "PIPELINED": 1}),
    ("axis_activation", "PIPELINED", {"PIPELINED": 2}),
    ("symmetric", "PIPELINED", {"PIPELINED": 2}),
    ("activation", "R", {"R": 25}),
    ("activation", "N", {"N": 12}),
    ("qsu", "R", {"R": 25}),
    ("qsu", "CW", {"CW": 33}),
    ("qsu", "PIPELINED", {"PIPELINED": 2}),
    ("lstm_cell", "R", {"R": 25}),
    ("lstm_cell", "N", {"N": 6}),
    ("lstm_cell", "R", {"R": 17, "TANH": 1}),
    ("lstm_cell", "DEEP", {"DEEP": 2}),
    ("gru_cell", "TANH", {"TANH": 2}),
    ("gru_cell", "CW", {"CW": 7, "PIPELINED": 1}),
    ("lstm_cell", "PIPELINED", {"PIPELINED": 2}),
    ("resize", "R", {"R": 25}),
    ("gated", "STAGES", {"STAGES": 65, "PIPELINED": 1}),
    ("axis_activation", "STAGES", {"STAGES": 65, "PIPELINED": 1}),
    ("lstm_cell", "STAGES", {"STAGES": 65, "PIPELINED": 1}),
]


@pytest.mark.parametrize("tool", ["icarus", "verilator", "yosys"])
@pytest.mark.parametrize(("core", "name", "params"), ILLEGAL, ids=str)
def test_an_illegal_parameter_stops_elaboration_by_name(tool, core, name, params, tmp_path):
    top, literals = f"sqnl_{core}", {key: str(value) for key, value in params.items()}
    for file, text in registry.find(core).config().files.items():
        (tmp_path / file).write_text(text)
    with pytest.raises(ToolError, match=f"sqnl_error_{name}_must_be"):
        if tool == "icarus":
            icarus.compile_to(tmp_path, sources(top), [top], icarus.overrides(top, literals))
        elif tool == "verilator":
            verilator.run(
                ["--lint-only", "-Wno-lint", "--top-module", top, *verilator.overrides(literals), *sources(top)],
                tmp_path,
            )
        else:
            yosys.run(tmp_path, yosys.read(tmp_path, sources(top), top, literals))
