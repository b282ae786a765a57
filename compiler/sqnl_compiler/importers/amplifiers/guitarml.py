"""A PyTorch state dict as JSON, with `model_data`, as GuitarML and Automated-GuitarAmpModelling write it.

The model is a stack of recurrent layers, `rec`, and a dense layer, `lin`. Its first `skip` inputs are added to
its outputs.
"""

from typing import Any

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import Builder, Graph, Node, cells, floats
from sqnl_compiler.importers.amplifiers.entries import array, count, flag
from sqnl_compiler.importers.settings import Settings

_GATES = {"LSTM": 4, "GRU": 3, "RNN": 1}
# Some trainers record these beside the architecture.
_DESCRIPTIONS = ("samplerate", "sample_rate", "name", "author", "metadata")


def _tensor(state: Settings, key: str, *shape: int) -> Reals:
    return array(state[key], f"the values of {key}", shape)


def _recurrent(builder: Builder, x: Node, state: Settings, kind: str, units: int, index: int) -> Node:
    rows = _GATES[kind] * units
    direct = _tensor(state, f"rec.weight_ih_l{index}", rows, x.width)
    recurrent = _tensor(state, f"rec.weight_hh_l{index}", rows, units)
    input_biases = _tensor(state, f"rec.bias_ih_l{index}", rows)
    recurrent_biases = _tensor(state, f"rec.bias_hh_l{index}", rows)
    name = f"rec_{index}"
    if kind == "LSTM":
        return builder.layer(x, floats.LSTM(direct, recurrent, input_biases + recurrent_biases, name=name))
    if kind == "GRU":
        return builder.layer(x, floats.GRU(direct, recurrent, input_biases, recurrent_biases, name=name))
    return cells.simple_rnn(builder, x, direct, recurrent, input_biases + recurrent_biases, name=name)


def read(document: dict[str, Any]) -> Graph:
    """Return the graph of a parsed file. Raises InputError for a setting or an array that is not known."""
    model = Settings("the model", document["model_data"])
    state = Settings("the state dict", document["state_dict"])
    model.require(model="SimpleRNN")
    kind = model["unit_type"]
    if kind not in _GATES:
        raise model.refusal_of("unit_type")
    units = count(model["hidden_size"], "hidden_size")
    outputs = count(model["output_size"], "output_size")

    builder = Builder(count(model["input_size"], "input_size"))
    x = builder.input
    for index in range(count(model.get("num_layers", 1), "num_layers")):
        x = _recurrent(builder, x, state, kind, units, index)
    biases = _tensor(state, "lin.bias", outputs) if flag(model.get("bias_fl", True), "bias_fl") else None
    x = builder.dense(x, _tensor(state, "lin.weight", outputs, units), biases, name="lin")

    skip = count(model["skip"], "skip", least=0)
    if skip not in (0, 1, outputs):
        raise InputError(f"skip is {skip}, but the model has {outputs} outputs to add that many inputs to")
    if skip:
        x = builder.add(x, builder.select(builder.input, slice(skip)), name="skip")
    model.ignore(*_DESCRIPTIONS)
    model.check_all_read()
    state.check_all_read()
    return builder.finish(x)
