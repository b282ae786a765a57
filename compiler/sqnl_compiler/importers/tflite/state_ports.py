"""Streaming files that take their state as inputs and give it back as outputs. The file does not pair them."""

from sqnl_compiler.importers.tflite.files import Subgraph


def _distances(main: Subgraph, source: int) -> dict[int, int]:
    """Return the fewest operators between one tensor and each that depends on it."""
    distances = {source: 0}
    for operator in main.operators:
        known = [distances[index] for index in operator.inputs if index in distances]
        if known:
            distances |= dict.fromkeys(operator.outputs, min(known) + 1)
    return distances


def pairs(main: Subgraph) -> dict[int, int]:
    """Return the output that replaces each input which is a state.

    An input is paired with the nearest output of its shape, the nearest pairs first. At least one input and one
    output stay unpaired.
    """
    candidates = []
    for place, source in enumerate(main.inputs):
        distances = _distances(main, source)
        for output in main.outputs:
            if output in distances and main.tensors[output].shape == main.tensors[source].shape:
                candidates.append((distances[output], -place, source, output))  # of two as near, the later input
    found: dict[int, int] = {}
    for _, _, source, output in sorted(candidates):
        has_room = len(found) + 1 < min(len(main.inputs), len(main.outputs))
        if has_room and source not in found and output not in found.values():
            found[source] = output
    return found
