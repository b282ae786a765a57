"""Runs a PyTorch module on samples, in the order of axes that it wants."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import Graph
from sqnl_compiler.importers.reading import CHECKED_STEPS, Reading, windows

_MIN_SEQUENCES, _MAX_SEQUENCES = 2, 16  # in the check
_OUTPUT_ORDERS = [(0, 1, 2), (1, 0, 2), (0, 2, 1), (1, 2, 0)]  # of (sequences, steps, outputs), that a module may give


class Order(Enum):
    """The axes of a module's input."""

    BATCH_FIRST = "(sequences, steps, inputs)"
    STEPS_FIRST = "(steps, sequences, inputs)"
    ROWS = "(rows, inputs)"
    CHANNELS_FIRST = "(sequences, inputs, steps)"

    def arrange(self, x: Reals) -> Reals:
        """Return (sequences, steps, inputs) in this order."""
        if self is Order.STEPS_FIRST:
            return x.swapaxes(0, 1)
        if self is Order.CHANNELS_FIRST:
            return x.swapaxes(1, 2)
        return x.reshape(-1, x.shape[2]) if self is Order.ROWS else x

    @property
    def step_axis(self) -> int:
        return {Order.BATCH_FIRST: 1, Order.CHANNELS_FIRST: 2}.get(self, 0)


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def holds(module: torch.nn.Module, kind: Any) -> bool:
    """Return whether the module is, or contains, one of that class or union of classes."""
    return any(isinstance(part, kind) for part in module.modules())


@contextmanager
def evaluating(module: torch.nn.Module) -> Iterator[None]:
    """Put the module in eval mode, with no gradients, and afterwards put each of its parts back as it was."""
    modes = [(part, part.training) for part in module.modules()]
    try:
        module.eval()
        with torch.no_grad():
            yield
    finally:
        for part, training in modes:
            part.training = training


def as_input(module: torch.nn.Module, values: Reals) -> torch.Tensor:
    """Return the values as a tensor of the module's own type, on its device."""
    reals = (weights for weights in module.parameters() if weights.is_floating_point())
    like = next(reals, torch.zeros(()))
    return torch.tensor(np.ascontiguousarray(values), dtype=like.dtype, device=like.device)


def tensors_in(result: Any) -> list[torch.Tensor]:
    """Return the tensors in what a module returned, however they are nested."""
    if isinstance(result, torch.Tensor):
        return [result]
    if isinstance(result, dict):
        result = list(result.values())
    if not isinstance(result, tuple | list):
        return []
    return [tensor for item in result for tensor in tensors_in(item)]


def _batches_seen(module: torch.nn.Module, example: torch.Tensor) -> set[int]:
    """Run the module, and return the sizes of batch that its cells get. Passes on the module's own errors."""
    sizes = set()

    def note_batch(cell: Any, args: tuple[Any, ...]) -> None:
        if args and isinstance(args[0], torch.Tensor) and args[0].ndim == 3:
            sizes.add(args[0].shape[0 if cell.batch_first else 1])

    cells = [part for part in module.modules() if isinstance(part, torch.nn.RNNBase)]
    hooks = [cell.register_forward_pre_hook(note_batch) for cell in cells]
    try:
        module(example)
    finally:
        for hook in hooks:
            hook.remove()
    return sizes


def orders_that_run(module: torch.nn.Module, x: Reals) -> list[Order]:
    """Return the orders in which the module runs on `x`, the likeliest first. Raises InputError if there is none."""
    orders = list(Order)
    if holds(module, torch.nn.Conv1d):
        orders = [Order.BATCH_FIRST, Order.CHANNELS_FIRST, Order.STEPS_FIRST, Order.ROWS]
    likely, unlikely, faults = list[Order](), list[Order](), []
    for order in orders:
        try:
            batches = _batches_seen(module, as_input(module, order.arrange(x)))
        except Exception as error:  # the module's own code runs here
            faults.append(error)
            continue
        # In a wrong order a module may still run, but its cells then take the steps for the sequences.
        if all(size == len(x) for size in batches):
            likely.append(order)
        else:
            unlikely.append(order)
    if likely or unlikely:
        return likely + unlikely
    message = f"the module fails on an input of shape {x.shape}: {first_line(faults[0])}"
    if isinstance(faults[0], TypeError):
        message += ". If it must be handed its state, export it to ONNX with an example of that, and give the file"
    raise InputError(message) from faults[0]


def _nearest(outputs: list[NDArray[Any]], ours: Reals) -> Reals | None:
    """Return the module's output that matches `ours`, which is one head of our reading as (sequences, steps, outputs).

    Nothing says which output that is, or how its axes are ordered. So each one of the right size is tried in each
    order, and the closest is returned, arranged like `ours`. Returns None if no output has the right size.
    """
    candidates = []
    for output in outputs:
        if output.size == ours.size:
            for order in _OUTPUT_ORDERS:
                shape = [ours.shape[axis] for axis in order]
                back_to_our_order = np.argsort(order)
                candidates.append(output.reshape(shape).transpose(back_to_our_order))
    return min(candidates, key=lambda y: float(np.abs(y - ours).sum()), default=None)


@dataclass(frozen=True, eq=False)
class Player:
    """Runs the module itself on samples, so that our reading of it can be checked. It serves as `Reading.play`.

    It takes whole samples, because a module may treat a long sequence unlike the short one that was traced.
    """

    module: torch.nn.Module
    reading: Reading
    order: Order
    shape: tuple[int, ...] | None = None  # of one input, if the samples were in that shape and not in steps

    def _steps(self, sequences: Sequence[Reals]) -> int:
        model = self.reading.model
        if self.shape is not None:
            return int(np.prod(self.shape)) // model.inputs
        window = model.window if isinstance(model, Graph) else None
        return window or min(max(map(len, sequences)), CHECKED_STEPS)

    def _our_heads(self, x: Reals) -> list[Reals]:
        """Return the outputs of our reading on `x`, with an array for each head."""
        model, outputs = self.reading.model, self.reading.run(x)
        if not isinstance(model, Graph):
            return [outputs]
        widths = [model.nodes[head.node].width for head in model.heads]
        boundaries = np.cumsum(widths[:-1], dtype=int)
        return np.split(outputs, boundaries, axis=-1)

    def __call__(self, sequences: Sequence[Reals]) -> Iterator[tuple[Reals, Reals]]:
        """Yield one batch of samples as the module was fed them, with its outputs. Raises InputError."""
        steps = self._steps(sequences)
        batch_size = int(np.clip(CHECKED_STEPS // steps, _MIN_SEQUENCES, _MAX_SEQUENCES))
        x = windows(sequences, steps, batch_size)
        x = as_input(self.module, x).double().cpu().numpy()  # rounded as the module gets it
        arranged = self.order.arrange(x)
        if self.shape is not None:
            arranged = arranged.reshape(-1, *self.shape)
        with evaluating(self.module):
            try:
                result = self.module(as_input(self.module, arranged))
            except Exception as error:  # the module's own code runs here
                raise InputError(f"the module fails on the samples: {first_line(error)}") from error
        outputs = [y.double().cpu().numpy() for y in tensors_in(result)]

        heads = []
        for ours in self._our_heads(x):
            theirs = _nearest(outputs, ours)
            if theirs is None:
                shapes = ", ".join(str(y.shape) for y in outputs)
                raise InputError(f"on {x.shape} the module gives {shapes}, but its import gives {ours.shape}")
            heads.append(theirs)
        yield x, np.concatenate(heads, axis=-1)
