"""`sqnl fit`: a table of points becomes the constants of sqnl_shaped and sqnl.shaped."""

import argparse
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from sqnl.curves import Curve, fitting, stored
from sqnl.curves.points import Points
from sqnl.curves.terms import check_width, operands
from sqnl.cycle import shaped as shaped_timing
from sqnl.errors import InputError
from sqnl.params import unit
from sqnl_flow.sequences import reader
from sqnl_flow.sequences.csv_file import CsvOptions
from sqnl_tb.files import build_dir, write_text

_HEADING = "// Written by `sqnl fit`."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("points", type=Path, help="a CSV or .npy file: rows of x and y, as real numbers from -4 to 4")
    parser.add_argument("--R", type=int, default=8, help="word width, 6 to 16 (default: %(default)s)")
    parser.add_argument("--out", type=Path, help="a .json file, or a folder for it (default: sim_build/fit)")
    parser.add_argument("--smooth", action="store_true", help="join the points by cubics, not by straight lines")
    group = parser.add_argument_group("CSV files")
    group.add_argument("--columns", help="x and y, by name or by number from 1")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark (default: detected)")
    group.add_argument("--header", choices=("yes", "no"), help="whether a row names the columns (default: detected)")
    parser.set_defaults(sequence_column=None, array=None, layout=None)


def _read(path: Path, options: CsvOptions) -> tuple[Points, list[str]]:
    """Columns that are named x and y are those, wherever they stand."""
    found = None
    if options.columns is None:
        with suppress(InputError):
            found = reader.load([path], 2, replace(options, columns="x,y"))
    try:
        found = found or reader.load([path], 2, options)
    except InputError as error:
        raise InputError(str(error).replace("the network takes 2 inputs a step", "a point has 2")) from None
    remarks = [f"note: {note.replace(', as one sequence', ' as x and y')}" for note in found.notes]
    remarks += [f"warning: {text}" for text in found.warnings if "a time or an index" not in text]  # as x should
    try:
        return Points(np.concatenate(found.sequences)), remarks
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _check_replaceable(json: Path, verilog: Path) -> None:
    try:
        if json.exists():
            stored.load(json)
        if verilog.exists() and not (verilog.is_file() and verilog.read_bytes().startswith(_HEADING.encode())):
            raise InputError(f"{verilog} is not from `sqnl fit`")
    except InputError as error:
        raise InputError(f"{error}. It is left as it is: give another --out") from None


def _include(curve: Curve, name: str) -> str:
    return (
        f"{_HEADING} Include it in a module, and then:\n"
        f"//   sqnl_shaped #(.R({curve.R}), .CURVE(8), .CONSTANTS({name})) curve (...);\n"
        f"localparam [{stored.WORD_BITS - 1}:0] {name} = {stored.as_verilog(curve, '    ')};\n"
    )


def _remarks(points: Points, R: int, smooth: bool) -> Iterator[str]:
    """Where the curve that is fitted may not be the one that was meant."""
    Q = unit(R)
    x, (first, last) = operands(R) / Q, points.x[[0, -1]]
    if first > x[0] or last < x[-1]:
        yield f"note: x runs from {first:g} to {last:g}; from there to -4 and 4 the curve is taken as level"
    if first < -4 or last > 4:
        yield f"note: x runs from {first:g} to {last:g}, but the operands only from -4 to 4"
    if (peak := np.abs(points.straight(x)).max()) > 4 + 1 / Q:
        yield f"warning: y reaches a size of {peak:.4g}, but the results saturate at 4. The errors allow for that"
    if not smooth and (gap := Q * np.abs(points.smooth(x).clip(-4, 4) - points.straight(x).clip(-4, 4)).max()) > 0.25:
        yield (
            f"note: the points are joined by straight lines, and a smooth curve through them is up to {gap:.2f} LSB "
            "away. If that one is meant, give more points or --smooth"
        )


def run(args: argparse.Namespace) -> int:
    R, out = check_width(args.R), args.out or build_dir("fit")
    json = out if out.suffix.lower() == ".json" else out / f"{args.points.stem}.json"
    verilog = json.with_suffix(".vh")
    _check_replaceable(json, verilog)
    points, notes = _read(args.points, reader.options(args))
    function = points.smooth if args.smooth else points.straight
    curve = fitting.fit(function, R)
    error, Q = fitting.errors(curve.table, function, R), unit(R)
    name = "CURVE_" + re.sub(r"[^A-Z0-9]", "_", json.stem.upper())
    write_text(json, stored.as_json(curve))
    write_text(verilog, _include(curve, name))

    for line in (*notes, *_remarks(points, R, args.smooth)):
        print(line)
    print(f"R={R}: {len(curve.terms)} terms, {shaped_timing.steps(curve)} clocks a result on the counter")
    print(f"error over every operand: worst {error.worst:.2f} LSB at x = {error.at / Q:g}, RMS {error.rms:.2f} LSB")
    if error.worst > 1:
        print(f"warning: that is over 1 LSB (1/{Q}). A jump, a corner or noise is hard to follow; a lower R asks less")
    print(f"wrote {json} for sqnl.curves.load, and {verilog} with the Verilog's {name}")
    return 0
