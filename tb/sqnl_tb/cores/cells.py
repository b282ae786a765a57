"""What the descriptions of the LSTM cell and the GRU cell share."""

from sqnl import functions
from sqnl.cycle.cells import Rounds
from sqnl.params import Ints, check_range, unit
from sqnl_tb.cores.bins import _extremes
from sqnl_tb.description import Bins, Config, Params

AT_REST = {"round": 0, "scaling": 0}


def check(p: Params) -> None:
    check_range("DEEP", p.get("DEEP", 0), 0, 1)
    functions.netsum_width(p["R"], bool(check_range("TANH", p["TANH"], 0, 1)))


def rounds(c: Config) -> Rounds:
    return Rounds(c["R"], c["N"], c["CW"], bool(c["TANH"]))


def gate(c: Config, n: Ints) -> Ints:
    return functions.cell_gate(n, R=c["R"], N=c["N"], tanh=bool(c["TANH"]))


def curve(c: Config, n: Ints) -> Ints:
    return functions.cell_curve(n, R=c["R"], N=c["N"], tanh=bool(c["TANH"]))


def gate_bins(c: Config, **netsums: Ints) -> Bins:
    """Each gate at its ends, and its netsum at its own."""
    bins: Bins = {}
    for name, n in netsums.items():
        bins |= _extremes(name, n, c["R"] + c["TANH"])
        bins |= {f"gate {name} shut": gate(c, n) == 0, f"gate {name} open": gate(c, n) == unit(c["R"])}
    return bins
