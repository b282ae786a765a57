"""Linear functions of layers' results, which `folding` carries through a graph in place of its linear nodes.

However many scalings, slices, sums and products with weights follow one another, they only change a form.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks.limits import COMPILED_LAYERS
from sqnl.params import Ints
from sqnl_compiler.graph.tapped import Tap
from sqnl_compiler.graph.timing import Timing

# A rough price in cycles, by which folding chooses between ways to compute the same thing. It must not depend on the
# engine's multipliers, whose number may change the cycles but never the results.
_LANES = 8
_CYCLES_BETWEEN_LAYERS = 32

_SPARSE = 2  # weights a row on one result, up to which a form may be a concatenation of element-wise parts
_MOST_PARTS = COMPILED_LAYERS // 2


class Read(NamedTuple):
    """One result of a source, with the meanings that `Tap` gives these fields."""

    source: int
    offset: int = 0
    rectified: bool = False


@dataclass(frozen=True, eq=False)
class Form:
    """The sum of each matrix times the result that it reads, plus the biases."""

    terms: dict[Read, Reals]  # each of (width, the source's width)
    biases: Reals
    timing: Timing
    name: str = ""  # of the node that gave it its weights, if it has any

    @classmethod
    def of(cls, read: Read, width: int, timing: Timing) -> "Form":
        """Return the form that is one result, unchanged."""
        return cls({read: np.eye(width)}, np.zeros(width), timing)

    @property
    def width(self) -> int:
        return len(self.biases)

    def rows(self, rows: Ints | slice) -> "Form":
        """Return some of the values."""
        return self._with({read: matrix[rows] for read, matrix in self.terms.items()}, self.biases[rows])

    def scaled(self, scale: Reals | float, offset: Reals | float = 0.0) -> "Form":
        """Return scale * self + offset."""
        by_row = np.reshape(scale, (-1, 1))
        return self._with({read: matrix * by_row for read, matrix in self.terms.items()}, self.biases * scale + offset)

    def mapped(self, weights: Reals, biases: Reals | float = 0.0) -> "Form":
        """Return weights @ self + biases."""
        terms = {read: weights @ matrix for read, matrix in self.terms.items()}
        return self._with(terms, weights @ self.biases + biases)

    def _with(self, terms: dict[Read, Reals], biases: Reals) -> "Form":
        """Drop the terms that have no weight left. A constant keeps one, as every layer needs a tap."""
        used = {read: matrix for read, matrix in terms.items() if matrix.any()}
        if not used:
            first = next(iter(terms))
            used = {first: terms[first]}
        return replace(self, terms=used, biases=biases)

    @property
    def is_view(self) -> bool:
        """Whether each value is one value of a source, perhaps scaled. Such a form costs its readers nothing."""
        return bool(np.all(self._weights_in_each_row() <= 1))

    @property
    def is_selection(self) -> bool:
        """Whether each value is one value of a source, unchanged."""
        if self.biases.any() or any(read.rectified for read in self.terms):
            return False
        row_sums = sum(matrix.sum(axis=1) for matrix in self.terms.values())
        return bool(np.all(self._weights_in_each_row() == 1) and np.all(row_sums == 1))

    def _weights_in_each_row(self) -> Ints:
        counts: Ints = np.sum([np.count_nonzero(matrix, axis=1) for matrix in self.terms.values()], axis=0)
        return counts

    def dense(self) -> tuple[tuple[Tap, ...], Reals]:
        """Return the taps and the weights of a dense layer that computes this form."""
        taps, blocks = [], []
        for read, matrix in self.terms.items():
            used = np.flatnonzero(matrix.any(axis=0)).tolist() or [0]
            first, last = used[0], used[-1]
            tap = Tap(read.source, read.offset, first, last + 1 - first, read.rectified)
            taps.append(tap)
            blocks.append(matrix[:, tap.columns])
        return tuple(taps), np.hstack(blocks)

    def elementwise(self) -> tuple[tuple[Tap, ...], Reals] | None:
        """Return the taps and the weights of an element-wise layer that computes this form, if one can."""
        taps, weights = [], []
        for read, matrix in self.terms.items():
            rows, columns = np.nonzero(matrix)
            diagonals = np.unique(columns - rows).tolist() or [0]  # each that has a weight, by its first column
            for first in diagonals:
                if first < 0 or first + self.width > matrix.shape[1]:
                    return None
                taps.append(Tap(read.source, read.offset, first, self.width, read.rectified))
                weights.append(matrix.diagonal(first))
        return tuple(taps), np.stack(weights, axis=1)

    def dense_cycles(self) -> float:
        """Return the rough cost of computing this form as a dense layer."""
        taps, _ = self.dense()
        columns = sum(tap.count for tap in taps)
        return max(math.ceil(self.width / _LANES) * columns, self.width) + _CYCLES_BETWEEN_LAYERS

    def elementwise_cycles(self) -> float:
        """Return the rough cost of computing this form as an element-wise layer: infinite if none can."""
        found = self.elementwise()
        if found is None:
            return np.inf
        _, weights = found
        return weights.size + _CYCLES_BETWEEN_LAYERS

    def cycles(self) -> float:
        """Return the rough cost of computing this form as one layer."""
        return min(self.dense_cycles(), self.elementwise_cycles())

    def runs(self) -> list["Form"]:
        """Return the form cut wherever its values stop reading consecutive columns of the same sources."""
        # By row: the source and the diagonal of each of its weights. Rows of one run have the same ones.
        diagonals: list[set[tuple[int, int]]] = [set() for _ in range(self.width)]
        for read, matrix in self.terms.items():
            for row, column in np.argwhere(matrix).tolist():
                diagonals[row].add((read.source, column - row))
        starts, present = [0], diagonals[0]
        for row, own in enumerate(diagonals):
            if own and present and own != present:
                starts.append(row)
            present = own or present
        return self._cut_at(starts)

    def blocks(self) -> list["Form"]:
        """Return the form cut wherever the values above and below share no column, as a convolution's groups do."""
        joined_to_previous = np.zeros(self.width, np.bool_)
        for matrix in self.terms.values():
            used_so_far = np.logical_or.accumulate(matrix != 0)
            used_from_here = np.logical_or.accumulate(matrix[::-1] != 0)[::-1]
            joined_to_previous[1:] |= np.any(used_so_far[:-1] & used_from_here[1:], axis=1)
        return self._cut_at(np.flatnonzero(~joined_to_previous).tolist())

    def _cut_at(self, starts: list[int]) -> list["Form"]:
        return [self.rows(slice(start, end)) for start, end in pairwise([*starts, self.width])]

    def cheapest_parts(self) -> list["Form"]:
        """Return the form whole, or cut into the parts that cost least as a layer each."""
        is_sparse = all(np.count_nonzero(matrix) <= _SPARSE * self.width for matrix in self.terms.values())
        ways = [[self], self.blocks()]
        if is_sparse:
            ways.append(self.runs())
        within_reason = [parts for parts in ways if len(parts) <= _MOST_PARTS]
        return min(within_reason, key=lambda parts: sum(part.cycles() for part in parts))


def summed(forms: Sequence[Form], timing: Timing) -> Form:
    """Return the sum of forms of one width."""
    terms: dict[Read, Reals] = {}
    for form in forms:
        for read, matrix in form.terms.items():
            terms[read] = terms[read] + matrix if read in terms else matrix
    name = next((form.name for form in forms if form.name), "")
    return Form(terms, np.sum([form.biases for form in forms], axis=0), timing, name)


def stacked(forms: Sequence[Form], timing: Timing) -> Form:
    """Return the values of the forms, side by side."""
    width = sum(form.width for form in forms)
    start = 0
    placed = []
    for form in forms:
        margins = (start, width - start - form.width)
        terms = {read: np.pad(matrix, (margins, (0, 0))) for read, matrix in form.terms.items()}
        placed.append(replace(form, terms=terms, biases=np.pad(form.biases, margins)))
        start += form.width
    return summed(placed, timing)
