"""Many sequences through a network of version 2: the bits of `TappedNetwork.run`, much faster.

A layer is computed for all its steps at once. Only layers that feed back to each other go a step at a time.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sqnl.networks import fast_cells
from sqnl.networks.compiled import LSTM, Dense, Recurrent
from sqnl.networks.tapped import Elementwise, TappedNetwork
from sqnl.networks.wiring import INPUT, LAST_STEP, Tap
from sqnl.params import Ints

_BATCH_VALUES = 1 << 23  # about the most results that are held at once
_BLOCK_VALUES = 1 << 20  # about the most columns that are gathered at once


def _spans(network: TappedNetwork) -> Iterator[tuple[range, bool]]:
    """The layers in order, in runs that no tap looks ahead out of, each with whether it feeds back."""
    first, furthest = 0, INPUT
    for index, wiring in enumerate(network.wiring):
        furthest = max(furthest, *(tap.source for tap in wiring.taps))
        if furthest <= index:
            yield range(first, index + 1), furthest == index
            first = index + 1


class _Batch:
    """Sequences side by side. Each source has an array of (sequences, results + 1, units), which ends with its fill."""

    def __init__(self, network: TappedNetwork, sequences: Sequence[Ints]) -> None:
        self.network = network
        self._lengths = np.array([[len(sequence)] for sequence in sequences])
        self._each = np.arange(len(sequences))[:, None]
        self._steps: dict[int, Ints] = {}  # (sequences, results): the step of each result
        self._counts: dict[int, Ints] = {}  # (sequences, 1): how many of those each sequence really has
        self._words: dict[int, Ints] = {}
        for source in range(INPUT, len(network.layers)):
            self._allocate(source)
        for row, sequence in enumerate(sequences):
            self._words[INPUT][row, : len(sequence)] = sequence
        for span, feeds_back in _spans(network):
            if feeds_back:
                self._run_in_steps(span)
            else:
                self._run_whole(span[0])

    def results(self, source: int) -> list[Ints]:
        """(results, units) for each sequence."""
        return [words[:count] for words, [count] in zip(self._words[source], self._counts[source], strict=True)]

    def _allocate(self, source: int) -> None:
        wiring = self.network.wiring_of(source)
        last_steps = self._lengths - 1 + wiring.delay
        if wiring.every == LAST_STEP:
            steps = last_steps
        else:
            longest = np.array(wiring.steps(int(self._lengths.max())), dtype=np.int64)
            steps = np.broadcast_to(longest, (len(self._lengths), len(longest)))
        self._steps[source] = steps
        self._counts[source] = wiring.results_by(last_steps, self._lengths)
        self._words[source] = np.tile(self.network.fill(source), (len(steps), steps.shape[1] + 1, 1))

    def _positions(self, reader: int, tap: Tap) -> Ints:
        """Which of the source's results the tap reads for each of the reader's. -1 is the fill."""
        seen_by = self._steps[reader] if tap.source < reader else self._steps[reader] - 1
        positions = self.network.wiring_of(tap.source).results_by(seen_by, self._lengths) - 1 - tap.back
        return np.where((positions >= 0) & (positions < self._counts[tap.source]), positions, -1)

    def _columns(self, taps: Sequence[Tap], positions: Sequence[Ints], results: slice) -> Ints:
        parts = []
        for tap, position in zip(taps, positions, strict=True):
            values = self._words[tap.source][self._each, position[:, results], tap.first : tap.first + tap.count]
            parts.append(np.maximum(values, 0) if tap.rectified else values)
        return np.concatenate(parts, axis=-1)

    def _dense(self, layer: Dense, x: Ints) -> Ints:
        if isinstance(layer, Elementwise):
            return layer.run(x, self.network.widths)
        rows = x.reshape(-1, x.shape[-1]).astype(np.float64)  # exact, and BLAS multiplies it
        sums = (rows @ layer.weights.T).astype(np.int64).reshape(*x.shape[:-1], layer.UNITS)
        return layer.activate((sums + layer.biases) >> layer.shifts, self.network.widths)

    def _run_whole(self, index: int) -> None:
        layer, widths, taps = self.network.layers[index], self.network.widths, self.network.wiring[index].taps
        positions = [self._positions(index, tap) for tap in taps]
        out = self._words[index][:, :-1]
        if isinstance(layer, Dense):
            block = max(_BLOCK_VALUES // (len(out) * sum(tap.count for tap in taps)), 1)
            for first in range(0, out.shape[1], block):
                results = slice(first, first + block)
                out[:, results] = self._dense(layer, self._columns(taps, positions, results))
            return
        cell = fast_cells.Cell(
            *(layer.weights, layer.biases, layer.shifts, widths.R, widths.N, widths.CW, widths.TANH),
            initial_h=self.network.fill(index),
            initial_state=self.network.initial_state(index),
        )
        recur = fast_cells.lstm if isinstance(layer, LSTM) else fast_cells.gru
        out[...] = recur(cell, self._columns(taps, positions, slice(None)).astype(np.float64))

    def _run_in_steps(self, span: range) -> None:
        """A layer that runs on the last step is computed whenever a sequence ends, and is right for all by the last."""
        network = self.network
        taps = {index: network.all_taps(index) for index in span}
        positions = {index: [self._positions(index, tap) for tap in taps[index]] for index in span}
        states = {index: network.initial_state(index) for index in span}
        passes = []
        for index in span:
            once = network.wiring[index].every == LAST_STEP
            for number, step in enumerate(np.unique(self._steps[index]).tolist()):
                passes.append((step, index, 0 if once else number))
        for _, index, number in sorted(passes):
            layer = network.layers[index]
            x = self._columns(taps[index], positions[index], slice(number, number + 1))[:, 0]
            if isinstance(layer, Recurrent):
                state = states[index] if number else network.initial_state(index)
                sums = np.moveaxis(layer.sums(x), -2, 0)
                y, states[index] = layer.cell(sums, x[:, layer.INPUTS :], state, network.widths)
            else:
                y = self._dense(layer, x)
            self._words[index][:, number] = y


def _batches(network: TappedNetwork, sequences: Sequence[Ints]) -> Iterator[list[int]]:
    """The sequences' numbers, longest first, in batches of similar length and bounded size."""
    order = sorted(range(len(sequences)), key=lambda number: -len(sequences[number]))
    step_values = network.INPUTS + sum(layer.UNITS for layer in network.layers)
    while order:
        longest = len(sequences[order[0]])
        room = max(_BATCH_VALUES // (longest * step_values), 1)
        batch = [number for number in order[:room] if 2 * len(sequences[number]) >= longest]
        yield batch
        order = order[len(batch) :]


def layer_results(network: TappedNetwork, sequences: Sequence[Ints], layers: Sequence[int]) -> list[list[Ints]]:
    """For each of `layers`, its words on each sequence: a row for each of `Wiring.steps`.

    The sequences are arrays of valid words, (steps, INPUTS), of any lengths from 1 up.
    """
    found: list[dict[int, Ints]] = [{} for _ in layers]
    for numbers in _batches(network, sequences):
        batch = _Batch(network, [sequences[number] for number in numbers])
        for by_number, layer in zip(found, layers, strict=True):
            by_number.update(zip(numbers, map(np.copy, batch.results(layer)), strict=True))
    return [[by_number[number] for number in range(len(sequences))] for by_number in found]
