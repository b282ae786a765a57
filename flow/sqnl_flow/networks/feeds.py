"""The sequences that `sqnl run` gives a network, and the place of each output in the user's own recordings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sqnl.closed_form import Reals
from sqnl.export.network import Network
from sqnl.networks.compiled import Compiled
from sqnl.networks.tapped import TappedNetwork
from sqnl.params import Ints
from sqnl_compiler.shapes import InputShape
from sqnl_flow.networks.csv_out import Table
from sqnl_flow.sequences.arrays import check_count
from sqnl_flow.sequences.windows import Place, Windows


@dataclass(frozen=True, eq=False)
class Feed:
    network: Network | Compiled
    sequences: list[Reals]
    places: list[Place]  # for each sequence, where its step 0 lies
    keep_every: int = 1  # a sliding model may have more results than --hop asks for
    notes: tuple[str, ...] = ()

    def _steps(self, length: int, rows: int) -> Ints:
        """The step of each of a sequence's outputs. Padding on the right delays an output, but does not move it."""
        if isinstance(self.network, TappedNetwork) and self.network.last_from is None:
            wiring = self.network.wiring[-1]
            return wiring.start - wiring.delay + wiring.every * np.arange(rows)
        return np.arange(length - rows, length)

    def table(self, outputs: Sequence[Ints]) -> Table:
        """The outputs to write, which are given as one array for each sequence."""
        recordings, steps, words = [], [], []
        for sequence, place, rows in zip(self.sequences, self.places, outputs, strict=False):
            words.append(rows[:: self.keep_every])
            steps.append(place.start + self._steps(len(sequence), len(rows))[:: self.keep_every])
            recordings.append(place.recording)
        return Table(np.repeat(recordings, list(map(len, words))), np.concatenate(steps), np.concatenate(words))


def _uncut(recordings: list[Reals]) -> list[Place]:
    return [Place(index, 0) for index in range(len(recordings))]


def whole(network: Network | Compiled, recordings: list[Reals], shape: InputShape) -> Feed:
    """Each recording as one sequence. Raises InputError if the model takes windows of another length."""
    for length in sorted(set(map(len, recordings))):
        shape.check_steps(length)
    return Feed(network, recordings, _uncut(recordings))


def in_windows(network: Network | Compiled, recordings: list[Reals], cutter: Windows, widest: int) -> Feed:
    """The recordings' windows, which a model that can slide gets uncut. `widest` is the most units in a layer."""
    places = cutter.places(recordings)
    note = f"{len(places):,} windows of {cutter.steps:,} steps"
    if cutter.slides:
        assert cutter.shape.slides_by is not None
        keep_every = cutter.hop // cutter.shape.slides_by
        return Feed(network, recordings, _uncut(recordings), keep_every, (f"the model slides over {note}",))
    steps = cutter.steps if cutter.shape.has_time else 1
    check_count(len(places) * steps * max(network.INPUTS, widest), f"{note} take")
    sequences = cutter.cut(recordings, places)
    if not cutter.shape.has_time:  # the window is one step, which lies at its end
        places = [Place(place.recording, place.start + cutter.steps - 1) for place in places]
    return Feed(network, sequences, places, notes=(f"each of {note} is run as a sequence",))
