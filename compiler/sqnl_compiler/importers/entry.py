"""From any kind of model to the one float description. To add a file format, add its reader to `_READERS`."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.files import check_size
from sqnl_compiler.importers.checking import checked
from sqnl_compiler.importers.reading import FloatModel, Options, Reading
from sqnl_compiler.importers.state_dict import model as state_dict_model
from sqnl_compiler.importers.state_dict import tensors

Samples: TypeAlias = Sequence[Reals] | Callable[[int], Sequence[Reals]]

# Each reader imports its own module, so that a format's packages are needed only by those who use it.


def _read_state_dict(path: Path, options: Options) -> Reading:
    return state_dict_model.read(tensors.read(path), options)


def _read_onnx(path: Path, options: Options) -> Reading:
    from sqnl_compiler.importers.onnx import files, model

    return model.read(files.open_model(path), options)


def _read_keras(path: Path, options: Options) -> Reading:
    from sqnl_compiler.importers.keras import model

    return model.read(path, options)


def _read_tflite(path: Path, options: Options) -> Reading:
    from sqnl_compiler.importers.tflite import model

    return model.read(path, options)


def _read_amplifier(path: Path, options: Options) -> Reading:
    from sqnl_compiler.importers.amplifiers import model

    return model.read(path, options)


_READERS: dict[str, Callable[[Path, Options], Reading]] = {
    ".onnx": _read_onnx,
    ".keras": _read_keras,
    ".h5": _read_keras,
    ".hdf5": _read_keras,
    ".tflite": _read_tflite,
    ".json": _read_amplifier,
    ".nam": _read_amplifier,
    ".aidax": _read_amplifier,
    ".safetensors": _read_state_dict,
    ".npz": _read_state_dict,
}
_KINDS = f"give a file that ends in one of {', '.join(_READERS)}"
_PICKLES = (".pt", ".pth", ".ckpt", ".pkl", ".pickle", ".bin", ".joblib", ".jit")
_ADVICE = {
    ".pb": "tf2onnx converts it to ONNX",
}


def _path(source: Any) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


@contextmanager
def _naming(path: Path | None) -> Iterator[None]:
    """Begin every refusal with the file's name."""
    try:
        yield
    except InputError as error:
        if path is None or str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from error


def _read_file(path: Path, options: Options) -> Reading:
    suffix = path.suffix.lower()
    if suffix in _PICKLES:
        raise InputError(
            f"{path} is a pickle, which can run code when loaded, so sqnl never opens one. "
            f"Load it yourself and call sqnl.compile(module, samples), or {_KINDS}"
        )
    check_size(path)
    if suffix not in _READERS:
        advice = f". {_ADVICE[suffix]}" if suffix in _ADVICE else ""
        raise InputError(f"{path} is of no kind that sqnl reads: {_KINDS}{advice}")
    return _READERS[suffix](path, options)


def _sequences(model: FloatModel, samples: Samples) -> Sequence[Reals]:
    """The samples, if they fit. Otherwise the refusal repeats any note on which values make a step."""
    try:
        sequences = samples(model.inputs) if callable(samples) else samples
        for sequence in sequences:
            if sequence.shape[1:] != (model.inputs,):
                shape = sequence.shape
                raise InputError(f"the model takes {model.inputs} values a step, but a sample has the shape {shape}")
    except InputError as error:
        layouts = [note for note in model.notes if note.startswith("a step is")]
        if not layouts:
            raise
        raise InputError(f"{error} ({layouts[0]})") from error
    return sequences


def _window_length(sequences: Sequence[Reals]) -> int:
    lengths = sorted({len(sequence) for sequence in sequences})
    if len(lengths) > 1:
        raise InputError(
            f"the model takes windows of one length, which its file leaves open, but the samples have from "
            f"{lengths[0]:,} to {lengths[-1]:,} steps: give the shape of its input with --shape"
        )
    return lengths[0]


def read(source: Any, options: Options, samples: Samples = ()) -> Reading:
    """Read a file, a state dict or a PyTorch module. Only a module needs `samples`. Raises InputError."""
    if (path := _path(source)) is not None:
        with _naming(path):
            return _read_file(path, options)
    if isinstance(source, Mapping):
        return state_dict_model.read(tensors.plain(source), options)
    if hasattr(source, "named_modules") and not callable(samples):
        from sqnl_compiler.importers.torch import module  # whoever has a module has PyTorch

        return module.read(source, samples, options)
    raise InputError(f"{type(source).__name__} is not a PyTorch module, a state dict or the path of a model")


def check(source: Any, reading: Reading, samples: Samples) -> FloatModel:
    """Return the model that was read from `source`, once it has agreed with it on the samples. Raises InputError."""
    sequences = _sequences(reading.model, samples)
    with _naming(_path(source)):
        if reading.for_steps is not None:
            reading = reading.for_steps(_window_length(sequences))
        return checked(reading, sequences)


def load(source: Any, samples: Samples, options: Options | None = None) -> FloatModel:
    """Read a model, check the reading on the samples, and return it in float.

    `source` is the path of a file, a state dict or a PyTorch module. `samples` are sequences of (steps, inputs), or a
    function that gives them once it is told the number of inputs. The result is a `floats.Model` if the model is a
    plain chain of layers, and otherwise a `Graph`. Raises InputError for whatever cannot be read.
    """
    return check(source, read(source, options or Options(), samples), samples)
