"""`sqnl compile`: a whole trained model becomes a folder that `sqnl run` and `sqnl_engine` play."""

import argparse
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.networks import folders
from sqnl.networks.reals import finite
from sqnl_compiler import ToleranceError, api, target
from sqnl_compiler.accuracy import plot
from sqnl_compiler.importers import Options
from sqnl_compiler.importers.numpy_files import read_npy, read_npz
from sqnl_compiler.quantise.search import Wanted
from sqnl_compiler.result import Compilation
from sqnl_compiler.shapes import InputShape
from sqnl_compiler.source import Source
from sqnl_flow.sequences import reader, windows
from sqnl_flow.sequences.arrays import MAX_VALUES
from sqnl_tb import files


def _fraction(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, help="an ONNX, Keras, TFLite, RTNeural, GuitarML or .nam file, or a state dict")
    add("--calibrate", type=Path, nargs="+", action="extend", metavar="FILE", help=f"typical inputs: {reader.KINDS}")
    add("--expect", type=Path, metavar="FILE", help="the model's own float outputs for them, to check the import")
    add("--out", type=Path, help="the folder to write (default: sim_build/compile/ and the model's name)")
    add("--plot", type=Path, metavar="FILE", help="draw float against integer outputs, as .png, .svg or .pdf")
    add("--tolerance", type=_fraction, default=Wanted.tolerance, help="the error allowed (default: %(default)s)")

    add = parser.add_argument_group("the hardware (default: the least that meets the tolerance)").add_argument
    add("--R", type=int, help="word width, 6 to 16")
    add("--WW", type=int, help="weight width, 2 to 16")
    add("--CW", type=int, help="state width")
    add("--TANH", type=int, choices=(0, 1), help="the cells' curves: 0 for the square law, 1 for the true ones")
    add("--parallel", type=int, help=f"multipliers (default: {api.PARALLEL})")
    add("--engine", type=Path, help="an engine that exists: its engine.json, or a folder that holds one")

    add = parser.add_argument_group("reading the model").add_argument
    add("--from", dest="start", metavar="NAME", help="compile only what comes after this tensor or layer")
    add("--to", dest="end", metavar="NAME", help="compile only as far as this tensor, or the result of this layer")
    add("--layers", help="a state dict's layers in order, and what lies between: fc,relu,lstm,last,head")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="fix a further input of an ONNX file")
    add("--shape", help="the shape of an ONNX input, where the file leaves it open: 1,576")
    windows.add_arguments(parser)
    reader.add_arguments(parser)


def _reading(args: argparse.Namespace) -> Options:
    try:
        fixed = {name: float(value) for name, value in (word.rsplit("=", 1) for word in args.set)}
    except ValueError as error:
        raise InputError(f"--set takes NAME=NUMBER, not {' '.join(args.set)}") from error
    try:
        shape = None if args.shape is None else tuple(map(int, args.shape.split(",")))
    except ValueError as error:
        raise InputError(f"--shape takes whole numbers with commas between, not {args.shape}") from error
    return Options(start=args.start, end=args.end, layers=args.layers, fixed=fixed, shape=shape)


def _samples(args: argparse.Namespace, shape: InputShape) -> reader.Samples:
    """The sequences of --calibrate, cut into windows if --hop asks for it."""
    if not args.calibrate:
        raise InputError(f"give typical inputs with --calibrate FILE: sequences of {shape.inputs} values a step")
    cutter = windows.chosen(args, shape)
    found = reader.load(args.calibrate, cutter.recordings if cutter else shape, reader.options(args))
    if cutter is None:
        for length in sorted(set(map(len, found.sequences))):
            shape.check_steps(length)
        return found
    places = cutter.places(found.sequences)
    every = math.ceil(len(places) * cutter.steps * cutter.recordings.inputs / MAX_VALUES)
    used = f", of which one in {every:,} is used" if every > 1 else ""
    notes = [*found.notes, f"the samples hold {len(places):,} windows of {cutter.steps:,} steps{used}"]
    names = found.names if shape.has_time else []
    return replace(found, sequences=cutter.cut(found.sequences, places[::every]), names=names, notes=notes)


def _expected(path: Path) -> Reals:
    """An .npy file, or an .npz with an array for each of the model's outputs, in their order."""
    heads = list(read_npz(path).values()) if path.suffix.lower() == ".npz" else [read_npy(path)]
    if len({head.shape[:-1] for head in heads}) != 1:
        raise InputError(f"the arrays of {path} must be the model's outputs, and may differ only in their last axis")
    return finite(
        str(path), np.concatenate([np.atleast_1d(head) for head in heads], axis=-1) if len(heads) > 1 else heads[0]
    )


def _check_plot(path: Path, folder: Path) -> None:
    plot.check_path(path)
    if path.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"the folder {folder} is replaced as a whole, so the plot cannot go inside it")


def _remark(notes: Sequence[str], warnings: Sequence[str]) -> None:
    for note in notes:
        print(f"note: {note}")
    for warning in warnings:
        print(f"warning: {warning}")
    sys.stdout.flush()


def _report(result: Compilation, samples: reader.Samples, picture: Path | None) -> None:
    print(result.report)
    _remark(samples.notes, [*samples.warnings, *result.warnings])
    if picture:
        result.plot(picture)
        print(f"wrote {picture}")


def run(args: argparse.Namespace) -> int:
    engine = target.read_engine(args.engine) if args.engine else None
    wanted = api.settle(Wanted(args.tolerance, args.R, args.WW, args.CW, args.TANH), args.parallel, engine)
    folder = args.out or files.build_dir("compile") / args.model.stem
    folders.check_replaceable(folder)
    if args.plot:
        _check_plot(args.plot, folder)
    show = api.progress()

    source = Source.read(args.model, _reading(args))
    samples = _samples(args, source.shape)
    try:
        model = source.checked(samples.sequences, layout_known=samples.own_layout or args.layout is not None)
        if args.expect:
            model = source.held_to(model, samples.sequences, _expected(args.expect), wanted.tolerance)
        result = api.compile_floats(model, samples.sequences, wanted, args.parallel, engine, show)
    except ToleranceError as error:
        _report(error.best, samples, args.plot)
        print(f"sqnl: {error}", file=sys.stderr)
        return 1
    except InputError:
        _remark(samples.notes, samples.warnings)  # how the files were read may be the cause
        raise
    network = replace(result.network, columns=tuple(samples.names))
    _report(result, samples, args.plot)
    replace(result, network=network, shape=source.shape_of(model)).save(folder)
    print(f"wrote {folder}")
    return 0
