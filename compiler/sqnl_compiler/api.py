"""`sqnl.compile`: from reading the model to writing the folder."""

import sys
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from sqnl import console
from sqnl.closed_form import Reals
from sqnl.engine import Engine, sized
from sqnl.engine.parameters import check_fit
from sqnl.errors import InputError
from sqnl.networks import folders
from sqnl.networks.limits import MAX_PARALLEL
from sqnl.params import check_range
from sqnl_compiler import target
from sqnl_compiler.accuracy import findings
from sqnl_compiler.accuracy.review import review
from sqnl_compiler.graph import Graph, floats, folding
from sqnl_compiler.importers import Options
from sqnl_compiler.quantise import calibration, report, search, trained
from sqnl_compiler.quantise.samples import divide
from sqnl_compiler.quantise.search import Wanted
from sqnl_compiler.result import Compilation, ToleranceError
from sqnl_compiler.shapes import InputShape
from sqnl_compiler.source import Source, given_sequences

PARALLEL = 8
_PATIENCE = 2.0  # seconds, after which the work counts as long


def progress() -> Callable[[str], None]:
    """A function that prints each line to stderr, once the work has gone on for a while."""
    start = time.monotonic()

    def show(line: str) -> None:
        if (spent := time.monotonic() - start) > _PATIENCE:
            print(f"[{spent:4.0f} s] {line}", file=sys.stderr, flush=True)

    return show


def settle(wanted: Wanted, parallel: int | None, engine: Engine | None) -> Wanted:
    """An engine that exists fixes every width. To ask for another is refused."""
    if parallel is not None:
        check_range("parallel", parallel, 1, MAX_PARALLEL)
    if engine is None:
        return wanted
    asked = {name: getattr(wanted, name) for name in ("R", "WW", "CW", "TANH")} | {"PARALLEL": parallel}
    for name, value in asked.items():
        if value is not None and value != getattr(engine, name):
            raise InputError(f"{name}={value} was asked for, but the engine has {name}={getattr(engine, name)}")
    return Wanted(wanted.tolerance, **asdict(engine.widths))


def compile_floats(
    model: floats.Model | Graph,
    sequences: Sequence[Reals],
    wanted: Wanted,
    parallel: int | None = None,
    engine: Engine | None = None,
    show: Callable[[str], None] = lambda line: None,
) -> Compilation:
    """Compile a model that has been read. Raises ToleranceError if no widths will do."""
    wanted = settle(wanted, parallel, engine)
    if isinstance(model, Graph):
        for sequence in sequences:
            model.check_steps(len(sequence))
    layers = folding.tap_model(model, chain_only=engine is not None and engine.version == 1)
    calibration.check_size(layers)
    samples = divide(layers, list(sequences))
    show(f"playing {len(samples.rows):,} steps through the float model")
    survey = calibration.take(layers, samples)
    has_bit_exact_layers = trained.present(layers)  # then training has fixed some of the widths
    find_widths = trained.find if has_bit_exact_layers else search.find
    trial = find_widths(survey, wanted, show)
    network = replace(
        trial.network,
        notes=(*model.notes, *trained.notes(layers), *report.notes(trial.plan)),
        warnings=(*model.warnings, *report.warnings(trial, wanted.tolerance)),
        judged_steps=int(samples.lengths.counts.max()) if layers.has_memory else None,
    )
    built = engine or sized(network, int(parallel or PARALLEL))
    check_fit(network, built)

    show("measuring the result, and trying silence, constant inputs and fainter copies")
    found = review(model, network, trial, sequences, wanted.tolerance)
    passed = trial.score.worst <= wanted.tolerance
    if passed:
        network = replace(network, warnings=(*network.warnings, *found.warnings))
    lines = [
        findings.verdict(found.measured, found.probes, trial.score.held, passed, bool(network.warnings)),
        report.text(trial, wanted.tolerance, built, found.lines),
        *(f"note: {note}" for note in (*samples.notes, *network.notes)),
    ]
    text, shape = "\n".join(lines), InputShape.of(model)
    result = Compilation(network, built, trial.score.held, wanted.tolerance, text, shape, found.measured)
    if not passed:
        show("finding the layer that loses most")
        if has_bit_exact_layers:
            why = trained.failure(trial, wanted.tolerance)
        else:
            why = report.failure(trial, wanted, engine is not None)
        raise ToleranceError(why, result)
    return result


def compile(
    model: Any,
    samples: Any,
    out: Path | str | None = None,
    *,
    tolerance: float = Wanted.tolerance,
    R: int | None = None,
    WW: int | None = None,
    CW: int | None = None,
    tanh: bool | None = None,
    parallel: int | None = None,
    engine: Engine | Path | str | None = None,
    start: str | None = None,
    end: str | None = None,
    layers: str | None = None,
    fixed: Mapping[str, float] | None = None,
    shape: tuple[int, ...] | None = None,
    layout: str | None = None,
    expect: Any = None,
    quiet: bool = False,
) -> Compilation:
    """Compile a PyTorch module, a model file or a `floats.Model`, and write the folder `out` if one is given.

    `samples` are typical inputs: an array or tensor of (sequences, steps, inputs) or (steps, inputs), an array in the
    model's own input shape, or a list of sequences. `expect` holds the model's own float outputs for them.
    The keywords are the options of `sqnl compile`; `start`, `end` and `fixed` are --from, --to and --set.
    Prints the report unless `quiet`. Raises ToleranceError, an InputError, if no widths meet the tolerance.
    """
    built = engine if engine is None or isinstance(engine, Engine) else target.read_engine(engine)
    TANH = None if tanh is None else int(tanh)
    wanted = settle(Wanted(tolerance, R, WW, CW, TANH), parallel, built)
    if out is not None:
        folders.check_replaceable(Path(out))
    options = Options(start=start, end=end, layers=layers, fixed=dict(fixed or {}), shape=shape)
    source = Source.read(model, options, samples)
    given = given_sequences(samples, source.shape, layout)
    in_model_shape = given.own  # then there is no doubt which axis holds the steps
    checked = source.checked(given.sequences, layout_known=in_model_shape or layout is not None)
    if expect is not None:
        checked = source.held_to(checked, given.sequences, expect, wanted.tolerance)

    show = (lambda line: None) if quiet else progress()
    result = compile_floats(checked, given.sequences, wanted, parallel, built, show)
    result = replace(result, shape=source.shape_of(checked))
    if not quiet:
        console.show(result.report)
    for caution in filter(None, (given.doubt, *result.warnings)):
        warnings.warn(caution, stacklevel=2)
    if out is not None:
        result.save(out)
    return result
