"""A whole model out of an ONNX file, with the means to check it against ONNX Runtime."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from itertools import islice

import numpy as np
import onnx

from sqnl.errors import InputError
from sqnl_compiler.graph import Graph, simplest
from sqnl_compiler.importers import offers
from sqnl_compiler.importers.checking import checked
from sqnl_compiler.importers.onnx import atoms, building, cuts, inputs, lengths, quantised, rewrites, search
from sqnl_compiler.importers.onnx.layouts import Tracer
from sqnl_compiler.importers.onnx.nodes import output_names
from sqnl_compiler.importers.onnx.part import Part
from sqnl_compiler.importers.onnx.playing import Player, is_uncut
from sqnl_compiler.importers.onnx.runtime import Runner
from sqnl_compiler.importers.reading import Options, Reading

_SUGGESTIONS = 3  # names that are shown for one that is misspelt
_LEAST_LIKENESS = 0.4
_CUTS_TRIED = 3
_TRIAL_OF_A_CUT = (2, 48)  # sequences and steps of random samples on which a cut is checked before it is offered


def _tensor(tracer: Tracer, name: str, flag: str) -> str:
    """A tensor by its own name, by its node's, or by that of the PyTorch submodule that ends in it."""
    trial = tracer.trial
    if name in trial.varying and name not in tracer.inputs.states:
        return name
    scope = "/" + name.strip("/").replace(".", "/") + "/"
    nodes = [node for node in trial.nodes if node.name == name]
    nodes = nodes or [node for node in trial.nodes if node.name.startswith(scope)]
    if nodes:
        return output_names(nodes[-1])[0]
    if name in trial.values:
        raise InputError(f"{flag}: {name!r} does not depend on the input {tracer.inputs.data!r}")
    near = get_close_matches(name, sorted(trial.varying), _SUGGESTIONS, _LEAST_LIKENESS)
    raise InputError(f"{flag}: there is no tensor {name!r}" + (f". Near it are {near}" if near else ""))


def _notes(tracer: Tracer, part: Part) -> list[str]:
    trial, layout, notes = tracer.trial, part.source.layout, []
    if layout.start != tracer.inputs.data or not layout.is_plain(trial):
        notes.append(layout.description(trial))

    outputs = "the outputs are the values of " + ", then of ".join(map(repr, part.names))
    left_out = [name for name in trial.outputs if name not in (*part.names, *part.returned.values())]
    if part.names[0] not in trial.outputs:
        notes.append(f"{outputs}: what follows is yours to apply")
    elif left_out:
        notes.append(f"{outputs}, and not those of {', '.join(map(repr, left_out))}")
    elif len(part.names) > 1:
        notes.append(outputs)

    if part.returned:
        names = ", ".join(map(repr, part.returned))
        notes.append(f"the state in {names} is carried from step to step inside, and each sequence starts from zero")
    elif part.source.input.steps == 1 and any(isinstance(atom, atoms.Cell) for atom in part.atoms):
        notes.append("the file takes one step and keeps no state, so each step stands alone")
    for name in tracer.inputs.lengths:
        notes.append(f"{name!r} is the length of each sequence, which is taken whole: give the samples without padding")
    return notes


def _with_remarks(reading: Reading, tracer: Tracer, part: Part, last_only: bool) -> Reading:
    notes, warnings, roles = _notes(tracer, part), [], tracer.inputs
    if last_only and part.streams:
        warnings.append(
            "the file gives a result for each call, and this gives one for a whole sequence. "
            "If it allows that, --shape with one step gives a result for every step"
        )
    for name in dict.fromkeys(atom.name for atom in part.atoms if isinstance(atom, atoms.Carried)):
        if name in part.returned:
            warnings.append(f"the input {name!r} is taken for a state, which {part.returned[name]!r} gives back")

    outer_tensors = {roles.data, *(name for node in roles.runner.model.graph.node for name in node.output)}
    starts_in_a_branch = part.source.layout.start not in outer_tensors  # and so --from has settled the settings
    for name in roles.assumed:
        text = f"the input {name!r} is taken to be {roles.fixed[name]:g}: --set {name}=VALUE gives another"
        if starts_in_a_branch:
            notes.append(text)
        else:
            warnings.append(text)
    return reading.remarked(notes, warnings)


@dataclass(frozen=True, eq=False)
class _File:
    """A model in its plain form, which can be read with any options."""

    runner: Runner
    quantised: onnx.ModelProto | None  # the file as it was, if pairs that round its values were taken away
    keep_cells: bool

    def read(self, options: Options, offer: bool = True) -> Reading:
        """Return the reading. Raises InputError, which with `offer` names a cut that can be compiled."""
        tracer = Tracer(*inputs.choose(self.runner, options))
        start = tracer.inputs.data if options.start is None else _tensor(tracer, options.start, "--from")
        end = None if options.end is None else _tensor(tracer, options.end, "--to")
        try:
            part = search.between(tracer, start, end)
        except InputError as fault:
            if search.is_unrolled(tracer.trial):
                raise search.Unrolled(search.UNROLLED) from fault
            sentences = [str(fault), *_further_causes(tracer, start, end, str(fault))]
            if offer:
                sentences += self._offers(cuts.candidates(tracer, start, end), options)
            raise InputError(". ".join(sentences)) from fault
        return self._reading(tracer, part, end, options)

    def _reading(self, tracer: Tracer, part: Part, end: str | None, options: Options) -> Reading:
        trial, layout, roles = tracer.trial, part.source.layout, tracer.inputs
        time_axis = roles.time_axis(trial, layout.steps)
        graph = None if time_axis is None else self._for_any_length(roles, part, end, time_axis)
        takes_any_length = graph is not None
        if graph is None:
            graph = building.build(part, keep_cells=self.keep_cells)

        for_steps = None
        if time_axis is not None and not takes_any_length:
            if options.shape is not None:
                graph = replace(graph, window=part.source.input.steps)
            elif layout.shaped_as == roles.data:
                graph = replace(graph, window=None, input_shape=layout.own_shape(trial, open_steps=True))
                for_steps = partial(self._for_steps, options, trial.values[roles.data].shape, time_axis)
            else:
                raise InputError(f"the model takes windows of one length: give the --shape of {roles.data!r}")

        last_only = graph.timing.last_only
        lengthened_axis = time_axis if takes_any_length and not part.streams else None
        player = Player(roles, part, self.runner.model, end, lengthened_axis, last_only)
        has_rounding = self.quantised is not None and is_uncut(roles, part)
        model = simplest(graph)
        reading = Reading(
            model,
            softmax=None if isinstance(model, Graph) else graph.heads[0].softmax,
            judge="ONNX Runtime",
            play=player,
            steps_first=search.shows_time(part) and layout.steps_first(trial),
            streams=part.streams,
            play_quantised=replace(player, model=self.quantised) if self.quantised and has_rounding else None,
            for_steps=for_steps,
        )
        return _with_remarks(reading, tracer, part, last_only)

    def _for_any_length(self, roles: inputs.Inputs, part: Part, end: str | None, time_axis: int) -> Graph | None:
        """The graph for any number of steps, or None if what the model does depends on their number."""
        try:
            graph = building.build(part, open_steps=True, keep_cells=self.keep_cells)
            if not building.is_chain(part):  # a chain is traced again at the samples' length, for the check
                lengths.check_other_lengths(roles, part, end, time_axis)
        except InputError:
            return None
        return graph

    def _for_steps(self, options: Options, shape: tuple[int, ...], time_axis: int, steps: int) -> Reading:
        sizes = list(shape)
        sizes[time_axis] = steps
        reading = self.read(replace(options, shape=tuple(sizes)))
        return reading.remarked([f"the file leaves the length of a window open: it is the samples' {steps:,} steps"])

    def _offers(self, candidates: Iterable[cuts.Cut], options: Options) -> list[str]:
        """The offer of the best cut that is then read, and that passes the check. There may be none."""
        for start, end in islice(candidates, _CUTS_TRIED):
            with suppress(InputError):
                reading = self.read(replace(options, start=start, end=end), offer=False)
                samples = np.random.default_rng(0).normal(size=(*_TRIAL_OF_A_CUT, reading.model.inputs))
                if reading.for_steps is not None:
                    reading = reading.for_steps(samples.shape[1])
                checked(reading, list(samples))  # only as a check: if it raises, the next cut is tried
                # A cut that starts inside the model also needs the note from `Layout.description`, on what a step is.
                layouts = [note for note in reading.model.notes if note.startswith("a step is") and start]
                return [", where ".join([offers.sentence(start, end, reading.model), *layouts])]
        return []


def _further_causes(tracer: Tracer, start: str, end: str | None, first_cause: str) -> list[str]:
    """What else stands in the way, so that the user need not find it out one refusal at a time."""
    trial, sentences = tracer.trial, []
    # A refusal names a node by its kind and then its quoted name. A kind that `first_cause` names is not repeated.
    kinds = [kind for kind in cuts.unknown_kinds(trial, start, end) if f"{kind} '" not in first_cause]
    if kinds:
        sentences.append(f"Nor are its nodes of these kinds supported: {', '.join(kinds)}")
    output_sizes = {np.size(trial.values[name]) for name in trial.outputs}
    not_states = [name for name in tracer.inputs.states if trial.values[name].size not in output_sizes]
    if not_states:
        names = ", ".join(map(repr, not_states))
        sentences.append(f"Only {tracer.inputs.data!r} may vary: --set NAME=VALUE fixes {names}")
    return sentences


def read(model: onnx.ModelProto, options: Options, keep_cells: bool = False) -> Reading:
    """Return the reading of a model, which may be changed in place. Raises InputError for what cannot be read.

    With `keep_cells`, a cell that the file gives only one step is read as an ordinary one, for those who want its
    weights. ONNX's checker is not asked, because not all the files that ONNX Runtime runs pass it.
    """
    options.allow("an ONNX file", "start", "end", "fixed", "shape")
    try:
        model, notes = rewrites.plain(model)
        in_float = quantised.float_model(model)
        file = _File(Runner(in_float or model), model if in_float else None, keep_cells)
        return file.read(options).remarked(notes)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration) as error:
        raise InputError(f"the graph could not be read, and may be damaged: {error!r}") from error
