"""Who is measured in standard cells: the race's designs, and each of them tuned again for silicon."""

from sqnl_flow.studies.race import roster
from sqnl_tb.description import Config

_ALL_ROWS = 24
_LEAN = "fewest registers"
_ARRAY, _TABLE = f"array, narrow, {_LEAN}", f"table, {_LEAN}"
_CELL_STAGES = (2, 4)  # a cell is several curves and products long, so one stage is far slower than any baseline
_IN_DOCS = {
    "SQNL R=8": ("counter, N=8", "pipelined, N=8", "pipelined, N=8, STAGES=1", "Booth, narrow", _ARRAY, _TABLE),
    "SQNL R=12": ("counter, N=32", "pipelined, N=32", "pipelined, N=32, STAGES=1", "`*`, whole", _ARRAY, _TABLE),
    "SQLU R=8": ("pipelined, N=8, own core, STAGES=1", _ARRAY, "table"),
    "tanh R=8": ("pipelined, STAGES=1", "table, one stage"),
    "LSTM cell R=8": (
        "counter, N=8",
        "pipelined, N=8",
        *(f"pipelined, N=8, STAGES={stages}" for stages in _CELL_STAGES),
        f"table cell, {_LEAN}",
        f"hard cell, {_LEAN}",
    ),
}


def _shallower(config: Config) -> list[Config]:
    """One of our pipelines with fewer registers than it has for an FPGA."""
    if "STAGES" not in config.params or not config["PIPELINED"] or config.params.get("DEEP"):
        return []
    counts = _CELL_STAGES if config.core.name.endswith("_cell") else (1,)
    return [config.core.config(**{**config.params, "STAGES": stages}) for stages in counts]


def _fewest_registers(config: Config) -> Config | None:
    """An FPGA's flip-flops come free with its LUTs. In silicon they are the dearest cells."""
    if not config.core.baseline:
        return None
    changes = {"CUTS": 4} if "CUTS" in config.params else {"ROWS": _ALL_ROWS} if config.params.get("ROWS") else {}
    return config.core.config(**{**config.params, **changes})


def designs(R: int) -> dict[str, Config]:
    """By name, at one of the race's widths."""
    found: dict[str, tuple[str, Config]] = {}
    for entry in roster.entries(R):
        if not entry.blocks and not entry.design.ties:
            found.setdefault(entry.design.config.label, (entry.label, entry.design.config))
            for shallow in _shallower(entry.design.config):
                found.setdefault(shallow.label, (f"{entry.label}, STAGES={shallow['STAGES']}", shallow))
            if lean := _fewest_registers(entry.design.config):
                found.setdefault(lean.label, (f"{entry.label}, {_LEAN}", lean))
    return dict(found.values())


def in_docs() -> dict[str, Config]:
    everyone = designs(8) | designs(12)
    names = [f"{group}: {method}" for group, methods in _IN_DOCS.items() for method in methods]
    return {name: everyone[name] for name in names}
