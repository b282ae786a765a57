"""A whole model out of a PyTorch module. It is traced to ONNX in memory, and the reading is held to the module."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import Graph
from sqnl_compiler.importers.checking import checked
from sqnl_compiler.importers.onnx import model as onnx_model
from sqnl_compiler.importers.onnx.search import Unrolled
from sqnl_compiler.importers.reading import CHECKED_STEPS, Options, Reading, windows
from sqnl_compiler.importers.state_dict import model as state_dict_model
from sqnl_compiler.importers.state_dict import tensors
from sqnl_compiler.importers.torch import bit_exact
from sqnl_compiler.importers.torch.exporting import exported
from sqnl_compiler.importers.torch.running import (
    Order,
    Player,
    as_input,
    evaluating,
    holds,
    orders_that_run,
    tensors_in,
)

_TRACED_SEQUENCES = 2
_FEWEST_STEPS = 3  # with fewer, the steps could be taken for the sequences
_SHORT_TRACE = 5  # steps. That is enough for a chain, which does the same at every step
_LONGEST_WINDOW = 1 << 16
_BIT_EXACT_SLACK = 0.1  # float32 can round an input word the other way, and a cell then drifts by an LSB or so


class _Stepped(torch.nn.Module):
    """A bare LSTMCell or GRUCell, run over a sequence."""

    def __init__(self, cell: torch.nn.Module) -> None:
        super().__init__()
        self.cell = cell

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        state, outputs = None, []
        for step in x.unbind(1):
            state = self.cell(step, state)
            outputs.append(tensors_in(state)[0])
        return torch.stack(outputs, 1)


def _is_cut(options: Options) -> bool:
    return options.start is not None or options.end is not None


def _held_to(module: torch.nn.Module, reading: Reading, order: Order, shape: tuple[int, ...] | None = None) -> Reading:
    return replace(reading, judge="the module", play=Player(module, reading, order, shape))


def _traced_in(module: torch.nn.Module, x: Reals, order: Order, options: Options, any_length: bool) -> Reading:
    """The reading of a trace on `x`, in that order of axes."""
    example = as_input(module, order.arrange(x))
    model = exported(module, example, order.step_axis if any_length else None)
    reading = onnx_model.read(model, replace(options, shape=tuple(example.shape)))
    if _is_cut(options):
        return reading  # the module cannot give the values inside it, so ONNX Runtime stays the judge

    found = reading.model
    if found.channels_first:
        order = Order.CHANNELS_FIRST
    if found.inputs != x.shape[2]:  # the samples are in the module's own shape, as whole windows for a flatten are
        if not found.channels_first:
            order = Order.BATCH_FIRST
        return _held_to(module, reading, order, shape=tuple(example.shape[1:]))
    if not isinstance(found, Graph):  # the length of the trace means nothing
        reading = replace(reading, model=replace(found, input_shape=None, channels_first=False))
    return _held_to(module, reading, order)


def _traced(module: torch.nn.Module, x: Reals, options: Options, any_length: bool = False) -> Reading:
    """The reading in the first order of axes that gives one. One that has the samples' own width comes first."""
    orders = orders_that_run(module, x)
    readings, faults = [], []
    # A cell shows which axis it takes for the batch, so the likeliest order is the right one. Others get a second try.
    tries = 1 if holds(module, torch.nn.RNNBase) else 2
    for order in orders[:tries]:
        try:
            reading = _traced_in(module, x, order, options, any_length)
        except InputError as fault:
            faults.append(fault)
            continue
        if reading.model.inputs == x.shape[2] or _is_cut(options):
            return reading
        readings.append(reading)
    if readings:
        return readings[0]
    if isinstance(faults[0], Unrolled) or holds(module, torch.nn.RNNCellBase):
        names = ",".join(name for name, part in module.named_modules() if list(part.parameters(recurse=False)))
        raise Unrolled(
            "the module takes its steps one by one in Python, which tracing cannot follow. Name its layers in order, "
            f"and what lies between them, as in layers={names!r}. That reading is checked against the module too"
        )
    raise faults[0]


def _example(sequences: Sequence[Reals], most_steps: int) -> Reals:
    steps = min(max(map(len, sequences)), most_steps)
    return windows(sequences, max(steps, _FEWEST_STEPS), _TRACED_SEQUENCES)


def _by_tracing(module: torch.nn.Module, sequences: Sequence[Reals], options: Options) -> Reading:
    """A short trace is tried first. Any model but a chain may depend on its length, so it gets the samples' own."""
    x = _example(sequences, _LONGEST_WINDOW)
    lengths_differ = len({len(sequence) for sequence in sequences}) > 1
    if x.shape[1] > _SHORT_TRACE and not holds(module, torch.nn.Conv1d):
        try:
            reading = _traced(module, x[:, :_SHORT_TRACE], options)
        except Unrolled:
            raise
        except InputError:
            pass  # it may take only sequences of the samples' length
        else:
            is_chain = not isinstance(reading.model, Graph)
            has_samples_width = reading.model.inputs == x.shape[2]
            if is_chain and (has_samples_width or _is_cut(options)):
                return reading
    return _traced(module, x, options, any_length=lengths_differ)


def _by_layers(module: torch.nn.Module, sequences: Sequence[Reals], options: Options) -> Reading:
    reading = state_dict_model.read(tensors.plain(module.state_dict()), replace(options, shape=None))
    if _is_cut(options):
        return reading
    order = orders_that_run(module, _example(sequences, CHECKED_STEPS))[0]
    model = replace(reading.model, warnings=())  # the check will show whether what the list leaves out matters
    return _held_to(module, replace(reading, model=model, steps_first=order is Order.STEPS_FIRST), order)


def _read(module: torch.nn.Module, sequences: Sequence[Reals], options: Options) -> Reading:
    if isinstance(module, torch.nn.RNNCellBase):
        module, options = _Stepped(module), replace(options, layers="cell")
    with evaluating(module):
        if options.layers is not None:
            return _by_layers(module, sequences, options)
        if options.shape is not None:
            example = as_input(module, np.zeros(options.shape))
            return onnx_model.read(exported(module, example), replace(options, shape=None))
        return _by_tracing(module, sequences, options)


def _read_bit_exact(
    module: torch.nn.Module, named: bit_exact.Named, sequences: Sequence[Reals], options: Options
) -> Reading:
    """What lies between the bit-exact modules is held strictly to the marked module, and the whole to the real one."""
    title, _ = named[0]  # messages name the first bit-exact module
    options.allow(f"a module that holds {title}: it is traced whole, so wrap the part that you want")
    with bit_exact.marked(named):
        try:
            reading = _read(module, sequences, options)
        except Unrolled as error:
            raise InputError(f"the module takes its steps one by one: give {title} whole sequences") from error
        if isinstance(reading.model, Graph):
            raise InputError(f"a module that holds {title} must be one chain of dense layers, LSTMs and GRUs")
        checked(reading, sequences)  # only as a check: it raises if the reading differs from the marked module
    assert isinstance(reading.play, Player)
    exact = replace(reading, model=bit_exact.restored(reading.model, named), slack=_BIT_EXACT_SLACK)
    return replace(exact, play=replace(reading.play, reading=exact))


def _in_float32(module: torch.nn.Module) -> torch.nn.Module:
    has_halves = any(weights.dtype in (torch.float16, torch.bfloat16) for weights in module.parameters())
    return copy.deepcopy(module).float() if has_halves else module


def _check_layers(module: torch.nn.Module) -> None:
    """Refuse by name what the exporter cannot write."""
    for name, part in module.named_modules():
        if getattr(part, "proj_size", 0):
            raise InputError(f"{name or 'the module'} is an LSTM with projections, which is not supported")


def read(module: torch.nn.Module, sequences: Sequence[Reals], options: Options) -> Reading:
    """Return the reading of a module, which is traced on the samples and left unchanged. Raises InputError."""
    options.allow("a module", "start", "end", "layers", "shape")
    _check_layers(module)
    module = _in_float32(module)
    named = bit_exact.find(module)
    return _read_bit_exact(module, named, sequences, options) if named else _read(module, sequences, options)
