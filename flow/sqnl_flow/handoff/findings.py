"""What a bundle's recipient must be told: whether it was timed, how to build it for that part, and what is unproved."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sqnl_flow.checks import proofs
from sqnl_flow.eda import harness, parts
from sqnl_flow.handoff import bundle, timed
from sqnl_flow.reports.page import Dossier

_UNTIMED = "Not timed: no PART= was given, so timing was not checked against the clock constraint"
_BUILDING = """
`timing/` has the logs, and the top module that was timed. To build for the same part, with a pin file of your own:

    yosys {script}
    {nextpnr} {options} --json top.json --freq {mhz:g} {pins}PINS
"""


def text(dossier: Dossier) -> str:
    """The timing, and what was and was not proved: one finding a line."""
    lines = [timed.summary(outcome) for outcome in dossier.parts.get("timing", ())] or [_UNTIMED]
    for proof in dossier.parts.get("proofs", ()):
        if proof.unproved:
            lines.append(f"Not proved ({proof.detail}), so resting on simulation: {proof.name}")
        elif proof.data.get("result") == proofs.UNBOUNDED:
            lines.append(f"Proved by induction: {proof.name}")
    return "\n".join(lines)


def _write_script(folder: Path, top: str, placed: Mapping[str, Any]) -> str:
    """The synthesis that was timed, for the bundle's own top module. Returns how to use it."""
    part = parts.find(placed["part"])
    design = (folder / "files.f").read_text(encoding="utf-8").split()
    synthesis = [command.replace(harness.NAME, top) for command in placed["synthesis"]]
    script = f"{part.name}.ys"
    (folder / script).write_text(bundle.yosys_script(design, synthesis), encoding="utf-8")
    return _BUILDING.format(
        script=script,
        nextpnr=part.family.nextpnr.removeprefix("yowasp-"),
        options=" ".join(part.options),
        mhz=placed["MHz asked"],
        pins=part.family.pins,
    )


def add_to_bundle(folder: Path, top: str, dossier: Dossier) -> None:
    """End the README with the findings. If the design was timed, add the script that builds the module `top` so."""
    items = "".join(f"- {line}\n" for line in text(dossier).splitlines())
    building = "".join(_write_script(folder, top, outcome.data) for outcome in dossier.parts.get("timing", ()))
    with (folder / "README.md").open("a", encoding="utf-8") as readme:
        readme.write(f"\n## What the checks found\n\n{items}{building}")
