"""A user's sequences, from .npy or CSV, as real arrays of shape (steps, inputs)."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.files import check_size
from sqnl.networks.reals import finite
from sqnl_flow.sequences import counters, csv_file
from sqnl_flow.sequences.arrays import read_npy
from sqnl_flow.sequences.csv_file import CsvOptions as CsvOptions
from sqnl_flow.sequences.csv_file import Found, TooLong

MAX_VALUES = 1 << 24  # of a run's inputs, and of any layer's outputs


@dataclass(frozen=True)
class Samples:
    sequences: list[Reals]
    names: list[str]  # of the inputs, if a file gave them all
    notes: list[str]  # on how the files were read
    warnings: list[str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("CSV files")
    group.add_argument("--columns", help="the inputs in order, by name or by number from 1: ax,ay,az or 2-4")
    group.add_argument(
        "--sequence-column", help="what tells sequences apart, or none (default: a column named sequence)"
    )
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark (default: detected)")
    group.add_argument("--header", choices=("yes", "no"), help="whether a row names the columns (default: detected)")


def options(args: argparse.Namespace) -> CsvOptions:
    header = None if args.header is None else args.header == "yes"
    return CsvOptions(args.columns, args.sequence_column, args.decimal, header)


def check_count(values: int, what: str) -> None:
    if values > MAX_VALUES:
        raise InputError(f"{what} {values:,} values: the limit is {MAX_VALUES:,}, so split the sequences over runs")


def _from_npy(path: Path, inputs: int, chosen: CsvOptions, room: int) -> Found:
    if chosen.columns or chosen.sequence_column:
        raise InputError(f"--columns and --sequence-column are for CSV files, not for {path}")
    array = read_npy(path)
    shape = array.shape
    if inputs == 1 and array.ndim == 1:
        array = array[:, None]
    if array.ndim not in (2, 3) or array.shape[-1] != inputs or not array.size:
        raise InputError(f"{path} has shape {shape}, not (steps, {inputs}) or (sequences, steps, {inputs})")
    check_count(array.size, f"{path} holds")
    if array.size // inputs > room:
        raise TooLong
    values, steps = finite(str(path), array).reshape(-1, inputs), array.shape[-2]
    return Found(values, np.full(len(values) // steps, steps), [""] * inputs, [str(at + 1) for at in range(inputs)])


def _from_file(path: Path, inputs: int, chosen: CsvOptions, names: Sequence[str], room: int) -> Found:
    check_size(path)
    if path.suffix.lower() == ".npz":
        raise InputError(f"{path} may hold many arrays: save the sequences alone with numpy.save, as .npy")
    if path.suffix.lower() == ".npy":
        return _from_npy(path, inputs, chosen, room)
    try:
        return csv_file.read(path, inputs, chosen, names=names, room=room)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error


def load(
    paths: Sequence[Path], inputs: int, chosen: CsvOptions, *, names: Sequence[str] = (), widest: int = 1
) -> Samples:
    """Every sequence of every file in order.

    Columns are matched to `names`, unless some were chosen, or else to the first file that names them all.
    `widest` is the most values that a layer gives a step, so that too long a file is refused before it is read.
    """
    sequences, notes, warnings = list[Reals](), list[str](), list[str]()
    known, width = [] if chosen.columns else list(names), max(inputs, widest)
    room = limit = MAX_VALUES // width
    for path in paths:
        try:
            found = _from_file(path, inputs, chosen, known, room)
        except TooLong:
            raise InputError(
                f"{path} takes the run past {limit:,} steps of {width:,} values: "
                f"the limit is {MAX_VALUES:,} values, so split the sequences over runs"
            ) from None
        room -= len(found.values)
        known = known or (found.names if all(found.names) else [])
        sequences += [found.values[start:stop] for start, stop in pairwise([0, *np.cumsum(found.lengths).tolist()])]
        notes += [f"{path}: {note}" for note in found.notes]
        warnings += [f"{path}: {warning}" for warning in found.warnings]
        if suspects := counters.find(found.values, found.lengths, found.names):
            listed = ", ".join(found.titles[at] for at in suspects[:3]) + (", ..." if suspects[3:] else "")
            cure = "remove it" if path.suffix.lower() == ".npy" else "choose the inputs with --columns"
            warnings.append(
                f"{path}: column {listed} looks like a time or an index, but is fed in as an input: "
                f"unless the model was trained on it, {cure}"
            )
    return Samples(sequences, known, notes, warnings)


def read(
    paths: Sequence[Path], inputs: int, chosen: CsvOptions, *, names: Sequence[str] = (), widest: int = 1
) -> tuple[list[Reals], list[str]]:
    """The sequences and the notes that `load` gives. Its warnings are printed."""
    samples = load(paths, inputs, chosen, names=names, widest=widest)
    for warning in samples.warnings:
        print(f"warning: {warning}")
    return samples.sequences, samples.notes
