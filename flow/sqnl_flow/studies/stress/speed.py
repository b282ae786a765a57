"""One long sequence through an 8 x 32 cell: the time of a step, and of the whole of `sqnl run`."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import sqnl
from sqnl.errors import ToolError
from sqnl.export.quantise import FloatLayer, FloatNetwork, Precision, quantise
from sqnl.networks import player
from sqnl.networks.compiled import Compiled
from sqnl.params import Ints
from sqnl_compiler.graph import floats
from sqnl_flow.networks import export

INPUTS, UNITS, STEPS = 8, 32, 20_000
_REPEATS = 3  # the least time counts


@dataclass(frozen=True)
class Result:
    name: str
    plain: float  # CPU seconds a step, calling the cell's reference function
    fast: float  # and as `sqnl run` does it
    command: float  # CPU seconds for the command, from starting Python to the written CSV


def _children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _least(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    times = []
    for _ in range(_REPEATS):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def _timed(name: str, plain: Callable[[Ints], Ints], fast: Callable[[Ints], Ints], words: Ints, folder: Path) -> Result:
    few = words[: len(words) // 20]
    if not np.array_equal(plain(few), fast(few)):
        raise ToolError(f"{name}: the fast form does not give the reference's bits")
    command = [sys.executable, "-m", "sqnl_flow", "run", "net", "x.npy", "--out", "y.csv", "--no-measure"]
    whole = _least(partial(subprocess.run, command, cwd=folder, check=True, stdout=subprocess.DEVNULL), _children)
    return Result(name, _least(partial(plain, few)) / len(few), _least(partial(fast, words)) / len(words), whole)


def measure(folder: Path, steps: int = STEPS) -> Iterator[Result]:
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (steps, INPUTS))
    direct, recurrent, biases = (random.normal(0, 0.2, (4 * UNITS, *shape)) for shape in ((INPUTS,), (UNITS,), ()))
    np.save(folder / "x.npy", x)

    network = quantise(FloatNetwork((FloatLayer(direct, recurrent, biases),)), Precision())
    export.save(network, folder / "net")
    yield _timed("exported LSTM", network.layers[0].run_plainly, network.run, network.encode(x)[0], folder)

    gru = floats.GRU(direct[UNITS:], recurrent[UNITS:], biases[UNITS:], biases[:-UNITS])
    for layer in (floats.LSTM(direct, recurrent, biases), gru):
        compiled = sqnl.compile(floats.Model((layer,)), x[:2000], folder / "net", quiet=True).network

        def play(words: Ints, compiled: Compiled = compiled) -> Ints:
            return player.play(compiled, [words])[0]

        yield _timed(f"compiled {type(layer).__name__}", compiled.run, play, compiled.encode(x)[0], folder)
