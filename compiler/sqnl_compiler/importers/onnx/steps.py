"""What it means to take only some steps of a value, or several steps at once.

A place is one step of one sequence, numbered `step * sequences + sequence`. Steps count from the first one that the
value's own atoms have, so the result of a strided convolution has steps 0, 1, 2 like any other.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sqnl.errors import InputError
from sqnl.params import Ints
from sqnl_compiler.importers.onnx.algebra import Affine, Atom
from sqnl_compiler.importers.onnx.atoms import Crop, Curve, Flatten, Last, SharedAtoms, Window


class Rows(NamedTuple):
    """Vectors that are all the same function of their places."""

    affine: Affine
    places: Ints  # one for each vector. If the map has no steps, they are only the vectors' numbers


class WrongSteps(InputError):
    """A node does not treat the steps as steps. Most often the fault is with the layout that was tried."""


def mixes_steps(name: str) -> InputError:
    """Return the refusal of a node whose rows are not one function of the step."""
    return WrongSteps(f"{name} mixes the values of different steps, and not as a convolution or a pool does")


class Steps:
    """Selects steps, in a trace with a given number of sequences.

    Rows hold either all the steps of their atoms, or a single one. A single step stays as it is for as long as it can,
    because a loop or a TimeDistributed layer puts such steps together again.
    """

    def __init__(self, sequences: int, atoms: SharedAtoms) -> None:
        self.sequences = sequences
        self._atoms = atoms

    def cropped(self, rows: Rows, name: str) -> Rows:
        """Return rows that hold some evenly spaced steps as all the steps of new atoms, and any others unchanged."""
        steps, sequences = np.divmod(rows.places, self.sequences)
        distinct, ranks = np.unique(steps, return_inverse=True)
        if not 1 < len(distinct) < rows.affine.steps:
            return rows
        return Rows(self._crop(rows.affine, distinct, name), ranks * self.sequences + sequences)

    def whole(self, rows: Rows, name: str) -> Rows:
        """Return rows that hold all the steps of their atoms. Raises InputError for a single step but the last."""
        affine = rows.affine
        steps, sequences = np.divmod(rows.places, self.sequences)
        if affine.steps <= 1:
            return rows
        if steps.min() != steps.max():  # rows with more than one step hold them all
            return rows
        if steps[0] != affine.steps - 1:
            raise InputError(f"{name} takes one of the steps, but neither all of them nor only the last")

        def last_step_of(atom: Atom) -> Atom:
            return self._atoms.share(Last(atom.name, atom.width, 1, Affine.of(atom)))

        return Rows(affine.substituted(last_step_of), sequences)

    def aligned(self, pieces: list[Rows], name: str) -> tuple[list[Affine], Ints]:
        """Return the maps of rows that a node joins, and the places that they have in common."""
        if not _same_steps(pieces):
            pieces = [self.whole(piece, name) for piece in pieces]
        if not _same_steps(pieces):
            if any(piece.affine.steps == 1 for piece in pieces):
                raise InputError(f"{name} joins each step with a value of the whole sequence, as attention does")
            raise mixes_steps(name)
        lead = max(pieces, key=lambda piece: piece.affine.steps)
        return [piece.affine for piece in pieces], lead.places

    def flattened(self, affine: Affine, steps: Ints, columns: Ints, name: str) -> Affine:
        """Return the one vector for each sequence whose value i is column `columns[i]` at step `steps[i]`."""
        distinct, ranks = np.unique(steps, return_inverse=True)
        if len(distinct) < affine.steps:
            affine = self._crop(affine, distinct, name)
        flat = self._atoms.share(Flatten(name, len(distinct) * affine.width, 1, affine))
        return Affine.of(flat).picked(ranks * affine.width + columns)

    def _crop(self, affine: Affine, steps: Ints, name: str) -> Affine:
        first, stride, count = int(steps[0]), int(steps[1] - steps[0]), len(steps)
        if (np.diff(steps) != stride).any():
            raise InputError(f"{name} takes steps that are not evenly spaced")

        def crop(atom: Atom) -> Atom:
            trimmed = self._with_less_padding(atom, first, count) if stride == 1 else None
            return trimmed or self._atoms.share(Crop(name, atom.width, count, Affine.of(atom), first, stride))

        return affine.substituted(crop)

    def _with_less_padding(self, atom: Atom, first: int, count: int) -> Atom | None:
        """PyTorch pads both ends, so a causal convolution is written as one whose last results are cut off.

        Returns the atom that has only the steps that are kept, or None unless padding alone gave the others.
        """
        if isinstance(atom, Curve) and len(atom.operand.terms) == 1:
            (source,) = atom.operand.terms
            trimmed = self._with_less_padding(source, first, count)
            if trimmed is None:
                return None
            return self._atoms.share(replace(atom, steps=count, operand=atom.operand.substituted(lambda _: trimmed)))
        if not isinstance(atom, Window) or atom.history is not None:
            return None
        dropped_at_end = atom.steps - first - count
        before = atom.padding[0] - first * atom.stride
        after = atom.padding[1] - dropped_at_end * atom.stride
        if before < 0 or after < 0:
            return None
        return self._atoms.share(replace(atom, steps=count, padding=(before, after)))


def _same_steps(pieces: list[Rows]) -> bool:
    timed = [piece for piece in pieces if piece.affine.steps]
    return all(
        piece.affine.steps == timed[0].affine.steps and np.array_equal(piece.places, timed[0].places) for piece in timed
    )
