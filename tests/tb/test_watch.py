"""`watch` finds every core in a user's design, and fails the test for each thing that it promises to catch."""

import re
import shutil

import numpy as np
import pytest
from support import REPO

from sqnl.export import stored
from sqnl.export.network import Network
from sqnl.networks import compiled_folder, folders
from sqnl_flow.networks import export
from sqnl_tb import registry, simulate
from sqnl_tb.cores import engine, lstm_layer
from sqnl_tb.job import Job
from sqnl_tb.simulators import fixture
from sqnl_tb.stimuli import trial_networks

MODULES = REPO / "tests/tb/cocotb_modules"
EXAMPLE = REPO / "examples/own_top"
SMALL = {"R": 6, "N": 2}
SIZES = {
    "gated": {"N": 4},
    "qsu": {"R": 6, "PIPELINED": 1},
    "shaped": {"R": 6, "CURVE": 8},
    "resize": {},
    "lstm_cell": SMALL | {"PIPELINED": 1},
    "lstm_layer": SMALL | {"INPUTS": 1, "UNITS": 1, "PARALLEL": 1},
    "engine": SMALL | {"WW": 3, "PARALLEL": 1, "LSTM": 0, "INPUTS": 1, "UNITS": 2, "LAYERS": 1, "ROWS": 2, "WORDS": 2},
}
TOP = """
module empty (input wire a);
endmodule

module user;
  reg [9:0] x = 10'd300;
  sqnl_fixture cores ();
  empty nothing (.a(x[0]));
  genvar k;
  generate
    for (k = 0; k < 2; k = k + 1) begin : lane
      wire [7:0] y;
      sqnl_resize #(.W(9 + k), .SHIFT(1)) resize (.in_x(x[8+k:0]), .out_y(y));
    end
  endgenerate
endmodule
"""


def failures_of(*arguments, **keywords):
    """What each cocotb test that failed said, by name."""
    with pytest.raises(AssertionError) as raised:
        simulate(*arguments, **keywords)
    parts = re.split(r"(?m)^test (\w+): ", str(raised.value))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.fixture
def every_core(tmp_path, monkeypatch):
    """The design, and its memory files. The models in it are stored as a user would have them."""
    jobs = [Job.of(core.config(**SIZES.get(core.name, SMALL))) for core in registry.PRODUCT]
    configs = {job.core: job.config for job in jobs}
    built = engine.engine_of(configs["engine"])
    other = trial_networks.fitting(np.random.default_rng(5), built, "relu")
    folders.write(tmp_path / "built_in", compiled_folder.render(engine.network_of(configs["engine"])))
    folders.write(tmp_path / "loaded", compiled_folder.render(other))
    export.save(Network((lstm_layer.layer_of(configs["lstm_layer"]),)), tmp_path / "export", parallel=1)

    text, files = fixture.verilog(jobs), fixture.files(jobs)
    layer_slot = fixture.slot(list(configs).index("lstm_layer"))
    for parameter in configs["lstm_layer"].literals.keys() - configs["lstm_layer"].params.keys():
        text = text.replace(f"{layer_slot}_{stored.memory_file(None, parameter)}", stored.memory_file(0, parameter))
    for name, content in {"user.v": text + TOP, **files}.items():
        (tmp_path / name).write_text(content)
    monkeypatch.setenv("MODELS", str(tmp_path))
    monkeypatch.setenv("SLOTS", str(len(jobs)))
    return [tmp_path / "user.v"], list(tmp_path.glob("**/*.hex"))


@pytest.mark.parametrize("sim", ["icarus", "verilator"])
def test_watch_checks_every_core_and_never_passes_on_nothing(every_core, sim, capsys):
    sources, memories = every_core
    failed = failures_of("user", sources, MODULES / "every_core.py", files=memories, sim=sim)
    said = {
        "the_source_lets_go": r"user\.cores\.slot\d+\.core\.in_valid fell at [\d.]+ ns \(cycle 4\) before it was taken",
        "the_source_changes_its_operand": r"core\.in_c changed from 9 to 10 at",
        "there_is_no_core": "there is no sqnl core in user.nothing",
        "the_engine_has_no_model": r"\(sqnl_engine\) is not checked: give watch its model=",
        "the_engine_loads_another_model": "loaded a model that watch was not given",
        "it_ends_at_once": "NothingWasChecked",
        "nothing_is_sent": "NothingWasChecked",
        "it_is_never_reset": "NothingWasChecked",
    }
    assert failed.keys() == said.keys(), failed.get("every_core_is_checked")
    assert {name: text for name, text in failed.items() if not re.search(said[name], text)} == {}
    assert "it has had no clock edge in reset since watch was called" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("neuron.v", "= ~sum_valid | sum_ready", "= 1'b1", r"neuron\.activation\.in_n changed .* must hold"),
        ("sqnl_symmetric_counter.v", "negative ? HALF - 1'b1 : HALF", "0", r"activation\.out_y expected .* at \d+ ns"),
        ("sqnl_clip.v", "assign y = ", "assign y = 1'b1 ^ ", r"neuron\.resize\.out_y expected"),
    ],
    ids=["the user's logic lets go", "a wrong result", "a wrong combinational result"],
)
def test_the_example_fails_on_a_fault(file, old, new, said, tmp_path):
    shutil.copy(EXAMPLE / "neuron.v", tmp_path)
    text = next(path for path in (EXAMPLE / file, REPO / "rtl" / file) if path.exists()).read_text()
    assert old in text
    (tmp_path / file).write_text(text.replace(old, new))
    failed = failures_of("neuron", list(tmp_path.iterdir()), EXAMPLE / "test_with_watch.py")
    assert re.search(said, failed["random_inputs"])
