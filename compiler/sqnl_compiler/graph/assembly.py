"""The layers of a `TapModel` while `folding` makes them: how a form becomes a layer, and what its readers need."""

from dataclasses import dataclass, replace

import numpy as np

from sqnl.closed_form import Reals
from sqnl.networks.compiled import BOUNDED
from sqnl_compiler.graph import floats, forms
from sqnl_compiler.graph.forms import Form, Read
from sqnl_compiler.graph.tapped import INPUT, Elementwise, Source, Tap, TapLayer, TapModel
from sqnl_compiler.graph.timing import Timing


@dataclass(eq=False)
class _Draft:
    """A layer whose fill may still be set. The input and a loop's state have no `layer`."""

    timing: Timing
    fill: Reals  # NaN until a reader needs it
    layer: floats.Layer | None = None
    taps: tuple[Tap, ...] = ()
    ceiling: float | None = None

    def can_hold(self, values: Reals) -> bool:
        """Whether its words can stand for `values`. Minus infinity is its lowest word."""
        values = values[np.isfinite(values)]
        if self.layer is None:
            return True
        if not isinstance(self.layer, floats.Dense) or self.layer.activation in BOUNDED:
            return bool(np.all(np.abs(values) <= 1))
        if self.layer.activation == "relu":
            return bool(np.all((values >= 0) & (values <= (self.ceiling or np.inf))))
        return self.layer.activation == "linear" or not values.any()


class Assembly:
    """Each method that adds layers returns the form that reads their results."""

    def __init__(self, inputs: int) -> None:
        self._sources = {INPUT: _Draft(Timing(), np.full(inputs, np.nan))}  # by the numbers that forms use
        self._layers: list[_Draft] = []  # in the order in which they run
        self._zero_offset: set[int] = set()
        self.input = Form.of(Read(INPUT), inputs, Timing())

    def add(self, layer: floats.Layer, taps: tuple[Tap, ...], timing: Timing, ceiling: float | None = None) -> Form:
        """Add a layer as it is given."""
        draft = _Draft(timing, np.full(layer.outputs, np.nan), layer, taps, ceiling)
        if not isinstance(layer, floats.Dense):  # a cell reads its own fill, as its first h
            draft.fill[:] = 0.0 if layer.initial_h is None else layer.initial_h
        self._layers.append(draft)
        return Form.of(Read(self._number(draft)), layer.outputs, timing)

    def _number(self, draft: _Draft) -> int:
        number = len(self._sources)
        self._sources[number] = draft
        return number

    def one_layer(self, form: Form, name: str, activation: str = "linear", ceiling: float | None = None) -> Form:
        """Add the cheaper of a dense and an element-wise layer that computes the form, and then the activation."""
        name = form.name or name
        elementwise = form.elementwise()
        if elementwise is not None and form.elementwise_cycles() <= form.dense_cycles():
            taps, weights = elementwise
            return self.add(Elementwise(weights, form.biases, activation, name), taps, form.timing, ceiling)
        taps, weights = form.dense()
        return self.add(floats.Dense(weights, form.biases, activation, name), taps, form.timing, ceiling)

    def computed(self, form: Form, name: str, activation: str = "linear", ceiling: float | None = None) -> Form:
        """As `one_layer`, but with a layer for each group or each part of a concatenation, if that is cheaper."""
        parts = form.cheapest_parts()
        return forms.stacked([self.one_layer(part, name, activation, ceiling) for part in parts], form.timing)

    def view(self, form: Form, name: str) -> Form:
        """Return the same values as a view, computing them first if they are more than that."""
        return form if form.is_view else self.computed(form, name)

    def selection(self, form: Form, name: str) -> Form:
        """Return the same values as a selection, computing them first if they are more than that."""
        return form if form.is_selection else self.computed(form, name)

    def tap(self, form: Form, name: str) -> Tap:
        """Return one tap that reads the form's values, computing them first if none can."""
        taps, weights = form.dense()
        if not form.is_selection or len(taps) > 1 or not np.array_equal(weights, np.eye(form.width)):
            taps, _ = self.one_layer(form, name).dense()
        return taps[0]

    def is_aligned(self, form: Form) -> bool:
        """Whether the form's steps are exactly those of its sources."""
        return all(not read.offset and self._sources[read.source].timing == form.timing for read in form.terms)

    def shifted(self, form: Form, steps: int, timing: Timing) -> Form:
        """Return the form that reads `steps` of its own steps later, for a reader with the given timing."""
        terms = {}
        for read, matrix in form.terms.items():
            stride = form.timing.period // self._sources[read.source].timing.period
            terms[read._replace(offset=read.offset + steps * stride)] = matrix
        return replace(form, terms=terms, timing=timing)

    def need_zero_offset(self, source: int) -> None:
        """Note that the word 0 of a source must stand for 0.0."""
        self._zero_offset.add(source)

    def filled(self, form: Form, fill: Reals, name: str) -> Form:
        """Return the same values, from sources that give `fill` outside the sequence."""
        if not self._try_fill(form, fill):
            form = self.computed(form, name)
            self._try_fill(form, fill)
        return form

    def _try_fill(self, form: Form, fill: Reals) -> bool:
        """Set the fills of the form's sources, and return True. If they cannot give `fill`, change nothing."""
        if not self.is_aligned(form):
            return False
        if not form.is_selection and not (self._scales_the_input(form) and np.isfinite(fill).all()):
            return False
        fills = {}
        for read, matrix in form.terms.items():
            draft = self._sources[read.source]
            rows, columns = np.nonzero(matrix)
            needed = (fill[rows] - form.biases[rows]) / matrix[rows, columns]
            wanted = draft.fill.copy()
            unset = np.isnan(wanted[columns])
            wanted[columns[unset]] = needed[unset]
            if not np.array_equal(wanted[columns], needed) or not draft.can_hold(needed):
                return False
            fills[draft] = wanted
        for draft, wanted in fills.items():
            draft.fill = wanted
        return True

    @staticmethod
    def _scales_the_input(form: Form) -> bool:
        """Whether each value is a scaled column of the input, whose fill can undo the scaling."""
        if set(form.terms) != {Read(INPUT)}:
            return False
        weights_in_each_row = np.count_nonzero(form.terms[Read(INPUT)], axis=1)
        return bool(np.all(weights_in_each_row == 1))

    def open_state(self, width: int, timing: Timing) -> Form:
        """Return the form that reads the previous result of a layer that `close_state` will name."""
        number = self._number(_Draft(timing, np.full(width, np.nan)))
        return Form.of(Read(number, offset=-1), width, timing)

    def close_state(self, state: Form, value: Form, initial: Reals, name: str) -> None:
        """Make `state` read the previous step's `value`, and `initial` at the first step."""
        if not self._is_whole_layer(value) or not self._try_fill(value, initial):
            value = self.one_layer(value, name)
            self._try_fill(value, initial)
        (placeholder,) = state.terms
        (real,) = value.terms
        self._sources[placeholder.source] = self._sources[real.source]

    def _is_whole_layer(self, form: Form) -> bool:
        """Whether the form is all of one layer's results in their order, perhaps scaled."""
        (read, matrix), *others = form.terms.items()
        if others or read.rectified or not self.is_aligned(form) or self._sources[read.source].layer is None:
            return False
        is_square = matrix.shape[1] == form.width
        is_diagonal = np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())
        return bool(is_square and is_diagonal and matrix.diagonal().all())

    def _is_last_layer(self, form: Form) -> bool:
        """Whether the form is all of the last layer's results in their order, perhaps scaled."""
        if not self._is_whole_layer(form):
            return False
        (read,) = form.terms
        return self._sources[read.source] is self._layers[-1]

    def finish(self, outputs: Form, window: int | None) -> TapModel:
        """Return the model whose outputs are the form. A last scaling is left to the host."""
        if not self._is_last_layer(outputs):
            outputs = self.one_layer(outputs, "outputs")
        (scaling,) = outputs.terms.values()

        indices = {self._sources[INPUT]: INPUT} | {draft: index for index, draft in enumerate(self._layers)}
        zero_offset = {self._sources[number] for number in self._zero_offset}

        def source(draft: _Draft) -> Source:
            fill = None if np.isnan(draft.fill).all() else draft.fill
            return Source(len(draft.fill), draft.timing, fill, draft in zero_offset)

        layers = []
        for draft in self._layers:
            assert draft.layer is not None
            taps = tuple(replace(tap, source=indices[self._sources[tap.source]]) for tap in draft.taps)
            layers.append(TapLayer(draft.layer, taps, source(draft), draft.ceiling))
        return TapModel(source(self._sources[INPUT]), tuple(layers), scaling.diagonal(), outputs.biases, window)
