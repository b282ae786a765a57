"""The two kinds of Keras file: a model's description, and where each layer's weights are."""

import io
import json
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import h5py
import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.files import MAX_FILE_BYTES, check_size
from sqnl.networks.reals import finite
from sqnl_compiler.importers import weights as weight_limits
from sqnl_compiler.importers.settings import Unsupported
from sqnl_compiler.importers.state_dict.tensors import from_bfloat16

Described: TypeAlias = dict[str, Any]  # a model or a layer, as Keras serialises it

_MEMBERS = ("metadata.json", "config.json", "model.weights.h5")
_OLD_LAYERS_GROUP = "_layer_checkpoint_dependencies"  # what the first .keras files called "layers"


class Arrays:
    """The arrays of an HDF5 file, by their paths. A link could lead to another file, so none is followed."""

    def __init__(self, store: Any) -> None:
        self._datasets: dict[str, Any] = {}
        store.visititems(self._add)  # this visits only what the file itself holds
        self.read = cache(self._read)

    def _add(self, path: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            self._datasets[path.replace("\\", "/").replace(_OLD_LAYERS_GROUP, "layers")] = item

    def under(self, group: str) -> list[str]:
        """Return the paths of the arrays in a group, or below it."""
        return [path for path in self._datasets if path.startswith(group)]

    def check_count(self, group: str) -> None:
        """Raise InputError, from the shapes alone, if a group holds too many weights."""
        weight_limits.check_count(sum(int(self._datasets[path].size or 0) for path in self.under(group)))

    def _read(self, path: str) -> Reals:
        data = self._datasets.get(path)
        if data is None:
            raise Unsupported(f"the weights {path!r} are missing")
        if data.external or data.is_virtual or data.nbytes > MAX_FILE_BYTES:
            raise Unsupported(f"the weights {path!r} are too large, or lie outside the file")
        values = np.asarray(data[()])
        if data.attrs.get("dtype") == "bfloat16":
            values = from_bfloat16(values.tobytes()).reshape(values.shape)
        return finite(repr(path), values)


@dataclass(frozen=True)
class KerasWeights:
    """The weights of a layer in a .keras file, which are stored by the layer's class and not by its name."""

    arrays: Arrays
    group: str = ""

    def own(self) -> list[Reals]:
        """Return the layer's own arrays, in Keras's order."""
        count = len(self.arrays.under(f"{self.group}vars/"))
        return [self.arrays.read(f"{self.group}vars/{index}") for index in range(count)]

    def wrapped(self, attribute: str) -> "KerasWeights":
        """Return the weights of the one layer or cell that this layer wraps."""
        return replace(self, group=f"{self.group}{attribute}/")

    def listed(self, attribute: str, layers: Sequence[Described]) -> Sequence["Weights"]:
        """Return the weights of each layer of a model, or of each cell of a stack."""
        seen = Counter[str]()
        found = []
        for layer in layers:
            name = _snake_case(layer["class_name"])
            numbered = f"{name}_{seen[name]}" if seen[name] else name  # dense, dense_1, dense_2 and so on
            found.append(self.wrapped(f"{attribute}/{numbered}"))
            seen[name] += 1
        return found


@dataclass(frozen=True)
class H5Weights:
    """The weights of a layer in an .h5 file. The outermost layers each have a group, which lists all that they hold."""

    arrays: Arrays
    root: Any  # the HDF5 group of the outermost model
    group: str | None = None  # that of the outermost layer, or None for the model itself
    names: tuple[str, ...] = ()

    def own(self) -> list[Reals]:
        """Return the layer's arrays, in Keras's order."""
        return [self.arrays.read(f"{self.root.name}/{self.group}/{name}".lstrip("/")) for name in self.names]

    def wrapped(self, attribute: str) -> "H5Weights":
        """Return the weights of the one layer or cell that this layer wraps."""
        return self

    def listed(self, attribute: str, layers: Sequence[Described]) -> Sequence["Weights"]:
        """Return the weights of each layer of a model, or of each cell of a stack."""
        names = [layer["config"]["name"] for layer in layers]
        if self.group is None:
            return [self._outermost(name) for name in names]
        return [replace(self, names=tuple(path for path in self.names if f"/{name}/" in f"/{path}")) for name in names]

    def _outermost(self, name: str) -> "H5Weights":
        if not self.arrays.under(f"{self.root.name}/{name}/".lstrip("/")):
            return replace(self, group=name)
        return replace(self, group=name, names=tuple(map(_text, self.root[name].attrs["weight_names"])))


Weights: TypeAlias = KerasWeights | H5Weights


@dataclass(frozen=True)
class Saved:
    """An open Keras file."""

    model: Described
    weights: Weights
    version: int  # of Keras: 2 or 3
    flips_kernels: bool = False  # Theano's convolutions reverse their kernels


def _snake_case(name: str) -> str:
    words = re.sub(r"(.)([A-Z][a-z])", r"\1_\2", name)
    return re.sub(r"([a-z])([A-Z])", r"\1_\2", words).lower()


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _major_version(version: Any) -> int:
    major = _text(version).split(".")[0]
    if major not in ("2", "3"):
        raise InputError(f"Keras {_text(version)} wrote it, and sqnl reads the files of Keras 2 and Keras 3")
    return int(major)


@contextmanager
def _open_zip(path: Path) -> Iterator[Saved]:
    with zipfile.ZipFile(path) as archive:
        if missing := [name for name in _MEMBERS if name not in archive.namelist()]:
            raise InputError(f"it is not a whole .keras file: {missing[0]} is missing")
        if (size := sum(archive.getinfo(name).file_size for name in _MEMBERS)) > MAX_FILE_BYTES:
            raise InputError(f"it unpacks to {size:,} bytes: the limit is {MAX_FILE_BYTES >> 20} MiB")
        metadata, model, weights = (archive.read(name) for name in _MEMBERS)
    version = _major_version(json.loads(metadata).get("keras_version"))
    with h5py.File(io.BytesIO(weights)) as store:
        arrays = Arrays(store)
        arrays.check_count("layers/")
        yield Saved(json.loads(model), KerasWeights(arrays), version)


def _description_beside(path: Path) -> Described:
    """Return the model that `model.to_json()` wrote, for a file that holds only weights."""
    beside = path.with_name(re.sub(r"[._-]weights$", "", path.stem) + ".json")
    if not beside.is_file():
        raise InputError(
            f"it holds weights, but no model. Save the whole model with model.save(), "
            f"or put the text of model.to_json() beside it, as {beside.name}"
        )
    check_size(beside)
    described: Described = json.loads(beside.read_bytes())
    return described


def _holds(group: Any, name: str) -> bool:
    """Return whether a group has that member itself, and not as a link to somewhere else."""
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


@contextmanager
def _open_h5(path: Path) -> Iterator[Saved]:
    with h5py.File(path, locking=False) as store:
        arrays = Arrays(store)
        root = store["model_weights"] if _holds(store, "model_weights") else store
        if "layer_names" not in root.attrs and not arrays.under("layers/"):
            raise InputError("it is an HDF5 file, but it holds no Keras model")
        model = json.loads(store.attrs["model_config"]) if "model_config" in store.attrs else _description_beside(path)
        by_name = "layer_names" in root.attrs
        arrays.check_count(f"{root.name}/".lstrip("/") if by_name else "layers/")
        # Keras 3 leaves its version out of both its files of weights and its descriptions.
        unstated_version = 1 if by_name else 3
        version = _major_version(store.attrs.get("keras_version", model.get("keras_version", unstated_version)))
        backend = _text(store.attrs.get("backend", model.get("backend")))
        weights = H5Weights(arrays, root) if by_name else KerasWeights(arrays)
        yield Saved(model, weights, version, flips_kernels=backend == "theano")


@contextmanager
def open_model(path: Path) -> Iterator[Saved]:
    """Open a .keras or .h5 file, whichever its contents are. Raises InputError if it is damaged or too large."""
    try:
        opener = _open_h5 if h5py.is_hdf5(path) else _open_zip
        with opener(path) as saved:
            yield saved
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise InputError(f"the file is truncated or is not a Keras file ({error})") from error
