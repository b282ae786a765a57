"""Layers of a float model that were trained on the hardware's bits: what the modules of `sqnl.torch` compute.

They take and give reals, as float layers do, so the compiler judges its network against the modules themselves.
"""

from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.curves import shaped
from sqnl.networks import compiled, fast_cells
from sqnl.networks.compiled import Scaling, Widths
from sqnl.networks.reals import nearest
from sqnl.params import Ints, unit
from sqnl.rounding import clip
from sqnl_compiler.graph import floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Cell:
    """One layer of a bit-exact LSTM or GRU."""

    rows: compiled.Rows
    widths: Widths
    reads: Scaling  # what its input words stand for
    ties_away: bool = False  # its sums round as those of `sqnl_lstm_layer` do, and its biases hold no half

    def engine_rows(self) -> tuple[Ints, Ints, Ints]:
        """Return the weights, biases and shifts for the engine.

        Its shift is blind to the sign, so with `ties_away` a negative tie comes out one LSB higher.
        """
        rows = self.rows
        half = (1 << rows.shifts) // 2 if self.ties_away else 0
        return rows.weights, clip(rows.biases + half, self.widths.bias), rows.shifts

    def run(self, x: Reals) -> Reals:
        """Return h after every step: (sequences, steps, inputs) to (sequences, steps, units)."""
        rows, w = self.rows, self.widths
        cell = fast_cells.Cell(rows.weights, rows.biases, rows.shifts, w.R, w.N, w.CW, w.TANH, self.ties_away)
        words, _ = nearest((x - self.reads.offset) / self.reads.scale, w.R)
        recur = fast_cells.lstm if isinstance(rows, compiled.LSTM) else fast_cells.gru
        return recur(cell, words.astype(np.float64)) / unit(w.R)


@dataclass(frozen=True, eq=False, kw_only=True)
class LSTM(Cell, floats.LSTM):
    """A bit-exact LSTM layer."""

    def run_with_states(self, x: Reals) -> tuple[Reals, Reals]:
        """The state is given as zero: it has its width already, and needs no range."""
        h = self.run(x)
        return h, np.zeros_like(h)


@dataclass(frozen=True, eq=False, kw_only=True)
class GRU(Cell, floats.GRU):
    """A bit-exact GRU layer."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Shaped(floats.Dense):
    """Float weights, then `sqnl.shaped`. Its pre-activations are the ordinary curve's, so a sigmoid halves them."""

    R: int

    def activate(self, netsums: Reals) -> Reals:
        Q = unit(self.R)
        words_per_unit = Q / 2 if self.activation == "sigmoid" else Q
        n, _ = nearest(netsums * words_per_unit, self.R + 1)
        return shaped(n, self.activation, R=self.R) / Q
