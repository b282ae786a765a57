"""The input steps on which each layer runs, and how far back each of its taps then reads."""

from sqnl.errors import InputError
from sqnl.networks import wiring
from sqnl.networks.limits import COMPILED_STEPS, COMPILED_VALUES
from sqnl_compiler.graph.tapped import INPUT, Tap, TapModel


def _starts(model: TapModel) -> dict[int, int]:
    """Return the first step of each layer: the earliest at which its first result exists and its taps have values.

    No layer starts before its sources, so the starts are raised again and again until none changes. Layers that
    feed back into each other thus end up with the same start.
    """
    starts = {INPUT: 0} | {index: max(each.result.timing.lag, 0) for index, each in enumerate(model.layers)}
    settled = False
    while not settled:
        settled = True
        for index, each in enumerate(model.layers):
            for tap in each.taps:
                ready = starts[tap.source] + max(tap.offset, 0) * model.source(tap.source).timing.period
                if ready > starts[index]:
                    starts[index], settled = ready, False
    return starts


def _back(model: TapModel, starts: dict[int, int], reader: int, tap: Tap) -> int:
    """Return how many results the source has made since the one that the tap reads."""
    own, source = model.source(reader).timing, model.source(tap.source).timing
    if source.last_only:
        return 0
    if own.last_only:
        # A layer's delay is how many steps after the end of the input it runs for the last time.
        reader_delay = starts[reader] - own.lag
        source_delay = starts[tap.source] - source.lag
        later = reader_delay - source_delay
        if later % source.period:
            name = model.layers[reader].layer.name
            raise InputError(f"{name} joins the last steps of strided layers with different padding")
        return later // source.period
    has_run_this_step = tap.source < reader
    seen_by = starts[reader] if has_run_this_step else starts[reader] - 1
    newest = (seen_by - starts[tap.source]) // source.period
    return newest - tap.offset


def _wait_for_last_steps(model: TapModel, starts: dict[int, int]) -> None:
    """Delay each layer that runs only on the last step until all its sources have had theirs."""
    for index, each in enumerate(model.layers):
        if each.result.timing.last_only:
            delay = max(starts[tap.source] - model.source(tap.source).timing.lag for tap in each.taps)
            starts[index] = each.result.timing.lag + delay


def schedule(model: TapModel) -> tuple[wiring.Wiring, ...]:
    """Return each layer's wiring, without its fill and state.

    Raises InputError if the model reaches further back in time than the engine can remember.
    """
    starts = _starts(model)
    _wait_for_last_steps(model, starts)
    found = []
    depths = dict.fromkeys(starts, 1)  # the results that each source keeps
    for index, each in enumerate(model.layers):
        timing, start = each.result.timing, starts[index]
        if max(start, start - timing.lag, timing.period) > COMPILED_STEPS:
            raise InputError(f"{each.layer.name} spans more than {COMPILED_STEPS:,} steps of the input")
        taps = tuple(
            wiring.Tap(tap.source, _back(model, starts, index, tap), tap.first, tap.count, tap.rectified)
            for tap in each.taps
        )
        for tap in taps:
            depths[tap.source] = max(depths[tap.source], tap.back + 1)
        every = wiring.LAST_STEP if timing.last_only else timing.period
        found.append(wiring.Wiring(taps, start, every, delay=start - timing.lag))

    history = {source: depth * model.source(source).width for source, depth in depths.items()}
    if sum(history.values()) > COMPILED_VALUES:
        most = max(history, key=history.__getitem__)
        name = "the input" if most == INPUT else model.layers[most].layer.name
        raise InputError(
            f"the layers must remember {sum(history.values()):,} values, {history[most]:,} of them from {name}: "
            f"the limit is {COMPILED_VALUES:,}"
        )
    return tuple(found)
