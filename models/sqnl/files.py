"""Checking a file before it is read, and writing output so that it is never half there."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqnl.errors import InputError

MAX_FILE_BYTES = 256 << 20


def check_size(path: Path) -> None:
    """Refuse what is not a file, is empty or is too large."""
    if not path.is_file():
        raise InputError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    if not (size := path.stat().st_size):
        raise InputError(f"{path} is empty")
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path} has {size:,} bytes: the limit is {MAX_FILE_BYTES >> 20} MiB")


@contextmanager
def _drafting(path: Path) -> Iterator[Path]:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    with _drafting(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_bytes(path: Path, data: bytes) -> None:
    """Write a binary file whole or not at all."""
    with _drafting(path) as draft:
        draft.write_bytes(data)


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield an empty draft folder, which takes the place of `folder` only if the block succeeds.

    The caller must first make sure that an existing `folder` is its own to replace.
    """
    folder = folder.resolve()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    folder.parent.mkdir(parents=True, exist_ok=True)
    work = Path(tempfile.mkdtemp(prefix=f".{folder.name}.", dir=folder.parent))
    draft, earlier = work / "draft", work / "earlier"
    draft.mkdir()
    try:
        yield draft
        if folder.exists():
            folder.rename(earlier)
        draft.rename(folder)
    finally:
        if earlier.exists() and not folder.exists():
            earlier.rename(folder)
        shutil.rmtree(work)
