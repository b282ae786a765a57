"""Print a core's handshake from its cycle-accurate model: python examples/timing_diagram.py gated N=4 PIPELINED=1

The source sends three operands back to back, and the sink keeps the second result waiting for two cycles.
"""

import sys

from sqnl.cycle.handshake import Item
from sqnl_tb import registry


def diagram(name: str, **params: int) -> str:
    config = registry.find(name).config(**params)
    assert config.core.timing
    model = config.core.timing(config)
    items = {letter: Item((0,) * len(config.operands), (index,)) for index, letter in enumerate("ABC")}
    to_send, to_take, waits = list(items), list(items), 2
    columns = [["cycle", "in_valid", "in_ready", "operands", "out_valid", "out_ready", "results"]]
    while to_take:
        stall = model.expect(True, False, False).out_valid and to_take[0] == "B" and waits > 0
        seen = model.expect(not stall, False, False)
        offered, shown = to_send[0] if to_send else ".", to_take[0].lower() if seen.out_valid else "."
        levels = ["‾‾" if high else "__" for high in (to_send, seen.in_ready, seen.out_valid, not stall)]
        columns.append([f"{(len(columns) - 1) % 10} ", *levels[:2], f"{offered} ", *levels[2:], f"{shown} "])
        model.tick(False, bool(to_send), items.get(offered), not stall)
        to_send, to_take, waits = to_send[seen.in_ready :], to_take[seen.out_valid and not stall :], waits - stall
    return "\n".join((f"{row[0]:<11}" + "".join(row[1:])).rstrip() for row in zip(*columns, strict=True))


if __name__ == "__main__":
    print(diagram(sys.argv[1], **{name: int(value) for name, value in (word.split("=") for word in sys.argv[2:])}))
