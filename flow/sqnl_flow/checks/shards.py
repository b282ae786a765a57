"""The files of a sweep that is split over machines: writing one, reading them, and merging them."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from sqnl.errors import InputError
from sqnl_flow.checks import sources
from sqnl_tb import registry
from sqnl_tb.files import write_text
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import runner

FORMAT, VERSION = "sqnl-sweep-shard", 2
_READABLE = (1, 2)


@dataclass(frozen=True)
class Origin:
    """What a sweep was asked to do, and on what. Version 1 does not record this."""

    command: str  # "sweep" or "coverage"
    options: dict[str, str]  # as they were typed
    rtl: dict[str, str]  # see `sources.fingerprints`
    checker: str  # a hash of the reference model and the tests


@dataclass(frozen=True)
class Results:
    """What a whole sweep found, or a part of it."""

    outcomes: list[Outcome]
    origin: Origin | None = None
    code: dict[str, Counter[str]] = field(default_factory=dict)  # Verilator's counts, for `sqnl coverage`


@dataclass(frozen=True)
class Shard:
    sweep: str  # a hash of the grid, the seed and the sources, which all shards of one sweep share
    number: int  # from 1
    count: int
    points: int  # in the whole grid
    results: Results


def write(shard: Shard, folder: Path) -> Path:
    """Store a shard in `folder`. Returns its path."""
    assert shard.results.origin
    content = {
        "format": FORMAT,
        "version": VERSION,
        "sweep": shard.sweep,
        "shard": shard.number,
        "of": shard.count,
        "points": shard.points,
        "origin": asdict(shard.results.origin),
        "outcomes": [asdict(outcome) for outcome in shard.results.outcomes],
        "code": shard.results.code,
    }
    path = folder / f"shard-{shard.number}-of-{shard.count}.json"
    write_text(path, json.dumps(content))
    return path


def read(path: Path) -> Shard:
    """A shard of any version. Raises InputError if the file is something else."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        kind, version = content["format"], content["version"]
        if kind != FORMAT or version not in _READABLE:
            raise InputError(f"{path} is {kind} version {version}, and this sqnl reads {FORMAT} up to {VERSION}")
        results = Results(
            outcomes=[Outcome(**outcome) for outcome in content["outcomes"]],
            origin=None if version == 1 else Origin(**content["origin"]),
            code={} if version == 1 else {name: Counter(hits) for name, hits in content["code"].items()},
        )
        return Shard(str(content["sweep"]), int(content["shard"]), int(content["of"]), int(content["points"]), results)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is truncated or is not a shard of a sweep: {error!r}") from None


def _check_complete(shards: Sequence[Shard], folder: Path) -> None:
    if not shards:
        raise InputError(f"there is no shard-i-of-n.json under {folder}")
    if len({(shard.sweep, shard.count, shard.points) for shard in shards}) > 1:
        raise InputError(f"the shards under {folder} differ in grid, seed, sources or count: keep one sweep a folder")
    count, points = shards[0].count, shards[0].points
    numbers = [shard.number for shard in shards]
    if missing := [str(number) for number in range(1, count + 1) if number not in numbers]:
        raise InputError(f"missing under {folder}: shard {', '.join(missing)} of {count}")
    if len(numbers) > count:
        raise InputError(f"a shard is twice under {folder}")
    results = sum(len(shard.results.outcomes) for shard in shards)
    if results != points:
        raise InputError(f"the shards under {folder} hold {results} results, but the grid has {points} points")


def merge(folder: Path) -> Results:
    """The results of a whole sweep. Raises InputError unless every shard of one sweep is under `folder`, once."""
    shards = [read(path) for path in sorted(folder.rglob("shard-*-of-*.json"))]
    _check_complete(shards, folder)
    outcomes: list[Outcome] = []
    code: dict[str, Counter[str]] = {}
    for shard in shards:
        outcomes += shard.results.outcomes
        for kind, hits in shard.results.code.items():
            code.setdefault(kind, Counter()).update(hits)
    return Results(outcomes, shards[0].results.origin, code)


def check_current(results: Results, folder: Path) -> None:
    """Raises InputError if the RTL, the model or the tests are no longer those that the shards ran."""
    assert results.origin
    cores = {registry.find(outcome.name.split()[0]) for outcome in results.outcomes}
    changed = sources.differing(results.origin.rtl, sources.fingerprints(sources.of_cores(cores)))
    remedy = "run the shards again, or merge them in a checkout of the revision that they ran"
    if changed:
        files = ", ".join(f"rtl/{name}" for name in changed)
        raise InputError(f"the shards under {folder} ran other RTL than this checkout has ({files}): {remedy}")
    if results.origin.checker != runner.checker_digest():
        raise InputError(f"the shards under {folder} ran another model or other tests than this checkout has: {remedy}")
