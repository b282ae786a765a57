"""Finds the most that can be compiled of an ONNX file that is refused as a whole."""

import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
import onnx

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx import atoms, curves, part, search
from sqnl_compiler.importers.onnx.algebra import atoms_behind
from sqnl_compiler.importers.onnx.labels import is_one_label
from sqnl_compiler.importers.onnx.layouts import Source, Tracer
from sqnl_compiler.importers.onnx.nodes import CELLS, WINDOWS, operands, output_names
from sqnl_compiler.importers.onnx.operators import SUPPORTED
from sqnl_compiler.importers.onnx.operators.windows import is_one_dimensional
from sqnl_compiler.importers.onnx.part import Part, Result
from sqnl_compiler.importers.onnx.trace import operator_key
from sqnl_compiler.importers.onnx.trial import Trial

_LAYOUTS_TRIED = 12  # for each start
_MAX_CPU_SECONDS = 10.0  # after which the best cut so far is good enough


class Cut(NamedTuple):
    """The values of --from and --to."""

    start: str | None
    end: str | None


class _Worth(NamedTuple):
    """How much a part is worth compiling. The fields are compared in order."""

    cells: int
    weights: int
    starts_with_weights: bool  # and not with an activation that belongs to what came before


class _EndRank(NamedTuple):
    """How good a tensor is as the end of a part. The fields are compared in order."""

    cells: int
    is_narrow: bool  # the host can go on from this tensor alone
    worth: _Worth
    steps: int
    width: int
    position: int  # in the graph, so that the later tensor wins a tie


def _has_weights(node: onnx.NodeProto) -> bool:
    operator = SUPPORTED.get(operator_key(node))
    return operator is not None and operator.has_weights


def _worth(source: Source, results: list[Result]) -> _Worth:
    trial = source.trace.trial
    nodes = filter(_has_weights, trial.feeding([result.name for result in results], source.layout.start))
    constants = [name for node in nodes for name in operands(node) if name not in trial.varying]
    weights = sum(np.size(trial.values[name]) for name in constants)

    found = atoms_behind(result.affine for result in results)
    cells = sum(isinstance(atom, atoms.Cell | atoms.Carried) for atom in found)
    bare_activations = [atom for atom in found if isinstance(atom, atoms.Curve) and not atom.operand.name]
    starts_with_activation = any(source.input in atom.operand.terms for atom in bare_activations)
    return _Worth(cells, weights, starts_with_weights=not starts_with_activation)


def _worth_of(found: Part) -> _Worth:
    return _worth(found.source, found.results)


def _is_known(trial: Trial, node: onnx.NodeProto) -> bool:
    """Whether some nodes of this kind are read. For a part of an activation, that depends on its neighbours."""
    if node.op_type in WINDOWS:
        return is_one_dimensional(trial, node)
    return operator_key(node) in SUPPORTED or node.op_type in curves.POINTWISE


def unknown_kinds(trial: Trial, start: str, end: str | None) -> list[str]:
    """Return the kinds of node between two tensors that are not read. With no `end`, it is the model's outputs."""
    nodes = trial.feeding([end] if end else trial.outputs, start)
    return list(dict.fromkeys(node.op_type for node in nodes if not _is_known(trial, node)))


def _holds_reals(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind == "f"


def _starts(trial: Trial, nodes: list[onnx.NodeProto], start: str) -> list[str]:
    """The tensors from `start` on, from which weights can be reached through known nodes."""
    useful: set[str] = set()
    for node in reversed(nodes):
        leads_to_weights = _has_weights(node) or useful.intersection(node.output)
        if leads_to_weights and _is_known(trial, node):
            useful.update(node.input[:1] if node.op_type in CELLS else operands(node))
    later = [start]
    for node in nodes:
        if not set(later).isdisjoint(operands(node)):
            later += output_names(node)
    return [name for name in later if name in useful and _holds_reals(trial.values[name])]


def _picks_one_step(found: Part) -> bool:
    """Whether a layout with several value axes works only because most of those values are never read."""
    if len(found.source.layout.value_axes) < 2:
        return False
    maps = [result.affine for result in found.results] + [operand for atom in found.atoms for operand in atom.operands]
    matrices = [affine.terms[found.source.input].matrix for affine in maps if found.source.input in affine.terms]
    is_read = np.vstack(matrices).any(axis=0)  # for each value of a step
    return bool(is_read.mean() <= 0.5)


def _narrows(nodes: list[onnx.NodeProto]) -> set[str]:
    """The tensors that hold all that the later nodes need of the earlier ones. The host can go on from any of them."""
    last_readers = {name: position for position, node in enumerate(nodes) for name in operands(node)}
    found: set[str] = set()
    needed: set[str] = set()
    for position, node in enumerate(nodes):
        needed = {name for name in (*needed, *node.output) if last_readers.get(name, 0) > position}
        if len(needed) <= 1:
            found |= needed or set(node.output)
    return found


class _Search:
    """Tries each tensor as the start of a part."""

    def __init__(self, tracer: Tracer, end: str | None) -> None:
        self.tracer = tracer
        self.trial = tracer.trial
        self.nodes = self.trial.feeding([end] if end else self.trial.outputs)
        self.narrows = _narrows(self.nodes)
        self.covered: set[str] = set()  # tensors inside a part that was found, from which no better one starts

    def _ends(self, source: Source) -> tuple[list[str], set[str]]:
        """The readable tensors that weights lead to, the best end first, and those that none lead to."""
        ranks, weightless = {}, set()
        for position, name in enumerate(name for node in self.nodes for name in output_names(node)):
            labels = source.trace.labels[name]
            if not isinstance(labels, np.ndarray) or (labels.size > 1 and is_one_label(labels)):
                continue
            with suppress(InputError):
                result = part.result_of(source.trace, name)
                worth = _worth(source, [result])
                if worth.cells or worth.weights:
                    steps, width = result.affine.steps, result.affine.width
                    ranks[name] = _EndRank(worth.cells, name in self.narrows, worth, steps, width, position)
                else:
                    weightless.add(name)
        return sorted(ranks, key=ranks.__getitem__, reverse=True), weightless

    def _splits_a_cell(self, found: Part) -> bool:
        """Whether the part may be the second half of a cell, whose first half the host could not compute without it."""
        states = {atom.name for atom in found.atoms if isinstance(atom, atoms.Carried)}
        earlier = self.trial.feeding([found.source.layout.start])
        return any(states.intersection(node.input) for node in earlier)

    def _furthest(self, source: Source) -> Part | None:
        ends, weightless = self._ends(source)
        for end in ends:
            try:
                found = search.readable(self.tracer, source, end)
            except InputError:
                continue
            if _picks_one_step(found) or self._splits_a_cell(found):
                continue
            inside = {name for node in self.trial.feeding([end], source.layout.start) for name in node.output}
            self.covered |= inside if _worth_of(found).starts_with_weights else inside - weightless
            return found
        return None

    def best_from(self, start: str) -> Part | None:
        """Return the best part that starts at a tensor, in any layout."""
        parts = []
        with suppress(InputError):  # the tensor is too large
            for source in islice(self.tracer.sources(start), _LAYOUTS_TRIED):
                if found := self._furthest(source):
                    parts.append(found)
                    if search.shows_time(found):
                        break
        return max(parts, key=_worth_of, default=None)


def _as_cut(tracer: Tracer, found: Part) -> Cut:
    """A part that is worth no more than the one up to the model's own results needs no --to."""
    start = found.source.layout.start
    end: str | None = found.names[0]
    with suppress(InputError):
        if _worth_of(search.readable(tracer, found.source, None)) >= _worth_of(found):
            end = None
    return Cut(None if start == tracer.inputs.data else start, end)


def candidates(tracer: Tracer, start: str, end: str | None) -> Iterator[Cut]:
    """Yield the cuts between two tensors that leave something to compile: most cells first, then most weights."""
    finder, parts = _Search(tracer, end), []
    deadline = time.process_time() + _MAX_CPU_SECONDS
    for name in _starts(tracer.trial, finder.nodes, start):
        if time.process_time() > deadline:
            break
        if name not in finder.covered and (found := finder.best_from(name)):
            parts.append(found)
    parts.sort(key=_worth_of, reverse=True)
    cuts = (_as_cut(tracer, found) for found in parts)
    return (cut for cut in cuts if cut.start or cut.end)  # with neither, it is the whole model, which was refused
