"""NumPy's .npy and .npz files, read without ever unpickling."""

import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqnl.errors import InputError
from sqnl.files import MAX_FILE_BYTES, check_size

_DAMAGE = (ValueError, EOFError, SyntaxError, TokenError, MemoryError, OverflowError, zipfile.BadZipFile, zlib.error)


def _unreadable(name: str, error: Exception) -> InputError:
    if "object" in str(error).lower():
        return InputError(f"{name} holds pickled Python objects, which sqnl never loads: save plain numeric arrays")
    return InputError(f"{name} is truncated or is not a NumPy file: {error}")


def read_npy(path: Path) -> NDArray[Any]:
    check_size(path)
    try:
        with path.open("rb") as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    except _DAMAGE as error:
        raise _unreadable(str(path), error) from error


def read_npz(path: Path) -> dict[str, NDArray[Any]]:
    check_size(path)
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if (size := sum(member.file_size for member in members)) <= MAX_FILE_BYTES:
                for member in members:
                    with archive.open(member) as file:
                        arrays[member.filename.removesuffix(".npy")] = np.lib.format.read_array(
                            file, allow_pickle=False
                        )
    except _DAMAGE as error:
        raise _unreadable(str(path), error) from error
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path} unpacks to {size:,} bytes: the limit is {MAX_FILE_BYTES >> 20} MiB")
    return arrays
