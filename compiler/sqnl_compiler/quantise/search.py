"""Finding the narrowest widths that meet a tolerance."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from numbers import Real

import numpy as np

from sqnl.errors import InputError
from sqnl.networks.compiled import R_MAX, R_MIN, Compiled, Widths
from sqnl.networks.error import percent
from sqnl.networks.limits import WW_MAX, WW_MIN
from sqnl.params import check_range
from sqnl_compiler.graph import floats
from sqnl_compiler.quantise import augmentation, evaluation, lowering, ranges
from sqnl_compiler.quantise.calibration import Survey
from sqnl_compiler.quantise.lowering import Plan

_REACHES = (32.0, 4.0)  # how far out the outliers may be cut off: see `ranges`
_TIPPED = 20  # times the tolerance: a copy with this error was tipped into another state
_SLACK = 1.25  # the copies are harder than the samples
_GUARD = 2  # bits


@dataclass(frozen=True)
class Wanted:
    """The tolerance, and the widths that the user has fixed. The rest are chosen."""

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
            check_range("CW", self.CW, R_MIN + 1, 32)
        R = self.R if self.R is not None else R_MIN
        Widths(R, 8 if self.WW is None else self.WW, self.CW or 32, self.TANH or 0, self.N)
        for name, value in asdict(self).items():  # NumPy's numbers become Python's, which JSON can hold
            if value is not None:
                object.__setattr__(self, name, float(value) if name == "tolerance" else int(value))

    @property
    def widest_r(self) -> int:
        return min(R_MAX, (self.CW or 32) - 1)


@dataclass(frozen=True, eq=False)
class Trial:
    plan: Plan
    network: Compiled
    score: evaluation.Score
    varied: float = 0.0  # the error on varied copies of the samples, if the samples passed and there are copies
    tipped: bool = False  # one of them went into another state
    guarded: bool = False  # it has spare bits, because the model can be tipped


@dataclass
class _Search:
    plan: Plan
    wanted: Wanted
    copies: augmentation.Copies | None
    progress: Callable[[str], None]
    allowed: float  # on the copies: a little over the tolerance, unless no widths meet that
    tried: dict[Widths, Trial] = field(default_factory=dict)

    def at(self, R: int, WW: int, TANH: int) -> Trial:
        widths = Widths(R, WW, self.wanted.CW or self.plan.CW(R), TANH, self.wanted.N)
        if widths not in self.tried:
            network = lowering.lower(self.plan, widths)
            trial = Trial(self.plan, network, evaluation.score(self.plan, network))
            if self.copies and trial.score.worst <= self.wanted.tolerance:
                varied, worst = self.copies.errors(network)
                trial = replace(trial, varied=varied, tipped=worst > _TIPPED * self.wanted.tolerance)
            self.tried[widths] = trial
            copies = f", and {percent(trial.varied)} on varied copies" if trial.varied else ""
            law = "" if TANH else ", square law"
            self.progress(f"R={R} WW={WW} CW={widths.CW}{law}: error {percent(trial.score.worst)}{copies}")
        return self.tried[widths]

    def meets(self, trial: Trial) -> bool:
        return trial.score.worst <= self.wanted.tolerance and trial.varied <= self.allowed

    def hopeless(self, R: int, WW: int, TANH: int) -> bool:
        """Whether widths as great have clearly failed."""
        failed = (widths for widths, trial in self.tried.items() if trial.score.worst > 1.1 * self.wanted.tolerance)
        return any(widths.R >= R and widths.WW >= WW and widths.TANH == TANH for widths in failed)

    def widened(self, TANH: int) -> Trial:
        """Widen R and WW together until they meet the tolerance. If they never do, the best that was found."""
        wanted = self.wanted

        def at(bits: int) -> Trial:
            return self.at(wanted.R or min(bits, wanted.widest_r), wanted.WW or bits, TANH)

        bits = 8
        while not self.meets(trial := at(bits)) and bits < WW_MAX:
            # A bit halves the error at best, so some widths need not be tried.
            excess = max(trial.score.worst / wanted.tolerance, 2)
            bits = min(bits + min(int(math.log2(excess)), 3), WW_MAX)
        if self.meets(trial):
            return trial
        trials = [at(bits) for bits in range(8, WW_MAX + 1)]  # more bits are not always better
        if passed := [trial for trial in trials if trial.score.worst <= wanted.tolerance]:
            # The user's own samples pass, so the copies may not refuse the model: they ask only for what bits can give.
            least = min(trial.varied for trial in passed)
            self.allowed = max(self.allowed, _SLACK * least)
            return next(filter(self.meets, passed))
        return min(trials, key=lambda found: found.score.held + found.score.setting)

    def narrowed(self, trial: Trial) -> Trial:
        """Take bits away, from both widths and then from each, until no bit can go."""
        while True:
            now = trial.network.widths
            fewer_r = now.R - (self.wanted.R is None and now.R > R_MIN)
            fewer_ww = now.WW - (self.wanted.WW is None and now.WW > WW_MIN)
            one = [(fewer_r, now.WW), (now.R, fewer_ww)]
            options = [(fewer_r, fewer_ww), *(one if now.R > now.WW else reversed(one))]
            fewer = ((R, WW, now.TANH) for R, WW in options if (R, WW) != (now.R, now.WW))
            trials = (self.at(*widths) for widths in fewer if not self.hopeless(*widths))
            if (narrower := next(filter(self.meets, trials), None)) is None:
                return trial
            trial = narrower

    def guarded(self, trial: Trial) -> Trial:
        """If any widths tipped a copy, these may tip one sequence in thousands. Each bit halves that."""
        now = trial.network.widths
        if not any(other.tipped for widths, other in self.tried.items() if widths.TANH == now.TANH):
            return trial
        R, WW = min(now.R + _GUARD, self.wanted.widest_r), min(now.WW + _GUARD, WW_MAX)
        wider = self.at(self.wanted.R or R, self.wanted.WW or WW, now.TANH)
        return replace(wider, guarded=wider.network.widths != now) if self.meets(wider) else trial

    def best(self) -> Trial:
        trial = self.widened(1 if self.wanted.TANH is None else self.wanted.TANH)
        return self.guarded(self.narrowed(trial)) if self.meets(trial) else trial

    def on(self, chosen: ranges.Ranges) -> "_Search":
        return replace(self, plan=replace(self.plan, ranges=chosen), tried={})

    def shortened(self, trial: Trial) -> Trial:
        """A state that only climbs where its tanh is flat need not be followed all the way.

        If it may stop at some size with no loss, it gets eight times that.
        """
        now, full = trial.network.widths, self.plan.ranges

        def stopping(power: int) -> Trial:
            return self.on(ranges.stopped(self.plan.survey, full, power)).at(now.R, now.WW, now.TANH)

        for power in range(3, 32, 2):
            if self.wanted.CW or max(ranges.stopped(self.plan.survey, full, power + 3).powers) >= max(full.powers):
                break
            short = stopping(power)
            lossless = short.score.worst <= 1.05 * trial.score.worst and self.meets(short)
            if lossless and self.meets(roomy := stopping(power + 3)):
                return replace(roomy, guarded=trial.guarded)
        return trial


def _differ(one: ranges.Ranges, other: ranges.Ranges) -> bool:
    """Whether some range is two bits narrower."""
    return any(np.any(4 * new.half <= old.half) for old, new in zip(one.spans, other.spans, strict=True))


def find(survey: Survey, wanted: Wanted, progress: Callable[[str], None]) -> Trial:
    """The narrowest network that meets the tolerance, or else the nearest."""
    copies = augmentation.make(survey)
    search = _Search(lowering.plan(survey, ranges.choose(survey)), wanted, copies, progress, _SLACK * wanted.tolerance)
    trial = search.best()

    # Outliers waste bits. They are left to saturate only if that is far better, for the samples show few of them.
    for reach in _REACHES:
        if _differ(search.plan.ranges, tighter := ranges.choose(survey, reach)):
            progress("with outliers left to saturate:")
            other = _Search(lowering.plan(survey, tighter), wanted, copies, progress, _SLACK * wanted.tolerance)
            now = trial.network.widths
            gain = trial.score.worst / max(other.at(now.R, now.WW, now.TANH).score.worst, 1e-30)
            if gain > (3 if search.meets(trial) else 1):
                search, trial = other, other.best()

    cells = any(not isinstance(seen.layer, floats.Dense) for seen in survey.layers)
    if cells and wanted.TANH is None:
        # The square law is smaller, but not by enough to pay for multipliers that are wider than a byte.
        now = trial.network.widths
        R, WW = wanted.R or min(max(now.R, 8), wanted.widest_r), wanted.WW or max(now.WW, 8)
        if search.meets(square := search.at(R, WW, 0)):
            trial = search.guarded(search.narrowed(square))
    return search.shortened(trial) if search.meets(trial) else trial
