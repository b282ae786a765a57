"""Sequences as loggers and spreadsheets save them."""

import numpy as np
import pytest

from sqnl.errors import InputError
from sqnl_flow.sequences import reader
from sqnl_flow.sequences.reader import CsvOptions

ROWS = "0.5,-1.25\n1200,0.125\n"
VALUES = [[0.5, -1.25], [1200, 0.125]]


@pytest.fixture
def read(tmp_path):
    def read(content, inputs=2, name="log.csv", **options):
        path = tmp_path / name
        if isinstance(content, np.ndarray):
            np.save(path, content)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        found, notes = reader.read([path], inputs, CsvOptions(**options))
        return [sequence.tolist() for sequence in found], "\n".join(notes)

    return read


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        ROWS.strip(),
        ROWS.replace("\n", "\r"),
        f"a,b\n{ROWS}".replace("\n", ",\r\n"),
        *(f"°C,b\n{ROWS}".encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ROWS.encode("utf-8-sig"),
        "a;b\n0,5;-1,25\n1.200;0,125\n",
        "sep=|\n0.5|-1.25\n1200|0.125\n",
        "0,5\t\u22121,25\n1\u00a0200\t0,125\n",
        "  5E-1   -1.25\n+1.2e3 .125\n",
        '"0,5","-1,25"\n"1200","0,125"\n',
        '0.5, -1.25\n"1,200", 0.125\n',
        f"Bench log\nRate,100\n\na,b\nm/s,m/s\n{ROWS},\n\n",
        f"# made by a logger\n{ROWS}# end\n",
        "a,b\n0.5,-1.25\na,b\n1200,0.125\n",
    ],
)
def test_every_ordinary_form_gives_the_same_numbers(read, content):
    assert read(content)[0] == [VALUES]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("time,B,a\n10:00,-1.25,0.5\n10:01,0.125,1200\n", {"columns": "A, b"}),
        ("10:00,0.5,-1.25\n10:01,1200,0.125\n", {"columns": "2-3"}),
        ("# t a b\n0 0.5 -1.25\n1 1200 0.125\n", {"columns": "a,b"}),
        (",0,1\n0,0.5,-1.25\n1,1200,0.125\n", {"columns": "2,3"}),
        (f"0,1\n{ROWS}", {"header": True}),
        ("sequence,a,b\n1,0.5,-1.25\n2,1200,0.125\n", {"sequence_column": "none", "columns": "a,b"}),
    ],
)
def test_options_pick_the_columns_and_settle_doubts(read, content, options):
    assert read(content, **options)[0] == [VALUES]


def test_the_decimal_option_decides_between_thousands_and_fractions(read):
    assert read("1,250;2\n", decimal=",")[0] == [[[1.25, 2]]]
    assert read("1,250;2\n", decimal=".")[0] == [[[1250, 2]]]
    assert read("0,5\n1,25\n", inputs=1, decimal=",")[0] == [[[0.5], [1.25]]]


def test_rows_are_grouped_into_sequences_in_order_of_first_appearance(read):
    expected = [[[1], [3]], [[2]]]
    assert read("Sequence,x\nb,1\na,2\nb,3\n", inputs=1)[0] == expected
    assert read("id,x\ncaf\u00e9,1\na,2\ncafe\u0301,3\n", inputs=1, sequence_column="id")[0] == expected


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (f"Title\n\na,b\n{ROWS}", "skipped as titles, comments or blanks: line 1, 2"),
        ("0.1,1\n0.2,2\n0.3,3\n", "line 3 is the sum of the rows above it"),
        ("sequence,a,b\nx,1,2\nx,1,2\n,,\ny,3,4\n", "blanks: line 4"),
        (ROWS[:-2], "line 2 has no line end"),
        ("sequence,a,b\nwalk,1,2\nwalk,1,2\nWalk,3,4\n", "'walk' and 'Walk' look alike"),
    ],
)
def test_what_was_skipped_or_is_doubtful_is_noted(read, content, note):
    assert note in read(content)[1]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "is empty"),
        ("a,b\n", {}, "no rows of numbers"),
        (f"NaN,NaN\n{ROWS}", {}, "line 1, column 1: 'NaN' is not a finite number"),
        (f"#N/A,1\n{ROWS}", {}, "line 1, column 1: '#N/A'"),
        (f"O.5,1\n{ROWS}", {}, "line 1, column 1: 'O.5'"),
        (f"a,b\n{ROWS}1,1e999\n", {}, "line 4, column 2 'b': '1e999'"),
        (f"a,b\n1,\n{ROWS}", {}, "line 2, column 2 'b': the cell is empty"),
        (f"{ROWS}0.", {}, "line 3 has 1 cells where the other rows have 2: the file may be truncated"),
        (f"{ROWS}1,2,3\n{ROWS}", {}, "line 3 has 3 cells"),
        ("1:00,1\n1:01,2\nreset\n1:02,3\n", {"inputs": 1, "columns": "2"}, "line 3 has 1 cells"),
        ("t,a,b\n0,1,2\n1,1,2\nTotal,2,4\n", {"columns": "a,b"}, "line 4 is a summary"),
        ("t,a,b\n0,1,2\n", {}, "takes 2 inputs a step: choose them with --columns"),
        ("a,b\n1,2\n", {"columns": "a,c"}, "no column 'c', only 1 'a', 2 'b'"),
        ("a,a\n1,2\n", {"columns": "a,2"}, "share a name"),
        ("a;b\n1,250;2\n", {}, "line 2: '1,250' may be thousands or a fraction"),
        ("0,5;1\n0.5;1\n", {}, "line 2, column 1: '0.5' is not a number when the decimal mark is ','"),
        ("x\n0,5\n1,5\n", {}, "--decimal ,"),
        (f"0,1\n{ROWS}", {}, "--header yes or no"),
        ("sequence,a,b\n1,1,2\n2,1,2\n", {}, "may count steps"),
        (f"a,b\n{ROWS},\n{ROWS}", {}, "line 4 has only empty cells"),
        (",a\n0,0.5\n1,0.25\n", {}, "column 1 has no name, so it may be an index"),
        (b"PK\x03\x04...", {}, "save the sheet as CSV"),
        (ROWS.encode("utf-16")[:-1], {}, "truncated"),
    ],
)
def test_a_bad_or_ambiguous_csv_is_refused_with_the_cause(read, content, options, cause):
    with pytest.raises(InputError, match=r"log\.csv") as caught:
        read(content, **options)
    assert cause in str(caught.value)


def test_npy_holds_one_sequence_or_many(read):
    assert read(np.array(VALUES, ">f4"), name="x.npy")[0] == [VALUES]
    assert read(np.array([VALUES] * 3), name="x.npy")[0] == [VALUES] * 3
    assert read(np.array([1, 2]), inputs=1, name="x.npy")[0] == [[[1], [2]]]


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.ones((2, 3)), r"shape \(2, 3\), not \(steps, 2\)"),
        (np.ones((0, 2)), r"shape \(0, 2\)"),
        (np.array([[1, 2], [3, np.nan]]), r"nan at index \[1, 1\]"),
        (np.ones((2, 2), complex), "real numbers"),
        (np.ones((2, 2), object), "pickled"),
    ],
)
def test_a_bad_npy_is_refused_with_the_cause(read, array, cause):
    with pytest.raises(InputError, match=cause):
        read(array, name="x.npy")


@pytest.mark.parametrize("length", [3, 40, 150])
def test_a_truncated_npy_is_named(read, tmp_path, length):
    np.save(tmp_path / "whole.npy", np.ones((9, 2)))
    with pytest.raises(InputError, match="truncated"):
        read((tmp_path / "whole.npy").read_bytes()[:length], name="x.npy")


def test_a_truncated_npz_is_refused(read):
    with pytest.raises(InputError, match="truncated"):
        read(b"PK\x03\x04", name="x.npz")


def test_more_values_than_the_limit_are_refused(read):
    with pytest.raises(InputError, match="16,777,218 values: the limit is 16,777,216"):
        read(np.zeros((2**23 + 1, 2), np.int8), name="x.npy")
