"""The cycle counts that the engine's two schedules share."""

from sqnl.cycle.cells import gru_stages, lstm_stages
from sqnl.engine.parameters import Engine
from sqnl.networks.compiled import GRU, STRAIGHT, Dense, Layer

OUTPUT = 2  # from a result to m_axis
QUEUE = 32  # outputs that may be owed
VERDICT = 5  # from an image's last beat to `loaded` or `error`


def unit_latency(layer: Layer, engine: Engine) -> int:
    """The cycles by which the layer's curve or cell is slower than a linear layer."""
    if isinstance(layer, Dense):
        return 0 if layer.activation in STRAIGHT else engine.R // 3 + 5
    if isinstance(layer, GRU):
        return gru_stages(engine.R, engine.N, tanh=bool(engine.TANH))
    return lstm_stages(engine.R, engine.N, tanh=bool(engine.TANH), deep=True)
