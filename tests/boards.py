"""Small compiled folders, for the tests of what runs them."""

import numpy as np

from sqnl import engine
from sqnl.networks import compiled_folder, folders
from sqnl.networks.compiled import Widths
from sqnl_compiler import target
from sqnl_tb.stimuli import trial_networks


def network(shape, inputs=2, last_from=None, seed=0, **widths):
    return trial_networks.shaped_like(np.random.default_rng(seed), Widths(**widths), inputs, shape, last_from)


def save(folder, compiled, built=None):
    built = built or engine.sized(compiled, 3)
    folders.write(folder, compiled_folder.render(compiled, {}, target.files(compiled, built)))
    return str(folder)


def words(compiled, *lengths):
    rng, half = np.random.default_rng(1), 2 ** (compiled.R - 1)
    return [rng.integers(-half, half, (steps, compiled.INPUTS)) for steps in lengths]


def sequence_files(folder, sequences):
    for k, sequence in enumerate(sequences):
        np.save(folder / f"x{k}.npy", sequence)
    return [str(folder / f"x{k}.npy") for k in range(len(sequences))]


def written(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)[:, 2:].tolist()
