"""The cores under other people's tools: cocotbext-axi and FuseSoC."""

import ast

import pytest
import yaml
from edalize.edatool import get_edatool
from support import REPO, path_with_icarus, run

from sqnl_tb import registry, simulate


@pytest.mark.parametrize("pipelined", [0, 1])
@pytest.mark.parametrize(
    ("core", "params"),
    [("axis_activation", {"LANES": 1}), ("axis_activation", {"LANES": 4}), ("lstm_layer", {})],
    ids=str,
)
def test_cocotbext_axi_drives_the_stream_cores(core, params, pipelined, tmp_path):
    config = registry.find(core).config(**params, PIPELINED=pipelined)
    for name, text in config.files.items():
        (tmp_path / name).write_text(text)
    parameters = {name: ast.literal_eval(text) for name, text in config.literals.items()}
    tests = REPO / "tests/tb/cocotb_modules/with_cocotbext_axi.py"
    passed = simulate(config.core.module, config.sources, tests, parameters=parameters, files=list(tmp_path.iterdir()))
    assert passed == ["frames_come_back_whole_under_idles_and_back_pressure"]


def test_the_core_file_lists_every_product_file():
    listed = yaml.safe_load((REPO / "sqnl.core").read_text())["filesets"]["rtl"]["files"]
    assert sorted(listed) == sorted(f"rtl/{path.name}" for path in (REPO / "rtl").glob("*.v"))


def fusesoc(tmp_path, *words):
    env = {
        "PATH": path_with_icarus(tmp_path / "tools"),
        "XDG_CACHE_HOME": str(tmp_path),
        "XDG_CONFIG_HOME": str(tmp_path),
    }
    return run(["fusesoc", "--cores-root", str(tmp_path), "run", "--target=sim", *words], tmp_path, **env)


def test_fusesoc_runs_the_example(checkout, tmp_path):
    status, output = fusesoc(tmp_path, "sqnl", "--PIPELINED=1")
    assert status == 0, output
    assert "symmetric(127) = 64\nPASS" in output


def test_a_users_core_can_depend_on_sqnl(checkout, tmp_path):
    (tmp_path / "user.v").write_text(
        "module user;\n  wire signed [7:0] y;\n  sqnl_resize resize(.in_x(-16'sd200), .out_y(y));\n"
        '  initial #1 $display("y=%0d", y);\nendmodule\n'
    )
    core = {
        "name": "::user:0",
        "filesets": {"tb": {"file_type": "verilogSource", "files": ["user.v"], "depend": ["sqnl"]}},
        "targets": {"sim": {"filesets": ["tb"], "toplevel": "user", "flow": "sim", "flow_options": {"tool": "icarus"}}},
    }
    (tmp_path / "user.core").write_text("CAPI=2:\n" + yaml.safe_dump(core))
    status, output = fusesoc(tmp_path, "user")
    assert status == 0, output
    assert "y=-13" in output


@pytest.mark.parametrize(
    ("tool", "options"),
    [
        ("vivado", {"part": "xc7a35tcpg236-1"}),
        ("quartus", {"family": "Cyclone V", "device": "5CSXFC6D6F31C8"}),
        ("verilator", {"mode": "lint-only"}),
        ("genus", {"jobs": "1"}),
        ("design_compiler", {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_edalize_hands_every_file_to_a_tool(tool, options, tmp_path):
    rtl = yaml.safe_load((REPO / "sqnl.core").read_text())["filesets"]["rtl"]
    files = [{"name": name, "file_type": rtl["file_type"], "core": "::sqnl:0"} for name in rtl["files"]]
    design = {"name": "user", "toplevel": "sqnl_symmetric", "files": files, "tool_options": {tool: options}}
    get_edatool(tool)(edam=design, work_root=str(tmp_path)).configure()
    written = "".join(path.read_text() for path in tmp_path.rglob("*") if path.is_file())
    assert [name for name in rtl["files"] if name not in written] == []
