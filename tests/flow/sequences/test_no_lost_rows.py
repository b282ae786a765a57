"""A row that looks like data is never skipped as a title or a blank."""

import pytest

from sqnl.errors import InputError
from sqnl_flow.sequences import reader


def read(tmp_path, text, inputs):
    (tmp_path / "x.csv").write_text(text, encoding="utf-8")
    return reader.load([tmp_path / "x.csv"], inputs, reader.CsvOptions()).sequences[0].tolist()


@pytest.mark.parametrize(
    "row", ["(4.0),(0.07)", "$4,$5", "4%,5%", "<0.1,<0.1", "4.0-,5.0-", "4.0 V,5.0 V", "0x1F,0x20", "12:00:01,"]
)
def test_a_first_step_in_another_notation_is_refused_with_its_line(tmp_path, row):
    with pytest.raises(InputError, match="line 2, column 1"):
        read(tmp_path, f"x,y\n{row}\n1,2\n3,4\n5,6\n", 2)


def test_bracketed_numbers_are_not_taken_for_names_and_the_advice_works(tmp_path):
    with pytest.raises(InputError, match=r"line 1, column 1: .* write -4\.0"):
        read(tmp_path, "(4.0),(1)\n(3.0),(1)\n(2.0),(1)\n3,4\n", 2)
    assert read(tmp_path, "-4.0,-1\n3,4\n", 2) == [[-4, -1], [3, 4]]


@pytest.mark.parametrize("units", ["(m),(s)", "1/s,m/s2", "[V],[1/min]"])
def test_a_row_of_units_is_still_skipped(tmp_path, units):
    assert read(tmp_path, f"x,y\n{units}\n1,2\n3,4\n", 2) == [[1, 2], [3, 4]]


@pytest.mark.parametrize("empty", ['""', '" "'])
@pytest.mark.parametrize("line", [2, 3, 5])
def test_a_quoted_empty_cell_is_refused_with_its_line(tmp_path, empty, line):
    lines = ["v", "0.1", "0.3", "0.5"]
    lines.insert(line - 1, empty)
    with pytest.raises(InputError, match=f"line {line}, column 1: the cell is empty"):
        read(tmp_path, "\n".join(lines) + "\n", 1)


def test_a_line_of_blanks_is_no_step(tmp_path):
    assert read(tmp_path, "  \nv\n0.1\n \n\n0.3\n  ", 1) == [[0.1], [0.3]]
