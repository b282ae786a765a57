"""A whole model out of a PyTorch module. It is traced to ONNX in memory, and the reading is held to the module."""

import copy
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import onnx
import torch

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph.floats import Model
from sqnl_compiler.importers.checking import checked
from sqnl_compiler.importers.onnx import model as onnx_model
from sqnl_compiler.importers.reading import CHECKED_STEPS, Options, Reading, windows
from sqnl_compiler.importers.state_dict import model as state_dict_model
from sqnl_compiler.importers.state_dict import tensors
from sqnl_compiler.importers.torch import bit_exact as torch_twins

_BATCH, _STEPS = 2, 5  # of the first trace
_LAYOUTS = ("batch", "time", "rows", "channels")
_TWINS_SLACK = 0.1  # float32 can tip a twin's input word, and its cell then goes its own way by an LSB or so


class _Stepped(torch.nn.Module):
    """A bare LSTMCell or GRUCell, run over a sequence."""

    def __init__(self, cell: torch.nn.Module) -> None:
        super().__init__()
        self.cell = cell

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        states = [None]
        for step in x.unbind(1):
            states.append(self.cell(step, states[-1]))
        return torch.stack([_outputs(state)[0] for state in states[1:]], 1)


@contextmanager
def _evaluating(module: torch.nn.Module) -> Iterator[None]:
    modes = [(part, part.training) for part in module.modules()]
    try:
        module.eval()
        with torch.no_grad():
            yield
    finally:
        for part, training in modes:
            part.training = training


def _given(module: torch.nn.Module, x: Reals, layout: str) -> torch.Tensor:
    """(sequences, steps, inputs), laid out as the module may want it."""
    laid = {"batch": x, "time": x.swapaxes(0, 1), "rows": x.reshape(-1, x.shape[2]), "channels": x.swapaxes(1, 2)}
    like = next((p for p in module.parameters() if p.is_floating_point()), torch.zeros(()))
    return torch.tensor(np.ascontiguousarray(laid[layout]), dtype=like.dtype, device=like.device)


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


@contextmanager
def _silenced() -> Iterator[None]:
    """When the tracing exporter fails, its C++ prints the whole graph."""
    sys.stdout.flush()
    kept, sink = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 1)
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(sink)


def _exported(module: torch.nn.Module, example: torch.Tensor) -> onnx.ModelProto:
    """The tracing exporter takes a fraction of a second, and names nodes after submodules. The other is the reserve."""
    with _silenced():
        try:
            torch.onnx.export(module, (example,), file := io.BytesIO(), dynamo=False, input_names=["input"])  # type: ignore[arg-type, unused-ignore]
            return onnx.load_from_string(file.getvalue())
        except Exception as error:  # the module's own code runs here
            try:
                program: Any = torch.onnx.export(module, (example,), dynamo=True, verbose=False)
                return onnx.ModelProto.FromString(program.model_proto.SerializeToString())
            except Exception:
                raise InputError(f"PyTorch cannot trace the module: {_first_line(error)}") from error


def _outputs(result: Any) -> list[torch.Tensor]:
    if isinstance(result, torch.Tensor):
        return [result]
    items = result.values() if isinstance(result, dict) else result if isinstance(result, tuple | list) else ()
    return [tensor for item in items for tensor in _outputs(item)]


def _play(
    module: torch.nn.Module, layout: str, steps: int, reading: Reading, sequences: Sequence[Reals]
) -> Iterator[tuple[Reals, Reals]]:
    """Whole samples, as a module may treat a long one unlike the few steps that were traced."""
    x = windows(sequences, steps, min(max(CHECKED_STEPS // steps, 2), 16))
    with _evaluating(module):
        given = _given(module, x, layout)
        try:
            outputs = [y.double().cpu().numpy() for y in _outputs(module(given))]
        except Exception as error:  # the module's own code runs here
            raise InputError(f"the module fails on the samples: {_first_line(error)}") from error
    x = torch.tensor(x).to(given.dtype).double().numpy()
    ours = reading.run(x)
    fitting = [y for y in outputs if y.size == ours.size]
    if not fitting:
        shapes = ", ".join(str(y.shape) for y in outputs)
        raise InputError(f"on {x.shape} the module gives {shapes}, but our reading of it gives {ours.shape}")
    orders = [(0, 1, 2), (1, 0, 2), (0, 2, 1), (1, 2, 0)]
    laid = [y.reshape([ours.shape[a] for a in order]).transpose(np.argsort(order)) for y in fitting for order in orders]
    yield x, min(laid, key=lambda y: float(np.abs(y - ours).sum()))


def _layouts(module: torch.nn.Module, x: Reals) -> list[str]:
    """Those that the module runs on. One in which its cells take the samples' steps for steps comes first."""
    seen: list[bool] = []

    def watch(cell: Any, args: tuple[Any, ...]) -> None:
        if args and isinstance(args[0], torch.Tensor) and args[0].ndim == 3:
            seen.append(args[0].shape[0 if cell.batch_first else 1] == len(x))

    hooks = [part.register_forward_pre_hook(watch) for part in module.modules() if isinstance(part, torch.nn.RNNBase)]
    good, faults = {}, []
    try:
        for layout in _LAYOUTS:
            seen.clear()
            try:
                module(_given(module, x, layout))
                good[layout] = not all(seen)
            except Exception as error:  # the module's own code runs here
                faults.append(error)
    finally:
        for hook in hooks:
            hook.remove()
    if not good:
        streaming = ". If it must be handed its state, export it to ONNX with an example of that, and give the file"
        hint = streaming if isinstance(faults[0], TypeError) else ""
        raise InputError(
            f"the module fails on an input of shape {x.shape}: {_first_line(faults[0])}{hint}"
        ) from faults[0]
    return sorted(good, key=good.__getitem__)


def _traced(module: torch.nn.Module, x: Reals, options: Options) -> tuple[Reading, str]:
    layouts, faults = _layouts(module, x), []
    recurrent = any(isinstance(part, torch.nn.RNNBase) for part in module.modules())
    for layout in layouts[:1] if recurrent else layouts[:2]:
        try:
            return onnx_model.read(_exported(module, _given(module, x, layout)), options), layout
        except InputError as error:
            faults.append(error)
    if isinstance(faults[0], onnx_model.Unrolled) or any(isinstance(p, torch.nn.RNNCellBase) for p in module.modules()):
        names = ",".join(name for name, part in module.named_modules() if list(part.parameters(recurse=False)))
        raise onnx_model.Unrolled(
            "the module takes its steps one by one in Python, which tracing cannot follow. Name its layers in order, "
            f"and what lies between them, as in layers={names!r}. That reading is checked against the module too"
        )
    raise faults[0]


def _in_float(module: torch.nn.Module) -> torch.nn.Module:
    for name, part in module.named_modules():
        if getattr(part, "proj_size", 0):
            raise InputError(f"{name or 'the module'} is an LSTM with projections, which is not supported")
    halves = any(weights.dtype in (torch.float16, torch.bfloat16) for weights in module.parameters())
    return copy.deepcopy(module).float() if halves else module


def _read(module: torch.nn.Module, sequences: Sequence[Reals], options: Options) -> Reading:
    if isinstance(module, torch.nn.RNNCellBase):
        module, options = _Stepped(module), replace(options, layers="cell")
    steps = min(max(map(len, sequences)), CHECKED_STEPS)
    x, cut = windows(sequences, max(steps, 3), _BATCH), options.start is not None or options.end is not None
    with _evaluating(module):
        if options.layers is not None:
            reading = state_dict_model.read(tensors.plain(module.state_dict()), replace(options, shape=None))
            if cut:
                return reading
            layout = _layouts(module, x)[0]
            # What the list leaves out needs no warning, for the check will show whether it matters.
            reading = replace(reading, model=replace(reading.model, warnings=()), steps_first=layout == "time")
        elif options.shape is not None:
            example = _given(module, np.zeros((1, 1, 1)), "batch").new_zeros(options.shape)
            return onnx_model.read(_exported(module, example), replace(options, shape=None))
        else:
            try:
                reading, layout = _traced(module, x[:, :_STEPS], options)
            except InputError as error:
                if steps <= _STEPS or isinstance(error, onnx_model.Unrolled):
                    raise
                reading, layout = _traced(module, x, options)  # it may take only sequences of the samples' length
            if cut:
                return reading
    return replace(reading, judge="the module", play=partial(_play, module, layout, steps, reading))


def _with_twins(
    module: torch.nn.Module, named: torch_twins.Named, sequences: Sequence[Reals], options: Options
) -> Reading:
    """What lies between the twins is held strictly to the marked module, and then the whole to the module itself."""
    options.allow(f"a module that holds {named[0][0]}: it is traced whole, so wrap the part that you want")
    with torch_twins.marked(named):
        try:
            reading = _read(module, sequences, options)
        except onnx_model.Unrolled as error:
            raise InputError(f"the module takes its steps one by one: give {named[0][0]} whole sequences") from error
        checked(reading, sequences)
    assert isinstance(reading.model, Model)
    exact, play = replace(reading, model=torch_twins.restored(reading.model, named), slack=_TWINS_SLACK), reading.play
    assert isinstance(play, partial)
    _, layout, steps, _ = play.args
    return replace(exact, play=partial(_play, module, layout, steps, exact))


def read(module: torch.nn.Module, sequences: Sequence[Reals], options: Options) -> Reading:
    options.allow("a module", "start", "end", "layers", "shape")
    module = _in_float(module)
    named = torch_twins.find(module)
    return _with_twins(module, named, sequences, options) if named else _read(module, sequences, options)
