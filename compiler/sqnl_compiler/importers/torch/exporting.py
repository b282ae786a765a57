"""Traces a PyTorch module to ONNX, in memory."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import onnx
import torch

from sqnl.errors import InputError
from sqnl_compiler.importers.torch.running import first_line

_STDOUT = 1  # the file descriptor
_INPUT = "input"


@contextmanager
def _silenced() -> Iterator[None]:
    """When the tracing exporter fails, its C++ prints the whole graph."""
    sys.stdout.flush()
    kept = os.dup(_STDOUT)
    sink = os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, _STDOUT)
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        os.dup2(kept, _STDOUT)
        os.close(kept)
        os.close(sink)


def _by_tracing(module: torch.nn.Module, example: torch.Tensor, open_axis: int | None) -> onnx.ModelProto:
    file: Any = io.BytesIO()
    axes = None if open_axis is None else {_INPUT: {open_axis: "steps"}}
    torch.onnx.export(module, (example,), file, dynamo=False, input_names=[_INPUT], dynamic_axes=axes)
    return onnx.load_from_string(file.getvalue())


def _by_dynamo(module: torch.nn.Module, example: torch.Tensor) -> onnx.ModelProto:
    program: Any = torch.onnx.export(module, (example,), dynamo=True, verbose=False)
    return onnx.load_from_string(program.model_proto.SerializeToString())


def exported(module: torch.nn.Module, example: torch.Tensor, open_axis: int | None = None) -> onnx.ModelProto:
    """Return the module as ONNX, with any size allowed on `open_axis`. Raises InputError if it cannot be traced.

    The tracing exporter takes a fraction of a second, and names nodes after submodules. The other is the reserve.
    """
    with _silenced():
        try:
            return _by_tracing(module, example, open_axis)
        except Exception as error:  # the module's own code runs here
            try:
                return _by_dynamo(module, example)
            except Exception:
                raise InputError(f"PyTorch cannot trace the module: {first_line(error)}") from error
