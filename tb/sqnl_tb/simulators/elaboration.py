"""Which generate blocks a set of configurations builds. No line coverage sees a block that none of them does."""

import re
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from sqnl_tb.files import build_dir
from sqnl_tb.job import Job
from sqnl_tb.simulators import fixture, icarus


def generate_hits(jobs: Sequence[Job]) -> Counter[str]:
    """How often Icarus builds each named block of the jobs' files, but those that refuse a parameter."""
    sources = list(dict.fromkeys(path for job in jobs for path in job.sources))
    hits = Counter[str]()
    for path in sources:
        names = re.findall(r"\bbegin\s*:\s*(g_(?!bad|illegal)\w+)", path.read_text(encoding="utf-8"))
        for name in names:
            hits[f"{path.name} {name}"] = 0
    with tempfile.TemporaryDirectory(dir=build_dir("runs")) as name:
        holder = Path(name) / "fixture.v"
        holder.write_text(fixture.verilog(jobs), encoding="utf-8")
        compiled = icarus.compile_to(Path(name), [*sources, holder], [fixture.TOP], ["-g2005"]).read_text("utf-8")
    # Icarus's output has a line for each scope, with the number of its file, and ends with the list of the files.
    files = re.findall(r'"(.*)";', compiled.rpartition(":file_names")[2])
    for block, file in re.findall(r'\.scope generate, "(\w+)\S*" "\S*" (\d+) ', compiled):
        if (point := f"{Path(files[int(file)]).name} {block}") in hits:
            hits[point] += 1
    return hits
