"""One description for each core. The registry takes the `CORES` of this file and of every module beside it."""

from sqnl.cycle.handshake import Counter, Pipeline
from sqnl_tb.cores.activations import ACTIVATION, ASYMMETRIC, GATED, SYMMETRIC
from sqnl_tb.cores.lstm_cell import LSTM_CELL
from sqnl_tb.cores.qsu import QSU
from sqnl_tb.cores.resize import RESIZE
from sqnl_tb.description import BOTH, Core, Field

__all__ = ["ACTIVATION", "ASYMMETRIC", "BOTH", "CORES", "GATED", "LSTM_CELL", "QSU", "RESIZE", "SYMMETRIC"]
__all__ += ["Core", "Counter", "Field", "Pipeline"]  # what an entry at the end of this file needs

CORES: tuple[Core, ...] = (SYMMETRIC, ASYMMETRIC, GATED, ACTIVATION, QSU, LSTM_CELL, RESIZE)
