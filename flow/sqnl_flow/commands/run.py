"""`sqnl run`: play a user's sequences through a stored network, on the model, the simulated RTL or a board."""

import argparse
from pathlib import Path

import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.export import stored
from sqnl.export.network import Network
from sqnl.networks import compiled_folder, folders
from sqnl.networks.compiled import Compiled
from sqnl.networks.steps import Lengths
from sqnl.params import Ints, signed_range
from sqnl_compiler.accuracy import plot, reference
from sqnl_compiler.accuracy.measurement import measure
from sqnl_compiler.accuracy.reference import Reference
from sqnl_compiler.shapes import stored_shape
from sqnl_flow.networks import cautions, csv_out, feeds, hardware
from sqnl_flow.networks.agreement import compare, model_outputs
from sqnl_flow.sequences import kinds, reader, windows
from sqnl_tb import files
from sqnl_tb.job import SIMULATORS

# The compiler's notes that start so are about its samples, and not about this run. Older folders have the second.
_IMPORT_CHECKS = ("the imported model agrees with", "the reading agrees with")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", type=Path, help="a folder that `sqnl compile` or `sqnl export` wrote")
    parser.add_argument("sequences", type=Path, nargs="+", help=reader.KINDS)
    parser.add_argument("--sim", choices=("model", *SIMULATORS), default="model", help="(default: %(default)s)")
    parser.add_argument("--pipelined", action="store_true", help="simulate the layers with PIPELINED=1")
    parser.add_argument("--out", type=Path, help="the CSV file to write (default: sim_build/run/outputs.csv)")
    parser.add_argument("--integers", action="store_true", help="inputs and outputs are the RTL's words, not reals")
    parser.add_argument("--no-measure", action="store_true", help="save time: do not run the float model as well")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw float against integer, as .png, .svg or .pdf")
    hardware.add_arguments(parser)
    windows.add_arguments(parser)
    reader.add_arguments(parser)


def _load(path: Path) -> tuple[Network | Compiled, int]:
    """The network, and an export's PARALLEL."""
    return (compiled_folder.load(path), 0) if folders.is_compiled(path) else stored.load(path)


def _as_words(network: Network | Compiled, values: Reals) -> Ints:
    low, high = signed_range(network.R)
    if (wrong := values[(values != np.round(values)) | (values < low) | (values > high)]).size:
        raise InputError(f"with --integers every input must be a whole number from {low} to {high}, not {wrong[0]:g}")
    return values.astype(np.int64)


def _feed(network: Network | Compiled, folder: Path, args: argparse.Namespace) -> feeds.Feed:
    """Read the user's files."""
    shape = stored_shape(folder, network.INPUTS)
    cutter = windows.chosen(args, shape)
    wanted = cutter.recordings if cutter else shape
    names = network.columns if isinstance(network, Compiled) and wanted.inputs == network.INPUTS else ()
    widest = max(layer.UNITS for layer in network.layers)
    per_step = widest if wanted.inputs == network.INPUTS else 1
    found, notes = reader.read(args.sequences, wanted, reader.options(args), names=names, widest=per_step)
    feed = feeds.in_windows(network, found, cutter, widest) if cutter else feeds.whole(network, found, shape)
    lasting = [note for note in network.notes if not note.startswith(_IMPORT_CHECKS)]
    for note in (*lasting, *notes, *feed.notes):
        print(f"note: {note}")
    return feed


def _reference(network: Network | Compiled, folder: Path, args: argparse.Namespace) -> Reference | None:
    """The float model, if the error is to be measured and can be."""
    found = None
    if isinstance(network, Compiled) and not args.no_measure and (found := reference.load(folder)) is None:
        print("note: this folder keeps no float model, so the error cannot be measured. Compile it again to add one")
    if args.plot:
        plot.check_path(args.plot)
        if found is None:
            raise InputError(
                "--plot needs a measured error: a compiled folder with its float model, and no --no-measure"
            )
    return found


def _inputs(network: Network | Compiled, sequences: list[Reals], integers: bool) -> list[Ints]:
    """The user's sequences as words."""
    values = np.concatenate(sequences)
    return Lengths.of(sequences).split(_as_words(network, values) if integers else network.encode(values)[0])


def _tell_error(feed: feeds.Feed, float_model: Reference | None, outputs: list[Ints], args: argparse.Namespace) -> None:
    network, sequences = feed.network, feed.sequences
    if isinstance(network, Compiled):
        for warning in network.warnings:
            print(f"warning: {warning}")
        if args.integers:
            sequences = [words * network.inputs.scale + network.inputs.offset for words in sequences]
    if isinstance(network, Compiled) and float_model is not None:
        measured = measure(network, float_model, sequences, outputs).thinned(feed.keep_every)
        print(*cautions.measured(measured), sep="\n")
        if args.plot:
            plot.draw(measured, args.plot)
            print(f"wrote {args.plot}")
    elif isinstance(network, Compiled) or not args.integers:
        for line in cautions.guessed(network, sequences):
            print(line)


def run(args: argparse.Namespace) -> int:
    folder = args.network.parent if args.network.name == folders.MANIFEST else args.network
    network, parallel = _load(folder)
    hardware.check_options(args, network)
    out = args.out or files.build_dir("run") / "outputs.csv"
    csv_out.check_path(out, kinds.expand(args.sequences))
    float_model = _reference(network, folder, args)
    feed = _feed(network, folder, args)
    inputs = _inputs(network, feed.sequences, args.integers)
    steps = [len(sequence) for sequence in inputs]
    print(f"sequences: {len(inputs):,}; steps in all: {sum(steps):,}")

    outputs, status = model_outputs(network, inputs), 0
    _tell_error(feed, float_model, outputs, args)
    if args.sim == "model" and args.port is None:
        print("ran the model alone; --sim icarus or --sim verilator compares the RTL with it")
    else:
        ran = hardware.play(network, folder, parallel, inputs, args)
        agreement, outputs = compare(outputs, ran.outputs), ran.outputs
        if agreement.first:
            status, counts = 1, f"{agreement.differing:,} of {agreement.compared:,}"
            print(f"FAILED: {counts} outputs of {ran.where} differ from the model, first at {agreement.first}")
        else:
            print(f"every bit agreed: {agreement.compared:,} outputs of {ran.where} equal the model's")
        print(ran.speed)
        if ran.fault:
            status = 1
            print(f"FAILED: {ran.fault}")
    files.write_text(out, csv_out.text(network, feed.table(outputs), args.integers))
    print(f"wrote {out}")
    return status
