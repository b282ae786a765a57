"""Each reader against its real framework, on the seeded random models that tests/frameworks makes.

A small set is stored. SQNL_MODELS names a folder with another, such as a large fresh one.
"""

import os
from pathlib import Path

import numpy as np
import pytest

from sqnl_compiler.importers import Options, entry

FOLDER = Path(os.environ.get("SQNL_MODELS") or Path(__file__).parents[1] / "data" / "frameworks")
MODELS = sorted(path.with_suffix("") for path in FOLDER.glob("*.npz"))


def arrays(recorded, letter):
    return [recorded[name].astype(float) for name in sorted(recorded) if name.startswith(letter)]


def as_steps(model, inputs):
    """From each input's (sequences, calls, ...) to (sequences, steps, values)."""
    if model.channels_first:
        inputs = [x.reshape(len(x), model.inputs, -1).swapaxes(1, 2) for x in inputs]
    steps = sum(x[0].size for x in inputs) // model.inputs
    return np.concatenate([x.reshape(len(x), steps, -1) for x in inputs], axis=2)


def test_there_are_models():
    assert MODELS


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.name)
def test_a_reading_gives_what_the_framework_gave(path):
    recorded = np.load(f"{path}.npz")
    reading = entry.read(path, Options())
    x = as_steps(reading.model, arrays(recorded, "x"))
    ours = reading.run(x)
    theirs = np.concatenate([y.reshape(*ours.shape[:2], -1) for y in arrays(recorded, "y")], axis=2)
    assert ours.shape == theirs.shape
    assert np.abs(ours - theirs).max() <= recorded["tolerance"] * np.abs(theirs).max()
