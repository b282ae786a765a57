"""Writes the released curves' constants into the Verilog, from models/sqnl/curves/published.py.

With --fit it first fits any curve and width that the list lacks. A released entry is never fitted again.
"""

import argparse
import dataclasses
import re
import textwrap
from pathlib import Path

import numpy as np

from sqnl.curves import NAMES, REAL, WIDTHS, Curve, fitting, published, search, stored
from sqnl.cycle.shaped import steps

PYTHON = Path(published.__file__)
VERILOG = Path(__file__).parents[1] / "rtl" / "sqnl_shaped_datapath.v"
KEYS = [(name, R) for name in NAMES if name != "sigmoid" for R in WIDTHS]


def fit(name: str, R: int) -> Curve:
    """tanh is also the sigmoid, in whose tails long memories live. It spends 2^(R/2) terms, and cares most there."""
    if name != "tanh":
        return fitting.fit(REAL[name], R)
    for price in np.geomspace(0.01, 1, 40):
        goal = fitting.goal(REAL[name], R, price, limit=0.85)
        goal = dataclasses.replace(goal, care=goal.care + np.linspace(-4, 4, len(goal.care)).clip(0, 2), halved=True)
        curve = search.search(goal, fitting.usual_grid(R), fitting.usual_grid(R) + 3)
        if curve and steps(curve) <= 2 ** (R / 2):
            return curve
    raise RuntimeError(f"tanh at R={R} takes too many terms")


def python(words: dict[tuple[str, int], str]) -> str:
    lines = [f'"""{published.__doc__}"""', "", "WORDS = {"]
    for (name, R), digits in words.items():
        lines += [f'    ("{name}", {R}): """', *(f"        {part}" for part in textwrap.wrap(digits, 100)), '    """,']
    return "\n".join([*lines, "}", ""])


def verilog(words: dict[tuple[str, int], str]) -> str:
    """The text of VERILOG with these constants."""
    lines = []
    for (name, R), digits in words.items():
        word = stored.as_verilog(stored.unpack(int(digits, 16)), " " * 10)
        lines.append(f"      /* {name}, R={R} */ {100 * NAMES.index(name) + R}: published = {word};\n")
    text = VERILOG.read_text(encoding="utf-8")
    return re.sub(r"(?s)(?<=from here\n).*(?=      // to here)", "".join(lines), text)


def released() -> dict[tuple[str, int], str]:
    return {key: "".join(digits.split()) for key, digits in published.WORDS.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true", help="fit what the list lacks")
    words = released()
    if parser.parse_args().fit:
        words = {key: words.get(key) or f"{stored.pack(fit(*key)):x}" for key in KEYS}
        PYTHON.write_text(python(words), encoding="utf-8")
    VERILOG.write_text(verilog(words), encoding="utf-8")


if __name__ == "__main__":
    main()
