"""The compiler: a trained model and samples of its input, to the narrowest integer network that stays near it.

`importers` read each kind of model into the float graph of `graph`, and `quantise` turns that into integers.
"""

from sqnl_compiler.api import compile
from sqnl_compiler.result import Compilation, ToleranceError

__all__ = ["Compilation", "ToleranceError", "compile"]
