"""No cache and no bundle may hold the result of other RTL than it says."""

import shutil

import pytest

from sqnl.errors import ToolError
from sqnl_flow.eda import synthesis, yosys
from sqnl_flow.handoff import bundle
from sqnl_flow.handoff.top import Top
from sqnl_tb import registry

TOP = """module sqnl_resize #(parameter W = 4, SHIFT = 0, R = 4) (input [3:0] in_x, output [3:0] out_y);
`include "body.vh"
endmodule
"""


@pytest.fixture
def config(tmp_path, monkeypatch):
    """A resize that only passes its operand on, in a file that it includes."""
    monkeypatch.setenv("SQNL_BUILD", str(tmp_path / "build"))
    (tmp_path / "sqnl_resize.v").write_text(TOP)
    (tmp_path / "body.vh").write_text("assign out_y = in_x;\n")
    made = registry.find("resize").config(W=4, SHIFT=0, R=4)
    vars(made)["sources"] = [tmp_path / "sqnl_resize.v"]
    return made


def test_a_synthesis_is_not_kept_if_a_file_was_edited_after_its_hash(config, tmp_path, monkeypatch):
    body, read = tmp_path / "body.vh", yosys.read
    original = body.read_text()

    def read_an_edit_that_is_then_undone(*arguments):
        body.write_text("assign out_y = in_x * in_x;\n")
        script = read(*arguments)
        body.write_text(original)
        return script

    with monkeypatch.context() as editor:
        editor.setattr(yosys, "read", read_an_edit_that_is_then_undone)
        with pytest.raises(ToolError, match=r"body\.vh was changed during the run"):
            synthesis.count(synthesis.Design(config), "gates")
    assert synthesis.count(synthesis.Design(config), "gates")["gates"] == 0


def test_a_bundle_holds_what_its_rtl_includes_or_is_refused(config, tmp_path):
    (folder := tmp_path / "bundle").mkdir()
    count = bundle.write_design(Top(config), folder, 50, 1)
    body = (tmp_path / "body.vh").rename(tmp_path / "elsewhere.vh")
    assert bundle.run_testbench(folder, "resize", count).passed

    (tmp_path / "sqnl_resize.v").write_text(TOP.replace("body.vh", str(body)))
    shutil.rmtree(folder)
    folder.mkdir()
    with pytest.raises(ToolError, match="which a bundle cannot hold"):
        bundle.write_files(folder, Top(config), config.sources, None, 50)
