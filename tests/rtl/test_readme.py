"""rtl/README.md maps every file to the cores that use it."""

import re

import pytest

from sqnl_tb import registry
from sqnl_tb.description import sources
from sqnl_tb.files import RTL

ROWS = re.findall(r"(?m)^\| (`.*`) \| .* \| (.*) \|$", (RTL / "README.md").read_text())
NEEDED = {name: set(sources(core.module)) for name, core in registry.CORES.items() if not core.baseline}


def patterns(cell):
    return re.findall("`(.*?)`", cell)


def files(cell):
    return [path for pattern in patterns(cell) for path in RTL.glob(pattern)]


def test_every_file_is_in_one_row():
    assert sorted(path for cell, _ in ROWS for path in files(cell)) == sorted(RTL.rglob("*.v"))


@pytest.mark.parametrize(("cell", "users"), ROWS, ids=[patterns(cell)[0] for cell, _ in ROWS])
def test_a_row_names_real_files_and_just_the_cores_that_use_them(cell, users):
    assert all(any(RTL.glob(pattern)) for pattern in patterns(cell))
    using = [name for name, needed in NEEDED.items() if needed & set(files(cell))]
    assert users == (", ".join(using) or "none")
