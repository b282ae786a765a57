"""The LSTM of a PyTorch state dict. Needs no PyTorch."""

from collections.abc import Mapping

from numpy.typing import ArrayLike

from sqnl.errors import InputError
from sqnl.export.quantise import FloatNetwork
from sqnl_compiler.export.layers import lstm_layers
from sqnl_compiler.importers.reading import Options
from sqnl_compiler.importers.state_dict import model as importer
from sqnl_compiler.importers.state_dict.recurrent import INITIAL, PARAMETER
from sqnl_compiler.importers.state_dict.tensors import effective


def _choose(modules: list[str], wanted: str | None) -> str:
    if not modules:
        raise InputError("there is no LSTM here: no name ends in weight_ih_l0 or weight_ih")
    names = ", ".join(map(repr, modules))
    if wanted is None and len(modules) > 1:
        raise InputError(f"there are several recurrent modules, {names}: choose one with --module")
    if wanted is not None and wanted not in modules:
        raise InputError(f"there is no LSTM called {wanted!r}, only {names}")
    return modules[0] if wanted is None else wanted


def read(arrays: Mapping[str, ArrayLike], module: str | None = None) -> FloatNetwork:
    """The layers of the `nn.LSTM` or `nn.LSTMCell` named `module`, or of the only one.

    Arrays named h_0 and c_0 are its initial state, and a note names all others. Raises InputError.
    """
    arrays, notes = effective(arrays)
    owners = {name: match["module"] or "" for name in arrays if (match := PARAMETER.fullmatch(name))}
    module = _choose(sorted(set(owners.values())), module)
    own = {name: values for name, values in arrays.items() if owners.get(name) == module or name in INITIAL}
    if others := ", ".join(repr(name) for name in arrays if name not in own):
        notes = (*notes, f"not exported, so yours to apply before or after the LSTM: {others}")
    return FloatNetwork(lstm_layers(importer.read(own, Options()).model), notes)
