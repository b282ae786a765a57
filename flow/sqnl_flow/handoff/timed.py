"""The handoff's verdict on a part: the design must fit, and run at the clock that was asked for."""

import shutil
from pathlib import Path

from sqnl_flow.eda import harness, placement
from sqnl_flow.eda.parts import Part
from sqnl_flow.eda.placement import DoesNotFitError, Placement, Top, UnroutedError
from sqnl_tb.description import Config
from sqnl_tb.outcome import Outcome

SEEDS = range(1, 9)
TRIES = 3  # placements that are routed
NEAR = 0.9  # of the clock: a placement that is slower than this will not be saved by another seed
FOLDER = "timing"


def best(top: Top, part: Part, mhz: float, pins: str | None = None) -> Placement:
    """The first placement that meets `mhz`, or else the fastest that was tried."""
    tried: list[Placement] = []
    for seed in SEEDS:
        try:
            tried.append(placement.place(top, part, seed, mhz, pins))
        except UnroutedError:  # on a MachXO2 or a Nexus, the clock of some placements has no route
            if seed == SEEDS[-1] and not tried:
                raise
            continue
        fastest = max(placed.mhz for placed in tried)
        is_near_miss = NEAR * mhz <= fastest < mhz
        if len(tried) == TRIES or not is_near_miss:
            break
    return max(tried, key=lambda placed: placed.mhz)


def judge(label: str, placed: Placement, mhz: float, setting: str) -> Outcome:
    """`setting` says what was placed, for the report."""
    data = {
        "part": placed.part.name,
        "chip": placed.part.title,
        "MHz asked": mhz,
        "Fmax": round(placed.mhz, 2),
        "method": f"{placed.method}; {setting}",
        "resources": {kind: {"used": n, "available": of} for kind, (n, of) in placed.resources.items()},
        "critical path": str(placed.critical),
        "nets": list(placed.critical.nets),
    }
    name = f"{label} on the {placed.part.title}"
    if placed.mhz >= mhz:
        return Outcome(name, True, f"{placed.mhz:.2f} MHz", data)
    path = f"the critical path takes {placed.critical}"
    where = f"through: {', '.join(placed.critical.nets)}\nlogs: {placed.folder}"
    return Outcome(name, False, f"it misses MHZ={mhz:g}: Fmax is {placed.mhz:.2f} MHz, as {path}\n{where}", data)


def summary(outcome: Outcome) -> str:
    """The resources, Fmax and critical path in an outcome of `judge`, one a line."""
    data = outcome.data
    used = ", ".join(f"{n['used']:,} of {n['available']:,} {kind}" for kind, n in data["resources"].items())
    lines = [f"{data['chip']}: {used}", f"Fmax {data['Fmax']:.2f} MHz: {data['method']}"]
    return "\n".join([*lines, f"Critical path: {data['critical path']}"])


def keep_logs(placed: Placement, bundle: Path) -> None:
    """The top module and the analysers' own reports, for whoever doubts the figure."""
    (bundle / FOLDER).mkdir(exist_ok=True)
    for path in (*placed.folder.parent.glob(f"{harness.NAME}.v"), *placed.folder.rglob("*.log")):
        shutil.copyfile(path, bundle / FOLDER / path.name)


def _place(config: Config, part: Part, mhz: float) -> tuple[Top, Placement, str]:
    """What was placed, its best placement, and a note if its multipliers had to go to logic."""
    pins = harness.pins(part)
    # Only a core with memories has multipliers, and one that has its own DSP cells must keep them.
    infer_dsp = bool(config.core.memories) and part.dsp and not config.params.get("ICE40_DSP")
    top = harness.around(config, infer_dsp)
    try:
        return top, best(top, part, mhz, pins), ""
    except DoesNotFitError as error:
        if not infer_dsp or not error.short.keys() & {"DSPs", "9-bit multipliers"}:
            raise
        top = harness.around(config)
        try:
            return top, best(top, part, mhz, pins), "; its multipliers are in logic, as DSPs ran out"
        except DoesNotFitError as again:
            raise DoesNotFitError(part, {**error.short, **again.short}) from None


def check(config: Config, part: Part, mhz: float, bundle: Path) -> list[Outcome]:
    """Place one core, with a register on every port."""
    added = f"with a register on every port (at most {harness.registers(config)} more flip-flops)"
    try:
        top, placed, note = _place(config, part, mhz)
    except DoesNotFitError as error:
        return [Outcome(f"{config.label} on the {part.title}", False, f"{error}\ncounted {added}")]
    outcome = judge(config.label, placed, mhz, added + note)
    outcome.data["synthesis"] = placement.synth_commands(top, part)
    print(f"{'ok' if outcome.passed else 'FAIL'} {outcome.name}: {placed.mhz:.2f} MHz", flush=True)
    keep_logs(placed, bundle)
    return [outcome]
