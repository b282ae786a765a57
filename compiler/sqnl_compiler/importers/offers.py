"""The sentence with which a refusal offers the part of a model that can be compiled."""

import shlex
from collections import Counter

from sqnl_compiler.graph import Graph, floats
from sqnl_compiler.graph import operations as ops
from sqnl_compiler.importers.reading import FloatModel

_WORTH_NAMING = (floats.Dense, floats.LSTM, floats.GRU, ops.Conv, ops.Pool, ops.State)


def _layer_kinds(model: FloatModel) -> list[str]:
    if isinstance(model, Graph):
        kinds = [type(node.operation).__name__ for node in model.nodes if isinstance(node.operation, _WORTH_NAMING)]
        return [kind if count == 1 else f"{count} {kind}" for kind, count in Counter(kinds).items()]
    return [type(layer).__name__ for layer in model.layers]


def sentence(start: str | None, end: str | None, rest: FloatModel) -> str:
    """Return the offer of `--from start --to end`, which gives the model `rest`. Either name may be None."""
    names = {"--from": start, "--to": end}
    flags = " ".join(f"{flag} {shlex.quote(name)}" for flag, name in names.items() if name is not None)
    kinds = ", ".join(_layer_kinds(rest))
    return f"{flags} compiles the rest ({rest.inputs} inputs; {kinds}; {rest.outputs} outputs)"
