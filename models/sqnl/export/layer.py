"""An LSTM layer in integers: what `sqnl_lstm_layer` computes, and the memories it reads."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sqnl.errors import InputError
from sqnl.functions import lstm_cell, resize
from sqnl.networks import fast_cells
from sqnl.networks.limits import WW_MAX, WW_MIN, bias_width
from sqnl.params import Ints, check_cw, check_n, check_range, word

__all__ = ["MAX_INPUTS", "MAX_PARALLEL", "MAX_UNITS", "WW_MAX", "WW_MIN", "Layer", "bias_width", "check_shape"]

# The limits of sqnl_lstm_layer.
MAX_INPUTS = MAX_UNITS = 1024
MAX_PARALLEL = 64


def check_shape(*, R: int, WW: int, SHIFT: int, INPUTS: int, UNITS: int) -> None:
    check_range("WW", WW, WW_MIN, WW_MAX)
    check_range("SHIFT", SHIFT, 0, R + WW, f" at R={R}, WW={WW}")
    check_range("INPUTS", INPUTS, 1, MAX_INPUTS)
    check_range("UNITS", UNITS, 1, MAX_UNITS)


@dataclass(frozen=True, eq=False)
class Layer:
    """netsums = resize(weights @ [x, h] + biases, SHIFT), then the cell.

    In x, h and the state Q stands for 1.0; in a weight, 2^SHIFT; in a bias, Q * 2^SHIFT.
    """

    weights: Ints  # (4, UNITS, INPUTS + UNITS), gates in the order i, f, g, o; WW bits
    biases: Ints  # (4, UNITS); bias_width bits
    initial_h: Ints  # (UNITS,); R bits. Every sequence starts from here
    initial_state: Ints  # (UNITS,); CW bits
    SHIFT: int
    R: int = 8
    N: int = 8
    CW: int = 10
    WW: int = 8

    def __post_init__(self) -> None:
        check_n(self.N, self.R)
        check_cw(self.CW, self.R)
        if np.ndim(self.weights) != 3:
            raise InputError(f"weights have shape {np.shape(self.weights)}, not (4, UNITS, INPUTS + UNITS)")
        check_shape(R=self.R, WW=self.WW, SHIFT=self.SHIFT, INPUTS=self.INPUTS, UNITS=self.UNITS)
        for name, shape, width in (
            ("weights", (4, self.UNITS, self.INPUTS + self.UNITS), self.WW),
            ("biases", (4, self.UNITS), bias_width(self.R, self.WW)),
            ("initial_h", (self.UNITS,), self.R),
            ("initial_state", (self.UNITS,), self.CW),
        ):
            values = word(name, getattr(self, name), width)
            if values.shape != shape:
                raise InputError(f"{name} has shape {values.shape}, not {shape}")
            object.__setattr__(self, name, values)

    @property
    def UNITS(self) -> int:
        return int(np.shape(self.weights)[1])

    @property
    def INPUTS(self) -> int:
        return int(np.shape(self.weights)[2]) - self.UNITS

    def step(self, x: Ints, h: Ints, state: Ints) -> tuple[Ints, Ints]:
        """One time step; leading axes are a batch. Returns (h, state)."""
        sums = np.einsum("guk,...k->g...u", self.weights, np.concatenate([x, h], axis=-1))
        i, f, g, o = (resize(s + b, self.SHIFT, R=self.R) for s, b in zip(sums, self.biases, strict=True))
        return lstm_cell(i, f, g, o, state, R=self.R, N=self.N, CW=self.CW)

    def run(self, sequence: ArrayLike) -> Ints:
        """h after every step of a sequence: (..., steps, INPUTS) to (..., steps, UNITS)."""
        x = word("x", sequence, self.R)
        if x.ndim < 2 or x.shape[-1] != self.INPUTS:
            raise InputError(f"the sequence has shape {x.shape}, not (..., steps, {self.INPUTS})")
        if x.size and self.R <= fast_cells.R_MAX:
            shifts, initial = np.full_like(self.biases, self.SHIFT), (self.initial_h, self.initial_state)
            cell = fast_cells.Cell(self.weights, self.biases, shifts, self.R, self.N, self.CW, 0, True, *initial)
            words = fast_cells.lstm(cell, x.reshape(-1, *x.shape[-2:]).astype(np.float64))
            return words.astype(np.int64, order="C").reshape(*x.shape[:-1], self.UNITS)
        return self.run_plainly(x)

    def run_plainly(self, x: Ints) -> Ints:
        """The same by `step`: slow, and what the fast form is held to."""
        outputs = np.zeros((*x.shape[:-1], self.UNITS), dtype=np.int64)
        h, state = (np.broadcast_to(v, (*x.shape[:-2], self.UNITS)) for v in (self.initial_h, self.initial_state))
        for t in range(x.shape[-2]):
            h, state = self.step(x[..., t, :], h, state)
            outputs[..., t, :] = h
        return outputs

    def stream(self) -> Callable[[tuple[int, ...]], list[tuple[int, ...]]]:
        """The layer as its ports see it: a function from one beat (x, last) to the beats (h, last) it releases."""
        x: list[int] = []
        h, state = self.initial_h, self.initial_state

        def feed(beat: tuple[int, ...]) -> list[tuple[int, ...]]:
            nonlocal h, state
            x.append(beat[0])
            if len(x) < self.INPUTS:
                return []
            h, state = self.step(np.array(x), h, state)
            x.clear()
            last = beat[-1]
            beats: list[tuple[int, ...]] = [(int(value), 0) for value in h[:-1]]
            beats.append((int(h[-1]), last))
            if last:
                h, state = self.initial_h, self.initial_state
            return beats

        return feed

    def parameters(self, PARALLEL: int) -> dict[str, int]:
        """The numeric parameters of `sqnl_lstm_layer`."""
        names = ("R", "N", "CW", "WW", "SHIFT", "INPUTS", "UNITS")
        return {name: int(getattr(self, name)) for name in names} | {"PARALLEL": PARALLEL}

    def memories(self, PARALLEL: int) -> dict[str, str]:
        """The text of each $readmemh file, by the parameter that names it.

        Row 4u + g is gate g of unit u. WEIGHTS_FILE holds the rows in groups of PARALLEL, the last
        group padded with zeros: one word for each column of each group, its first row in the low
        bits. BIASES_FILE has one word a row. INITIAL_FILE has one word a unit: the state above h.
        """
        check_range("PARALLEL", PARALLEL, 1, MAX_PARALLEL)
        rows = self.weights.transpose(1, 0, 2).reshape(4 * self.UNITS, -1)
        rows = np.pad(rows, ((0, -len(rows) % PARALLEL), (0, 0)))
        words = rows.reshape(-1, PARALLEL, rows.shape[1]).transpose(0, 2, 1).reshape(-1, PARALLEL)
        initial = np.stack([self.initial_h, self.initial_state], axis=1)
        return {
            "WEIGHTS_FILE": _hex_lines(words.tolist(), [self.WW] * PARALLEL),
            "BIASES_FILE": _hex_lines(self.biases.T.reshape(-1, 1).tolist(), [bias_width(self.R, self.WW)]),
            "INITIAL_FILE": _hex_lines(initial.tolist(), [self.R, self.CW]),
        }


def _hex_lines(words: Iterable[list[int]], widths: list[int]) -> str:
    """One word a line, its first field in the low bits."""
    digits = -(-sum(widths) // 4)
    lines = []
    for fields in words:
        packed = 0
        for value, width in zip(reversed(fields), reversed(widths), strict=True):
            packed = (packed << width) | (value % (1 << width))
        lines.append(f"{packed:0{digits}x}\n")
    return "".join(lines)
