"""Square-law activations and an LSTM cell in integers: the reference for the sqnl cores."""

from typing import TYPE_CHECKING

from sqnl import closed_form, curves, equation, family, moved
from sqnl.curves import shaped
from sqnl.functions import (
    activation,
    asymmetric,
    gated,
    gru_cell,
    logistic,
    lstm_cell,
    qsu,
    resize,
    softplus,
    sqlu,
    symmetric,
)

# `compile` is forwarded on first use. It is not in __all__, for Python has its own.
if TYPE_CHECKING:
    from sqnl_compiler import compile as compile
else:
    __getattr__ = moved.names_of(__name__)

__version__ = "0.1.0"

moved.install()

__all__ = [
    "activation",
    "asymmetric",
    "closed_form",
    "curves",
    "equation",
    "family",
    "gated",
    "gru_cell",
    "logistic",
    "lstm_cell",
    "qsu",
    "resize",
    "shaped",
    "softplus",
    "sqlu",
    "symmetric",
]
