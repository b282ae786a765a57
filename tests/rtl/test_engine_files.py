"""A built-in model runs with the parameters that its files were made for, and is loud with any others."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from support import REPO

from sqnl import engine
from sqnl.engine import Engine, Fault
from sqnl.networks import compiled_folder
from sqnl_compiler.target import read_engine
from sqnl_flow.eda import yosys
from sqnl_tb import tools, wiring
from sqnl_tb.description import sources
from sqnl_tb.simulators import engine_playback, icarus, vectors
from sqnl_tb.stimuli import trial_networks

DATA = REPO / "tests/data"
VECTORS = json.loads((DATA / "engine_image_v1/vectors.json").read_text())
ENGINE = Engine(**VECTORS["engine"])
FILE_NAMES = {"LAYERS_FILE": '"layers.hex"', "ROWS_FILE": '"rows.hex"', "WEIGHTS_FILE": '"weights.hex"'}

# The stored files of one model: as they were first released, and with the stamp, which only the layers have.
UNSTAMPED = {path.name: path.read_text() for path in (DATA / "engine_memories_v1").iterdir()}
STAMPED = UNSTAMPED | {"layers.hex": (DATA / "engine_memories_stamped/layers.hex").read_text()}
both_formats = pytest.mark.parametrize("files", [UNSTAMPED, STAMPED], ids=["version 1", "stamped"])

BENCH = """module bench;
  reg clk = 0, aresetn = 0;
  wire loaded, error, ready, load_ready;
  wire [2:0] fault;
  integer bytes_left = {length};
  wire [8*{length}+7:0] image = {image};
  always #5 clk = ~clk;
  always @(posedge clk) if (load_ready) bytes_left <= bytes_left - 1;
{instance}
  initial begin
    #22 aresetn = 1;
    #(200 + 10 * {length}) $display("loaded=%b error=%b ready=%b fault=%0d", loaded, error, ready, fault);
    $finish;
  end
endmodule
"""


def literals(built):
    return {name: str(value) for name, value in built.parameters.items()} | FILE_NAMES


def write(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)


def simulate(folder, built, files, image=b""):
    """All that is printed by a bench that resets the engine, sends it the image, and shows its flags."""
    ports = {"aclk": "clk", "s_axis_tready": "ready", "s_axis_tvalid": "1'b0", "s_load_tready": "load_ready"}
    ports |= {"s_load_tvalid": "bytes_left > 0", "s_load_tlast": "bytes_left == 1"}
    ports |= {"s_load_tdata": "image[8*bytes_left+:8]"}
    ports |= {name: name for name in ("aresetn", "loaded", "error", "fault")}
    instance = wiring.instance("sqnl_engine", "engine", literals(built), ports)
    bench = BENCH.format(instance=instance, length=len(image), image=f"{8 * len(image) + 8}'h{image.hex()}00")
    write(folder, files | {"bench.v": bench})
    icarus.compile_to(folder, [*sources("sqnl_engine"), folder / "bench.v"], ["bench"])
    return tools.run([*icarus.find().vvp, "-n", "sim.vvp"], folder, check=False)


def simulated_fault(folder, built, files):
    """The fault that the engine shows after a reset. Its other flags and its message must agree with that."""
    output = simulate(folder, built, files)
    fault = Fault(int(re.search(r"fault=(\d)", output)[1]))
    assert ("loaded=0 error=1 ready=0" if fault else "loaded=1 error=0 ready=1") in output
    assert bool(re.search(r"ERROR: bench\.engine\S*: the memory files", output)) == bool(fault)
    return fault


def rig(built, files):
    """The engine with these files. Any network serves to set how long the bench waits."""
    slow = trial_networks.fitting(np.random.default_rng(0), ENGINE, "lstm", largest=True)
    return replace(engine_playback.rig(slow, ENGINE, "sqnl_engine", literals(built)), files=files)


@both_formats
def test_stored_files_give_their_stored_outputs(files):
    beats = engine_playback.packets([np.array(x) for x in VECTORS["sequences"]], 0)
    played = vectors.play(rig(ENGINE, files), "icarus", beats, np.size(VECTORS["outputs"]))
    assert played.results[:, 0].tolist() == np.ravel(VECTORS["outputs"]).tolist()


@both_formats
def test_an_engine_with_more_of_everything_takes_them(files, tmp_path):
    larger = replace(ENGINE, CURVES=7, INPUTS=9, UNITS=30, LAYERS=7, ROWS=50, WORDS=70)
    assert simulated_fault(tmp_path, larger, files) == Fault.NONE


@both_formats
@pytest.mark.parametrize("name", ["LSTM", "GRU", "CURVES", "INPUTS", "UNITS", "LAYERS", "ROWS"])
def test_an_engine_with_one_less_of_anything_is_loud(files, name, tmp_path):
    less = replace(ENGINE, **{name: getattr(ENGINE, name) - 1}, LOADER=0)
    assert simulated_fault(tmp_path, less, files) == Fault.TOO_LARGE


TAP_ENGINE = read_engine(DATA / "compiled_v2")
TAP_MEMORIES = engine.memories(compiled_folder.load(DATA / "compiled_v2"), TAP_ENGINE)
TAP_FILES = {FILE_NAMES[parameter].strip('"'): text for parameter, text in TAP_MEMORIES.items()}


@pytest.mark.parametrize("name", ["PRODUCT", "INPUTS", "UNITS", "VALUES", "LAYERS", "ROWS", "WORDS"])
def test_an_engine_of_version_2_with_one_less_of_anything_is_loud(name, tmp_path):
    less = replace(TAP_ENGINE, **{name: getattr(TAP_ENGINE, name) - 1})
    assert simulated_fault(tmp_path, less, TAP_FILES) == Fault.TOO_LARGE


def test_files_of_the_other_version_are_loud(tmp_path):
    assert simulated_fault(tmp_path, replace(TAP_ENGINE, VALUES=0, MAXIMUM=0, PRODUCT=0), TAP_FILES) == Fault.FOREIGN
    assert simulated_fault(tmp_path, replace(ENGINE, VALUES=99, LAYERS=12), UNSTAMPED) == Fault.FOREIGN


def test_too_few_words_are_loud(tmp_path):
    assert simulated_fault(tmp_path, replace(ENGINE, WORDS=ENGINE.WORDS - 1), STAMPED) == Fault.TOO_LARGE


@pytest.mark.parametrize("change", [{"R": 8}, {"WW": 6}, {"CW": 13}, {"TANH": 0}, {"N": 4}, {"PARALLEL": 6}], ids=str)
def test_other_widths_are_loud(change, tmp_path):
    assert simulated_fault(tmp_path, replace(ENGINE, **change), STAMPED) == Fault.FOREIGN


@pytest.mark.parametrize("change", [{"PARALLEL": 4}, {"PARALLEL": 8}, {"R": 12, "CW": 14}], ids=str)
def test_files_with_no_stamp_are_loud_if_their_words_have_another_length(change, tmp_path):
    assert simulated_fault(tmp_path, replace(ENGINE, **change), UNSTAMPED) == Fault.FOREIGN


@pytest.mark.parametrize("missing", STAMPED)
def test_a_missing_file_is_loud(missing, tmp_path):
    files = {name: text for name, text in STAMPED.items() if name != missing}
    assert simulated_fault(tmp_path, ENGINE, files) == Fault.FOREIGN


def test_a_good_image_replaces_files_that_do_not_match(tmp_path):
    built = replace(ENGINE, GRU=0)
    network = trial_networks.shaped_like(np.random.default_rng(0), built.widths, 2, [("lstm", 2)])
    output = simulate(tmp_path, built, STAMPED, engine.image(network, built))
    assert "the memory files need more" in output
    assert "loaded=1 error=0 ready=1 fault=0" in output


@pytest.mark.parametrize(
    ("change", "fault"), [({}, Fault.NONE), ({"PARALLEL": 1}, Fault.FOREIGN), ({"GRU": 0}, Fault.TOO_LARGE)], ids=str
)
def test_synthesis_leaves_the_verdict_as_a_constant(change, fault, tmp_path):
    network = trial_networks.shaped_like(np.random.default_rng(0), ENGINE.widths, 1, [("gru", 1), ("linear", 1)])
    built = replace(engine.sized(network, 2), LOADER=0)
    write(tmp_path, {FILE_NAMES[name].strip('"'): text for name, text in engine.memories(network, built).items()})
    script = yosys.read(tmp_path, sources("sqnl_engine"), "sqnl_engine", literals(replace(built, **change)))
    script += ["delete -output o:* o:fault %d", "proc; flatten; opt_clean; memory; opt -full", "write_json engine.json"]
    yosys.run(tmp_path, script)
    module = json.loads((tmp_path / "engine.json").read_text())["modules"]["sqnl_engine"]
    assert module["ports"]["fault"]["bits"] == list(f"{fault:03b}")[::-1]
