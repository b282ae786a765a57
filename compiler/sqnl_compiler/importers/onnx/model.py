"""A whole model out of an ONNX file, and its check against ONNX Runtime."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np
import onnx
import onnx.inliner

from sqnl.closed_form import Reals
from sqnl.errors import InputError
from sqnl_compiler.graph import floats
from sqnl_compiler.importers.named_layers import offer, remarked
from sqnl_compiler.importers.onnx import algebra, cuts
from sqnl_compiler.importers.onnx import inputs as onnx_inputs
from sqnl_compiler.importers.onnx import part as onnx_part
from sqnl_compiler.importers.onnx.graph import UNROLLED
from sqnl_compiler.importers.onnx.inputs import Inputs
from sqnl_compiler.importers.onnx.part import Part
from sqnl_compiler.importers.onnx.trial import Runner, Trial, cause, operands, session, spell_out_erfc, to_float32
from sqnl_compiler.importers.reading import CHECKED_STEPS, FORGETS, Options, Reading, windows


class Unrolled(InputError):
    pass


def _tensor(inputs: Inputs, trial: Trial, name: str, flag: str) -> str:
    """A tensor by its own name, by its node's, or by that of the PyTorch submodule that ends in it."""
    if name in trial.varying and name not in inputs.states:
        return name
    scope = f"/{name.strip('/').replace('.', '/')}/"
    nodes = [n for n in trial.nodes if n.name == name] or [n for n in trial.nodes if n.name.startswith(scope)]
    if nodes:
        return next(filter(None, nodes[-1].output))
    if name in trial.values:
        raise InputError(f"{flag}: {name!r} does not depend on the input {inputs.data!r}")
    near = get_close_matches(name, sorted(trial.varying), 3, 0.4)
    raise InputError(f"{flag}: there is no tensor {name!r}{f'. Near it are {near}' if near else ''}")


def _model(part: Part) -> Reading:
    layers, softmax = algebra.layers(part.links)
    return Reading(floats.folded(layers, part.last), softmax)


def _layout(part: Part) -> str:
    source = part.source
    shape, axes = source.trace.trial.values[source.name].shape, source.axes
    if len(axes) > 1:
        return (
            f"a step is the {source.indices.shape[1]} values of {source.name!r}, {[shape[a] for a in axes]}, row by row"
        )
    where = f"axis {axes[0]} of " if axes and axes[0] != len(shape) - 1 else ""
    return f"a step is the {source.indices.shape[1]} values of {where}{source.name!r}"


def _refusal(inputs: Inputs, trial: Trial, start: str, end: str | None, fault: InputError) -> InputError:
    if cuts.is_unrolled(trial):
        return Unrolled(UNROLLED)
    if others := [kind for kind in cuts.unknown_kinds(trial, start, end) if f"{kind} '" not in str(fault)]:
        fault = InputError(f"{fault}. Nor are its nodes of these kinds supported: {', '.join(others)}")
    sizes = {np.size(trial.values[port.name]) for port in inputs.runner.model.graph.output}
    if further := [name for name in inputs.states if trial.values[name].size not in sizes]:
        names = ", ".join(map(repr, further))
        fault = InputError(f"{fault}. Only {inputs.data!r} may vary: --set NAME=VALUE fixes {names}")
    if (found := cuts.best_part(inputs, trial, start, end)) is None:
        return fault
    part, whole = found
    first = None if part.source.name == inputs.data else part.source.name
    if first is None and whole:
        return fault
    rest = offer(first, None if whole else part.end, floats.folded(algebra.layers(part.links)[0]).layers)
    return InputError(f"{fault}. {rest}{f', where {_layout(part)}' if first else ''}")


def _session(inputs: Inputs, part: Part, outputs: list[str]) -> tuple[Any, dict[str, Any]]:
    """The file itself, or the nodes of the part if it is cut out, and values for all of its inputs."""
    trial, model = part.source.trace.trial, inputs.runner.model
    if part.source.name == inputs.data and part.end in [port.name for port in model.graph.output]:
        return session(model), {name: trial.values[name] for name in inputs.ports}
    nodes = [onnx.NodeProto.FromString(node.SerializeToString()) for node in trial.feeding(outputs, part.source.name)]
    for index, node in enumerate(nodes):
        node.name = f"{index} {node.name}"  # those out of subgraphs may clash
        node.output[:] = [f"{name} before" if name == part.source.name else name for name in node.output]
    made = {name for node in nodes for name in node.output}
    feeds = {name: trial.values[name] for node in nodes for name in operands(node) if name not in made}
    return session(inputs.runner.part(nodes, feeds, outputs)), feeds


def _play(inputs: Inputs, first: Part, sequences: Sequence[Reals]) -> Iterator[tuple[Reals, Reals]]:
    """The samples in pieces of the length that the file takes. A streaming file is handed its state from each."""
    steps, trial = min(max(map(len, sequences)), CHECKED_STEPS), first.source.trace.trial
    longer = trial if any(first.returned.values()) else inputs.longer_trial(trial, steps)
    part = first if longer is trial else onnx_part.between(inputs, longer, first.source.name, first.end)
    (batch, length, _), returned = part.taken.shape, {name: output for name, output in part.returned.items() if output}
    calls = max(-(-steps // length), 2) if returned else 1
    outputs = list(dict.fromkeys([part.end, *returned.values()]))
    try:
        runtime, feeds = _session(inputs, part, outputs)
        rounds = min(max(CHECKED_STEPS // (batch * length * calls), 2), 64)
        for x in np.split(windows(sequences, calls * length, rounds * batch), rounds):
            state, results = {name: np.zeros_like(feeds[name]) for name in part.returned}, []
            for piece in np.split(x, calls, axis=1):
                data = np.empty(feeds[part.source.name].shape, feeds[part.source.name].dtype)
                data.ravel()[part.taken] = piece
                got = dict(zip(outputs, runtime.run(outputs, feeds | state | {part.source.name: data}), strict=True))
                state |= {name: got[output].reshape(state[name].shape) for name, output in returned.items()}
                results.append(got[part.end].ravel()[part.given])
            fed = x.astype(data.dtype).astype(np.float64)
            yield fed, np.concatenate(results[-1:] if part.last else results, axis=1).astype(np.float64)
    except Exception as error:  # ONNX Runtime's errors have no class in common
        raise InputError(f"ONNX Runtime cannot run the model, to check our reading: {cause(error)}") from error


def _remarks(inputs: Inputs, part: Part) -> tuple[list[str], list[str]]:
    notes, warnings, source, graph = [], [], part.source, inputs.runner.model.graph
    if source.name != inputs.data or len(source.axes) > 1 or "axis" in _layout(part):
        notes.append(_layout(part))
    if part.end not in [port.name for port in graph.output]:
        notes.append(f"the outputs are the values of {part.end!r}: what follows is yours to apply")
    elif others := [p.name for p in graph.output if p.name != part.end and p.name not in part.returned.values()]:
        notes.append(f"the outputs are the values of {part.end!r}, and not those of {', '.join(map(repr, others))}")
    if part.returned:
        names = ", ".join(map(repr, part.returned))
        notes.append(f"the state in {names} is carried from step to step inside, and each sequence starts from zero")
    steps = part.taken.shape[1]
    if part.last and any(part.returned.values()):
        warnings.append(
            "the file gives a result for each call, and this gives one for a whole sequence. "
            "If it allows that, --shape with one step gives a result for every step"
        )
    if part.cells and steps == 1 and not part.returned:
        warnings.append(FORGETS)
    for name in inputs.assumed:
        text = f"the input {name!r} is taken to be {inputs.fixed[name]:g}: --set {name}=VALUE gives another"
        outer = {output for node in graph.node for output in node.output} | {inputs.data}
        (warnings if source.name in outer else notes).append(text)  # a --from inside a branch has settled it
    return notes, warnings


def _steps_first(part: Part) -> bool:
    values = part.source.trace.trial.values[part.source.name]
    if not part.cells or values.ndim != 3 or part.taken.shape[1] < 2:
        return False
    return bool(part.taken[0, 1, 0] - part.taken[0, 0, 0] == values[0].size)


def _read(model: onnx.ModelProto, options: Options) -> Reading:
    if model.functions:
        model = onnx.inliner.inline_local_functions(model)
    spell_out_erfc(model)
    halves = to_float32(model)
    inputs, trial = onnx_inputs.choose(Runner(model), options)
    start = inputs.data if options.start is None else _tensor(inputs, trial, options.start, "--from")
    end = None if options.end is None else _tensor(inputs, trial, options.end, "--to")
    try:
        part = onnx_part.between(inputs, trial, start, end)
    except InputError as fault:
        raise _refusal(inputs, trial, start, end, fault) from fault
    found = _model(part)
    notes, warnings = _remarks(inputs, part)
    if halves:
        notes.append("the file's 16-bit floats are read, and checked, as float32")
    reading = Reading(found.model, found.softmax, "ONNX Runtime", partial(_play, inputs, part), _steps_first(part))
    return remarked(reading, notes, warnings)


def read(model: onnx.ModelProto, options: Options) -> Reading:
    """ONNX's checker is not asked first: files that ONNX Runtime runs do not all pass it."""
    options.allow("an ONNX file", "start", "end", "fixed", "shape")
    try:
        return _read(model, options)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"the graph could not be read, and may be damaged: {error!r}") from error
