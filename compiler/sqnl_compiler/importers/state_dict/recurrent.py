"""The names and shapes under which a state dict holds an LSTM or a GRU."""

import re
from collections.abc import Mapping

from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks.reals import finite

PARAMETER = re.compile(r"(?:(?P<module>.*)\.)?(?:weight|bias)_(?:ih|hh|hr)(?:_l(?P<layer>\d{1,4}))?(?:_reverse)?")
INITIAL = {"h_0": "initial_h", "c_0": "initial_state"}


def suffixes(names: list[str]) -> list[str]:
    """What ends the names of each layer of one module, such as _l0."""
    for name in names:
        if name.endswith("_reverse"):
            raise InputError(f"a bidirectional LSTM is not supported, nor such a GRU ({name!r})")
        if name.rpartition(".")[2].startswith("weight_hr"):
            raise InputError(f"an LSTM with projections is not supported ({name!r})")
    numbers = [int(match["layer"]) for name in names if (match := PARAMETER.fullmatch(name)) and match["layer"]]
    return [f"_l{number}" for number in range(max(numbers) + 1)] if numbers else [""]


def parameters(arrays: Mapping[str, ArrayLike], prefix: str, suffix: str) -> list[Reals]:
    """A layer's input and recurrent weights, then its two biases if it has them."""
    names = [f"{prefix}{kind}{suffix}" for kind in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")]
    if not any(name in arrays for name in names[2:]):
        del names[2:]
    for name in names:
        if name not in arrays:
            raise InputError(f"{name!r} is missing")
    direct, recurrent, *biases = (finite(repr(name), arrays[name]) for name in names)
    if biases and biases[0].shape != biases[1].shape:
        raise InputError(
            f"{names[2]!r} and {names[3]!r} have different shapes, {biases[0].shape} and {biases[1].shape}"
        )
    return [direct, recurrent, *biases]


def initial_rows(name: str, values: ArrayLike, count: int, units: tuple[int, ...]) -> Reals:
    rows = finite(name, values)
    if rows.shape not in ((count, *units), (count, 1, *units)) and (count, rows.shape) != (1, units):
        raise InputError(f"{name} has shape {rows.shape}, not {(count, *units)}: one row a layer, for every sequence")
    return rows.reshape(count, -1)
