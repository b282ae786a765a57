"""A state dict's tensors as NumPy arrays: from .npz, from .safetensors or from PyTorch itself."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sqnl.errors import InputError
from sqnl.files import check_size
from sqnl.networks.reals import finite
from sqnl_compiler.importers.numpy_files import read_npz

Tensors: TypeAlias = dict[str, NDArray[Any]]

SUFFIXES = (".npz", ".safetensors")
_TYPES = {"BOOL": "?", "F16": "<f2", "F32": "<f4", "F64": "<f8"} | {
    f"{kind}{8 * size}": f"<{kind.lower()}{size}" for kind in "IU" for size in (1, 2, 4, 8)
}


def from_bfloat16(data: bytes) -> NDArray[Any]:
    """It is the upper half of a float32."""
    return (np.frombuffer(data, "<u2").astype(np.uint32) << 16).view(np.float32)


def _read_safetensors(path: Path) -> Tensors:
    import safetensors  # only this way in needs the extra

    check_size(path)
    try:
        entries = safetensors.deserialize(path.read_bytes())  # type: ignore[no-untyped-call, unused-ignore]
    except safetensors.SafetensorError as error:
        raise InputError(f"{path} is truncated or is not a safetensors file: {error}") from error
    arrays = {}
    for name, entry in sorted(entries):
        kind, data = entry["dtype"], entry["data"]
        if kind != "BF16" and kind not in _TYPES:
            raise InputError(f"{path}: {name!r} is of the type {kind}, which is not supported: save it as float32")
        values = from_bfloat16(data) if kind == "BF16" else np.frombuffer(data, _TYPES[kind])
        arrays[name] = values.reshape(entry["shape"])
    return arrays


def read(path: Path) -> Tensors:
    return read_npz(path) if path.suffix.lower() == ".npz" else _read_safetensors(path)


def plain(state: Mapping[Any, Any]) -> Tensors:
    """PyTorch's tensors as arrays, with no need of PyTorch."""
    return {
        str(name): np.asarray(values.detach().cpu().double().numpy() if hasattr(values, "detach") else values)
        for name, values in state.items()
    }


def _numbers(arrays: Mapping[str, ArrayLike], name: str) -> NDArray[np.float64]:
    values = np.asarray(arrays[name])
    return finite(repr(name), values.astype(np.uint8) if values.dtype == bool else values)


def effective(arrays: Mapping[str, ArrayLike]) -> tuple[dict[str, ArrayLike], tuple[str, ...]]:
    """The weights that PyTorch would compute with, after pruning masks and weight norms, and notes that say so."""
    result, notes = dict(arrays), []
    for name in arrays:
        if match := re.fullmatch(r"(.*)_orig", name):
            target, other, masked = match[1], f"{match[1]}_mask", True
        elif match := re.fullmatch(r"(.*weight\w*)_v", name):
            target, other, masked = match[1], f"{match[1]}_g", False
        elif match := re.fullmatch(r"(.*)parametrizations\.(\w+)\.original1", name):
            target, other, masked = match[1] + match[2], f"{name[:-1]}0", False
        else:
            continue
        if other not in arrays:
            continue
        values, factors = _numbers(arrays, name), _numbers(arrays, other)
        shared = tuple(axis for axis in range(values.ndim) if factors.shape[axis : axis + 1] in ((), (1,)))
        fitting = tuple(1 if axis in shared else size for axis, size in enumerate(values.shape))
        if factors.shape not in ((values.shape,) if masked else (fitting, ())):
            raise InputError(f"{other!r} has shape {factors.shape}, which does not fit {name!r}, {values.shape}")
        result[target] = values * (factors if masked else factors / np.sqrt((values**2).sum(shared, keepdims=True)))
        del result[name], result[other]
        notes.append(f"applied the {'pruning mask' if masked else 'weight norm'} of {target!r}")
    return result, tuple(notes)
