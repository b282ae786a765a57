"""Dense layers and cells in floating point, and `Model`, a plain chain of them. They are also nodes of a `Graph`.

Values are float64 arrays of (sequences, steps, values). Weights have a row for each result.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sqnl import family
from sqnl.closed_form import Reals
from sqnl.errors import InputError


def sigmoid(x: Reals) -> Reals:
    """Return 1 / (1 + e^-x), in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * x)


def erf(x: Reals) -> Reals:
    """Return the error function of each value. NumPy has none."""
    return np.fromiter(map(math.erf, x.ravel().tolist()), np.float64, x.size).reshape(x.shape)


ACTIVATIONS: dict[str, Callable[[Reals], Reals]] = {
    "linear": lambda x: x,
    "relu": lambda x: np.maximum(x, 0.0),
    "tanh": np.tanh,
    "sigmoid": sigmoid,  # the ordinary one, 1 / (1 + e^-x)
    "gelu": lambda x: 0.5 * x * (1 + erf(x / math.sqrt(2))),
    "silu": lambda x: x * sigmoid(x),
    "elu": lambda x: np.maximum(x, 0.0) + np.expm1(np.minimum(x, 0.0)),
    "softplus": lambda x: np.logaddexp(x, 0.0),
    "sq_sqish": family.sq_sqish.value,
    "sq_reu": family.sq_reu.value,
}


def _check_fields(layer: "Layer", **shapes: tuple[int, ...]) -> None:
    """Make each named field a finite float64 array of its shape. None stays None."""
    for field, shape in shapes.items():
        if getattr(layer, field) is None:
            continue
        values = np.array(getattr(layer, field), np.float64)
        what = f"{layer.name}: {field.replace('_', ' ')}"
        if values.shape != shape or not values.size:
            raise InputError(f"{what} of shape {values.shape} do not fit a {type(layer).__name__} layer: {shape} would")
        if not np.isfinite(values).all():
            raise InputError(f"{what} hold {values[~np.isfinite(values)][0]}")
        object.__setattr__(layer, field, values)


def _product(x: Reals, weights: Reals) -> Reals:
    """As one matrix product: NumPy would make one for each sequence."""
    return (x.reshape(-1, x.shape[-1]) @ weights.T).reshape(*x.shape[:-1], len(weights))


@dataclass(frozen=True, eq=False)
class Dense:
    """y = activation(weights x + biases)."""

    weights: Reals  # (outputs, inputs)
    biases: Reals  # (outputs,)
    activation: str = "linear"  # a key of ACTIVATIONS
    name: str = "dense"

    def __post_init__(self) -> None:
        if self.activation not in ACTIVATIONS:
            raise InputError(f"{self.name}: the activation {self.activation!r} is not one of {', '.join(ACTIVATIONS)}")
        if np.ndim(self.weights) != 2:
            raise InputError(f"{self.name}: weights of shape {np.shape(self.weights)} are not a matrix")
        _check_fields(self, weights=np.shape(self.weights), biases=(len(self.weights),))

    @property
    def inputs(self) -> int:
        return int(self.weights.shape[1])

    @property
    def outputs(self) -> int:
        return len(self.weights)

    def netsums(self, x: Reals) -> Reals:
        """Return the pre-activations: (..., inputs) to (..., outputs)."""
        return _product(x, self.weights) + self.biases

    def activate(self, netsums: Reals) -> Reals:
        """Return the results, from the pre-activations."""
        return ACTIVATIONS[self.activation](netsums)

    def run(self, x: Reals) -> Reals:
        """Return the results: (..., inputs) to (..., outputs)."""
        return self.activate(self.netsums(x))


@dataclass(frozen=True, eq=False)
class _Recurrent:
    GATES: ClassVar[int]

    input_weights: Reals  # (GATES * units, inputs): whole gates, one after another
    recurrent_weights: Reals  # (GATES * units, units)

    @property
    def inputs(self) -> int:
        return int(self.input_weights.shape[1])

    @property
    def units(self) -> int:
        return int(self.recurrent_weights.shape[1])

    @property
    def outputs(self) -> int:
        return self.units

    def _shapes(self, name: str) -> dict[str, tuple[int, ...]]:
        if np.ndim(self.input_weights) != 2 or np.ndim(self.recurrent_weights) != 2:
            raise InputError(f"{name}: the input and recurrent weights must be matrices")
        inputs, units = np.shape(self.input_weights)[1], np.shape(self.recurrent_weights)[1]
        rows = self.GATES * units
        return {"recurrent_weights": (rows, units), "input_weights": (rows, inputs), "initial_h": (units,)}

    def _start(self, initial: Reals | None, sequences: int) -> Reals:
        return np.zeros((sequences, self.units)) + (0.0 if initial is None else initial)

    def _by_gate(self, sums: Reals) -> Reals:
        """Return (sequences, GATES * units) as (GATES, sequences, units)."""
        return sums.reshape(len(sums), self.GATES, -1).swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class LSTM(_Recurrent):
    """state' = sigmoid(f) state + sigmoid(i) tanh(g), and h = sigmoid(o) tanh(state'). The gates are i, f, g, o."""

    GATES: ClassVar[int] = 4

    biases: Reals  # (4 * units,); where a framework keeps two vectors, their sum
    initial_h: Reals | None = None  # (units,); None is zero
    initial_state: Reals | None = None
    name: str = "lstm"

    def __post_init__(self) -> None:
        shapes = self._shapes(self.name)
        rows = shapes["input_weights"][:1]
        _check_fields(self, **shapes, biases=rows, initial_state=shapes["initial_h"])

    def run_with_states(self, x: Reals) -> tuple[Reals, Reals]:
        """Return h and the cell's state after every step, each as (sequences, steps, units)."""
        direct = _product(x, self.input_weights) + self.biases
        recurrent = self.recurrent_weights.T.copy()
        h, state = self._start(self.initial_h, len(x)), self._start(self.initial_state, len(x))
        hs, states = np.empty((2, *x.shape[:2], self.units))
        for step in range(x.shape[1]):
            i, f, g, o = self._by_gate(direct[:, step] + h @ recurrent)
            state = sigmoid(f) * state + sigmoid(i) * np.tanh(g)
            h = sigmoid(o) * np.tanh(state)
            states[:, step] = state
            hs[:, step] = h
        return hs, states

    def run(self, x: Reals) -> Reals:
        """Return h after every step: (sequences, steps, inputs) to (sequences, steps, units)."""
        return self.run_with_states(x)[0]


@dataclass(frozen=True, eq=False)
class GRU(_Recurrent):
    """n = tanh(xn + sigmoid(r) hn), and h' = n + sigmoid(z) (h - n). The gates are r, z, n."""

    GATES: ClassVar[int] = 3

    input_biases: Reals  # (3 * units,)
    recurrent_biases: Reals  # (3 * units,); n's are inside the product with r
    initial_h: Reals | None = None  # (units,); None is zero
    name: str = "gru"

    def __post_init__(self) -> None:
        shapes = self._shapes(self.name)
        rows = shapes["input_weights"][:1]
        _check_fields(self, **shapes, input_biases=rows, recurrent_biases=rows)

    def run(self, x: Reals) -> Reals:
        """Return h after every step: (sequences, steps, inputs) to (sequences, steps, units)."""
        direct = _product(x, self.input_weights) + self.input_biases
        recurrent = self.recurrent_weights.T.copy()
        h = self._start(self.initial_h, len(x))
        hs = np.empty((*x.shape[:2], self.units))
        for step in range(x.shape[1]):
            xr, xz, xn = self._by_gate(direct[:, step])
            hr, hz, hn = self._by_gate(h @ recurrent + self.recurrent_biases)
            n = np.tanh(xn + sigmoid(xr + hr) * hn)
            h = n + sigmoid(xz + hz) * (h - n)
            hs[:, step] = h
        return hs


Layer: TypeAlias = Dense | LSTM | GRU


@dataclass(frozen=True, eq=False)
class Model:
    """A chain of layers.

    With `last_from` set, the model gives one result a sequence: `layers[last_from:]` see only the last
    step. They are all dense, and there may be none.
    """

    layers: tuple[Layer, ...]
    last_from: int | None = None
    notes: tuple[str, ...] = ()  # what the user should know, such as a softmax left to the host
    warnings: tuple[str, ...] = ()  # what was assumed, and may be wrong
    input_shape: tuple[int | None, ...] | None = None  # the model's own, without the batch axis; None is any length
    channels_first: bool = False  # in that shape, the columns come before the steps

    def __post_init__(self) -> None:
        if not self.layers:
            raise InputError("there is no layer to compile")
        for before, after in zip(self.layers, self.layers[1:], strict=False):
            if before.outputs != after.inputs:
                raise InputError(f"{before.name} gives {before.outputs} values, but {after.name} takes {after.inputs}")
        if self.last_from is not None:
            if not 0 <= self.last_from <= len(self.layers):
                raise InputError(f"last_from is {self.last_from}, but there are {len(self.layers)} layers")
            for layer in self.layers[self.last_from :]:
                if not isinstance(layer, Dense):
                    raise InputError(f"{layer.name} is recurrent, so it cannot see only the last step")

    @property
    def inputs(self) -> int:
        return self.layers[0].inputs

    @property
    def outputs(self) -> int:
        return self.layers[-1].outputs

    def layer_outputs(self, x: ArrayLike) -> Iterator[Reals]:
        """Each layer's outputs in turn, at every step whatever `last_from` is, so that sequences may be padded."""
        values = np.asarray(x, np.float64)
        if values.ndim != 3 or values.shape[2] != self.inputs or not values.size:
            raise InputError(f"the input has shape {values.shape}, not (sequences, steps, {self.inputs})")
        for layer in self.layers:
            values = layer.run(values)
            yield values

    def run(self, x: ArrayLike) -> Reals:
        """Return (sequences, steps, outputs), with one step if the model reads only its last.

        Raises InputError unless `x` is (sequences, steps, inputs).
        """
        *_, y = self.layer_outputs(x)
        return y if self.last_from is None else y[:, -1:]


def scaling(scale: ArrayLike, offset: ArrayLike, width: int, name: str) -> Dense:
    """Return the layer y = scale x + offset, column by column."""
    return Dense(np.eye(width) * np.asarray(scale), np.zeros(width) + np.asarray(offset), name=name)


def curve(activation: str, width: int, name: str) -> Dense:
    """Return a layer that is only an activation."""
    return Dense(np.eye(width), np.zeros(width), activation, name)


def _merged(first: Layer, second: Layer) -> Layer | None:
    """Return one layer for a linear one and the next, or None if that takes more weights than the two."""
    if not isinstance(first, Dense) or first.activation != "linear":
        return None
    weights = second.weights if isinstance(second, Dense) else second.input_weights
    size_merged = len(weights) * first.inputs
    size_apart = weights.size + first.weights.size
    if first.outputs != second.inputs or size_merged > size_apart:
        return None
    product, offset = weights @ first.weights, weights @ first.biases
    if isinstance(second, LSTM):
        return replace(second, input_weights=product, biases=second.biases + offset)
    if isinstance(second, GRU):
        return replace(second, input_weights=product, input_biases=second.input_biases + offset)
    # About one nonzero weight in each row only scales values, so the layer keeps the name of what is scaled.
    only_scales = np.count_nonzero(weights) <= len(weights)
    return Dense(product, second.biases + offset, second.activation, first.name if only_scales else second.name)


def _does_nothing(layer: Layer) -> bool:
    if not isinstance(layer, Dense) or layer.activation != "linear" or layer.biases.any():
        return False
    return np.array_equal(layer.weights, np.eye(layer.inputs))


def folded(layers: Sequence[Layer], last_step: bool = False) -> Model:
    """Return the same function in the fewest layers: scalings and other linear layers go into their neighbours.

    With `last_step` the model reads only its last step. Raises InputError if the layers do not fit each other.
    """
    kept: list[Layer] = []
    working = [layer for layer in layers if not _does_nothing(layer)]
    for layer in working or layers[:1]:  # a model needs one layer, even if that does nothing
        while kept and (both := _merged(kept[-1], layer)):
            layer = both
            kept.pop()
        kept.append(layer)
    cells = [index for index, layer in enumerate(kept) if not isinstance(layer, Dense)]
    after_last_cell = cells[-1] + 1 if cells else 0
    return Model(tuple(kept), after_last_cell if last_step else None)
