"""A whole model out of a Keras 3 .keras file. Needs h5py, and neither Keras nor TensorFlow. No code in it is run."""

import io
import json
import math
import zipfile
import zlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl.files import MAX_FILE_BYTES
from sqnl.networks.reals import finite
from sqnl_compiler.graph import floats
from sqnl_compiler.importers.keras import graph as keras_graph
from sqnl_compiler.importers.keras import layers as keras_layers
from sqnl_compiler.importers.keras.graph import RECURRENT, Described, Graph, Port
from sqnl_compiler.importers.keras.layers import Entry, Shape
from sqnl_compiler.importers.named_layers import Stage, between, join, remarked, worth
from sqnl_compiler.importers.reading import FORGETS, Options, Reading
from sqnl_compiler.importers.state_dict.tensors import from_bfloat16

_MEMBERS = ("metadata.json", "config.json", "model.weights.h5")
_MODELS = ("Sequential", "Functional")
_ARITHMETIC = ("Add", "Subtract", "Multiply", "Divide", "TrueDivide")


def _weights(store: Any, path: str) -> list[Reals]:
    """A link could lead to another file, so none is followed."""

    def child(group: Any, name: str) -> Any:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise InputError(f"the weights {path!r} are missing")
        return group[name]

    group, arrays = store, []
    for name in filter(None, path.split("/")):
        group = child(group, name)
    for index in range(len(group)):
        data = child(group, str(index))
        if data.external or data.is_virtual or data.nbytes > MAX_FILE_BYTES:
            raise InputError(f"the weights {path!r} are too large, or lie outside the file")
        values = np.asarray(data[()])
        if data.attrs.get("dtype") == "bfloat16":
            values = from_bfloat16(values.tobytes()).reshape(values.shape)
        arrays.append(finite(repr(f"{path}/{index}"), values))
    return arrays


def _built_for(described: Described) -> Shape | None:
    shape = described["config"].get("batch_shape") or (described.get("build_config") or {}).get("input_shape")
    return tuple(shape[1:]) if shape and not any(isinstance(size, list | dict) for size in shape) else None


def _operation(entry: Entry, call: Described) -> Stage:
    """x[:, -1], and arithmetic with a constant."""
    a, b = call["args"]
    if entry.kind == "GetItem":
        key, whole = keras_graph.key_of(b), slice(None)
        steps = entry.shape[0] if len(entry.shape) == 2 else 0
        lasts = [-1, slice(-1, None), *([steps - 1] if steps else [])]
        if steps == 0 or key not in [(whole, last, *rest) for last in lasts for rest in ((), (whole,), (...,))]:
            raise entry.refusal("but to take the last step")
        return Stage(entry.name, last=True)
    second, one, zero = not list(keras_graph.tensors(a)), np.ones(1), np.zeros(1)
    constant = keras_layers.numbers(a if second else b)
    if entry.kind in ("Add", "Subtract"):
        sign = -1 if entry.kind == "Subtract" else 1
        return keras_layers.scaling(entry, *((sign * one, constant) if second else (one, sign * constant)))
    if entry.kind != "Multiply" and (second or not constant.all()):
        raise entry.refusal("with a divisor that varies, or is zero")
    return keras_layers.scaling(entry, constant if entry.kind == "Multiply" else 1 / constant, zero)


@dataclass
class _Walk:
    """Gathers the stages of a model and of those inside it."""

    end: str | None
    stages: list[Stage] = field(default_factory=list)
    shape: Shape = ()  # of what the last stage gives
    notes: dict[str, str] = field(default_factory=dict)  # by stage
    warnings: dict[str, str] = field(default_factory=dict)

    def model(self, entry: Entry, prefix: str) -> None:
        listed = entry.config["layers"]
        groups = keras_layers.group_names([layer["class_name"] for layer in listed])
        if entry.kind == "Sequential":
            for index, (layer, group) in enumerate(zip(listed, groups, strict=True)):
                if not self.shape:
                    self.shape = next(filter(None, map(_built_for, listed[index:])), ())
                self.shape = _built_for(layer) or self.shape
                self._layer(entry.inner(layer, f"layers/{group}", prefix + layer["config"]["name"]), None, 0)
            return
        graph = Graph(entry.config)
        paths = dict(zip(graph.layers, groups, strict=True))
        for name, index in graph.way_to(self._result(graph, prefix)):
            data = graph.operands(name)[0]
            self.shape = tuple(data[0]["shape"][1:]) if data else _built_for(graph.layers[name]) or ()
            self._layer(entry.inner(graph.layers[name], f"layers/{paths[name]}", prefix + name), graph, index)

    def _result(self, graph: Graph, prefix: str) -> Port:
        results = [end for end in graph.outputs if graph.names_in(end) is None] or graph.outputs[:1]
        for end in results if self.end else ():
            if any(f"{self.end}/".startswith(f"{prefix}{name}/") for name, _ in graph.way_to(end)):
                return end
        if self.end and self.end.removeprefix(prefix) in graph.layers:
            return self.end.removeprefix(prefix), 0
        if len(results) > 1:
            choices = " or ".join(f"--to {prefix}{name}" for name, _ in results)
            raise InputError(f"the model has several results, and one can be compiled: choose it with {choices}")
        return results[0]

    def _layer(self, entry: Entry, graph: Graph | None, index: int) -> None:
        entry = replace(entry, shape=self.shape)
        if entry.kind in _MODELS:
            self.model(entry, f"{entry.name}/")
            return
        try:
            stage = self._stage(entry, graph, index)
        except InputError as error:
            stage, self.shape = Stage(entry.name, refusal=str(error)), ()
        if stage.layers:
            self.shape = (*self.shape[: -2 if stage.last else -1], stage.layers[-1].outputs)
        self.stages.append(stage)

    def _stage(self, entry: Entry, graph: Graph | None, index: int) -> Stage:
        own = entry.config["name"]
        data, states = graph.operands(own) if graph else ([], [])
        if len(data) > 1:
            raise InputError(f"branches meet at {entry.kind} {entry.name!r}, and only one chain of layers is supported")
        if graph and entry.kind in ("GetItem", *_ARITHMETIC):
            return _operation(entry, graph.call(own))
        if graph and graph.call(own)["kwargs"].get("training"):
            raise entry.refusal("with training=True")
        if entry.kind == "Flatten" and len(entry.shape) > 1 and math.prod(size or 0 for size in entry.shape[:-1]) > 1:
            return self._flatten(entry)
        stage = keras_layers.stage(entry)
        if entry.kind in ("Flatten", "Reshape"):
            self.shape = (*entry.config.get("target_shape", [1])[:-1], entry.width)
        if entry.kind not in RECURRENT:
            return stage
        if index > 1 or (index and len(stage.layers) > 1):
            raise InputError(f"a state of {entry.name!r} is used as a result, where only h can be")
        returned = bool(graph and states and graph.state_is_returned(own))
        one_step, last = entry.shape[:1] == (1,), stage.last or bool(index)
        if states and one_step and not returned:
            raise InputError(f"no output gives the state of {entry.name!r} back, with each value where it came in")
        carried = returned or entry.config.get("stateful")
        if carried or states:
            self.notes[entry.name] = "the state is carried from step to step inside, and each sequence starts from zero"
        if one_step and not carried:
            self.warnings[entry.name] = FORGETS
        if carried and last and not one_step:
            self.warnings[entry.name] = "the file gives a result for each call, and this gives one for a whole sequence"
        if last and one_step:
            self.shape = self.shape[1:]
        return replace(stage, last=last and not one_step)

    def _flatten(self, entry: Entry) -> Stage:
        """At the front of a model it makes a whole window one step. Scalings before it are repeated to fit."""
        layers = [layer for stage in self.stages for layer in stage.layers]
        if any(layer.inputs != layer.outputs for layer in layers) or (entry.width > 1 and worth(layers)):
            raise entry.refusal("where it joins steps")
        if any(stage.refusal or stage.softmax for stage in self.stages):
            raise entry.refusal("where it joins steps")
        entry.require(data_format="channels_last")
        count = math.prod(size or 0 for size in entry.shape[:-1])

        def repeated(layer: floats.Layer) -> floats.Dense:
            if not isinstance(layer, floats.Dense):
                raise entry.refusal("where it joins steps")
            weights = np.kron(np.eye(count), layer.weights).astype(np.float64)
            return replace(layer, weights=weights, biases=np.tile(layer.biases, count))

        self.stages = [replace(stage, layers=tuple(map(repeated, stage.layers))) for stage in self.stages]
        self.notes[entry.name] = f"a step is the {count * entry.width} values of {list(entry.shape)}, row by row"
        self.shape = (count * entry.width,)
        return Stage(entry.name)


def _read(archive: zipfile.ZipFile, options: Options) -> Reading:
    if missing := [name for name in _MEMBERS if name not in archive.namelist()]:
        raise InputError(f"it is not a whole .keras file: {missing[0]} is missing")
    if (size := sum(archive.getinfo(name).file_size for name in _MEMBERS)) > MAX_FILE_BYTES:
        raise InputError(f"it unpacks to {size:,} bytes: the limit is {MAX_FILE_BYTES >> 20} MiB")
    metadata, described = (json.loads(archive.read(name)) for name in _MEMBERS[:2])
    if not str(version := metadata.get("keras_version")).startswith("3."):
        raise InputError(f"Keras {version} wrote it: load it in Keras 3 and save it again, or export ONNX")
    if (kind := keras_layers.kind_of(described)) not in _MODELS:
        raise InputError(f"{described['class_name']} is a subclassed model, whose code is not in the file: export ONNX")
    walk = _Walk(options.end)
    with h5py.File(io.BytesIO(archive.read(_MEMBERS[2]))) as store:
        walk.model(Entry(kind, "", described["config"], lambda path: _weights(store, path), ()), "")
    reading = join(walk.stages, options)
    names = [stage.name for stage in between(walk.stages, options)]
    notes, warnings = (
        {text: None for name, text in found.items() if name in names} for found in (walk.notes, walk.warnings)
    )
    return remarked(reading, list(notes), list(warnings))


def read(path: Path, options: Options) -> Reading:
    options.allow("a Keras file", "start", "end")
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive, options)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise InputError(f"the file is truncated or is not a Keras 3 file: {error}") from error
    except (LookupError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise InputError(f"the file has a missing or malformed entry: {error!r}") from error
