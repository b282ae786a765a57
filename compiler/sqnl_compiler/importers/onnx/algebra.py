"""What a network computes at one step, as affine maps of atoms: the input, a curve, a product, a cell.

Linear nodes only change a map, however many there are and in whatever order. So what is left between two atoms
is one dense layer.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.graph import floats


@dataclass(eq=False)
class Atom:
    name: str  # of the node that made it
    width: int


@dataclass(frozen=True, eq=False)
class Term:
    """A matrix. One that only picks and scales columns is kept as those columns and their scales."""

    width: int  # of its atom
    weights: Reals
    columns: Ints | None = None

    @property
    def matrix(self) -> Reals:
        if self.columns is None:
            return self.weights
        matrix = np.zeros((len(self.columns), self.width))
        matrix[np.arange(len(matrix)), self.columns] = self.weights
        return matrix

    def picked(self, rows: Ints, scales: Reals) -> "Term":
        if self.columns is None:
            return Term(self.width, self.weights[rows] * scales[:, None])
        return Term(self.width, self.weights[rows] * scales, self.columns[rows])

    def mapped(self, matrix: Reals) -> "Term":
        if self.columns is None:
            return Term(self.width, matrix @ self.weights)
        spread = np.zeros((self.width, len(matrix)))
        np.add.at(spread, self.columns, (matrix * self.weights).T)
        return Term(self.width, spread.T)

    def __add__(self, other: "Term") -> "Term":
        if self.columns is not None and other.columns is not None:
            ours, theirs = self.weights != 0, other.weights != 0
            if (self.columns == other.columns)[ours & theirs].all():
                return Term(self.width, self.weights + other.weights, np.where(ours, self.columns, other.columns))
        return Term(self.width, self.matrix + other.matrix)


@dataclass(frozen=True, eq=False)
class Affine:
    """The sum of each term times its atom, and an offset."""

    terms: dict[Atom, Term]
    offset: Reals
    name: str  # of the node that gave it its weights, or that joined its atoms; empty if there is none

    @staticmethod
    def of(atom: Atom) -> "Affine":
        return Affine({atom: Term(atom.width, np.ones(atom.width), np.arange(atom.width))}, np.zeros(atom.width), "")

    @property
    def width(self) -> int:
        return len(self.offset)

    def picked(self, rows: Ints, scales: Reals | float = 1.0) -> "Affine":
        factors = np.zeros(len(rows)) + scales
        terms = {atom: term.picked(rows, factors) for atom, term in self.terms.items()}
        kept = {atom: term for atom, term in terms.items() if term.columns is None or term.weights.any()}
        plain = len(kept) == 1 and all(term.columns is not None for term in kept.values())
        return Affine(kept, self.offset[rows] * factors, "" if plain else self.name)

    def scaled(self, scales: Reals | float, offsets: Reals | float = 0.0) -> "Affine":
        scaled = self.picked(np.arange(self.width), scales)
        return replace(scaled, offset=scaled.offset + offsets)

    def mapped(self, matrix: Reals, name: str) -> "Affine":
        terms = {atom: term.mapped(matrix) for atom, term in self.terms.items()}
        return Affine(terms, matrix @ self.offset, self.name if len(terms) > 1 else name)

    def plus(self, other: "Affine", name: str) -> "Affine":
        terms = dict(self.terms)
        for atom, term in other.terms.items():
            terms[atom] = terms[atom] + term if atom in terms else term
        widest = max(self, other, key=lambda side: (len(side.terms), bool(side.name)))
        return Affine(terms, self.offset + other.offset, name if len(terms) > len(widest.terms) else widest.name)

    def is_all_of(self, atom: Atom) -> bool:
        """It is that atom, unchanged and in order."""
        term = self.terms.get(atom)
        if term is None or term.columns is None or len(self.terms) > 1 or self.offset.any():
            return False
        return np.array_equal(term.columns, np.arange(atom.width)) and bool(np.allclose(term.weights, 1, 1e-6, 0))


@dataclass(eq=False)
class Input(Atom):
    pass


@dataclass(eq=False)
class Carried(Atom):
    """Part of a state that is handed in."""

    labels: Ints  # (sequences, width)


@dataclass(eq=False)
class Curve(Atom):
    kind: str  # a key of floats.ACTIVATIONS, or a softmax
    operand: Affine


@dataclass(eq=False)
class Product(Atom):
    left: Affine
    right: Affine


@dataclass(eq=False)
class Memory(Atom):
    """An LSTM's cell state."""


@dataclass(eq=False)
class Cell(Atom):
    """The h of an LSTM or a GRU."""

    layer: floats.LSTM | floats.GRU
    operand: Affine
    places: Ints  # (steps, sequences): where in the model's input each step lies
    memory: Memory | None = None
    handed: dict[str, Ints] = field(default_factory=dict)  # by the layer's initial field: labels of a state input

    @property
    def fields(self) -> tuple[str, ...]:
        return ("initial_h", "initial_state") if self.memory else ("initial_h",)

    def state(self, initial: str) -> Atom:
        return self.memory if initial == "initial_state" and self.memory else self


Link = tuple[Affine, Atom]


def chain(affine: Affine) -> list[Link]:
    """Each atom from the input on, with the map that is applied to it."""
    links: list[Link] = []
    while True:
        for atom in affine.terms:
            if isinstance(atom, Product):
                raise InputError(f"{atom.name} multiplies two varying values, and is not part of an LSTM or a GRU")
            if isinstance(atom, Carried):
                raise InputError(f"the input {atom.name!r} is used, but not as the state of an LSTM or a GRU")
            if isinstance(atom, Memory):
                raise InputError(f"the cell state of {atom.name} is used as a result, where only h can be")
        if not affine.terms:
            raise InputError("the result does not depend on the input")
        if len(affine.terms) > 1:
            raise InputError(f"branches meet at {affine.name}, and only one chain of layers is supported")
        (atom,) = affine.terms
        links.insert(0, (affine, atom))
        if not isinstance(atom, Curve | Cell):
            return links
        if isinstance(atom, Curve) and atom.kind.endswith("softmax") and (len(links) > 1 or not affine.is_all_of(atom)):
            raise InputError(f"{atom.name} is not at the end of the model")
        affine = atom.operand


def layers(links: list[Link]) -> tuple[list[floats.Layer], str | None]:
    """The chain as layers, and the softmax that ends it."""
    found: list[floats.Layer] = []
    softmax = None
    for (affine, atom), after in zip(links, [*(atom for _, atom in links[1:]), None], strict=True):
        kind = after.kind if isinstance(after, Curve) else "linear"
        if kind not in floats.ACTIVATIONS:
            kind, softmax = "linear", kind
        if kind != "linear" or not affine.is_all_of(atom):
            name = affine.name or (after.name if after and kind != "linear" else "scaling")
            found.append(floats.Dense(affine.terms[atom].matrix, affine.offset, kind, name))
        if isinstance(after, Cell):
            found.append(after.layer)
    return found, softmax
