"""Knows an LSTM or a GRU that an exporter wrote out as sums and products.

The sums are multiplied out and compared with the equations, so the order of gates and nodes does not matter.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from sqnl.closed_form import Reals
from sqnl.params import Ints
from sqnl_compiler.graph import floats
from sqnl_compiler.importers.onnx.algebra import Affine, Atom, Carried, Cell, Curve, Memory, Product

Factor: TypeAlias = tuple[Atom, tuple[int, ...]]  # some columns of an atom
Polynomial: TypeAlias = dict[frozenset[Factor], float]


class _Other(Exception):
    """It is something else."""


def _need(condition: object) -> None:
    if not condition:
        raise _Other


@dataclass(eq=False)
class _Updated(Memory):
    gates: tuple[Affine, Affine, Affine]  # i, f, g
    before: Carried


def _expanded(affine: Affine, depth: int = 2) -> Polynomial:
    _need((affine.offset == affine.offset[0]).all())
    total: Polynomial = {frozenset(): float(affine.offset[0])}
    for atom, term in affine.terms.items():
        if term.columns is None or (term.weights != term.weights[0]).any():
            raise _Other
        parts = [(frozenset({(atom, tuple(term.columns.tolist()))}), 1.0)]
        if isinstance(atom, Product):
            _need(depth)
            left, right = (_expanded(side.picked(term.columns), depth - 1) for side in (atom.left, atom.right))
            _need(not any(a & b for a in left for b in right))
            parts = [(a | b, x * y) for a, x in left.items() for b, y in right.items()]
        for factors, weight in parts:
            total[factors] = total.get(factors, 0.0) + weight * float(term.weights[0])
    return {factors: weight for factors, weight in total.items() if weight}


def _kind(factor: Factor) -> str:
    atom, columns = factor
    if isinstance(atom, Curve):
        return atom.kind
    return "state" if isinstance(atom, Carried) and columns == tuple(range(atom.width)) else "other"


def _by_kind(affine: Affine) -> dict[str, tuple[float, dict[str, Factor]]]:
    """Each product under a key such as "sigmoid tanh", with its weight and its factors."""
    products = _expanded(affine)
    found = {" ".join(sorted(map(_kind, fs))): (weight, {_kind(f): f for f in fs}) for fs, weight in products.items()}
    _need(len(found) == len(products))
    return found


def _netsum(factor: Factor) -> Affine:
    atom, columns = factor
    if not isinstance(atom, Curve):
        raise _Other
    return atom.operand.picked(np.array(columns))


def _weights(netsums: list[Affine], units: int) -> tuple[Atom, Carried, list[Reals], list[Reals]]:
    """The one input and the one h that the netsums are made of, and the weights of each."""
    atoms = {atom for netsum in netsums for atom in netsum.terms}
    states = [atom for atom in atoms if isinstance(atom, Carried)]
    _need(len(atoms) == 2 and len(states) == 1 and states[0].width == units)
    (x,), (h,) = atoms - set(states), states
    direct, recurrent = (
        [netsum.terms[atom].matrix if atom in netsum.terms else np.zeros((units, atom.width)) for netsum in netsums]
        for atom in (x, h)
    )
    return x, h, direct, recurrent


def _lstm_state(affine: Affine, name: str, places: Ints) -> Atom:
    products = _by_kind(affine)
    _need({key: weight for key, (weight, _) in products.items()} == {"sigmoid state": 1, "sigmoid tanh": 1})
    kept, added = products["sigmoid state"][1], products["sigmoid tanh"][1]
    before = kept["state"][0]
    assert isinstance(before, Carried)
    gates = _netsum(added["sigmoid"]), _netsum(kept["sigmoid"]), _netsum(added["tanh"])
    return _Updated(name, affine.width, gates, before)


def _lstm(affine: Affine, name: str, places: Ints) -> Atom:
    products = _by_kind(affine)
    _need(list(products) == ["sigmoid tanh"] and products["sigmoid tanh"][0] == 1)
    factors = products["sigmoid tanh"][1]
    state = _netsum(factors["tanh"])
    memory = next(iter(state.terms), None)
    if not isinstance(memory, _Updated) or not state.is_all_of(memory):
        raise _Other
    netsums = [*memory.gates, _netsum(factors["sigmoid"])]
    x, h, direct, recurrent = _weights(netsums, affine.width)
    layer = floats.LSTM(np.vstack(direct), np.vstack(recurrent), np.hstack([n.offset for n in netsums]), name=name)
    handed = {"initial_h": h.labels, "initial_state": memory.before.labels}
    return Cell(name, affine.width, layer, Affine.of(x), places[None], memory, handed)


def _reset(netsum: Affine) -> tuple[Affine, Affine, Affine]:
    """xn, r and hn, out of xn + sigmoid(r) hn."""
    products = [atom for atom in netsum.terms if isinstance(atom, Product)]
    _need(len(products) == 1)
    (product,) = products
    _need(Affine({product: netsum.terms[product]}, np.zeros(netsum.width), "").is_all_of(product))
    gate, hn = sorted((product.left, product.right), key=lambda side: any(isinstance(a, Carried) for a in side.terms))
    _need(all(isinstance(atom, Carried) for atom in hn.terms))
    factors = _by_kind(gate)
    _need(list(factors) == ["sigmoid"] and factors["sigmoid"][0] == 1)
    xn = Affine({atom: term for atom, term in netsum.terms.items() if atom is not product}, netsum.offset, "")
    _need(not any(isinstance(atom, Carried) for atom in xn.terms))
    return xn, _netsum(factors["sigmoid"][1]["sigmoid"]), hn


def _gru(affine: Affine, name: str, places: Ints) -> Atom:
    products = _by_kind(affine)
    alone, sign = ("tanh", 1) if "tanh" in products else ("state", -1)  # the gate may keep h, or replace it
    weights = {key: weight for key, (weight, _) in products.items()}
    _need(weights == {alone: 1, "sigmoid state": sign, "sigmoid tanh": -sign})
    factors = products["sigmoid state"][1] | products["sigmoid tanh"][1]
    _need(all(factors[kind] == factor for _, own in products.values() for kind, factor in own.items()))
    xn, r, hn = _reset(_netsum(factors["tanh"]))
    z = _netsum(factors["sigmoid"]).scaled(sign)
    x, h, direct, recurrent = _weights([r, z, xn, hn], affine.width)
    _need(h is factors["state"][0])
    biases = np.hstack([r.offset, z.offset, xn.offset]), np.hstack([np.zeros(2 * affine.width), hn.offset])
    layer = floats.GRU(np.vstack(direct[:3]), np.vstack([*recurrent[:2], recurrent[3]]), *biases, name=name)
    return Cell(name, affine.width, layer, Affine.of(x), places[None], None, {"initial_h": h.labels})


def cell(affine: Affine, name: str, places: Ints) -> Affine:
    """The same value, as a cell's h or state if it is one."""
    if any(isinstance(atom, Product) for atom in affine.terms):
        for known in (_lstm_state, _lstm, _gru):
            try:
                return Affine.of(known(affine, name, places))
            except _Other:
                continue
    return affine
