"""Reads the recurrent nodes of an ONNX graph: LSTM, GRU, and a Loop over the steps."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import onnx

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.graph import floats
from sqnl_compiler.importers.onnx.algebra import Affine, Atom, Cell, Curve, Memory
from sqnl_compiler.importers.onnx.graph import attributes, check_cell, describe
from sqnl_compiler.importers.onnx.labels import MAX_VALUES, indices, moved, places_of
from sqnl_compiler.importers.onnx.trace import Reader, Trace, unsupported
from sqnl_compiler.importers.onnx.trial import Trial, turns_of

_ORDER = {"LSTM": [0, 2, 3, 1], "GRU": [1, 0, 2]}  # where our gates stand in ONNX's i, o, f, c and z, r, h


def _start(trace: Trace, cell: Cell, starts: dict[str, Any]) -> None:
    """Give the cell its initial state: constants, or labels that come straight from a state input."""
    handed: dict[str, Ints] = {}
    constants: dict[str, Any] = {}
    for field, rows in starts.items():
        if rows.dtype.kind == "f":
            if (rows != rows[0]).any():
                raise InputError(f"{cell.name} starts each sequence of the batch from a different state")
            constants[field] = rows[0] if rows.any() else None
        elif trace.signals.state_name(rows):
            handed[field] = rows
        else:
            raise InputError(f"the initial state of {cell.name} is computed from the input, which is not supported")
    cell.layer, cell.handed = replace(cell.layer, **constants), handed


def _layer(trace: Trace, node: onnx.NodeProto) -> floats.LSTM | floats.GRU:
    direct, recurrent, order = trace.constant(node, 1)[0], trace.constant(node, 2)[0], _ORDER[node.op_type]
    biases = trace.constant(node, 3, np.zeros(2 * len(direct))).reshape(2, -1)

    def gates(values: Reals) -> Reals:
        return values.reshape(len(order), -1)[order].reshape(values.shape)

    if node.op_type == "GRU":
        return floats.GRU(gates(direct), gates(recurrent), gates(biases[0]), gates(biases[1]), name=describe(node))
    if trace.constant(node, 7, 0.0).any():
        raise unsupported(node, "with peepholes")
    return floats.LSTM(gates(direct), gates(recurrent), gates(biases.sum(axis=0)), name=describe(node))


def _recurrent(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    name, batch_first = describe(node), attributes(node).get("layout", 0)
    try:
        check_cell(node)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    x, layer = trace.data(node).swapaxes(0, 1) if batch_first else trace.data(node), _layer(trace, node)
    (steps, batch, _), units = x.shape, layer.units
    if (trace.constant(node, 4, steps) != steps).any():
        raise unsupported(node, "with a sequence_lens that cuts sequences short")
    operand, where = trace.signals.rows(x.reshape(steps * batch, -1), name)
    starts = {
        field: (trace.labels[tensor] if tensor in trace.labels else trace.constant(node, index)).reshape(batch, units)
        for index, (field, tensor) in enumerate(zip(("initial_h", "initial_state"), node.input[5:], strict=False), 5)
        if tensor
    }
    memory, places = Memory(name, units) if node.op_type == "LSTM" else None, where.reshape(steps, batch)
    _start(trace, cell := Cell(name, units, layer, operand, places, memory), starts)
    y = trace.signals.new(Affine.of(cell), where).reshape(steps, batch, units)
    finals = [y[-1], *([trace.signals.new(Affine.of(memory), places[-1])] if memory else [])]
    if batch_first:
        return [y.swapaxes(0, 1)[:, :, None], *(final[:, None] for final in finals)]
    return [y[:, None], *(final[None] for final in finals)]


def _origin(body: onnx.GraphProto, name: str) -> str:
    copies = {node.output[0]: node.input[0] for node in body.node if node.op_type == "Identity"}
    for _ in copies:
        name = copies.get(name, name)
    return name


def _turn(trace: Trace, node: onnx.NodeProto, number: int, carried: list[Any]) -> Trace:
    """One turn of a Loop. The real values that it changes are taken for state."""
    body, outer = attributes(node)["body"], trace.trial
    given = dict(zip((port.name for port in body.input), [np.int64(number), np.True_, *carried], strict=True))
    labels = dict(trace.labels)
    for first, port, result in zip(node.input[2:], body.input[2:], body.output[1:], strict=False):
        value = given[port.name]
        if _origin(body, result.name) != port.name and not isinstance(value, list) and value.dtype.kind == "f":
            labels[port.name] = trace.signals.state(port.name, value.shape)
        elif first in labels:
            labels[port.name] = labels[first]
    values = outer.values | {name: v if isinstance(v, list) else np.asarray(v) for name, v in given.items()}
    trial = Trial(outer.runner, values, set(labels)).play(body)
    return Trace(trial, trace.signals, labels, trace.readers).follow()


def _cells(turn: Trace, body: onnx.GraphProto) -> list[Cell]:
    """The cells that lead to what a turn gives, and that take their state from the turn before."""
    pending: list[Affine] = []
    for port in body.output[1:]:
        if isinstance(labels := turn.labels.get(port.name), np.ndarray):
            with suppress(InputError):
                pending += [signal for signal in turn.signals.of(labels).values() if isinstance(signal, Affine)]
    atoms: dict[Atom, None] = {}
    while pending:
        new = [atom for atom in pending.pop().terms if atom not in atoms]
        atoms |= dict.fromkeys(new)
        pending += [atom.operand for atom in new if isinstance(atom, Cell | Curve)]
    ports = [port.name for port in body.input[2:]]
    cells = [atom for atom in atoms if isinstance(atom, Cell)]
    return [cell for cell in cells if any(turn.signals.state_name(rows) in ports for rows in cell.handed.values())]


def _take_all_turns(trace: Trace, node: onnx.NodeProto, turn: Trace, cell: Cell, places: Ints) -> None:
    body, name, starts = attributes(node)["body"], describe(node), {}
    ports = [port.name for port in body.input[2:]]
    for field in cell.fields:
        source = trace.signals.state_name(cell.handed[field]) if field in cell.handed else None
        if source not in ports or not gives_back(turn, body.output[1 + ports.index(source)].name, cell, field):
            raise InputError(f"{name} does not hand its cell's state on from turn to turn")
        tensor = node.input[2 + ports.index(source)]
        starts[field] = trace.labels.get(tensor, trace.trial.values[tensor]).ravel()[indices(cell.handed[field])]
    cell.name, cell.layer, cell.places = name, replace(cell.layer, name=name), places
    _start(trace, cell, starts)


def _loop(trace: Trace, node: onnx.NodeProto) -> list[Any]:
    """Two turns tell the body, and how its places advance. The check against ONNX Runtime holds the rest to them."""
    body, values, count = attributes(node)["body"], trace.trial.values, len(node.input) - 2
    if not 0 < (turns := turns_of(trace.trial, node)) <= MAX_VALUES:
        raise unsupported(node, "without a number of turns")
    first = second = _turn(trace, node, 0, [values[tensor] for tensor in node.input[2:]])
    if turns > 1:
        second = _turn(trace, node, 1, [first.trial.values[port.name] for port in body.output[1 : 1 + count]])
    cells, next_cells = _cells(first, body), _cells(second, body)
    if len(cells) != len(next_cells):
        raise unsupported(node, "with turns that differ")
    for cell, following in zip(cells, next_cells, strict=True):
        stride = following.places - cell.places
        _take_all_turns(trace, node, first, cell, np.vstack([cell.places + stride * turn for turn in range(turns)]))

    results = []
    for index, (port, tensor) in enumerate(zip(body.output[1:], node.output, strict=False)):
        now, then = first.labels.get(port.name), second.labels.get(port.name)
        if not isinstance(now, np.ndarray) or not isinstance(then, np.ndarray) or now.shape != then.shape:
            results.append(
                trace.unreadable(tensor, str(unsupported(node, f"as the source of {tensor!r}"))) if tensor else None
            )
            continue
        stride = places_of(then) - places_of(now)
        each = [moved(now, stride * turn) for turn in range(turns - 1 if index < count else 0, turns)]
        results.append(each[0] if index < count else np.stack(each))
    return results


def gives_back(trace: Trace, tensor: str, cell: Cell, field: str) -> bool:
    """The tensor holds the cell's last state, each value just where the first was handed in."""
    handed, labels = cell.handed[field], trace.labels.get(tensor)
    size = trace.trial.values[str(trace.signals.state_name(handed))].size
    if not isinstance(labels, np.ndarray) or labels.size != size:
        return False
    try:
        affine, where = trace.signals.rows(labels.ravel()[indices(handed)], tensor)
    except InputError:
        return False
    return affine.is_all_of(cell.state(field)) and np.array_equal(where, cell.places[-1])


READERS: dict[str, Reader] = {"LSTM": _recurrent, "GRU": _recurrent, "Loop": _loop}
