"""The configurations of the regression: what `sqnl sim` and `pytest tb` both run."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from sqnl_tb.description import Core, Params


def in_variants(sizes: Sequence[Params], switches: Mapping[str, Sequence[int]]) -> Iterator[Params]:
    """Each size with every combination of the switches' values. A size that sets a switch keeps its own value."""
    for size, values in product(sizes, product(*switches.values())):
        chosen = dict(zip(switches, values, strict=True))
        if all(size.get(name, value) == value for name, value in chosen.items()):
            yield {**size, **chosen}


class Setting(NamedTuple):
    params: Params
    brief: bool  # it gets only a few operands


def settings(core: Core, switches: Mapping[str, Sequence[int]]) -> Iterator[Setting]:
    """Each of a core's own sizes, in the variants that `switches` has. One in both its lists is not brief."""
    thorough = {core.config(**params).label for params in in_variants(core.regression, core.variants)}
    for params in in_variants(core.reach, switches):
        if core.config(**params).label not in thorough:
            yield Setting(params, brief=True)
    for params in in_variants(core.regression, switches):
        yield Setting(params, brief=False)
