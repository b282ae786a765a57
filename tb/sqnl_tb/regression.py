"""The configurations of the regression: what `sqnl sim` and `pytest tb` both run."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from sqnl_tb.description import Core, Params


def in_variants(sizes: Sequence[Params], switches: Mapping[str, Sequence[int]]) -> Iterator[Params]:
    """Each size in every variant, but those that it fixes otherwise."""
    for size, values in product(sizes, product(*switches.values())):
        chosen = dict(zip(switches, values, strict=True))
        if all(size.get(name, value) == value for name, value in chosen.items()):
            yield {**size, **chosen}


def settings(core: Core, switches: Mapping[str, Sequence[int]]) -> Iterator[tuple[Params, bool]]:
    """The parameters of each of a core's own sizes, in the variants that `switches` has, and whether it is brief."""
    thorough = {core.config(**setting).label for setting in in_variants(core.regression, core.variants)}
    for setting in in_variants(core.reach, switches):
        if core.config(**setting).label not in thorough:
            yield setting, True
    for setting in in_variants(core.regression, switches):
        yield setting, False
