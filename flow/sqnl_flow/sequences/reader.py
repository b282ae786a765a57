"""A user's sequences, from NumPy, sound or CSV files, as real arrays of shape (steps, inputs)."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.files import check_size
from sqnl_compiler.shapes import LAYOUTS, InputShape
from sqnl_flow.sequences import arrays, audio, counters, csv_file, kinds
from sqnl_flow.sequences.arrays import MAX_VALUES
from sqnl_flow.sequences.csv_file import CsvOptions as CsvOptions
from sqnl_flow.sequences.csv_file import Found, TooLong

KINDS = ".npy, .npz, .wav or CSV files, or folders of them"
_FILES_NOTED = 3  # a remark on more files than this is given once


@dataclass(frozen=True)
class Samples:
    sequences: list[Reals]
    names: list[str]  # of the inputs, if a file gave them all
    notes: list[str]  # on how the files were read
    warnings: list[str]
    own_layout: bool = False  # an array was in the model's own shape


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("NumPy files")
    group.add_argument("--array", metavar="NAME", help="which array of an .npz (default: the one that fits)")
    group.add_argument(
        "--layout",
        choices=LAYOUTS,
        help="the order of the axes: the model's own, or (sequences, steps, inputs) (default: by the shape)",
    )
    group = parser.add_argument_group("CSV files")
    group.add_argument("--columns", help="the inputs in order, by name or by number from 1: ax,ay,az or 2-4")
    group.add_argument(
        "--sequence-column", help="what tells sequences apart, or none (default: a column named sequence)"
    )
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark (default: detected)")
    group.add_argument("--header", choices=("yes", "no"), help="whether a row names the columns (default: detected)")


def options(args: argparse.Namespace) -> CsvOptions:
    header = None if args.header is None else args.header == "yes"
    return CsvOptions(args.columns, args.sequence_column, args.decimal, header, args.array, args.layout)


def _from_file(path: Path, shape: InputShape, chosen: CsvOptions, names: Sequence[str], room: int) -> Found:
    check_size(path)
    suffix = path.suffix.lower()
    if chosen.array and suffix != ".npz":
        raise InputError(f"--array is for .npz files, not for {path}")
    if suffix in arrays.SUFFIXES:
        if chosen.columns or chosen.sequence_column:
            raise InputError(f"--columns and --sequence-column are for CSV files, not for {path}")
        return arrays.read(path, shape, room, chosen.layout, chosen.array)
    try:
        if suffix in audio.SUFFIXES:
            return audio.read(path, shape.inputs, room, chosen.columns)
        kinds.refuse_other_formats(path)
        return csv_file.read(path, shape.inputs, chosen, names=names, room=room)
    except InputError as error:
        advice = ""
        if not shape.has_time and shape.own is not None and "the network takes" in str(error):
            advice = ". If the model takes a window of these steps at once, --hop N cuts the recording into windows"
        raise type(error)(f"{path}: {error}{advice}") from error


def _counter_warnings(path: Path, found: Found) -> list[str]:
    if path.suffix.lower() in audio.SUFFIXES or not (
        suspects := counters.find(found.values, found.lengths, found.names)
    ):
        return []
    listed = ", ".join(found.titles[at] for at in suspects[:3]) + (", ..." if suspects[3:] else "")
    cure = "remove it" if path.suffix.lower() in arrays.SUFFIXES else "choose the inputs with --columns"
    return [
        f"column {listed} looks like a time or an index, but is fed in as an input: "
        f"unless the model was trained on it, {cure}"
    ]


def _by_file(remarks: dict[str, list[Path]]) -> list[str]:
    """Each remark with its file. One that holds for many files is given once."""
    lines = []
    for remark, paths in remarks.items():
        if len(paths) > _FILES_NOTED:
            lines.append(f"{paths[0]} and {len(paths) - 1:,} more files: {remark}")
        else:
            lines += [f"{path}: {remark}" for path in paths]
    return lines


def load(
    paths: Sequence[Path], inputs: int | InputShape, chosen: CsvOptions, *, names: Sequence[str] = (), widest: int = 1
) -> Samples:
    """Every sequence of every file in order. A folder stands for the files below it. Raises InputError.

    `inputs` is the number of values in a step, or the model's whole input shape.
    Columns are matched to `names`, unless some were chosen, or else to the first file that names them all.
    `widest` is the most values that a layer gives a step, so that too long a file is refused before it is read.
    """
    shape = inputs if isinstance(inputs, InputShape) else InputShape(inputs)
    sequences: list[Reals] = []
    notes: dict[str, list[Path]] = defaultdict(list)
    warnings: dict[str, list[Path]] = defaultdict(list)
    known, own_layout = [] if chosen.columns else list(names), False
    width = max(shape.inputs, widest)
    room = limit = MAX_VALUES // width
    for path in kinds.expand(paths):
        try:
            found = _from_file(path, shape, chosen, known, room)
        except TooLong:
            raise InputError(
                f"{path} takes the run past {limit:,} steps of {width:,} values: "
                f"the limit is {MAX_VALUES:,} values, so split the sequences over runs"
            ) from None
        room -= len(found.values)
        known = known or (found.names if all(found.names) else [])
        own_layout = own_layout or found.own_layout
        sequences += np.split(found.values, np.cumsum(found.lengths)[:-1])
        for note in found.notes:
            notes[note].append(path)
        for warning in (*found.warnings, *_counter_warnings(path, found)):
            warnings[warning].append(path)
    return Samples(sequences, known, _by_file(notes), _by_file(warnings), own_layout)


def read(
    paths: Sequence[Path], inputs: int | InputShape, chosen: CsvOptions, *, names: Sequence[str] = (), widest: int = 1
) -> tuple[list[Reals], list[str]]:
    """The sequences and the notes that `load` gives. Its warnings are printed."""
    samples = load(paths, inputs, chosen, names=names, widest=widest)
    for warning in samples.warnings:
        print(f"warning: {warning}")
    return samples.sequences, samples.notes
