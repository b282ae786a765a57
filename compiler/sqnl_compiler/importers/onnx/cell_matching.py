"""Recognises an LSTM or a GRU that an exporter wrote out as sums and products.

The sums are multiplied out and compared with the cell's equations, so the order of gates and nodes does not matter.
A recurrence that is not recognised is still compiled, but as a graph of several layers.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from sqnl.closed_form import Reals
from sqnl.params import Ints
from sqnl_compiler.graph import floats
from sqnl_compiler.importers.onnx.algebra import Affine, Atom
from sqnl_compiler.importers.onnx.atoms import Carried, Cell, Curve, Product, WrittenState

_MAX_NESTED_PRODUCTS = 2


class Factor(NamedTuple):
    """Some columns of an atom."""

    atom: Atom
    columns: tuple[int, ...]

    @property
    def kind(self) -> str:
        """The name of its activation, "state" for the whole of a carried state, or "other"."""
        if isinstance(self.atom, Curve):
            return self.atom.function.kind
        is_whole = self.columns == tuple(range(self.atom.width))
        return "state" if isinstance(self.atom, Carried) and is_whole else "other"

    @property
    def pre_activation(self) -> Affine:
        """What goes into its activation."""
        if not isinstance(self.atom, Curve):
            raise _NoMatch
        return self.atom.operand.picked(np.array(self.columns))


Polynomial: TypeAlias = dict[frozenset[Factor], float]  # the coefficient of each product of factors


class _NoMatch(Exception):
    """The value is not the one that was looked for."""


def _require(condition: object) -> None:
    if not condition:
        raise _NoMatch


@dataclass(eq=False)
class _NewCellState(WrittenState):
    """An LSTM's new c, whose h may follow."""

    gates: tuple[Affine, Affine, Affine]  # the pre-activations of i, f and g
    previous: Carried


def _uniform(values: Reals) -> float:
    _require((values == values[0]).all())
    return float(values[0])


def _multiplied_out(affine: Affine, depth: int = _MAX_NESTED_PRODUCTS) -> Polynomial:
    total: Polynomial = {frozenset(): _uniform(affine.offset)}
    for atom, term in affine.terms.items():
        if term.columns is None:
            raise _NoMatch
        scale = _uniform(term.weights)
        if isinstance(atom, Product):
            _require(depth > 0)
            left = _multiplied_out(atom.left.picked(term.columns), depth - 1)
            right = _multiplied_out(atom.right.picked(term.columns), depth - 1)
            products = _times(left, right)
        else:
            products = [(frozenset({Factor(atom, tuple(term.columns.tolist()))}), 1.0)]
        for factors, coefficient in products:
            total[factors] = total.get(factors, 0.0) + scale * coefficient
    return {factors: coefficient for factors, coefficient in total.items() if coefficient}


def _times(left: Polynomial, right: Polynomial) -> list[tuple[frozenset[Factor], float]]:
    products = []
    for left_factors, left_coefficient in left.items():
        for right_factors, right_coefficient in right.items():
            _require(left_factors.isdisjoint(right_factors))  # no cell has a square
            products.append((left_factors | right_factors, left_coefficient * right_coefficient))
    return products


def _match(affine: Affine, form: dict[str, float]) -> dict[str, dict[str, Factor]]:
    """Match a sum of products. `form` has the coefficient of each, under its factors' kinds in alphabetical order.

    Returns the factors of each product by their kinds.
    """
    polynomial = _multiplied_out(affine)
    found = {}
    for factors, coefficient in polynomial.items():
        kinds = " ".join(sorted(factor.kind for factor in factors))
        _require(form.get(kinds) == coefficient)
        found[kinds] = {factor.kind: factor for factor in factors}
    _require(len(found) == len(polynomial) == len(form))
    return found


def _x_and_h(pre_activations: list[Affine], units: int) -> tuple[Atom, Carried]:
    """The one input and the one carried h that the pre-activations are made of."""
    atoms = {atom for pre_activation in pre_activations for atom in pre_activation.terms}
    states = [atom for atom in atoms if isinstance(atom, Carried)]
    inputs = [atom for atom in atoms if not isinstance(atom, Carried)]
    _require(len(inputs) == len(states) == 1 and states[0].width == units)
    _require(inputs[0].steps > 0)  # so it depends on the model's input
    return inputs[0], states[0]


def _weights_on(atom: Atom, pre_activations: list[Affine]) -> Reals:
    """The weights of one atom in the gates, one gate under another."""
    matrices = []
    for gate in pre_activations:
        matrices.append(gate.terms[atom].matrix if atom in gate.terms else np.zeros((gate.width, atom.width)))
    return np.vstack(matrices)


def _lstm_state(affine: Affine, name: str, places: Ints) -> Atom:
    """c' = sigmoid(f) c + sigmoid(i) tanh(g)."""
    products = _match(affine, {"sigmoid state": 1, "sigmoid tanh": 1})
    kept, added = products["sigmoid state"], products["sigmoid tanh"]
    i, f, g = added["sigmoid"].pre_activation, kept["sigmoid"].pre_activation, added["tanh"].pre_activation
    previous = kept["state"].atom
    assert isinstance(previous, Carried)
    return _NewCellState(name, affine.width, affine.steps, affine, (i, f, g), previous)


def _lstm(affine: Affine, name: str, places: Ints) -> Atom:
    """h' = sigmoid(o) tanh(c')."""
    factors = _match(affine, {"sigmoid tanh": 1})["sigmoid tanh"]
    state = factors["tanh"].pre_activation.plain_atom
    if not isinstance(state, _NewCellState):
        raise _NoMatch
    gates = [*state.gates, factors["sigmoid"].pre_activation]
    x, h = _x_and_h(gates, affine.width)
    biases = np.hstack([gate.offset for gate in gates])
    layer = floats.LSTM(_weights_on(x, gates), _weights_on(h, gates), biases, name=name)
    handed = {"initial_h": h.labels, "initial_state": state.previous.labels}
    return Cell(name, affine.width, affine.steps, Affine.of(x), layer, places[None], state, handed)


def _is_carried(affine: Affine) -> list[bool]:
    return [isinstance(atom, Carried) for atom in affine.terms]


def _candidate_parts(pre_activation: Affine) -> tuple[Affine, Affine, Affine]:
    """xn, r and hn, out of a GRU's xn + sigmoid(r) hn."""
    terms = dict(pre_activation.terms)
    products = [atom for atom in terms if isinstance(atom, Product)]
    _require(len(products) == 1)
    product = products[0]
    product_term = terms.pop(product)
    product_alone = Affine({product: product_term}, np.zeros(pre_activation.width))
    _require(product_alone.plain_atom)  # the product is added as it is, with no weights
    xn = Affine(terms, pre_activation.offset)
    if any(_is_carried(product.left)):  # hn is the factor that reads the state
        hn, gate = product.left, product.right
    else:
        gate, hn = product.left, product.right
    _require(all(_is_carried(hn)) and not any(_is_carried(xn)))
    gate_factors = _match(gate, {"sigmoid": 1})["sigmoid"]
    r = gate_factors["sigmoid"].pre_activation
    return xn, r, hn


def _gru(affine: Affine, name: str, places: Ints) -> Atom:
    """h' = n + sigmoid(z) (h - n), or the form in which the gate replaces h: h + sigmoid(-z) (n - h)."""
    try:
        sign = 1
        products = _match(affine, {"tanh": 1, "sigmoid state": 1, "sigmoid tanh": -1})
    except _NoMatch:
        sign = -1
        products = _match(affine, {"state": 1, "sigmoid state": -1, "sigmoid tanh": 1})
    factors = products["sigmoid state"] | products["sigmoid tanh"]
    for product in products.values():  # z, n and h must each be the same wherever they stand
        _require(all(factors.get(kind) == factor for kind, factor in product.items()))

    xn, r, hn = _candidate_parts(factors["tanh"].pre_activation)
    z = factors["sigmoid"].pre_activation.scaled(sign)
    x, h = _x_and_h([r, z, xn, hn], affine.width)
    _require(h is factors["state"].atom)
    input_biases = np.hstack([r.offset, z.offset, xn.offset])
    recurrent_biases = np.hstack([np.zeros(2 * affine.width), hn.offset])
    layer = floats.GRU(
        _weights_on(x, [r, z, xn]), _weights_on(h, [r, z, hn]), input_biases, recurrent_biases, name=name
    )
    return Cell(name, affine.width, affine.steps, Affine.of(x), layer, places[None], None, {"initial_h": h.labels})


def as_cell(affine: Affine, name: str, places: Ints) -> Affine:
    """Return the same value as a cell's h or c if it is one, and otherwise unchanged.

    `name` is the title of the node that completes the value, and `places` those of its one step.
    """
    if affine.may_be_in_cell and any(isinstance(atom, Product) for atom in affine.terms):
        for matcher in (_lstm_state, _lstm, _gru):
            try:
                return Affine.of(matcher(affine, name, places))
            except _NoMatch:
                continue
    return affine
