"""Playing many sequences, of any lengths, through a compiled network: the bits of `Compiled.run`, much faster."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks import fast_cells, tapped_player
from sqnl.networks.compiled import LSTM, Compiled, Dense, Layer, Widths
from sqnl.networks.steps import Lengths
from sqnl.networks.tapped import TappedNetwork
from sqnl.params import Ints, word


def run_layer(layer: Layer, widths: Widths, rows: Ints, lengths: Lengths) -> Ints:
    """One layer's results at every step. `rows` holds the sequences end to end."""
    x: Reals = rows.astype(np.float64)  # exact, and BLAS multiplies it
    if isinstance(layer, Dense):
        return layer.activate(((x @ layer.weights.T).astype(np.int64) + layer.biases) >> layer.shifts, widths)
    cell = fast_cells.Cell(layer.weights, layer.biases, layer.shifts, widths.R, widths.N, widths.CW, widths.TANH)
    recur = fast_cells.lstm if isinstance(layer, LSTM) else fast_cells.gru
    return lengths.scan(partial(recur, cell), x).astype(np.int64)


def every_step(network: Compiled, rows: Ints, lengths: Lengths) -> Ints:
    """The last layer's results at every step, whatever `last_from` is."""
    for layer in network.layers:
        rows = run_layer(layer, network.widths, rows, lengths)
    return rows


def play(network: Compiled, sequences: Sequence[ArrayLike]) -> list[Ints]:
    """Words (steps, INPUTS) to words (`network.output_steps`, OUTPUTS), for each sequence."""
    arrays = [np.asarray(sequence) for sequence in sequences]
    for array in arrays:
        if array.ndim != 2 or array.shape[1] != network.INPUTS or not len(array):
            raise InputError(f"a sequence has shape {array.shape}, not (steps, {network.INPUTS})")
    if not arrays:
        return []
    rows, lengths = word("x", np.concatenate(arrays), network.R), Lengths.of(arrays)
    if isinstance(network, TappedNetwork):
        network.output_steps(min(map(len, arrays)))  # refuses a sequence that is too short
        [outputs] = tapped_player.layer_results(network, lengths.split(rows), [len(network.layers) - 1])
        return outputs
    for done, layer in enumerate(network.layers, start=1):
        rows = run_layer(layer, network.widths, rows, lengths)
        if done == network.last_from:
            rows, lengths = rows[lengths.lasts], Lengths(np.ones_like(lengths.counts))
    return lengths.split(rows)
