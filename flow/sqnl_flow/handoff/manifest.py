"""A bundle's manifest, and the rule for which folders a new bundle may replace."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sqnl.errors import InputError
from sqnl.export import stored
from sqnl_flow.reports import page
from sqnl_tb.description import Config

FORMAT, VERSION = "sqnl-handoff", 1
FILE = "manifest.json"


def export_origin(config: Config) -> dict[str, Any] | None:
    """Where a layer's weights came from, and what its user must know to feed it. None if they are from no export."""
    if not config.network:
        return None
    folder = Path(config.network[0])
    network = stored.load(folder)[0]
    return {
        "name": folder.name,
        "layer": config.layer,
        "layers": len(network.layers),
        "input_scale": network.input_scale,
        "notes": list(network.notes),
    }


def _checksums(folder: Path) -> dict[str, str]:
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path != folder / FILE)
    return {path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def write(folder: Path, config: Config, top: str, seed: int, network: Mapping[str, Any] | None) -> None:
    """Add the manifest to a bundle that has all its other files."""
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "module": config.core.module,
        "top": top,
        "parameters": dict(config.params),
        "network": network,
        "seed": seed,
        "commit": page.commit(),
        "tools": page.versions(),
        "sha256": _checksums(folder),
    }
    (folder / FILE).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def _listed_checksums(folder: Path) -> dict[str, str] | None:
    """The checksums in a folder's manifest, or None if it is not a bundle's."""
    try:
        manifest = json.loads((folder / FILE).read_text(encoding="utf-8"))
        is_bundle = (manifest["format"], manifest["version"]) == (FORMAT, VERSION)
        return dict(manifest["sha256"]) if is_bundle else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def check_replaceable(folder: Path) -> None:
    """Raises InputError unless `folder` is missing, empty, or an earlier bundle as it was written."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"OUT={folder} is a file, not a folder")
    if folder.resolve() == Path.cwd():
        raise InputError("a bundle replaces its whole folder, so OUT cannot be the current one")
    if not folder.exists() or not any(folder.iterdir()):
        return
    listed = _listed_checksums(folder)
    if listed is None:
        raise InputError(f"{folder} holds something other than a version {VERSION} bundle: give another OUT=")
    for name, checksum in _checksums(folder).items():
        if listed.get(name) != checksum:
            raise InputError(f"{folder / name} was added or changed since the handoff: move it, or give another OUT=")
