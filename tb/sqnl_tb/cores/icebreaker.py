"""The board's top. It has pins and no streams, and its tests are in `tests/test_icebreaker.py`."""

from dataclasses import asdict

from sqnl.cycle.handshake import Counter
from sqnl.engine import Engine
from sqnl.engine.parameters import TAP_PARAMETERS
from sqnl.errors import InputError
from sqnl.link.protocol import BAUD, ESCAPE, LAST, MARKS
from sqnl.params import check_range
from sqnl_tb.description import Config, Core, Effort, Field, Handshake, Params
from sqnl_tb.stimuli import link

HERTZ = 12_000_000  # the board's oscillator
_LINK = {"DIVIDER": HERTZ // BAUD, "QUEUE": 512}
_ENGINE = {name: value for name, value in asdict(Engine()).items() if name != "LOADER"}


def engine_of(params: Params) -> Engine:
    return Engine(**{name: params[name] for name in _ENGINE})


def _check(params: Params) -> None:
    engine_of(params)
    check_range("DIVIDER", params["DIVIDER"], 3, 1 << 16)
    if params["QUEUE"] not in [1 << k for k in range(3, 13)]:
        raise InputError(f"QUEUE={params['QUEUE']} is not legal: use a power of two from 8 to 4096")


def has_slow_line(config: Config) -> bool:
    """Too slow for a whole greeting under cocotb."""
    return config["DIVIDER"] > 32


def has_long_queue(config: Config) -> bool:
    """Too long to be filled by requests for reports alone."""
    return config["QUEUE"] > 64 and not has_slow_line(config)


def _plan(config: Config, effort: Effort) -> dict[str, int]:
    """About how many bytes the tests send over the line."""
    if effort != "brief":
        return {"bytes": 800 + 2 * config["QUEUE"]}
    return {"bytes": 4 if has_slow_line(config) else config["QUEUE"] if has_long_queue(config) else 60}


_SMALL = {"PARALLEL": 2, "INPUTS": 2, "UNITS": 3, "LAYERS": 2, "ROWS": 6, "WORDS": 8}
_DENSE = _SMALL | {"LSTM": 0}
# Words of two whole bytes, no parameter at its default, and marks in the greeting, where they are not escaped.
_UNUSUAL = _SMALL | {"R": 16, "WW": 4, "CW": 19, "N": 256, "LSTM": 0, "GRU": 1, "CURVES": 32, "SPRAM": 1}
_UNUSUAL |= {"ROWS": ESCAPE, "WORDS": LAST}

ICEBREAKER = Core(
    "icebreaker",
    defaults={**_ENGINE, "CW": None, **_LINK},
    operands=lambda p: [Field("rx", 1, "unsigned")],
    results=lambda p: [Field("tx", 1, "unsigned")],
    model=lambda config, rx: [],  # `BoardClock` has the values too
    timing=lambda config: Counter(10 * config["DIVIDER"]),  # a byte, for the sizes of jobs
    regression=[_SMALL | {"DIVIDER": 3, "QUEUE": 8}, _UNUSUAL | {"DIVIDER": 3, "QUEUE": 16}],
    reach=[
        _DENSE | {"TANH": 1, "ICE40_DSP": 1, "DIVIDER": 8, "QUEUE": 64},
        _SMALL | {"R": 6, "WW": 4, "DIVIDER": 3, "QUEUE": 8, "LAYERS": 12, "VALUES": 5, "MAXIMUM": 1},
        _DENSE | {"R": 9, "DIVIDER": 3},
        _DENSE | {"DIVIDER": 257, "QUEUE": 8},
    ],
    limits=[
        _DENSE | {"DIVIDER": 3, "QUEUE": 8, "LAYERS": 65535, "VALUES": 65535, "PRODUCT": 1},
        _DENSE | {"DIVIDER": 1 << 16, "QUEUE": 8},
        _DENSE | {"DIVIDER": 3, "QUEUE": 4096, "INPUTS": 1 << 16, "UNITS": 1 << 16, "LAYERS": 256, "ROWS": 1 << 18},
    ],
    handshake=Handshake("clk", "button_n", "", "", "", "", reset_level=0),
    check=_check,
    bins=lambda config, byte: {f"mark {mark:X}": byte == mark for mark in MARKS},  # the benches note bytes
    stateful=True,
    side_inputs=lambda p: {},
    side_outputs=lambda p: {"green_n": 1, "red_n": 1},
    plan=_plan,
    events=lambda config: link.bin_names(config["R"]),
    unnamed=TAP_PARAMETERS,
)


def config_of(engine: Engine, **link: int) -> Config:
    return ICEBREAKER.config(**{name: getattr(engine, name) for name in _ENGINE}, **link)


CORES = (ICEBREAKER,)
