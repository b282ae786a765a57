"""`sqnl export`: a trained LSTM becomes memory files and a manifest."""

import argparse
from pathlib import Path

import numpy as np

from sqnl.errors import InputError
from sqnl.export import stored
from sqnl.export.network import fitting_scale
from sqnl.export.quantise import FloatNetwork, Precision, quantise
from sqnl_compiler.export import state_dict
from sqnl_compiler.export.layers import measure_export
from sqnl_compiler.importers.state_dict import tensors
from sqnl_flow.networks import export
from sqnl_flow.sequences import reader
from sqnl_tb import files

_PICKLES = (".pt", ".pth", ".ckpt", ".pkl", ".pickle", ".bin")


_TO_NPZ = 'numpy.savez("model.npz", **model.cpu().state_dict())'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="an .onnx file, or a PyTorch state dict saved as .npz or .safetensors")
    parser.add_argument(
        "--out", type=Path, help="the folder to write (default: sim_build/export/ and the model's name)"
    )
    parser.add_argument("--R", type=int, default=Precision.R, help="word width (default: %(default)s)")
    parser.add_argument("--N", type=int, default=Precision.N, help="terms in the mean (default: %(default)s)")
    parser.add_argument("--CW", type=int, help="state width (default: R + 2)")
    parser.add_argument("--WW", type=int, default=Precision.WW, help="weight width (default: %(default)s)")
    parser.add_argument(
        "--parallel", type=int, default=export.PARALLEL, help="multipliers a layer (default: %(default)s)"
    )
    parser.add_argument("--module", help="which LSTM of a state dict, if it has several")
    scale = parser.add_mutually_exclusive_group()
    scale.add_argument("--input-scale", type=float, default=1.0, help="inputs saturate at twice this (default: 1)")
    scale.add_argument("--calibrate", type=Path, metavar="FILE", help="set the input scale by these, and judge on them")
    reader.add_arguments(parser)


def _import(path: Path, module: str | None) -> FloatNetwork:
    suffix = path.suffix.lower()
    if suffix in _PICKLES:
        raise InputError(f"{path} is a pickle, which can run code when loaded, so sqnl never opens one. Use {_TO_NPZ}")
    stored.check_size(path)
    if suffix not in (".onnx", *tensors.SUFFIXES):
        advice = f"`sqnl compile` reads .keras files; from PyTorch, use {_TO_NPZ}"
        raise InputError(f"{path} is neither .onnx nor .npz nor .safetensors. {advice}")
    if suffix == ".onnx" and module is not None:
        raise InputError("--module is for state dicts, not for ONNX files")
    arrays = tensors.read(path) if suffix in tensors.SUFFIXES else None
    try:
        if arrays is not None:
            return state_dict.read(arrays, module)
        from sqnl_compiler.export.onnx_file import read  # only this way in needs the onnx extra

        return read(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def run(args: argparse.Namespace) -> int:
    precision = Precision(args.R, args.N, args.CW, args.WW)
    source = _import(args.model, args.module)
    network, samples, notes = quantise(source, precision, args.input_scale), None, list[str]()
    if args.calibrate:
        samples, notes = reader.read([args.calibrate], network.INPUTS, reader.options(args))
        network = quantise(source, precision, fitting_scale(np.concatenate(samples), R=precision.R))
    folder = args.out or files.build_dir("export") / args.model.stem
    export.save(network, folder, parallel=args.parallel)

    for index, layer in enumerate(network.layers):
        print(f"layer {index}:", *(f"{name}={value}" for name, value in layer.parameters(args.parallel).items()))
    print(f"input scale {network.input_scale:g}: inputs saturate at a size of {2 * network.input_scale:g}")
    for note in (*notes, *network.notes):
        print(f"note: {note}")
    measured = measure_export(source, network, samples)
    print(measured.line)
    if measured.warning:
        print(f"warning: {measured.warning}")
    print(f"wrote {folder}")
    return 0
