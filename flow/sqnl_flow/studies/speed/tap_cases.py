"""Integer networks of version 2 with the shapes of published signal models. Their weights are seeded."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sqnl.networks.compiled import Layer, Widths
from sqnl.networks.tapped import INPUT, LAST_STEP, Tap, TappedNetwork, Wiring
from sqnl_tb.stimuli.trial_graphs import connected, elementwise
from sqnl_tb.stimuli.trial_networks import random_layer


class _Stack:
    """Layers that each read a window of the results of the one before."""

    def __init__(self, widths: Widths, inputs: int) -> None:
        self._rng = np.random.default_rng(0)
        self._widths = widths
        self._inputs = inputs
        self._layers: list[Layer] = []
        self._wiring: list[Wiring] = []

    @property
    def _channels(self) -> int:
        return self._layers[-1].UNITS if self._layers else self._inputs

    def _add(self, layer: Layer, size: int, causal: bool = False, every: int = 1) -> None:
        source = len(self._layers) - 1 if self._layers else INPUT
        taps = tuple(Tap(source, back, 0, self._channels) for back in reversed(range(size)))
        start = self._wiring[-1].start if self._wiring else 0
        self._wiring.append(Wiring(taps, start if causal else start + size - 1, every))
        self._layers.append(layer)

    def conv(self, units: int, size: int, activation: str = "relu", causal: bool = False, every: int = 1) -> None:
        """A convolution. One of size 1 is a dense layer, and one as long as the window flattens it."""
        layer = random_layer(self._rng, self._widths, activation, size * self._channels, units)
        self._add(layer, size, causal, every)

    def depthwise(self, size: int) -> None:
        self._add(elementwise(self._rng, self._widths, "sum", size, self._channels), size)

    def network(self) -> TappedNetwork:
        return connected(self._widths, self._inputs, self._layers, self._wiring)


def _activity(widths: Widths) -> TappedNetwork:
    """STMicroelectronics' activity recogniser: two convolutions, flatten and two dense layers, on 26 steps."""
    stack = _Stack(widths, inputs=3)
    stack.conv(16, size=3)
    stack.conv(8, size=3)
    stack.conv(64, size=22, every=LAST_STEP)
    stack.conv(3, size=1, activation="linear", every=LAST_STEP)
    return stack.network()


def _wake_word(widths: Widths) -> TappedNetwork:
    """MLPerf Tiny's streaming wake word: four depthwise-separable convolutions, sliding over 30 steps."""
    stack = _Stack(widths, inputs=40)
    for size, units in ((3, 128), (5, 128), (10, 128), (15, 32)):
        stack.depthwise(size)
        stack.conv(units, size=1)
    stack.conv(3, size=1, activation="linear")
    return stack.network()


def _convolutions(widths: Widths) -> TappedNetwork:
    stack = _Stack(widths, inputs=32)
    for _ in range(4):
        stack.conv(32, size=3, causal=True)
    return stack.network()


@dataclass(frozen=True)
class TapCase:
    """A network, and the length of the sequence that is timed."""

    name: str
    network: Callable[[Widths], TappedNetwork]
    steps: int


ACTIVITY = TapCase("activity recogniser; a window of 26 steps", _activity, 26)
WAKE_WORD = TapCase("sliding wake word; 60 steps", _wake_word, 60)
CONVOLUTIONS = TapCase("four causal convolutions of 32 channels and width 3; 100 steps", _convolutions, 100)
