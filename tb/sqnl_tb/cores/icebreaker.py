"""The board's top. It has pins and no streams, and its tests are in `tests/test_icebreaker.py`."""

from dataclasses import asdict

from sqnl.cycle.handshake import Counter
from sqnl.engine import Engine
from sqnl.engine.parameters import TAP_PARAMETERS
from sqnl.errors import InputError
from sqnl.link.protocol import BAUD, MARKS
from sqnl.params import check_range
from sqnl_tb.description import Config, Core, Effort, Field, Handshake, Params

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


def _plan(config: Config, effort: Effort) -> dict[str, int]:
    """About how many bytes the tests send over the line."""
    return {"bytes": 60 if effort == "brief" else 380 + config["QUEUE"]}


_SMALL = {"PARALLEL": 2, "INPUTS": 2, "UNITS": 3, "LAYERS": 2, "ROWS": 6, "WORDS": 8}

ICEBREAKER = Core(
    "icebreaker",
    defaults={**_ENGINE, "CW": None, **_LINK},
    operands=lambda p: [Field("rx", 1, "unsigned")],
    results=lambda p: [Field("tx", 1, "unsigned")],
    model=lambda config, rx: [],  # `BoardClock` has the values too
    timing=lambda config: Counter(10 * config["DIVIDER"]),  # a byte, for the sizes of jobs
    regression=[
        _SMALL | {"DIVIDER": 3, "QUEUE": 8},
        _SMALL | {"R": 11, "WW": 4, "LSTM": 0, "DIVIDER": 4, "QUEUE": 16},
    ],
    reach=[_SMALL | {"LSTM": 0}],
    handshake=Handshake("clk", "button_n", "", "", "", "", reset_level=0),
    check=_check,
    bins=lambda config, byte: {f"mark {mark:X}": byte == mark for mark in MARKS},  # the benches note bytes
    stateful=True,
    side_inputs=lambda p: {},
    side_outputs=lambda p: {"green_n": 1, "red_n": 1},
    plan=_plan,
    unnamed=TAP_PARAMETERS,
)


def config_of(engine: Engine, **link: int) -> Config:
    return ICEBREAKER.config(**{name: getattr(engine, name) for name in _ENGINE}, **link)


CORES = (ICEBREAKER,)
