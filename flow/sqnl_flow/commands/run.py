"""`sqnl run`: play a user's sequences through a stored network, on the model, the simulated RTL or a board."""

import argparse
from collections.abc import Iterator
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
from sqnl_compiler.quantise.augmentation import LONGER
from sqnl_compiler.shapes import stored_shape
from sqnl_flow.networks import csv_out, feeds, hardware
from sqnl_flow.networks.agreement import compare, model_outputs
from sqnl_flow.sequences import kinds, reader, windows
from sqnl_tb import files
from sqnl_tb.job import SIMULATORS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", type=Path, help="a folder that `sqnl compile` or `sqnl export` wrote")
    parser.add_argument("sequences", type=Path, nargs="+", help=reader.KINDS)
    parser.add_argument("--sim", choices=("model", *SIMULATORS), default="model", help="(default: %(default)s)")
    parser.add_argument("--pipelined", action="store_true", help="simulate the layers with PIPELINED=1")
    parser.add_argument("--out", type=Path, help="the CSV file to write (default: sim_build/run/outputs.csv)")
    parser.add_argument("--integers", action="store_true", help="inputs and outputs are the RTL's words, not reals")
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


def _saturation(network: Network | Compiled, values: Reals) -> str:
    """Where inputs saturated, and what to do."""
    if isinstance(network, Network):
        return (
            f" at a size of {2 * network.input_scale:g}; the largest is {np.abs(values).max():g}. "
            "`sqnl export --calibrate FILE` chooses a scale that holds them"
        )
    offset, reach = network.inputs.offset, np.abs(network.inputs.scale) * 2 ** (network.R - 1)
    with np.errstate(over="ignore"):
        step, column = divmod(int(np.argmax(np.abs(values - offset) / reach)), network.INPUTS)
    name = f" {network.columns[column]!r}" if network.columns else ""
    return (
        f"; the furthest is {values[step, column]:g} in input {column + 1}{name}, whose range is "
        f"{offset[column]:.6g} ± {reach[column]:.3g}. Compile with samples like these"
    )


def _faint(network: Compiled, values: Reals) -> bool:
    """Whether every input moves over a few words only, and a tiny part of its range, as one in other units does."""
    words = (values.std(axis=0) / np.abs(network.inputs.scale)).max()
    return len(values) >= 30 and bool(1e-6 < words < min(8, 2 ** (network.R - 1) / 100))


def _encoded(network: Network | Compiled, values: Reals) -> Ints:
    words, saturated = network.encode(values)
    if saturated:
        print(f"warning: {saturated:,} of {values.size:,} inputs saturated{_saturation(network, values)}")
    elif isinstance(network, Compiled) and _faint(network, values):
        print(
            "warning: every input varies by under 1% of its range, so rounding takes much of it and the error may be "
            "far above that printed. Check the units, or compile with samples like these"
        )
    return words


def _cautions(network: Compiled, longest: int) -> Iterator[str]:
    yield from network.warnings
    if network.judged_steps and longest > LONGER * network.judged_steps:
        yield (
            f"the model was compiled on samples of up to {network.judged_steps:,} steps, and a sequence here has "
            f"{longest:,}. The error may grow with length: compile with samples as long"
        )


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
    for note in (*network.notes, *notes, *feed.notes):
        print(f"note: {note}")
    return feed


def _inputs(network: Network | Compiled, sequences: list[Reals], integers: bool) -> list[Ints]:
    """The user's sequences as words."""
    if isinstance(network, Compiled):
        for caution in _cautions(network, max(map(len, sequences))):
            print(f"warning: {caution}")
    values = np.concatenate(sequences)
    return Lengths.of(sequences).split(_as_words(network, values) if integers else _encoded(network, values))


def run(args: argparse.Namespace) -> int:
    folder = args.network.parent if args.network.name == folders.MANIFEST else args.network
    network, parallel = _load(folder)
    hardware.check_options(args, network)
    out = args.out or files.build_dir("run") / "outputs.csv"
    csv_out.check_path(out, kinds.expand(args.sequences))
    feed = _feed(network, folder, args)
    inputs = _inputs(network, feed.sequences, args.integers)
    steps = [len(sequence) for sequence in inputs]
    print(f"sequences: {len(inputs):,}; steps in all: {sum(steps):,}")

    outputs, status = model_outputs(network, inputs), 0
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
