"""How many operands the shared tests drive into one configuration. A test that is not in the plan does not apply."""

from sqnl_tb import stimulus
from sqnl_tb.description import Config, Effort

# A test's length is set in cycles, so a slow core gets fewer operands.
CYCLES = {"brief": 1000, "quick": 400, "full": 1500}
COMBINATIONAL_FACTOR = 8  # a core with no clock has no stalls or resets to spend its time on

BRIEF_OPERANDS = (4, 120)  # the fewest and the most
LANES_THAT_HALVE = 16  # with so many lanes, a brief test has half the operands
FEWEST_OPERANDS = 4
FEWEST_IF_FAST = 150  # in a full test, on a core that takes at most FAST_PERIOD cycles
FAST_PERIOD = 100
SLOW_STEP = 1000  # cycles; a stateful core with longer time steps gets fewer of them
CORNERS = 60  # about how many operands the coverage bins ask for
OPERANDS_A_LEVEL = 12  # for each value of ALPHA=, C= or MODE=

EXHAUSTIVE_CYCLES = {"quick": 8_000, "full": 30_000}  # every operand is sent if that takes no longer
HEADLINE_OPERANDS = 100_000  # or if there are fewer than this, and the core is an activation at R=8 and N=8


def for_config(config: Config, effort: Effort, pins: stimulus.Pins) -> dict[str, int]:
    """For each kind of stimulus that suits the configuration, about how many operands it has."""
    core = config.core
    if core.plan:
        return core.plan(config, effort)
    if effort == "brief":
        return {"brief": _brief_count(config)}

    short = effort == "quick" or core.baseline  # a baseline is not handed to anyone
    count = _random_count(config, effort, short)
    levels = max(map(len, pins.values()), default=0)
    plan = {"corners": count + CORNERS, "random": count * core.effort + OPERANDS_A_LEVEL * levels}
    operands = stimulus.space(config, pins)
    if _exhaustive(config, effort, operands):
        plan["every_operand"] = operands
    if core.timing:
        plan["stalls"] = count
        plan["resets"] = count + 2 * min(config.latency, 64)
    if core.feedback:
        plan["feedback"] = _feedback_steps(config, short)
    return plan


def _brief_count(config: Config) -> int:
    if config.core.stateful:
        return 3 * config["INPUTS"]  # three time steps
    fewest, most = BRIEF_OPERANDS
    count = min(max(CYCLES["brief"] // config.period, fewest), most)
    return count // (1 + config.params.get("LANES", 1) // LANES_THAT_HALVE)


def _random_count(config: Config, effort: Effort, short: bool) -> int:
    cycles = CYCLES["quick" if short else "full"]
    if not config.core.timing:
        cycles *= COMBINATIONAL_FACTOR
    if config.core.stateful:
        steps = 8 if effort == "quick" or config.latency > SLOW_STEP else 24
        fewest = steps * config["INPUTS"]
    elif short or config.period > FAST_PERIOD:
        fewest = FEWEST_OPERANDS
    else:
        fewest = FEWEST_IF_FAST
    return max(cycles // config.period, fewest)


def _exhaustive(config: Config, effort: Effort, operands: int) -> bool:
    if config.core.stateful:
        return False
    if operands * config.period <= EXHAUSTIVE_CYCLES[effort]:
        return True
    headline = config["R"] == 8 and config.params.get("N") == 8 and len(config.operands) <= 3
    return effort == "full" and headline and operands < HEADLINE_OPERANDS


def _feedback_steps(config: Config, short: bool) -> int:
    if short:
        return 40
    return 1000 if config["R"] == 8 else 100
