"""What the two stored forms share: a folder of text files, and a manifest with a checksum of each and of itself."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sqnl import files
from sqnl.errors import InputError
from sqnl.files import check_size

EXPORT, COMPILED = "sqnl-network", "sqnl-compiled"
_WRITERS = {EXPORT: "`sqnl export`", COMPILED: "`sqnl compile`"}
_NEWEST = {EXPORT: 1, COMPILED: 2}  # every version up to these is read
MANIFEST = "manifest.json"


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _own_sha256(content: dict[str, Any]) -> str:
    return sha256(json.dumps({key: value for key, value in content.items() if key != "sha256"}, sort_keys=True))


def entry(name: str, text: str) -> dict[str, str]:
    """How a manifest lists a file."""
    return {"name": name, "sha256": sha256(text)}


def sealed(content: dict[str, Any]) -> str:
    """The text of a manifest."""
    return json.dumps(content | {"sha256": _own_sha256(content)}, indent=2) + "\n"


def read_text(path: Path) -> str:
    """Any line ends are read as \\n, so that a checkout on Windows keeps its checksums."""
    check_size(path)
    return path.read_text(encoding="utf-8-sig", errors="replace")


def _parsed(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.exists():
        raise InputError(f"{folder} has no {MANIFEST}: give a folder that {' or '.join(_WRITERS.values())} wrote")
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is truncated or is not JSON: {error}") from error
    if isinstance(content, dict) and content.get("format") == "sqnl-handoff":
        raise InputError(f"{folder} is a handoff bundle: give the folder that it was made from")
    if not isinstance(content, dict) or content.get("format") not in tuple(_WRITERS):
        raise InputError(f"{path} is not the manifest of an sqnl network")
    return content


def is_compiled(folder: Path | str) -> bool:
    """Whether `sqnl compile` wrote the folder, and not `sqnl export`. Any other is refused."""
    return bool(_parsed(Path(folder))["format"] == COMPILED)


def manifest(folder: Path, form: str | None = None, version: int | None = None) -> dict[str, Any]:
    """The checked manifest of a folder of this form, or of either. Its version may be any up to `version`."""
    content, path = _parsed(folder), folder / MANIFEST
    if form and content["format"] != form:
        raise InputError(f"{_WRITERS[content['format']]} wrote {folder}: here a folder from {_WRITERS[form]} is needed")
    known = range(1, (version or _NEWEST[content["format"]]) + 1)
    if content.get("version") not in known:
        versions = " and ".join(f"version {number}" for number in known)
        raise InputError(f"{path} has format version {content.get('version')!r}; this sqnl reads {versions}")
    if content.get("sha256") != _own_sha256(content):
        raise InputError(f"{path} does not match its checksum: it was changed after it was written")
    return content


def malformed(folder: Path, error: Exception) -> InputError:
    return InputError(f"{folder / MANIFEST} has a missing or malformed entry: {error}")


def file_names(folder: Path) -> set[str]:
    """The files that the network in `folder` consists of."""
    content = manifest(folder)
    try:
        holders = [content, *content["layers"]]
        return {MANIFEST} | {listed["name"] for holder in holders for listed in holder.get("files", {}).values()}
    except (KeyError, TypeError, AttributeError) as error:
        raise malformed(folder, error) from error


def check_replaceable(folder: Path) -> None:
    """A network replaces only an empty folder, or an earlier network with nothing added to it."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    if folder.is_dir() and (present := {path.name for path in folder.iterdir()}):
        try:
            foreign = sorted(present - file_names(folder))
        except InputError as error:
            cause = error if MANIFEST in present else "it is not an earlier export or compiled model"
            raise InputError(f"{folder} is not empty and was left alone: {cause}. Choose another folder") from error
        if foreign:
            raise InputError(f"{folder} was left alone: {foreign[0]!r} in it is not sqnl's. Choose another folder")
    if folder.resolve() == Path.cwd():
        raise InputError("a network replaces its whole folder, so it cannot go in the current one")


def write(folder: Path, texts: Mapping[str, str]) -> None:
    """Write the files whole or not at all."""
    check_replaceable(folder)
    with files.replacing(folder) as draft:
        for name, text in texts.items():
            files.write_text(draft / name, text)
