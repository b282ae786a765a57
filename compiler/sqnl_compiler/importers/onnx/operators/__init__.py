"""The table of the ONNX operators that are read. To add one, write its reader and list it in its module's OPERATORS.

Activations that `curves` knows by their values, such as Relu and Gelu, need no entry.
"""

from sqnl_compiler.importers.onnx.operators import (
    activations,
    arithmetic,
    loops,
    moving,
    recurrent,
    reductions,
    refused,
    scikit_learn,
    windows,
)
from sqnl_compiler.importers.onnx.trace import Operator

SUPPORTED: dict[str, Operator] = (
    activations.OPERATORS
    | arithmetic.OPERATORS
    | loops.OPERATORS
    | moving.OPERATORS
    | recurrent.OPERATORS
    | reductions.OPERATORS
    | scikit_learn.OPERATORS
    | windows.OPERATORS
)
OPERATORS = SUPPORTED | refused.OPERATORS
