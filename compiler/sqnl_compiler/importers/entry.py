"""From any kind of model to the one float description."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.files import check_size
from sqnl_compiler.graph.floats import Model
from sqnl_compiler.importers.reading import Options, Reading, checked
from sqnl_compiler.importers.state_dict import model as state_dict_model
from sqnl_compiler.importers.state_dict import tensors

Samples = Sequence[Reals] | Callable[[int], Sequence[Reals]]

_PICKLES = (".pt", ".pth", ".ckpt", ".pkl", ".pickle", ".bin", ".joblib", ".jit")
_KINDS = "give an .onnx or .keras file, or a state dict as .safetensors or .npz"
_ADVICE = {
    ".h5": "Load it in Keras 3 and save it as .keras",
    ".hdf5": "Load it in Keras 3 and save it as .keras",
    ".tflite": "tf2onnx converts it to ONNX",
    ".pb": "tf2onnx converts it to ONNX",
}


def _path(source: Any) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


@contextmanager
def _naming(path: Path | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if path is None or str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from error


def _file(path: Path, options: Options) -> Reading:
    suffix = path.suffix.lower()
    if suffix in _PICKLES:
        raise InputError(
            f"{path} is a pickle, which can run code when loaded, so sqnl never opens one. "
            f"Load it yourself and call sqnl.compile(module, samples), or {_KINDS}"
        )
    check_size(path)
    if suffix in tensors.SUFFIXES:
        return state_dict_model.read(tensors.read(path), options)
    if suffix == ".onnx":
        from sqnl_compiler.importers.onnx import graph as onnx_graph  # only this way in needs the onnx extra
        from sqnl_compiler.importers.onnx import model as onnx_model

        return onnx_model.read(onnx_graph.open_model(path), options)
    if suffix == ".keras":
        from sqnl_compiler.importers.keras import model as keras_model  # and only this one the keras extra

        return keras_model.read(path, options)
    raise InputError(f"{path} is of no kind that sqnl reads: {_KINDS}. {_ADVICE.get(suffix, '')}".rstrip(". "))


def _samples(model: Model, samples: Samples) -> Sequence[Reals]:
    try:
        sequences = samples(model.inputs) if callable(samples) else samples
        if wrong := [sequence.shape for sequence in sequences if sequence.shape[1:] != (model.inputs,)]:
            raise InputError(f"the model takes {model.inputs} values a step, but a sample has the shape {wrong[0]}")
    except InputError as error:
        if layouts := [note for note in model.notes if note.startswith("a step is")]:
            raise InputError(f"{error} ({layouts[0]})") from error
        raise
    return sequences


def read(source: Any, options: Options, samples: Samples = ()) -> Reading:
    """Read a file, a state dict or a PyTorch module. Only a module needs `samples`. Raises InputError."""
    if (path := _path(source)) is not None:
        with _naming(path):
            return _file(path, options)
    if isinstance(source, Mapping):
        return state_dict_model.read(tensors.plain(source), options)
    if hasattr(source, "named_modules") and not callable(samples):
        from sqnl_compiler.importers.torch import module as torch_module  # whoever has a module has PyTorch

        return torch_module.read(source, samples, options)
    raise InputError(f"{type(source).__name__} is not a PyTorch module, a state dict or the path of a model")


def check(source: Any, reading: Reading, samples: Samples) -> Model:
    """The model that was read from `source`, once it has agreed with it on the samples. Raises InputError."""
    sequences = _samples(reading.model, samples)
    with _naming(_path(source)):
        return checked(reading, sequences)


def load(source: Any, samples: Samples, options: Options | None = None) -> Model:
    """Read a file, a state dict or a PyTorch module, and check the reading on the samples.

    `samples` are sequences of (steps, inputs), or a function that gives them once it is told the number of inputs.
    """
    return check(source, read(source, options or Options(), samples), samples)
