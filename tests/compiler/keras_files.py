"""Small Keras files for tests, written without Keras, and edits of those that Keras wrote."""

import json
import zipfile
from pathlib import Path

import h5py
import numpy as np

KERAS_3 = Path(__file__).parents[1] / "data" / "keras3"


def edited(folder, name, member, edit):
    """A copy of a stored .keras file, with one member changed."""
    with zipfile.ZipFile(KERAS_3 / f"{name}.keras") as old, zipfile.ZipFile(folder / "m.keras", "w") as new:
        for item in old.namelist():
            new.writestr(item, edit(old.read(item)) if item == member else old.read(item))
    return folder / "m.keras"


def layer(kind, name, *weights, **config):
    return {"class_name": kind, "name": name, "config": {"name": name, **config}, "weights": weights}


def start(*shape, name="x"):
    return layer("InputLayer", name, batch_input_shape=[None, *shape]) | {"inbound_nodes": []}


def dense(name, kernel, activation="linear"):
    return layer("Dense", name, kernel, units=np.shape(kernel)[1], activation=activation, use_bias=False)


def lstm(name, inputs, units, **config):
    random = np.random.default_rng(0)
    weights = (random.uniform(-1, 1, (rows, 4 * units)) for rows in (inputs, units))
    usual = {"activation": "tanh", "recurrent_activation": "sigmoid", "use_bias": False, "return_sequences": True}
    return layer("LSTM", name, *weights, units=units, **usual | config)


def conv(name, kernel, **config):
    sizes = list(np.shape(kernel)[:-2])
    usual = {"strides": [1] * len(sizes), "padding": "valid", "activation": "linear", "use_bias": False}
    return layer(f"Conv{len(sizes)}D", name, kernel, kernel_size=sizes, **usual | config)


def called(described, *sources, index=0, **kwargs):
    """The layer, with one call on the named layers' results."""
    return described | {"inbound_nodes": [[[source, 0, index, kwargs] for source in sources]]}


def sequential(*layers, name="model"):
    return layer("Sequential", name, layers=list(layers))


def functional(layers, outputs, name="model"):
    inputs = [[entry["name"], 0, 0] for entry in layers if entry["class_name"] == "InputLayer"]
    ends = [[source, 0, index] for source, index in outputs]
    return layer("Functional", name, layers=layers, input_layers=inputs, output_layers=ends)


def _arrays(described):
    own = {f"{described['name']}/{index}": values for index, values in enumerate(described["weights"])}
    for inner in described["config"].get("layers", ()):
        own |= _arrays(inner)
    return own


def without_weights(value):
    if isinstance(value, dict):
        return {key: without_weights(item) for key, item in value.items() if key != "weights"}
    return [without_weights(item) for item in value] if isinstance(value, list) else value


def write_h5(path, model, version="2.15.0", with_model=True):
    """Write a model as Keras 2 does, or only its weights."""
    with h5py.File(path, "w") as store:
        store.attrs["keras_version"] = version
        if with_model:
            store.attrs["model_config"] = json.dumps(without_weights(model))
        root = store.create_group("model_weights") if with_model else store
        root.attrs["layer_names"] = [entry["name"] for entry in model["config"]["layers"]]
        for entry in model["config"]["layers"]:
            group, arrays = root.create_group(entry["name"]), _arrays(entry)
            group.attrs["weight_names"] = list(arrays)
            for name, values in arrays.items():
                group[name] = np.array(values, np.float64)
    return path
