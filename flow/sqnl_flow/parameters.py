"""The options that name a core's parameters: what each one means, and how its values are written."""

import re
from collections.abc import Sequence

from sqnl.errors import InputError
from sqnl.functions import MODES
from sqnl.params import CW_MAX, R_MAX, R_MIN, STAGES_MAX
from sqnl_tb import registry

PARAMETERS = list(dict.fromkeys(name for core in registry.CORES.values() for name in core.defaults))
CONFINERS = ("ALPHA", "C", "MODE")  # not parameters: each confines an operand to the values that are given

# Names for the values 0, 1, 2 and so on.
_VALUE_NAMES: dict[str, Sequence[str]] = {
    "MODE": MODES,
    **{name: names for core in registry.CORES.values() for name, names in core.symbols.items()},
}
_SWITCHES = {"TANH", "DEEP", *(name for core in registry.CORES.values() for name in core.variants)}

MEANINGS = {
    "R": f"word width, {R_MIN} to {R_MAX}",
    "N": "terms in the square law's mean: a power of two from 2 to M = 2^(R-1)",
    "PIPELINED": "0 for the iterative architecture, 1 for one result per cycle",
    "STAGES": f"with PIPELINED=1, the latency in cycles: 1 to {STAGES_MAX}, or 0 for the usual one",
    "LOGISTIC": "1 for the logistic form of the symmetric function, from 0 to Q",
    "CW": f"width of the LSTM state, or of the GRU's xn and hn, R to {CW_MAX}",
    "TANH": "1 for a cell with the true tanh and sigmoid, 0 for the square law",
    "DEEP": "1 for more stages in the square-law LSTM cell's pipeline",
    "CURVE": f"the curve, by number or by name: {', '.join(_VALUE_NAMES['CURVE'])}",
    "W": "width of an input sum, before it is rounded and saturated to R bits",
    "SHIFT": "fraction bits that are rounded off a sum",
    "LANES": "values in one AXI4-Stream beat",
    "WW": "width of a weight",
    "PARALLEL": "multipliers that work at the same time",
    "INPUTS": "input values in one time step",
    "UNITS": "hidden units; for the engine, those of all layers together",
    "LSTM": "1 to build the LSTM cell",
    "GRU": "1 to build the GRU cell",
    "CURVES": "the curves to build for dense layers: bit k stands for CURVE=k",
    "LAYERS": "the most layers that a model may have; with VALUES, the records in its table",
    "ROWS": "the engine's biases, one for each row of weights; for a baseline, multiplier rows per pipeline stage",
    "WORDS": "depth of the weight memory, in words of PARALLEL weights",
    "LOADER": "1 to load models through s_load; 0 for a built-in model only",
    "SPRAM": "1 to keep the weights in the iCE40 UltraPlus's SPRAM",
    "ICE40_DSP": "1 to put two products of up to 8 bits in each iCE40 DSP block",
    "VALUES": "0 for images of version 1; or, for version 2, the values that all layers together remember",
    "MAXIMUM": "1 to build the element-wise maximum, for max pooling; needs VALUES",
    "PRODUCT": "1 to build the element-wise product of layers; needs VALUES",
    "DIVIDER": "clock cycles per bit of the serial line",
    "QUEUE": "bytes that the host may send ahead on the serial line",
    "SEGMENTS": "straight segments of the approximation",
    "FUNCTION": "0 for SQNL, 1 for SQLU, 2 for SQ_Softplus",
    "FOLD": "0 to store the whole curve, or else only half of a symmetric one",
    "CUTS": "a table's registers: the sum of 1 on the address, 2 on the word and 4 on the result",
    "ACTIVATION": "0 for piecewise-linear activations, 1 for tables, 2 for hard ones",
    "ERROR": "error that a table may add to save logic, in hundredths of an LSB",
    "ALPHA": "drive only these values of alpha, 0 to Q = 2^(R-2)",
    "C": "drive only these values of C, 0 to Q = 2^(R-2)",
    "MODE": f"drive only these modes: 0 to 3, or {', '.join(MODES)}",
}

_MOST_VALUES = 1 << (R_MAX - 2)  # every level at the widest R
_WORD_BITS = 64
_NUMBER = re.compile(r"-?[0-9]{1,18}")
_SYMBOL = re.compile(r"(?P<symbol>[A-Z][A-Z_]*)(?:(?P<operator>[-+/])(?P<operand>[0-9]{1,18}))?")


def owners(name: str) -> list[str]:
    """The names of the cores that an option applies to."""
    return [core.name for core in registry.CORES.values() if name in core.defaults or name in core.pins]


def help_text(name: str) -> str:
    """What an option means. It also names the cores that have it, if they are few."""
    cores = owners(name)
    meaning = MEANINGS.get(name, "a parameter")
    is_common = len(cores) > len(registry.CORES) // 3
    return meaning if is_common else f"{meaning} [{', '.join(cores)}]"


def _half_range(R: int) -> int:
    """M at this R. An illegal R is refused later, so here it only has to give a number."""
    return 1 << (min(max(R, 2), _WORD_BITS) - 1)


def _symbols(name: str, R: int) -> dict[str, int]:
    """The words that may stand for a value of this option."""
    if name in _VALUE_NAMES:
        return {symbol.upper(): code for code, symbol in enumerate(_VALUE_NAMES[name])}
    M = _half_range(R)
    Q = M // 2
    return {"ALPHA": {"Q": Q}, "C": {"Q": Q}, "N": {"M": M, "Q": Q}, "CW": {"R": R}}.get(name, {})


def _whole_range(name: str, R: int) -> tuple[int, int] | None:
    """The first and last value of `all`, if this option has them."""
    if name in _VALUE_NAMES:
        return 0, len(_VALUE_NAMES[name]) - 1
    if name == "STAGES":
        return 1, STAGES_MAX
    if name in _SWITCHES:
        return 0, 1
    M = _half_range(R)
    Q = M // 2
    return {"R": (R_MIN, R_MAX), "N": (2, M), "CW": (R, CW_MAX), "ALPHA": (0, Q), "C": (0, Q)}.get(name)


def _value(word: str, symbols: dict[str, int]) -> int | None:
    """A number, or a symbol that may be followed by +k, -k or /k. None if the word is neither."""
    if _NUMBER.fullmatch(word):
        return int(word)
    match = _SYMBOL.fullmatch(word.upper())
    if not match or match["symbol"] not in symbols:
        return None
    base, operand = symbols[match["symbol"]], int(match["operand"] or 0)
    if match["operator"] == "/":
        return base // operand if operand else None
    return base - operand if match["operator"] == "-" else base + operand


def parse_values(name: str, text: str, R: int) -> list[int]:
    """The values of one option, from a list of numbers and ranges. Q, M, R and the like take their values at `R`.

    Raises InputError if the text is not understood. Whether the values are legal is not checked.
    """
    symbols = _symbols(name, R)

    def number(word: str) -> int:
        value = _value(word, symbols)
        if value is None:
            raise InputError(
                f"{name}={text} is not understood: {MEANINGS.get(name, 'use whole numbers')}. "
                "Give a number, a list such as 6,8 or a range such as 2..16"
            )
        return value

    def between(low: int, high: int) -> Sequence[int]:
        if low > high and not symbols:  # with a symbol, a range may be empty at some R only
            raise InputError(f"{name}={text} holds a range that runs backwards: write {high}..{low}")
        if name == "N":
            return [1 << bit for bit in range(_WORD_BITS) if low <= 1 << bit <= high]
        if high - low > _MOST_VALUES:
            raise InputError(f"{name}={text} is too large: it holds {high - low + 1:,} values")
        return range(low, high + 1)

    values: list[int] = []
    tidy = re.sub(r"\s*\.\.\s*", "..", text).strip(", ")
    for word in re.split(r"[,\s]+", tidy):
        ends = re.fullmatch(r"(.+)\.\.(.+)", word) or re.fullmatch(r"([0-9]+)-([0-9]+|[A-Za-z])", word)
        if word.lower() == "all" and (whole := _whole_range(name, R)):
            values += between(*whole)
        elif ends:
            values += between(number(ends[1]), number(ends[2]))
        else:
            values.append(number(word))
    return list(dict.fromkeys(values))


def runs(values: Sequence[int]) -> list[range]:
    """Numbers as the fewest ranges of consecutive ones, in rising order."""
    found: list[range] = []
    for value in sorted(set(values)):
        if found and found[-1].stop == value:
            found[-1] = range(found[-1].start, value + 1)
        else:
            found.append(range(value, value + 1))
    return found


def as_text(values: Sequence[int]) -> str:
    """Numbers as an option would give them, such as 0,4..9."""
    words = [f"{run[0]}..{run[-1]}" if len(run) > 2 else ",".join(map(str, run)) for run in runs(values)]
    return ",".join(words)
