"""The largest networks that the hardware takes."""

MAX_LAYERS = 16
MAX_INPUTS = 1024  # of one layer
MAX_UNITS = 1024  # of one layer
MAX_PARALLEL = 64  # multipliers that work side by side
WW_MIN, WW_MAX = 2, 16  # bits in a weight
