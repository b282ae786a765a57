"""NumPy's .npy and .npz files, read without ever unpickling."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sqnl.errors import InputError
from sqnl.files import MAX_FILE_BYTES, check_size

_DAMAGE = (ValueError, EOFError, SyntaxError, TokenError, MemoryError, OverflowError, zipfile.BadZipFile, zlib.error)


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        if "object" in str(error).lower():  # as in NumPy's "Object arrays cannot be loaded"
            advice = "save plain numeric arrays"
            raise InputError(f"{path} holds pickled Python objects, which sqnl never loads: {advice}") from error
        raise InputError(f"{path} is truncated or is not a NumPy file: {error}") from error


def read_npy(path: Path) -> NDArray[Any]:
    """Return the array in a .npy file. Raises InputError if it is missing, damaged, pickled or too large."""
    check_size(path)
    with _naming_damage(path), path.open("rb") as file:
        return np.lib.format.read_array(file, allow_pickle=False)


def read_npz(path: Path) -> dict[str, NDArray[Any]]:
    """Return the arrays in a .npz file, by name. Raises InputError as `read_npy` does."""
    check_size(path)
    arrays = {}
    with _naming_damage(path), zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_FILE_BYTES:
            raise InputError(f"{path} unpacks to {size:,} bytes: the limit is {MAX_FILE_BYTES >> 20} MiB")
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
    return arrays
