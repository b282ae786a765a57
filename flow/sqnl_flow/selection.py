"""From options as people type them (R=6,8 N=2..16 C=all) to configurations."""

import argparse
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod

from sqnl.errors import InputError
from sqnl.functions import MODES
from sqnl.params import R_MAX, R_MIN, check_range, unit
from sqnl_flow import parameters
from sqnl_flow.parameters import CONFINERS, PARAMETERS
from sqnl_flow.parameters import parse_values as parse_values
from sqnl_tb import registry
from sqnl_tb.description import Config, Core, Params
from sqnl_tb.job import SIMULATORS
from sqnl_tb.regression import in_variants
from sqnl_tb.regression import settings as regression_settings

MAX_GRID = 20_000
_ANY_R = 8  # for reading an option whose values do not depend on R


@dataclass(frozen=True)
class Point:
    """One configuration of a grid."""

    config: Config
    confine: dict[str, list[int]] = field(default_factory=dict)  # ALPHA, C or MODE: the values to drive
    brief: bool = False  # one of its core's `reach`

    @staticmethod
    def from_label(label: str) -> "Point":
        """The point behind a job's label, such as "gated R=4 N=8 C=0,4". Raises InputError if there is none."""
        name, *words = label.split()
        settings = dict(word.split("=", 1) for word in words if "=" in word)
        values = {option: parse_values(option, text, _ANY_R) for option, text in settings.items()}
        params = {option: found[0] for option, found in values.items() if option not in CONFINERS}
        confine = {option: found for option, found in values.items() if option in CONFINERS}
        return Point(registry.find(name).config(**params), confine)


@dataclass
class Grid:
    points: list[Point] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # why each illegal combination is so


def add_options(parser: argparse.ArgumentParser, confiners: bool = False) -> None:
    """Add DUT= and every core's parameters; with `confiners`, also ALPHA=, C= and MODE=."""
    parser.add_argument("--dut", "--DUT", help=f"a core, or a list of them: {', '.join(registry.CORES)}")
    of_cores = parser.add_argument_group("parameters of the cores")
    of_baselines = parser.add_argument_group("parameters of the baselines")
    for name in (*PARAMETERS, *CONFINERS) if confiners else PARAMETERS:
        only_baselines = all(registry.CORES[core].baseline for core in parameters.owners(name))
        group = of_baselines if only_baselines else of_cores
        group.add_argument(f"--{name}", f"--{name.lower()}", dest=name, metavar="n", help=parameters.help_text(name))


def given(args: argparse.Namespace) -> dict[str, str]:
    """The parameters that the user set, and ALPHA, C and MODE, as they were typed."""
    options = {name: getattr(args, name, None) for name in (*PARAMETERS, *CONFINERS)}
    return {name: text for name, text in options.items() if text is not None}


def as_words(options: Mapping[str, str]) -> str:
    """Options as they would be typed."""
    return " ".join(f"{name}={text}" for name, text in options.items())


def whole_number(name: str, text: str, low: int, high: int) -> int:
    """The value of an option. Raises InputError unless it is an integer from `low` to `high`."""
    is_integer = re.fullmatch(r"-?[0-9]{1,18}", text.strip())
    return check_range(name, int(text) if is_integer else text, low, high)


def seed(text: str) -> int:
    """The value of SEED=."""
    return whole_number("SEED", text, 0, 2**32 - 1)


def mhz(text: str) -> float:
    """The value of MHZ=."""
    try:
        if 0.001 <= float(text) <= 10_000:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"MHZ={text} is not legal: use a number from 0.001 to 10000")


def simulator(text: str) -> str:
    """The value of SIM=."""
    if text not in SIMULATORS:
        raise InputError(f"SIM={text} is not a simulator: use {' or '.join(SIMULATORS)}")
    return text


def cores(text: str | None, default: Sequence[Core]) -> list[Core]:
    """The cores that DUT= names, each once, or `default` if it was not given."""
    if text is None:
        return list(default)
    return list(dict.fromkeys(registry.find(name.strip()) for name in text.split(",")))


def applies(name: str, core: Core) -> bool:
    """Whether a core has this parameter, or an operand that this option confines."""
    return name in core.defaults or name in core.pins


def _crossed(core: Core, sizes: Mapping[str, str]) -> list[Params]:
    """Every combination of the given sizes."""
    combinations: list[Params] = []
    for R in parse_values("R", sizes.get("R", str(core.defaults["R"])), _ANY_R):
        axes = {name: parse_values(name, text, R) for name, text in sizes.items() if name != "R"}
        count = len(combinations) + prod(map(len, axes.values()))
        if count > MAX_GRID:
            raise InputError(f"the grid is too large: {count:,} or more configurations, and the limit is {MAX_GRID:,}")
        combinations += [{"R": R, **dict(zip(axes, values, strict=True))} for values in product(*axes.values())]
    return combinations


def _settings(core: Core, options: Mapping[str, str], regression: bool) -> list[tuple[Params, bool]]:
    """Every combination of parameters that a core's own options ask for, legal or not, and whether it is brief."""
    switches = {
        name: parse_values(name, options[name], _ANY_R) if name in options else values
        for name, values in core.variants.items()
    }
    if regression and options.keys() <= switches.keys():
        return list(regression_settings(core, switches))
    sizes = {name: text for name, text in options.items() if name in core.defaults and name not in switches}
    return [(setting, False) for setting in in_variants(_crossed(core, sizes), switches)]


def _confined(config: Config, name: str, text: str, illegal: list[str]) -> list[int]:
    """The legal values of ALPHA=, C= or MODE= for a configuration. The reason for each other joins `illegal`."""
    R = config["R"]
    top = len(MODES) - 1 if name == "MODE" else unit(R)
    values = parse_values(name, text, R)
    illegal += [f"{name}={value} is not legal: use 0 to {top} at R={R}" for value in values if not 0 <= value <= top]
    return [value for value in values if 0 <= value <= top]


def _grid_of(core: Core, options: Mapping[str, str], regression: bool, skipped_widths: Sequence[int]) -> Grid:
    """One core's share of a grid. It ignores the options that it does not have."""
    own = {name: text for name, text in options.items() if applies(name, core)}
    confiners = [name for name in CONFINERS if name in own]
    grid = Grid()
    for setting, brief in _settings(core, own, regression):
        if setting.get("R") in skipped_widths:
            continue
        try:
            config = core.config(**setting)
        except InputError as error:
            grid.left_out.append(str(error))
            continue
        if not confiners:
            grid.points.append(Point(config, brief=brief))
        for name in confiners:
            if values := _confined(config, name, own[name], grid.left_out):
                grid.points.append(Point(config, {name: values}))
    return grid


def _comes_in(core: Core, R: int) -> bool:
    try:
        core.config(R=R)
    except InputError as error:
        return not str(error).startswith("R=")
    return True


def _widths_of_others(core: Core, chosen: Sequence[Core], options: Mapping[str, str]) -> list[int]:
    """The widths in R= that this core does not come in, although another does."""
    widths = parse_values("R", options["R"], _ANY_R) if "R" in options else []
    legal = [R for R in widths if R_MIN <= R <= R_MAX and any(_comes_in(other, R) for other in chosen)]
    return [R for R in legal if not _comes_in(core, R)]


def _has_all(core: Core, options: Mapping[str, str]) -> bool:
    """Whether a core has every parameter that was given, and any one of the given ALPHA, C and MODE."""
    confiners = [name for name in options if name in CONFINERS]
    has_parameters = all(name in core.defaults for name in options if name not in confiners)
    return has_parameters and (not confiners or any(name in core.pins for name in confiners))


def _check_applicable(chosen: Sequence[Core], options: Mapping[str, str]) -> None:
    for name in options:
        if not any(applies(name, core) for core in chosen):
            names = ", ".join(core.name for core in chosen)
            raise InputError(f"{name}= does not apply to {names}: it applies to {', '.join(parameters.owners(name))}")


def _first_reason(grid: Grid) -> str:
    return grid.left_out[0] if grid.left_out else "no core has a configuration with all of these"


def expand(
    chosen: Sequence[Core], options: Mapping[str, str], *, strict: bool, regression: bool = False, named: bool = False
) -> Grid:
    """The legal points of the grid that `options` ask of the `chosen` cores.

    With `strict`, an illegal point raises InputError. Otherwise it is left out, and the grid says why.
    With `regression`, a core that is given no size runs its own list of sizes.

    Cores that the user `named` are never dropped: each ignores the options that it does not have, and one that is
    left with no point raises InputError. Otherwise `strict` lets the options pick the cores that have them.
    """
    _check_applicable(chosen, options)
    options_pick_cores = strict and not named
    taken = [core for core in chosen if _has_all(core, options)] if options_pick_cores else chosen

    grid, notes, empty = Grid(), list[str](), list[str]()
    for core in taken:
        skipped_widths = _widths_of_others(core, chosen, options) if options_pick_cores else []
        share = _grid_of(core, options, regression, skipped_widths)
        if strict and share.left_out:
            raise InputError(share.left_out[0])
        grid.points += share.points
        grid.left_out += share.left_out
        if skipped_widths:
            notes.append(f"Left out, as it has no such width: {core.name} at R={parameters.as_text(skipped_widths)}")
        if named and not share.points:
            empty.append(f"DUT= names {core.name}, but {as_words(options)} leaves it no test: {_first_reason(share)}")
        if named and strict and not _has_all(core, options):
            lacking = ", ".join(name for name in options if not applies(name, core))
            notes.append(f"note: {core.name} has no {lacking}, and runs with its other options")

    # A core that lacks an option cannot stand in for those that have it.
    present = {point.config.core for point in grid.points}
    if not present or not all(any(applies(name, core) for core in present) for name in options):
        raise InputError(f"no test is selected by {as_words(options)}: {_first_reason(grid)}")
    if empty:
        raise InputError(empty[0])
    for note in notes:
        print(note, flush=True)
    return grid


def configs(args: argparse.Namespace, default: Sequence[Core], regression: bool = False) -> list[Config]:
    """The configurations that the common options name."""
    grid = expand(cores(args.dut, default), given(args), strict=True, regression=regression, named=bool(args.dut))
    return [point.config for point in grid.points]


def regression(chosen: Sequence[Core]) -> list[Config]:
    """Each core at its own list of sizes, in every variant."""
    return [point.config for point in expand(chosen, {}, strict=True, regression=True).points]


def narrowed(args: argparse.Namespace) -> bool:
    """Whether the user gave DUT= or any parameter."""
    return args.dut is not None or bool(given(args))
