"""A state dict's tensors as NumPy arrays: from .npz, from .safetensors or from PyTorch itself."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.files import check_size
from sqnl.networks.reals import finite
from sqnl_compiler.importers.numpy_files import read_npz

Tensors: TypeAlias = dict[str, NDArray[Any]]

SUFFIXES = (".npz", ".safetensors")
_SAFETENSORS_TYPES = {
    "BOOL": "?",
    **{"F16": "<f2", "F32": "<f4", "F64": "<f8"},
    **{"I8": "<i1", "I16": "<i2", "I32": "<i4", "I64": "<i8"},
    **{"U8": "<u1", "U16": "<u2", "U32": "<u4", "U64": "<u8"},
}


def from_bfloat16(data: bytes) -> NDArray[Any]:
    """Return little-endian bfloat16 values as float32, of which each is the upper half."""
    upper_halves = np.frombuffer(data, "<u2").astype(np.uint32)
    return (upper_halves << 16).view(np.float32)


def _read_safetensors(path: Path) -> Tensors:
    import safetensors  # only this way in needs the extra

    check_size(path)
    try:
        entries = safetensors.deserialize(path.read_bytes())  # type: ignore[no-untyped-call, unused-ignore]
    except safetensors.SafetensorError as error:
        raise InputError(f"{path} is truncated or is not a safetensors file: {error}") from error
    arrays = {}
    for name, entry in sorted(entries):
        kind = entry["dtype"]
        if kind == "BF16":
            values = from_bfloat16(entry["data"])
        elif kind in _SAFETENSORS_TYPES:
            values = np.frombuffer(entry["data"], _SAFETENSORS_TYPES[kind])
        else:
            raise InputError(f"{path}: {name!r} is of the type {kind}, which is not supported: save it as float32")
        arrays[name] = values.reshape(entry["shape"])
    return arrays


def read(path: Path) -> Tensors:
    """Return the arrays of an .npz or a .safetensors file, by name. Raises InputError."""
    return read_npz(path) if path.suffix.lower() == ".npz" else _read_safetensors(path)


def plain(state: Mapping[Any, Any]) -> Tensors:
    """Return a state dict with PyTorch's tensors as arrays. This needs no import of PyTorch."""
    arrays = {}
    for name, values in state.items():
        is_tensor = hasattr(values, "detach")
        arrays[str(name)] = values.detach().cpu().double().numpy() if is_tensor else np.asarray(values)
    return arrays


def _numbers(arrays: Mapping[str, ArrayLike], name: str) -> Reals:
    values = np.asarray(arrays[name])
    return finite(repr(name), values.astype(np.uint8) if values.dtype == bool else values)


def _misfit(name: str, values: Reals, partner: str, factors: Reals) -> InputError:
    return InputError(f"{partner!r} has shape {factors.shape}, which does not fit {name!r}, {values.shape}")


def _pruned(arrays: Mapping[str, ArrayLike], name: str, partner: str) -> Reals:
    weights, mask = _numbers(arrays, name), _numbers(arrays, partner)
    if mask.shape != weights.shape:
        raise _misfit(name, weights, partner, mask)
    return weights * mask


def _normalised(arrays: Mapping[str, ArrayLike], name: str, partner: str) -> Reals:
    """g v / |v|, where the norm is taken over the axes on which g has a size of 1, or over all if g is one number."""
    direction, lengths = _numbers(arrays, name), _numbers(arrays, partner)
    sizes = lengths.shape or (1,) * direction.ndim
    sizes_fit = all(size in (1, full) for size, full in zip(sizes, direction.shape, strict=False))
    if len(sizes) != direction.ndim or not sizes_fit:
        raise _misfit(name, direction, partner, lengths)
    axes = tuple(axis for axis, size in enumerate(sizes) if size == 1)
    norms: Reals = np.sqrt((direction**2).sum(axes, keepdims=True))
    return direction * (lengths / norms)


# PyTorch stores such weights as two arrays. Each entry has a pattern for the name of the first, and templates for the
# names of the second and of the weights that they give.
_IN_TWO_ARRAYS = (
    ("pruning mask", _pruned, r"(.*)_orig", r"\1_mask", r"\1"),
    ("weight norm", _normalised, r"(.*weight\w*)_v", r"\1_g", r"\1"),
    ("weight norm", _normalised, r"((.*)parametrizations\.(\w+))\.original1", r"\1.original0", r"\2\3"),
)


def effective(arrays: Mapping[str, ArrayLike]) -> tuple[dict[str, ArrayLike], tuple[str, ...]]:
    """Return the weights that PyTorch would compute with, after pruning masks and weight norms, and notes on that.

    Raises InputError if the two arrays of such a pair do not fit each other.
    """
    result, notes = dict(arrays), []
    for name in arrays:
        for title, combine, pattern, partner_template, target_template in _IN_TWO_ARRAYS:
            match = re.fullmatch(pattern, name)
            if match is None or match.expand(partner_template) not in arrays:
                continue
            partner, target = match.expand(partner_template), match.expand(target_template)
            result[target] = combine(arrays, name, partner)
            del result[name], result[partner]
            notes.append(f"applied the {title} of {target!r}")
    return result, tuple(notes)
