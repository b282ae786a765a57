"""Sequences from NumPy's .npy and .npz files, which are read without ever unpickling."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqnl.errors import InputError
from sqnl.networks.reals import finite
from sqnl_compiler.importers.numpy_files import read_npy, read_npz
from sqnl_compiler.shapes import InputShape
from sqnl_flow.sequences.csv_file import Found, TooLong

SUFFIXES = (".npy", ".npz")
MAX_VALUES = 1 << 24  # of a run's inputs, and of any layer's outputs
_UNNAMED = re.compile(r"arr_\d+")  # as numpy.savez(path, *sequences) names them


def check_count(values: int, what: str) -> None:
    if values > MAX_VALUES:
        raise InputError(f"{what} {values:,} values: the limit is {MAX_VALUES:,}, so split the sequences over runs")


def _chosen(path: Path, shape: InputShape, layout: str | None, name: str | None) -> dict[str, NDArray[Any]]:
    """The arrays of an .npz that hold the samples: the named one, the only one that fits, or a list of sequences."""
    arrays = read_npz(path)
    listed = ", ".join(f"{key!r} {array.shape}" for key, array in arrays.items()) or "none"
    if name is not None:
        if name not in arrays:
            raise InputError(f"{path} has no array {name!r}, only {listed}")
        return {name: arrays[name]}
    fitting = {key: array for key, array in arrays.items() if shape.arrange(array, layout)}
    if not fitting:
        raise InputError(f"no array in {path} has the shape {shape.accepted}: it holds {listed}")
    if len(fitting) > 1 and not all(map(_UNNAMED.fullmatch, arrays)):
        raise InputError(f"{path} holds {listed}: choose the samples with --array NAME")
    return fitting


def read(path: Path, shape: InputShape, room: int, layout: str | None, name: str | None) -> Found:
    """At most `room` steps, from an array in either layout. `name` chooses among those of an .npz."""
    notes, warnings = [], []
    if path.suffix.lower() == ".npz":
        chosen = _chosen(path, shape, layout, name)
        arrays = {f"{key!r} in {path}": array for key, array in chosen.items()}
        notes.append(f"read the array {next(iter(chosen))!r}" if len(chosen) == 1 else f"read {len(chosen)} arrays")
    else:
        arrays = {str(path): read_npy(path)}

    rows, lengths, own = [], [], False
    for title, array in arrays.items():
        if (found := shape.arrange(array, layout)) is None:
            raise InputError(f"{title} has shape {array.shape}, not {shape.accepted}")
        check_count(array.size, f"{title} holds")
        if (room := room - array.size // shape.inputs) < 0:
            raise TooLong
        count, steps, _ = found.sequences.shape
        finite(title, array)  # so that a fault is named by its index in the user's own array
        rows.append(found.sequences.reshape(-1, shape.inputs).astype(np.float64))
        lengths += [steps] * count
        own = own or found.own
        if found.doubt:
            warnings.append(found.doubt)
        elif found.own:
            notes.append(f"{array.shape} is the model's own shape, and was read as {found.sequences.shape}")
    titles = [str(column + 1) for column in range(shape.inputs)]
    return Found(np.concatenate(rows), np.array(lengths), [""] * shape.inputs, titles, notes, warnings, own)
