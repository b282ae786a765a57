"""The largest networks that the hardware takes."""

# A chain of recurrent layers, as the PyTorch modules make.
MAX_LAYERS = 16
MAX_INPUTS = 1024  # of one layer
MAX_UNITS = 1024  # of one layer

# A compiled network, which runs on sqnl_engine.
COMPILED_LAYERS = 256
COMPILED_INPUTS = 16384  # of one layer: all that its taps read
COMPILED_UNITS = 4096  # of one layer
COMPILED_VALUES = 65535  # in the rings of all layers together
COMPILED_STEPS = 65535  # a layer's start, its period and its delay

MAX_PARALLEL = 64  # multipliers that work side by side
WW_MIN, WW_MAX = 2, 16  # bits in a weight


def bias_width(R: int, WW: int) -> int:
    """A bias has the scale of a product and four bits more range."""
    return R + WW + 4
