"""Affine maps of atoms: the form in which the tracer holds what a tensor computes at one step.

An atom is a vector that no linear operation gives: the input, or the result of an activation, a product, a cell or a
convolution (see `atoms`). A linear node only changes the map, so any run of them between two atoms is one dense layer.
"""

import hashlib
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sqnl.closed_form import Reals
from sqnl.params import Ints

_FLOAT32_ROUNDING = 1e-6  # a factor this near to 1 is what remains of a scaling and its inverse


def fingerprint(values: Reals | Ints | None) -> Hashable:
    """Return a short key that is equal for equal arrays."""
    if values is None:
        return None
    return values.shape, hashlib.sha256(values.tobytes()).digest()


@dataclass(eq=False)
class Atom:
    """A sequence of vectors. Two atoms are equal only if they are the same object."""

    name: str  # of the node that made it
    width: int
    steps: int  # in the trial; 0 for one that is computed from a carried state alone, and so has no steps of its own

    @property
    def operands(self) -> "tuple[Affine, ...]":
        """What it is computed from."""
        return ()

    @cached_property
    def may_be_in_cell(self) -> bool:
        """Whether it reads a carried state, and so may be a part of a cell that is written out node by node."""
        return any(operand.may_be_in_cell for operand in self.operands)


@dataclass(frozen=True, eq=False)
class Term:
    """The matrix that multiplies one atom. One that only picks and scales columns is kept in that short form."""

    atom_width: int
    weights: Reals  # the matrix, or in the short form a factor for each row
    columns: Ints | None = None  # in the short form, the column of the atom that each row picks

    @property
    def matrix(self) -> Reals:
        """The whole matrix, of (rows, the atom's width)."""
        if self.columns is None:
            return self.weights
        matrix = np.zeros((len(self.columns), self.atom_width))
        matrix[np.arange(len(matrix)), self.columns] = self.weights
        return matrix

    def picked(self, rows: Ints, scales: Reals) -> "Term":
        """Return those rows, each times its scale."""
        if self.columns is None:
            return Term(self.atom_width, self.weights[rows] * scales[:, None])
        return Term(self.atom_width, self.weights[rows] * scales, self.columns[rows])

    def mapped(self, matrix: Reals) -> "Term":
        """Return `matrix` times this term."""
        if self.columns is None:
            return Term(self.atom_width, matrix @ self.weights)
        transposed = np.zeros((self.atom_width, len(matrix)))
        np.add.at(transposed, self.columns, (matrix * self.weights).T)
        return Term(self.atom_width, transposed.T)

    def __add__(self, other: "Term") -> "Term":
        if self.columns is not None and other.columns is not None:
            used_here = self.weights != 0
            used_in_both = used_here & (other.weights != 0)
            if np.array_equal(self.columns[used_in_both], other.columns[used_in_both]):
                columns = np.where(used_here, self.columns, other.columns)
                return Term(self.atom_width, self.weights + other.weights, columns)
        return Term(self.atom_width, self.matrix + other.matrix)


@dataclass(frozen=True, eq=False)
class Affine:
    """The sum of each term times its atom, plus an offset."""

    terms: dict[Atom, Term]
    offset: Reals
    name: str = ""  # of the node that gave it its weights or joined its atoms, if any did

    @staticmethod
    def of(atom: Atom) -> "Affine":
        """Return the map that is the atom itself."""
        identity = Term(atom.width, np.ones(atom.width), np.arange(atom.width))
        return Affine({atom: identity}, np.zeros(atom.width))

    @property
    def width(self) -> int:
        return len(self.offset)

    @property
    def steps(self) -> int:
        """The number of steps that its atoms have, or 0 if it does not depend on the input."""
        return max((atom.steps for atom in self.terms), default=0)

    @property
    def may_be_in_cell(self) -> bool:
        return any(atom.may_be_in_cell for atom in self.terms)

    @cached_property
    def key(self) -> Hashable:
        """A key that is equal for maps that compute the same thing in the same way, whatever their names."""
        terms = [(atom, fingerprint(term.weights), fingerprint(term.columns)) for atom, term in self.terms.items()]
        return *terms, fingerprint(self.offset)

    @property
    def plain_atom(self) -> Atom | None:
        """The atom that this map passes on unchanged and in order, if it does nothing else."""
        if len(self.terms) != 1 or self.offset.any():
            return None
        ((atom, term),) = self.terms.items()
        if term.columns is None or not np.array_equal(term.columns, np.arange(atom.width)):
            return None
        return atom if np.allclose(term.weights, 1, rtol=_FLOAT32_ROUNDING, atol=0) else None

    def picked(self, rows: Ints, scales: Reals | float = 1.0) -> "Affine":
        """Return those rows, each times its scale. An atom of which no column is left is dropped."""
        factors = np.zeros(len(rows)) + scales
        terms = {}
        for atom, term in self.terms.items():
            picked = term.picked(rows, factors)
            if picked.weights.any() or (picked.columns is None and len(self.terms) == 1):
                terms[atom] = picked
        only_picks = len(terms) == 1 and all(term.columns is not None for term in terms.values())
        return Affine(terms, self.offset[rows] * factors, "" if only_picks else self.name)

    def scaled(self, scales: Reals | float, offsets: Reals | float = 0.0) -> "Affine":
        """Return scales * this + offsets, column by column."""
        scaled = self.picked(np.arange(self.width), scales)
        return replace(scaled, offset=scaled.offset + offsets)

    def mapped(self, matrix: Reals, name: str) -> "Affine":
        """Return `matrix` times this map. `name` is that of the node that multiplies."""
        terms = {atom: term.mapped(matrix) for atom, term in self.terms.items()}
        return Affine(terms, matrix @ self.offset, name)

    def plus(self, other: "Affine", name: str) -> "Affine":
        """Return the sum. It takes `name` if it joins atoms, and otherwise keeps the name that it had."""
        terms = dict(self.terms)
        for atom, term in other.terms.items():
            terms[atom] = terms[atom] + term if atom in terms else term
        # The main side has more terms, or with as many, has a name.
        main = max(self, other, key=lambda side: (len(side.terms), bool(side.name)))
        joins_atoms = len(terms) > len(main.terms)
        return Affine(terms, self.offset + other.offset, name if joins_atoms else main.name)

    def substituted(self, change: Callable[[Atom], Atom]) -> "Affine":
        """Return the same map of other atoms, which must have the same widths."""
        return replace(self, terms={change(atom): term for atom, term in self.terms.items()})


def atoms_behind(affines: Iterable[Affine]) -> list[Atom]:
    """Return every atom that the maps are computed from, each after its own operands."""
    ordered: list[Atom] = []
    seen: set[Atom] = set()
    # A stack of atoms, each with whether its operands are done. They are pushed in reverse, to be popped in order.
    pending = [(atom, False) for affine in affines for atom in affine.terms][::-1]
    while pending:  # a deep model would overflow Python's stack, so there is no recursion
        atom, operands_done = pending.pop()
        if operands_done:
            ordered.append(atom)
        elif atom not in seen:
            seen.add(atom)
            pending.append((atom, True))
            pending += [(source, False) for operand in atom.operands for source in operand.terms][::-1]
    return ordered
