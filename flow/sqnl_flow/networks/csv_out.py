"""The CSV file that `sqnl run` writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sqnl.errors import InputError
from sqnl.export.network import Network
from sqnl.networks.compiled import Compiled
from sqnl.params import Ints

_HEADERS = ("sequence,step,h0", "sequence,step,y0")
_BLOCK = 1 << 18  # values that become text at once


@dataclass(frozen=True, eq=False)
class Table:
    """Each field has a row for each output."""

    sequences: Ints
    steps: Ints
    words: Ints


def check_path(out: Path, sources: Sequence[Path]) -> None:
    """Only an earlier output is overwritten."""
    if out.suffix.lower() != ".csv":
        raise InputError(f"the outputs are CSV, so {out} must end in .csv")
    if not out.exists():
        return
    if not out.is_file() or any(source.exists() and out.samefile(source) for source in sources):
        raise InputError(f"{out} is an input or is not a file: choose another --out")
    with out.open(encoding="utf-8", errors="replace") as file:
        if file.read(len(_HEADERS[0])) not in ("", *_HEADERS):
            raise InputError(f"{out} is not the output of an earlier run and was left alone: choose another --out")


def _cells(network: Network | Compiled, words: Ints, integers: bool) -> list[list[str]]:
    """Printing a real is slow, and words repeat, so each value is printed once."""
    low, columns = int(words.min()), words.shape[1]
    levels = np.arange(low, words.max() + 1)
    ends = network.decode(np.array([[0], [1]]).repeat(columns, axis=1))
    if (integers or (ends == ends[:, :1]).all()) and len(levels) * columns <= words.size:  # one table serves them all
        values = levels if integers else network.decode(levels[:, None].repeat(columns, axis=1))[:, 0]
        at = words - low
    else:
        values, at = np.unique(words if integers else network.decode(words), return_inverse=True)
    cells: list[list[str]] = np.array(list(map(str, values.tolist())), object)[at.reshape(words.shape)].tolist()
    return cells


def text(network: Network | Compiled, table: Table, integers: bool) -> str:
    """The whole file, with words if `integers` and otherwise with real numbers."""
    sequence, step, words = table.sequences, table.steps, table.words
    letter, size = "y" if isinstance(network, Compiled) else "h", max(1, _BLOCK // words.shape[1])
    parts = ["sequence,step," + ",".join(f"{letter}{column}" for column in range(words.shape[1])) + "\n"]
    for block in (slice(start, start + size) for start in range(0, len(words), size)):
        rows = zip(sequence[block].tolist(), step[block].tolist(), _cells(network, words[block], integers), strict=True)
        parts.append("".join([f"{index},{at},{','.join(cells)}\n" for index, at, cells in rows]))
    return "".join(parts)
