"""What to tell the user of an ONNX file that cannot be compiled whole."""

from collections import Counter

import numpy as np
import onnx

from sqnl.errors import InputError
from sqnl_compiler.importers.onnx import algebra
from sqnl_compiler.importers.onnx import curves as onnx_curves
from sqnl_compiler.importers.onnx import part as onnx_part
from sqnl_compiler.importers.onnx import trace as onnx_trace
from sqnl_compiler.importers.onnx.algebra import Cell, Curve, Link
from sqnl_compiler.importers.onnx.inputs import Inputs, steps_of
from sqnl_compiler.importers.onnx.part import Part, Source
from sqnl_compiler.importers.onnx.trial import Trial, operands

Worth = tuple[int, int, bool]


def is_unrolled(trial: Trial) -> bool:
    """The same weights are used again and again, between the curves of a cell."""
    uses: Counter[bytes] = Counter()
    for node in trial.nodes:
        if node.op_type in ("MatMul", "Gemm", "LSTM", "GRU"):
            uses.update(trial.values[name].tobytes() for name in node.input[:2] if name not in trial.varying)
    kinds = {node.op_type for node in trial.nodes}
    cells = {"Sigmoid", "Tanh", "Mul"} <= kinds or steps_of(trial) == 1
    return cells and max(uses.values(), default=0) > 1


def _worth(links: list[Link]) -> Worth:
    """Its cells, then its weights, then that it does not begin with a curve that belongs to what came before."""
    cells = [atom.layer for _, atom in links if isinstance(atom, Cell)]
    weights = sum(affine.width * atom.width for affine, atom in links if affine.name)
    bare = not links[0][0].name and len(links) > 1 and isinstance(links[1][1], Curve)
    return len(cells), weights, not bare


def _is_known(trial: Trial, node: onnx.NodeProto) -> bool:
    known = node.op_type in onnx_trace.KNOWN or node.op_type in onnx_part.READERS
    in_curve = node.op_type in onnx_curves.POINTWISE  # whether it is depends on its neighbours
    return (known or in_curve) and (node.op_type != "Conv" or onnx_trace.is_pointwise(trial, node))


def unknown_kinds(trial: Trial, start: str, end: str | None) -> list[str]:
    nodes = trial.feeding([end] if end else [port.name for port in trial.runner.model.graph.output], start)
    return list(dict.fromkeys(node.op_type for node in nodes if not _is_known(trial, node)))


def _starts(trial: Trial, nodes: list[onnx.NodeProto], start: str) -> list[str]:
    """The tensors after `start` from which weights can be reached by known nodes."""
    useful: set[str] = set()
    for node in reversed(nodes):
        if _is_known(trial, node) and (node.op_type in onnx_trace.WEIGHTED or useful.intersection(node.output)):
            useful.update(node.input[:1] if node.op_type in ("LSTM", "GRU") else operands(node))
    after = {start: None}
    for node in nodes:
        if after.keys() & operands(node):
            after |= dict.fromkeys(node.output)
    return [name for name in after if name in useful and isinstance(trial.values[name], np.ndarray)]


def _furthest(source: Source, tensors: list[str], covered: set[str]) -> Part | None:
    """The best part from this source. Adds to `covered` the tensors that it makes needless as sources."""
    ranked, early = [], set()
    for index, name in enumerate(tensors):
        labels = source.trace.labels[name]
        try:
            if isinstance(labels, np.ndarray) and (any(labels.strides) or labels.size == 1):
                affine, where, _ = onnx_part.value(source.trace, name)
                if any((worth := _worth(links := algebra.chain(affine)))[:2]):
                    ranked.append(((worth, len(links), len(where), affine.width, index), name))
                else:
                    early.add(name)
        except InputError:
            continue
    for _, name in sorted(ranked, reverse=True):
        try:
            found = onnx_part.part(source, name)
        except InputError:
            continue
        affine, atom = found.links[0]
        if len(source.axes) > 1 and affine.terms[atom].matrix.any(axis=0).mean() <= 0.5:
            continue  # it only picks one step out of several
        inside = {output for node in source.trace.trial.feeding([name], source.name) for output in node.output}
        covered |= inside if _worth(found.links)[2] else inside - early
        return found
    return None


def best_part(inputs: Inputs, trial: Trial, start: str, end: str | None) -> tuple[Part, bool] | None:
    """The most that can be compiled between the two, and whether it reaches the model's own result."""
    nodes = trial.feeding([end] if end else [port.name for port in trial.runner.model.graph.output])
    tensors, covered = [name for node in nodes for name in node.output if name], set[str]()
    best = None
    for name in _starts(trial, nodes, start):
        try:
            for source in () if name in covered else onnx_part.sources(inputs, trial, name):
                if found := _furthest(source, tensors, covered):
                    best = found if best is None or _worth(found.links) > _worth(best.links) else best
                    break
        except InputError:
            continue
    if best is None:
        return None
    try:
        whole = onnx_part.part(best.source, None)
    except InputError:
        return best, False
    return (whole, True) if _worth(whole.links) >= _worth(best.links) else (best, False)
