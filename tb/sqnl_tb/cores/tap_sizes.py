"""The sizes at which the engine of version 2 is simulated."""

from sqnl_tb.description import Params

_EVERY_UNIT = {"LSTM": 1, "GRU": 1, "MAXIMUM": 1, "PRODUCT": 1}
_NARROWEST = {"R": 6, "WW": 2, "CW": 7, "N": 2}
_WIDEST = {"R": 16, "WW": 16, "CW": 32, "TANH": 1}


def _sizes(inputs: int, units: int, records: int, rows: int, words: int, values: int) -> dict[str, int]:
    return {"INPUTS": inputs, "UNITS": units, "LAYERS": records, "ROWS": rows, "WORDS": words, "VALUES": values}


_LEAST = _sizes(inputs=1, units=1, records=12, rows=1, words=1, values=2)
_MEDIUM = _sizes(inputs=15, units=7, records=61, rows=53, words=59, values=45)  # 15 terms fill a sum to its last bit

# This gets every test.
REGRESSION: list[Params] = [_MEDIUM | _EVERY_UNIT | {"R": 6, "WW": 4, "N": 2, "PARALLEL": 3, "INPUTS": 44}]

# These get a few sequences, and the corner cases that they hold.
REACH: list[Params] = [
    _LEAST | _NARROWEST | {"PARALLEL": 1, "LSTM": 0, "LOADER": 0},
    _sizes(inputs=7, units=1, records=25, rows=7, words=9, values=11)
    | {"R": 9, "WW": 5, "CW": 13, "PARALLEL": 2, "LSTM": 0, "CURVES": 0b1000, "SPRAM": 1},
]

# Small enough to be reset, and to be offered an image, on every cycle of a sequence in turn.
EVERY_CYCLE: Params = (
    _sizes(inputs=3, units=1, records=16, rows=2, words=3, values=4) | _NARROWEST | {"PARALLEL": 1, "LSTM": 0}
)

# Only the gate runs these. The ends of the widths, of PARALLEL and of the sizes are crossed.
LIMITS: list[Params] = [
    EVERY_CYCLE,
    _MEDIUM | _NARROWEST | _EVERY_UNIT | {"PARALLEL": 1, "TANH": 1},
    _MEDIUM | _WIDEST | {"PARALLEL": 1, "LSTM": 0, "PRODUCT": 1},
    _MEDIUM | {"R": 8, "WW": 7, "PARALLEL": 5, "LSTM": 0, "GRU": 1, "MAXIMUM": 1, "ICE40_DSP": 1},
    _LEAST | _WIDEST | {"PARALLEL": 64, "LSTM": 0},
    _sizes(inputs=3, units=7, records=40, rows=70, words=9, values=130)
    | _NARROWEST
    | _EVERY_UNIT
    | {"WW": 3, "PARALLEL": 64},
    _sizes(inputs=1 << 16, units=1 << 16, records=65535, rows=1 << 18, words=1 << 16, values=65535)
    | {"R": 6, "WW": 2, "N": 2, "PARALLEL": 2, "SPRAM": 1},
]
