"""The order in which to compute the nodes of a graph that may have loops."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby


@dataclass(frozen=True)
class Group:
    """One node that can be computed for all steps at once, or the nodes of a loop, which go step by step."""

    members: tuple[int, ...]
    is_loop: bool


def ancestors(sources: Sequence[Sequence[int]]) -> list[set[int]]:
    """Return, for each node, all the nodes that it depends on. `sources[k]` lists the nodes that node k reads."""
    found: list[set[int]] = [set(own) for own in sources]
    changed = True
    while changed:
        changed = False
        for node, own in enumerate(sources):
            known = len(found[node])
            for source in own:
                found[node] |= found[source]
            changed |= len(found[node]) > known
    return found


def groups(sources: Sequence[Sequence[int]]) -> list[Group]:
    """Return the nodes in groups, each after all that it reads, and otherwise in their own order."""
    before = ancestors(sources)

    def rank(node: int) -> tuple[int, int, int]:
        """The members of one loop share a rank, as they have the same ancestors."""
        family = before[node] | {node}
        first_in_loop = min(other for other in family if other == node or node in before[other])
        return max(family), len(family), first_in_loop

    ranks = [rank(node) for node in range(len(sources))]
    ordered = sorted(range(len(sources)), key=ranks.__getitem__)
    members = [tuple(nodes) for _, nodes in groupby(ordered, key=ranks.__getitem__)]
    return [Group(nodes, is_loop=nodes[0] in before[nodes[0]]) for nodes in members]
