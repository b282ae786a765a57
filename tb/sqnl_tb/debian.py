"""Unpacking the distribution's packages without root, for the tools that PyPI does not have."""

import os
import platform
import shutil
from contextlib import suppress
from pathlib import Path

from sqnl.errors import ToolError
from sqnl_tb import tools
from sqnl_tb.files import ROOT, build_dir


def available() -> bool:
    return bool(shutil.which("apt-get") and shutil.which("dpkg"))


def _download_any(names: list[str], apt: list[str], folder: Path) -> None:
    """Download the first of these packages that the distribution has."""
    *earlier, last = names
    for name in earlier:
        with suppress(ToolError):
            tools.run([*apt, "download", name], folder)
            return
    tools.run([*apt, "download", last], folder)


def unpack(*packages: str) -> Path:
    """The root of a tree that holds these packages, but not what they depend on. Downloads them once.

    A package whose name differs between releases is given as Debian writes alternatives: "old|new".
    """
    if not available():
        raise ToolError(f"{packages[0]} is not installed, and only Debian and Ubuntu get it unpacked for them")

    def download(folder: Path) -> None:
        print(f"{packages[0]} is not installed: unpacking the distribution's package", flush=True)
        for part in ("lists/partial", "cache/archives/partial"):  # kept in the folder, so nothing needs root
            (folder / part).mkdir(parents=True)
        apt = ["apt-get", "-o", f"Dir::State::lists={folder}/lists", "-o", f"Dir::Cache={folder}/cache"]
        updated = tools.run([*apt, "update"], folder, check=False)  # one broken source must not hide a working one
        try:
            for package in packages:
                _download_any(package.split("|"), apt, folder)
        except ToolError as error:
            complaints = [f"apt-get update said: {line}" for line in updated.splitlines() if line[:2] in ("E:", "W:")]
            raise ToolError("\n".join([str(error), *complaints[:3]])) from None
        for archive in sorted(folder.glob("*.deb")):
            tools.run(["dpkg", "-x", archive, "root"], folder)
            archive.unlink()
        for part in ("lists", "cache"):
            shutil.rmtree(folder / part)

    beside = ROOT / ".tools"  # where make puts them
    home = Path(os.environ.get("SQNL_TOOLS") or (beside if beside.is_dir() else build_dir("tools"))).resolve()
    names = "+".join(package.partition("|")[0] for package in packages)
    return tools.cached(home / f"{names}-{platform.machine()}", download) / "root"
