"""Finding the narrowest widths that meet a tolerance."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, replace
from numbers import Real

import numpy as np

from sqnl.errors import InputError
from sqnl.networks.compiled import R_MAX, R_MIN, Compiled, Widths
from sqnl.networks.error import percent
from sqnl.networks.limits import WW_MAX, WW_MIN
from sqnl.params import CW_MAX, check_range
from sqnl_compiler.graph import floats
from sqnl_compiler.quantise import augmentation, evaluation, lowering, ranges
from sqnl_compiler.quantise.calibration import Survey
from sqnl_compiler.quantise.lowering import Plan
from sqnl_compiler.quantise.spans import Margins

_BYTE = 8  # bits: where the search starts
_LONGEST_JUMP = 3  # bits that are added between two trials
_GUARD_BITS = 2  # added to R and WW if any trial diverged

# These are multiples of the tolerance.
_COPIES_SLACK = 1.25  # allowed on the varied copies, which are harder than the samples
_CLEARLY_FAILED = 1.1  # narrower widths than those of such a trial are not tried
_DIVERGED = 20  # a copy with this error went into another state

_REACHES = (32.0, 4.0)  # how far out the outliers may be cut off: see `Margins`
_SHORT_HEADROOM = 1 / 8  # of the usual room beyond the samples, where even the widest words are too few
_WORTH_SATURATING = 3  # times less error, for which outliers are left to saturate
_LOSSLESS = 1.05  # times the error: a change within this costs nothing
_STOPPED_STATE_ROOM = 3  # bits above the size at which it may stop


@dataclass(frozen=True)
class Wanted:
    """The tolerance, and the widths that the user has fixed. The rest are chosen. Illegal ones raise InputError."""

    tolerance: float = 0.02
    R: int | None = None
    WW: int | None = None
    CW: int | None = None
    TANH: int | None = None
    N: int = 8

    def __post_init__(self) -> None:
        if isinstance(self.tolerance, bool) or not isinstance(self.tolerance, Real) or not 0 < self.tolerance <= 1:
            raise InputError(f"tolerance={self.tolerance!r} is not legal: use a fraction up to 1, as 0.02 for 2%")
        if self.CW is not None:
            check_range("CW", self.CW, R_MIN + 1, CW_MAX)
        R = R_MIN if self.R is None else self.R
        WW = WW_MAX if self.WW is None else self.WW
        Widths(R, WW, self.CW or CW_MAX, self.TANH or 0, self.N)  # checks the fixed widths against each other
        for name, value in asdict(self).items():  # NumPy's numbers become Python's, which JSON can hold
            if value is not None:
                object.__setattr__(self, name, float(value) if name == "tolerance" else int(value))

    def nearest(self, R: int, WW: int) -> tuple[int, int]:
        """Return the R and WW nearest to these that are legal, and that keep what the user has fixed."""
        widest_r = min(R_MAX, (self.CW or CW_MAX) - 1)
        legal_r = min(max(R, R_MIN), widest_r)
        legal_ww = min(max(WW, WW_MIN), WW_MAX)
        return self.R or legal_r, self.WW or legal_ww


@dataclass(frozen=True, eq=False)
class Trial:
    """The network at some widths, and its errors."""

    plan: Plan
    network: Compiled
    score: evaluation.Score
    varied: float = 0.0  # the error on varied copies of the samples, if the samples passed and there are copies
    diverged: bool = False  # one of them went into another state
    guarded: bool = False  # it has guard bits, because some trial diverged


@dataclass
class _Search:
    """The trials on one set of ranges."""

    plan: Plan
    wanted: Wanted
    copies: augmentation.Copies | None
    progress: Callable[[str], None]
    allowed: float  # on the copies: a little over the tolerance, unless no widths meet that
    tried: dict[Widths, Trial] = field(default_factory=dict)

    def at(self, R: int, WW: int, TANH: int) -> Trial:
        """Return the trial at the allowed widths nearest to these. Each is run only once."""
        R, WW = self.wanted.nearest(R, WW)
        widths = Widths(R, WW, self.wanted.CW or self.plan.CW(R), TANH, self.wanted.N)
        if widths not in self.tried:
            self.tried[widths] = self._run(widths)
        return self.tried[widths]

    def _run(self, widths: Widths) -> Trial:
        network = lowering.lower(self.plan, widths)
        trial = Trial(self.plan, network, evaluation.score(self.plan, network))
        if self.copies and trial.score.worst <= self.wanted.tolerance:
            varied, worst_copy = self.copies.errors(network)
            trial = replace(trial, varied=varied, diverged=worst_copy > _DIVERGED * self.wanted.tolerance)
        copies = f", and {percent(trial.varied)} on varied copies" if trial.varied else ""
        law = "" if widths.TANH else ", square law"
        self.progress(f"R={widths.R} WW={widths.WW} CW={widths.CW}{law}: error {percent(trial.score.worst)}{copies}")
        return trial

    def meets(self, trial: Trial) -> bool:
        """Return whether the error is small enough, both on the samples and on their varied copies."""
        return trial.score.worst <= self.wanted.tolerance and trial.varied <= self.allowed

    def dominated(self, R: int, WW: int, TANH: int) -> bool:
        """Return whether widths at least as great have clearly failed."""
        limit = _CLEARLY_FAILED * self.wanted.tolerance
        failed = (widths for widths, trial in self.tried.items() if trial.score.worst > limit)
        return any(widths.R >= R and widths.WW >= WW and widths.TANH == TANH for widths in failed)

    def widened(self, TANH: int) -> Trial:
        """Widen R and WW together until they meet the tolerance. If they never do, return the best that was found."""
        tolerance, bits = self.wanted.tolerance, _BYTE
        trial = self.at(bits, bits, TANH)
        while not self.meets(trial) and bits < WW_MAX:
            # A bit halves the error at best, so some widths need not be tried.
            bits_short = int(math.log2(max(trial.score.worst / tolerance, 2)))
            bits += min(bits_short, _LONGEST_JUMP)
            trial = self.at(bits, bits, TANH)
        if self.meets(trial):
            return trial
        if not self.plan.survey.model.is_chain and trial.score.worst > _CLEARLY_FAILED * tolerance:
            return trial  # a chain's trials are quick, so it goes on to try the widths that were skipped

        trials = [self.at(bits, bits, TANH) for bits in range(_BYTE, WW_MAX + 1)]  # more bits are not always better
        passed = [trial for trial in trials if trial.score.worst <= tolerance]
        if not passed:
            return min(trials, key=lambda trial: trial.score.held + trial.score.setting)
        # The user's own samples pass, so the copies may not refuse the model: they ask only for what bits can give.
        self.allowed = max(self.allowed, _COPIES_SLACK * min(trial.varied for trial in passed))
        return next(filter(self.meets, passed))

    def _narrower(self, now: Widths) -> Iterator[Trial]:
        """Yield the trials with a bit less: in both widths, then in the larger, then in the other."""
        fewer_r, fewer_ww = self.wanted.nearest(now.R - 1, now.WW - 1)
        if now.R > now.WW:
            options = [(fewer_r, fewer_ww), (fewer_r, now.WW), (now.R, fewer_ww)]
        else:
            options = [(fewer_r, fewer_ww), (now.R, fewer_ww), (fewer_r, now.WW)]
        for R, WW in options:
            if (R, WW) != (now.R, now.WW) and not self.dominated(R, WW, now.TANH):
                yield self.at(R, WW, now.TANH)

    def narrowed(self, trial: Trial) -> Trial:
        """Take bits away until no bit can go."""
        while narrower := next(filter(self.meets, self._narrower(trial.network.widths)), None):
            trial = narrower
        return trial

    def guarded(self, trial: Trial) -> Trial:
        """Add guard bits if any trial diverged on a copy: these widths may then do so on one sequence in thousands."""
        now = trial.network.widths
        if not any(other.diverged for widths, other in self.tried.items() if widths.TANH == now.TANH):
            return trial
        wider = self.at(now.R + _GUARD_BITS, now.WW + _GUARD_BITS, now.TANH)
        return replace(wider, guarded=wider.network.widths != now) if self.meets(wider) else trial

    def best(self) -> Trial:
        """Return the narrowest trial that meets the tolerance, or else the nearest."""
        trial = self.widened(TANH=1 if self.wanted.TANH is None else self.wanted.TANH)
        return self.guarded(self.narrowed(trial)) if self.meets(trial) else trial

    def with_narrower_weights(self, trial: Trial) -> Trial:
        """Take bits from WW alone, while that costs next to nothing."""
        now, best = trial.network.widths, trial
        for WW in range(now.WW - 1, WW_MIN - 1, -1):
            narrower = self.at(now.R, WW, now.TANH)
            if not self.meets(narrower) or narrower.score.worst > _LOSSLESS * trial.score.worst:
                break
            best = narrower
        return best

    def with_square_law(self, trial: Trial) -> Trial:
        """The square law is smaller, but not by enough to pay for multipliers that are wider than a byte."""
        now = trial.network.widths
        square = self.at(max(now.R, _BYTE), max(now.WW, _BYTE), TANH=0)
        return self.guarded(self.narrowed(square)) if self.meets(square) else trial

    def with_shorter_state(self, trial: Trial) -> Trial:
        """A state that only climbs where its tanh is flat need not be followed all the way.

        If it may stop at some size with no loss, it gets `_STOPPED_STATE_ROOM` bits above that.
        """
        now, survey, full = trial.network.widths, self.plan.survey, self.plan.ranges

        def stopping_at(power: int) -> Trial:
            plan = replace(self.plan, ranges=ranges.stopped(survey, full, power))
            return replace(self, plan=plan, tried={}).at(now.R, now.WW, now.TANH)

        for power in range(ranges.LEAST_WIDE_POWER, CW_MAX, 2):
            roomy_power = power + _STOPPED_STATE_ROOM
            if max(ranges.stopped(survey, full, roomy_power).powers) >= max(full.powers):
                break  # no bit would be saved
            short = stopping_at(power)
            if short.score.worst <= _LOSSLESS * trial.score.worst and self.meets(short):
                roomy = stopping_at(roomy_power)
                if self.meets(roomy):
                    return replace(roomy, guarded=trial.guarded)
        return trial


def _saves_two_bits(old: ranges.Ranges, new: ranges.Ranges) -> bool:
    """Return whether any column's new range is at most a quarter of its old one."""
    return any(np.any(4 * narrow.half <= wide.half) for wide, narrow in zip(old.spans, new.spans, strict=True))


def find(survey: Survey, wanted: Wanted, progress: Callable[[str], None]) -> Trial:
    """Return the narrowest network that meets the tolerance, or else the nearest. `progress` gets a line a trial."""
    copies = augmentation.make(survey)
    if copies and not survey.model.is_chain:
        # The last layers of a window model have one result a sample, which is too few to show their ranges.
        survey = replace(survey, extremes=copies.extremes)

    def search_on(chosen: ranges.Ranges) -> _Search:
        return _Search(lowering.plan(survey, chosen), wanted, copies, progress, _COPIES_SLACK * wanted.tolerance)

    search = search_on(ranges.choose(survey, Margins()))
    trial = search.best()

    # Outliers waste bits. They are left to saturate only if that is far better, for the samples show few of them.
    for reach in _REACHES:
        tighter = ranges.choose(survey, Margins(reach=reach))
        if _saves_two_bits(search.plan.ranges, tighter):
            progress("with outliers left to saturate:")
            other, now = search_on(tighter), trial.network.widths
            gain_needed = _WORTH_SATURATING if search.meets(trial) else 1
            at_same_widths = other.at(now.R, now.WW, now.TANH)
            if trial.score.worst > gain_needed * at_same_widths.score.worst:
                search, trial = other, other.best()

    # A high-gain amplifier needs every bit of the widest words, and cannot spare two of them for headroom.
    widest_r, _ = wanted.nearest(R_MAX, WW_MAX)
    if not search.meets(trial) and widest_r == R_MAX:
        progress("with less headroom:")
        other = search_on(ranges.choose(survey, replace(search.plan.ranges.margins, headroom=_SHORT_HEADROOM)))
        widest = other.at(R_MAX, WW_MAX, trial.network.widths.TANH)
        if other.meets(widest):
            search, trial = other, other.with_narrower_weights(widest)

    has_cells = any(not isinstance(seen.layer, floats.Dense) for seen in survey.layers)
    if has_cells and wanted.TANH is None:
        trial = search.with_square_law(trial)
    if search.meets(trial) and wanted.CW is None:
        trial = search.with_shorter_state(trial)
    return trial
