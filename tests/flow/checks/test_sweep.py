import json
import re
import shlex
import signal

import pytest
from support import REPO

from sqnl.errors import InputError
from sqnl_flow import cli
from sqnl_flow.checks import grid_run, shards, sweep
from sqnl_flow.commands.sweep import SWEEP

GRID = "DUT=gated R=4,5 N=8..16 C=0,Q PIPELINED=0"
STORED = REPO / "tests/data"


@pytest.fixture
def sqnl(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, with a build folder of its own. Returns its status and all that it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SQNL_BUILD", "")

    def run(words):
        status = cli.main(shlex.split(words))
        return status, "".join(capsys.readouterr())

    return run


def coverage_part(output):
    return output[output.index("| functional coverage") : output.index("Report:")]


def test_an_interrupted_sweep_resumes_until_the_rtl_changes(checkout):
    words = "sweep DUT=symmetric R=4..6 N=2,4 LOGISTIC=0 PIPELINED=0"
    first = checkout.start(words, SQNL_BUILD="")
    assert any("] ok" in line for line in first.stdout)
    first.send_signal(signal.SIGTERM)
    first.communicate()
    status, output = checkout.sqnl(words, SQNL_BUILD="")
    assert (status, output.splitlines()[-1]) == (0, "6 passed, 0 failed")
    assert "passed earlier" in output

    checkout.break_rounding()
    status, output = checkout.sqnl(words, SQNL_BUILD="")
    assert (status, output.splitlines()[-1]) == (1, "0 passed, 6 failed")
    assert "6 of 6 configurations failed" in output
    assert "FAIL: sweep DUT=symmetric" in (checkout.root / "sim_build/sweep/report.html").read_text()


def test_shards_merge_only_as_one_whole_sweep_and_give_its_figures(sqnl, tmp_path):
    merge = "sweep MERGE=sim_build/sweep"
    page, holes = tmp_path / "sim_build/sweep/report.html", tmp_path / "sim_build/sweep/holes.txt"
    assert "3 points in the grid; 1 illegal ones left out" in sqnl(f"sweep {GRID} SHARD=1/2")[1]
    status, output = sqnl(merge)
    assert (status, page.exists()) == (2, False)
    assert "shard 2 of 2" in output

    sqnl(f"sweep {GRID} SHARD=2/2 SEED=2")
    assert "differ in grid, seed" in sqnl(merge)[1]

    sqnl(f"sweep {GRID} SHARD=2/2")
    status, merged = sqnl(merge)
    merged_holes = holes.read_text()
    assert (status, merged.splitlines()[-1]) == (0, "3 passed, 0 failed")
    assert "excluded: gated R=4 N=8 PIPELINED=0: C = 1\n" in merged_holes
    assert re.search(r"R=5 +\| 2 of 9 +\| 2 of 9", merged)

    whole = sqnl(f"sweep {GRID}")[1]
    assert (coverage_part(whole), holes.read_text()) == (coverage_part(merged), merged_holes)

    for agreeing in (GRID, "R=4..5", "DUT=gated SEED=1 SIM=icarus"):
        assert sqnl(f"{merge} {agreeing}")[0] == 0
    for other in ("DUT=activation", "R=4", "R=4..6", "C=all", "SEED=2", "SIM=verilator"):
        status, output = sqnl(f"{merge} {other}")
        assert status == 2
        assert f"not of {other}: " in output
    assert "leave out SHARD=" in sqnl(f"{merge} SHARD=1/2")[1]
    assert "are from `sweep`" in sqnl("coverage MERGE=sim_build/sweep")[1]


def test_shards_from_before_a_change_are_refused_until_they_are_run_again(checkout):
    shard, merge = "sweep DUT=symmetric R=4 N=2 LOGISTIC=0 PIPELINED=0 SHARD=1/1", "sweep MERGE=sim_build/sweep"
    assert checkout.sqnl(shard, SQNL_BUILD="")[0] == 0
    checkout.break_rounding()
    status, output = checkout.sqnl(merge, SQNL_BUILD="")
    assert status == 2
    assert "other RTL than this checkout has (rtl/sqnl_symmetric_counter.v): run the shards again" in output

    checkout.sqnl(shard, SQNL_BUILD="")
    status, output = checkout.sqnl(merge, SQNL_BUILD="")
    assert (status, output.splitlines()[-1]) == (1, "0 passed, 1 failed")

    checkout.edit("models/sqnl/rounding.py", "import ", "import  ")
    assert "another model or other tests" in checkout.sqnl(merge, SQNL_BUILD="")[1]


def test_the_stored_shards_of_version_1_merge_with_their_coverage_and_a_warning(sqnl, tmp_path):
    merge = f"sweep MERGE={shlex.quote(str(STORED / 'sweep_shard_v1'))}"
    status, output = sqnl(merge)
    assert (status, output.splitlines()[-1]) == (0, "2 passed, 0 failed")
    assert "Functional coverage: 82 of 82 bins" in output  # of 90, C=0,Q excludes 3 levels at each R, and 2 ties
    assert grid_run.UNKNOWN_RTL in output
    assert grid_run.UNKNOWN_RTL in (tmp_path / "sim_build/sweep/report.html").read_text()

    assert sqnl(f"{merge} DUT=gated R=4,5 N=8 C=0,Q PIPELINED=0")[0] == 0
    assert "of another grid, not of DUT=qsu" in sqnl(f"{merge} DUT=qsu")[1]


def test_the_stored_shard_of_version_2_opens():
    results = shards.merge(STORED / "sweep_shard_v2")
    assert [(o.name, o.passed) for o in results.outcomes] == [("gated R=4 N=2 PIPELINED=1 C=0,4", True)]
    assert (results.origin.command, results.origin.options["C"]) == ("sweep", "0,Q")
    assert "sqnl_gated.v" in results.origin.rtl


VERSION_1 = {
    "format": "sqnl-sweep-shard",
    "version": 1,
    "sweep": "abc",
    "shard": 1,
    "of": 1,
    "points": 1,
    "outcomes": [{"name": "gated R=8", "passed": False, "detail": "why", "data": {}, "seconds": 1.0}],
}


def test_a_version_1_shard_opens_with_its_failure(sqnl, tmp_path):
    (tmp_path / "shard-1-of-1.json").write_text(json.dumps(VERSION_1))
    status, output = sqnl("sweep MERGE=.")
    assert status == 1
    assert "FAILED gated R=8\n  why" in output


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(VERSION_1)[:60], "truncated"),
        (json.dumps(VERSION_1 | {"version": 9}), "version 9"),
        (json.dumps(VERSION_1 | {"version": 2}), "not a shard"),
        (json.dumps(VERSION_1 | {"outcomes": []}), "hold 0 results"),
        ("[]", "not a shard"),
    ],
)
def test_a_damaged_shard_is_refused(tmp_path, text, message):
    (tmp_path / "shard-1-of-1.json").write_text(text)
    with pytest.raises(InputError, match=message):
        shards.merge(tmp_path)


def test_the_workflow_runs_every_shard_of_a_legal_grid_and_merges_them():
    workflow = (REPO / ".github/workflows/ci.yml").read_text()
    parts = re.search(r"shard: \[(.*)\]", workflow)[1].split(", ")
    assert parts == [f"{number}/{len(parts)}" for number in range(1, len(parts) + 1)]
    assert "make sweep $GRID SHARD=${{ matrix.shard }}" in workflow
    assert "make sweep $GRID MERGE=shards" in workflow
    _, args = cli.parse(["sweep", *re.search(r"GRID: (.*)", workflow)[1].split()])
    _, jobs = SWEEP.plan(grid_run.typed_options(args))
    assert {job.config.core for job in jobs} == set(sweep.DEFAULT_CORES)
