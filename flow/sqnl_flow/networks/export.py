"""Writing an export's folder."""

from pathlib import Path

from sqnl.export import stored
from sqnl.export.network import Network
from sqnl.networks import folders

PARALLEL = 4


def save(network: Network, folder: Path | str, *, parallel: int = PARALLEL) -> None:
    """Write an export, whole or not at all. It replaces only an empty folder or an earlier network."""
    folders.write(Path(folder), stored.render(network, parallel))
