"""Mutation of the Verilog source: the faults that it finds, how it draws them, and its verdicts."""

import pytest

from sqnl_flow import cli
from sqnl_flow.checks.source_mutation import edits, mutants, rounds, trials, verdicts
from sqnl_tb.files import RTL

MODULE = """// A comment with a character of two bytes: ±.
module m #(parameter integer W = 8) (input wire clk, rst, input wire [W-1:0] a, b, output reg [W:0] y);
  localparam integer WIDER = (W > 4 ? W : 4) + 1;
  wire unused = |a;
  wire low = (a < b) && rst;
  generate
    if (W < 2) begin : g_bad_w
      sqnl_error_W_must_be_2_or_more stop ();
    end
  endgenerate
  always @(posedge clk) begin
    y <= {a[W-1], a} + b;
    if (rst) y <= 0;
  end
endmodule
"""


def mutants_of(text, folder):
    (folder / "m.v").write_text(text, encoding="utf-8")
    return list(mutants.in_file("part", folder / "m.v"))


@pytest.mark.parametrize(
    ("kind", "new"),
    [
        (edits.NARROWED, "output reg [W-1:0] y);"),
        (edits.CONSTANT, "localparam integer WIDER = (W > 4 ? W : 4) + 2;"),
        (edits.OPERATOR, "y <= {a[W-1], a} - b;"),
        (edits.COMPARISON, "wire low = (a <= b) && rst;"),
        (edits.DROPPED, "y <= {a[W-1], a};"),
        (edits.PARENTHESES, "localparam integer WIDER = W > 4 ? W : 4 + 1;"),
        (edits.RESET, "if (rst) ;"),
        (edits.SIGN, "y <= {1'b0, a} + b;"),
    ],
)
def test_each_kind_of_fault_is_planted(kind, new, tmp_path):
    assert any(mutant.edit.kind == kind and mutant.new.endswith(new) for mutant in mutants_of(MODULE, tmp_path))


def test_no_fault_is_planted_where_it_can_mean_nothing(tmp_path):
    found = mutants_of(MODULE, tmp_path)
    assert not [mutant.new for mutant in found if "unused" in mutant.old or "g_bad" in mutant.old]
    assert not [mutant.new for mutant in found if "= a < b &&" in mutant.new or "W = 9" in mutant.new]


def test_an_edit_to_one_line_leaves_the_draw_on_the_others(tmp_path):
    def drawn(text):
        return {mutant.new for mutant in mutants.drawn(mutants_of(text, tmp_path), 1, 5) if "low" not in mutant.old}

    assert drawn(MODULE)
    assert drawn(MODULE) == drawn("\n\n" + MODULE.replace("(a < b) && rst", "a == b - 1"))


def test_a_draw_has_300_faults_of_every_kind_in_every_part_and_another_seed_has_others():
    every = mutants.every()
    first, second = (mutants.drawn(every, seed) for seed in (1, 2))
    assert len(first) > 300
    assert {mutant.edit.kind for mutant in first} == set(edits.KINDS)
    assert {mutant.part for mutant in first} == set(mutants.PARTS)
    assert len({mutant.key for mutant in first} & {mutant.key for mutant in second}) < len(first) / 4


def test_mutants_that_share_a_simulator_get_their_own_verdicts(monkeypatch, tmp_path):
    monkeypatch.setenv("SQNL_BUILD", str(tmp_path))
    monkeypatch.setattr(trials, "CORES", ("shaped",))
    wanted = {
        "always @(posedge clk) full <= ~rst & (waiting | last);": rounds.SURVIVED,  # `last` implies in_valid
        "localparam integer LATENCY = STAGES == 0 ? R / 3 + 3 : STAGES;": rounds.BY_REGRESSION,
        "if (PIPELINED != 0) begin : g_counter": rounds.BY_REGRESSION,
        "localparam integer LATENCY = STAGES == 0 ? R / 3 - 2 : STAGES;": rounds.NOT_COMPILED,
    }
    every_trial, found = trials.every(), {}
    chosen = [mutant for mutant in mutants.in_file("curves", RTL / "sqnl_shaped.v") if mutant.new in wanted]
    searches = [trials.Search(mutant, every_trial, first_look_only=True) for mutant in chosen]
    rounds.run(searches, lambda search, outcome: found.update({search.mutant.new: outcome}))
    assert {new: outcome.data["verdict"] for new, outcome in found.items()} == wanted

    for mutant in chosen:
        is_caught = wanted[mutant.new] != rounds.SURVIVED
        assert verdicts.judge(mutant, found[mutant.new], is_waived=False).passed == is_caught
        assert verdicts.judge(mutant, found[mutant.new], is_waived=True).passed != is_caught


@pytest.mark.parametrize(
    ("words", "said"),
    [("SOURCE=engines", "use all, or any of"), ("SOURCE=all R=8", "only SEED="), ("SHARE=5", "SHARE= needs SOURCE=")],
)
def test_options_that_do_not_go_together_are_refused(words, said, capsys):
    assert cli.main(["mutate", *words.split()]) == 2
    assert said in capsys.readouterr().err
