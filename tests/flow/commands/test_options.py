"""Options as people type them."""

import shlex
import sys

import pytest
from support import run, script

from sqnl.errors import InputError
from sqnl_flow import selection
from sqnl_flow.cli import main
from sqnl_tb import registry
from sqnl_tb.job import Job


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sim R=3", "R=3 is not legal: use 4 to 24"),
        ("sim R=abc", "R=abc is not understood: word width, 4 to 24"),
        ("sim R=8.5", "R=8.5 is not understood"),
        ("sim N=6", "N=6 is not legal: use a power of two from 2 to 128 at R=8"),
        ("sim R=8 N=256", "N=256 is not legal: use a power of two from 2 to 128 at R=8"),
        ("sim R=8 C=65", "C=65 is not legal: use 0 to 64 at R=8"),
        ("sim ALPHA=-1", "ALPHA=-1 is not legal: use 0 to 64 at R=8"),
        ("sim CW=7", "CW=7 is not legal: use 8 to 32 at R=8"),
        ("sim PIPELINED=2", "PIPELINED=2 is not legal: use 0 to 1"),
        ("sim SIM=foo", "SIM=foo is not a simulator: use icarus or verilator"),
        ("sim n=4", "n= is not an option of `sqnl sim`: use "),
        ("sim DUT=typo", "DUT=typo is not a core: use symmetric, asymmetric, gated"),
        ("sim DUT=symmetric C=4", "C= does not apply to symmetric: it applies to gated, activation"),
        ("sim C=4 CW=12", "no test is selected by CW=12 C=4"),
        ("sim SEED=x", "SEED='x' is not an integer"),
        ("sim WAVES=yes", "WAVES=yes is not legal: use 0 or 1"),
        ("sim ALPAH=3", "ALPAH= is not an option of `sqnl sim`"),
        ("sim R=24 N=M", "the run is too large"),
        ("sweep R=4 N=16..64", "no test is selected by R=4 N=16..64: N=16 is not legal"),
        ("sweep R=12..8", "runs backwards: write 8..12"),
        ("sweep R=all N=all", "the run is too large: "),
        ("sweep R=1..99999999999", "is too large"),
        ("sweep DUT=lstm_layer R=8 INPUTS=1..1000 UNITS=1..1000", "the grid is too large: 1,000,000"),
        ("sweep DUT=gated,shaped R=4", "DUT= names shaped, but R=4 leaves it no test: R=4 is not legal"),
        ("coverage DUT=qsu,gated R=4 N=16", "no test is selected by R=4 N=16"),
        ("race DUT=symmetric,softplus QUICK=1", "leave softplus no design to measure"),
        ("sweep SHARD=0/2", "SHARD=0/2 is not legal"),
        ("bulk DUT=lstm_cell", "is too large"),
        ("bulk DUT=lstm_layer", "keeps state"),
        ("handoff", "DUT= is needed"),
        ("handoff DUT=gated R=8,12", "one configuration"),
        ("handoff DUT=gated MHZ=nan", "MHZ=nan is not legal"),
        ("formal DUT=resize R=8", "has no proof"),
        ("simulate", "is not a command"),
    ],
)
def test_bad_input_is_refused_at_once_with_what_is_legal(words, message, capsys):
    assert main(shlex.split(words)) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("R", "6,8,12", [6, 8, 12]),
        ("R", " 6, 8 12,", [6, 8, 12]),
        ("R", "4-6,6", [4, 5, 6]),
        ("N", "2..16", [2, 4, 8, 16]),
        ("N", "2 .. M", [2, 4, 8, 16, 32]),
        ("N", "all", [2, 4, 8, 16, 32]),
        ("ALPHA", "0,Q", [0, 16]),
        ("C", "q/2,Q-1", [8, 15]),
        ("C", "all", list(range(17))),
        ("CW", "R..R+2", [6, 7, 8]),
        ("MODE", "logistic,3", [1, 3]),
    ],
)
def test_lists_and_ranges(name, text, values):
    assert selection.parse_values(name, text, R=6) == values


def test_illegal_pairs_of_a_grid_are_left_out_and_counted():
    grid = selection.expand(
        [registry.find("gated")], {"R": "4,6", "N": "8..32", "PIPELINED": "0", "C": "4,9"}, strict=False
    )
    assert [(p.config["R"], p.config["N"], p.confine["C"]) for p in grid.points] == [
        (4, 8, [4]),
        (6, 8, [4, 9]),
        (6, 16, [4, 9]),
        (6, 32, [4, 9]),
    ]
    assert len(grid.left_out) == 3


@pytest.mark.parametrize("R", ["4", "24", "4,8"])
def test_a_width_that_only_some_cores_have_is_an_error_only_for_a_core_that_was_named(R, capsys):
    grid = selection.expand(registry.PRODUCT, {"R": R}, strict=True, named=False)
    assert {point.config["R"] for point in grid.points if point.config.core.name == "gated"} == set(
        map(int, R.split(","))
    )
    assert f"shaped at R={R.split(',')[0]}" in capsys.readouterr().out
    with pytest.raises(InputError, match="use 6 to 16"):
        selection.expand([registry.find("gated"), registry.find("shaped")], {"R": R}, strict=True, named=True)


@pytest.mark.parametrize(
    ("words", "check"),
    [
        ("sim DUT=engine,sqlu PIPELINED=1", "simulation.run_jobs"),
        ("sim DUT=symmetric,gated C=4", "simulation.run_jobs"),
        ("sweep DUT=qsu,gated N=4", "sweep.check"),
        ("coverage DUT=qsu,gated N=4", "sweep.check"),
        ("lint DUT=engine,sqlu PIPELINED=1", "lint.check"),
        ("bulk DUT=qsu,gated N=4", "bulk.check"),
        ("synth DUT=resize,gated PIPELINED=1", "budgets.check"),
        ("formal DUT=gated,lstm_cell TANH=1", "proofs.check"),
        ("formal DUT=qsu,gated N=4", "proofs.check"),
        ("mutate DUT=qsu,gated N=4", "mutation.check"),
        ("mutate DUT=gated,table", "mutation.check"),
    ],
)
def test_no_command_drops_a_core_that_was_named(words, check, monkeypatch):
    reached = set()

    def note_cores(items, *others, **options):
        reached.update(getattr(item, "config", item).core.name for item in items)
        raise KeyboardInterrupt

    monkeypatch.setattr(f"sqnl_flow.checks.{check}", note_cores)
    main(words.split())
    assert reached == set(words.split()[1].removeprefix("DUT=").split(","))


def test_c_narrows_a_run_to_the_cores_that_have_it():
    grid = selection.expand(registry.PRODUCT, {"R": "12", "N": "4", "C": "400"}, strict=True, regression=True)
    pins = {point.config.core.name: Job.of(point.config, confine=point.confine).pins for point in grid.points}
    assert pins == {"gated": {"in_c": [400]}, "activation": {"in_level": [400], "in_mode": [3]}}


def test_the_regression_drives_every_operand_of_each_activation_and_a_long_sequence():
    for name, operands in (
        ("symmetric", 256),
        ("asymmetric", 256 * 65),
        ("gated", 256 * 65),
        ("activation", 4 * 256 * 65),
    ):
        assert Job.of(registry.find(name).config()).plan["every_operand"] == operands
    assert Job.of(registry.find("lstm_cell").config()).plan["feedback"] == 1000


def test_make_hands_values_to_the_command_as_text(checkout):
    script(checkout.root / ".venv/bin/python", "printf '%s\\n' \"$@\"")
    (checkout.root / "scripts/bootstrap.py").write_text("")
    text = "a b'; touch hit; \"`touch hit`$(shell touch hit)$$HOME"
    status, output = run(["make", "-s", "SIM=icarus", f"DUT={text}"], checkout.root, R="5")
    assert status == 0
    assert sorted(output.splitlines()) == sorted(["-m", "sqnl_flow", "sim", "SIM=icarus", f"DUT={text}"])
    assert not (checkout.root / "hit").exists()


def test_a_missing_extra_is_named(tmp_path):
    code = "import sys; sys.modules['cocotb'] = None; from sqnl_flow.cli import main; sys.exit(main(['sim']))"
    status, output = run([sys.executable, "-c", code], tmp_path)
    assert status == 1
    [line] = [line for line in output.splitlines() if not line.startswith("RTL: ")]
    assert line == 'sqnl: cocotb is not installed. In a clone of sqnl, run: pip install -e ".[sim]"'
