"""What the README and the docs show."""

import re

from support import REPO

PAGES = [REPO / "README.md", *sorted((REPO / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (REPO / page).read_text(), re.DOTALL)


def commands(page):
    """The lines of its `sh` blocks and its indented commands, in order, without their comments."""
    found = re.findall(r"(?ms)^```sh\n(.*?)^```|^    ((?:make|sqnl) [^\n]*)", (REPO / page).read_text())
    return [line.partition(" #")[0].strip() for block, single in found for line in (block or single).splitlines()]


def printed(page):
    """The lines that its `text` blocks show a command to print, without the `...` that stand for more."""
    lines = [line for block in blocks(page, "text") for line in block.splitlines()]
    return [line.removesuffix(" ...") for line in lines if line != "..."]
