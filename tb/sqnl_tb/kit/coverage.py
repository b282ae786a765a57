"""Functional coverage: named bins that the transfers on a stream, or other events, fall into."""

from collections.abc import Callable, Iterable

import numpy as np
from cocotb_coverage.coverage import CoverPoint, coverage_db

from sqnl_tb.description import Bins
from sqnl_tb.kit.monitor import Monitor


class EventCoverage:
    """Bins that a test marks with `hit`.

    The counts are kept by cocotb-coverage, as the cover point `name`. So they add up over all the tests of a
    simulation, and `coverage_db` can export them.
    """

    def __init__(self, name: str, events: Iterable[str]) -> None:
        self.name = name if "." in name else f"sqnl.{name}"  # cocotb-coverage wants each point in a group
        self._seen: set[str] = set()
        point = CoverPoint(self.name, bins=list(events), rel=lambda seen, event: event in seen, inj=False)
        self._sample = point(lambda seen: None)

    def hit(self, event: str) -> None:
        """Mark an event. One that is no bin is not counted."""
        self._seen.add(event)

    def hits(self) -> dict[str, int]:
        """Count what has happened since the last call, and return for each bin how many calls found it hit."""
        self._sample(self._seen)
        self._seen = set()
        return dict(coverage_db[self.name].detailed_coverage)

    def holes(self) -> list[str]:
        """The bins that nothing has hit."""
        return [name for name, count in self.hits().items() if not count]


class Coverage(EventCoverage):
    """Sorts the transfers that `monitor` sees into bins.

    `bins` takes a NumPy column for each of the stream's fields, in their order, and returns a dict from the name of
    each bin to the rows that fall into it: `lambda x: {"negative": x < 0}`. `events` names more bins, which the test
    marks with `hit`. The cover point's `name` is by default the path of the stream's valid.
    """

    def __init__(
        self, monitor: Monitor, bins: Callable[..., Bins] | None = None, events: Iterable[str] = (), name: str = ""
    ) -> None:
        self.monitor = monitor
        self._bins = bins
        self._counted = 0  # of the monitor's transfers
        one_row = np.zeros((1, len(monitor.stream.packing.fields)), dtype=np.int64)
        value_bins = bins(*one_row.T) if bins else {}
        super().__init__(name or monitor.stream.valid._path, [*value_bins, *events])

    def hits(self) -> dict[str, int]:
        words = self.monitor.words[self._counted :]
        self._counted += len(words)
        if self._bins and words:
            rows = np.array(self.monitor.stream.packing.decode(words), dtype=np.int64)
            for name, inside in self._bins(*rows.T).items():
                if inside.any():
                    self.hit(name)
        return super().hits()
