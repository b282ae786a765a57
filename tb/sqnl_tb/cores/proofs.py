"""Which wires of each core its proof looks at. The headers in tb/formal give their order."""

from collections.abc import Callable, Sequence

from sqnl_tb.cores import shaped, sizes
from sqnl_tb.description import Config, Params, Proof

ANY_MODE = 4  # as a proof's MODE, this makes the mode an operand
OPERATOR_BITS = 18  # the largest R + CW at which the long multiplication is checked against `*`

WIDEST: list[Params] = [{"R": 24}]
EVERY_N: list[Params] = [{"R": R, "N": N} for R, N in ((24, 2), (16, 4), (10, 16), (8, 32), (5, 16))]  # the last is M
ONE_STAGE = sizes.staged([1], R=8)


def _probes(c: Config, *counter: str, under: str = "", control: str = "g_pipe.control") -> list[str]:
    """A pipeline's `full`, or the named wires of the iterative architecture. `under` is the path to the core."""
    return [f"{under}{control}.full"] if c["PIPELINED"] else [f"{under}g_counter.core.{name}" for name in counter]


def _in_cell(*names: str) -> list[str]:
    return [f"g_pipe.core.{name}" for name in names]


def activation(mode: Callable[[Config], int], under: str = "", slow: Sequence[Params] = WIDEST) -> Proof:
    """Return the proof of an activation core. `mode` gives its MODE, and `under` is the path to the core inside it."""
    return Proof(
        "sqnl_activation_proof",
        lemma="sqnl_activation_lemma",
        probes=lambda c: _probes(c, "phase", "sum", under=under),
        parameters=lambda c: {"MODE": mode(c)},
        also=ONE_STAGE,
        slow=slow,
    )


def _lanes(c: Config) -> list[str]:
    lanes = [f"g_lane[{k}].activation." for k in range(c["LANES"])]
    first = ["g_resize.full"] if c["PIPELINED"] and c["STAGES"] != 1 else []
    return [wire for lane in lanes for wire in first + _probes(c, "phase", "sum", "out_valid", under=lane)]


AXIS_ACTIVATION = Proof(
    "sqnl_axis_activation_proof",
    lemma="sqnl_axis_activation_lemma",
    reduction=lambda c: ["diagram" for _ in range(c["LANES"] if c["PIPELINED"] else 1)],
    probes=_lanes,
    parameters=lambda c: {"MODE": ANY_MODE, "CW": c["W"], "SHIFT": c["SHIFT"], "AXI": 1},
    widest=8,
    slow=[{"R": 10, "N": 4, "W": 13, "SHIFT": 2, "LANES": 3}, *ONE_STAGE],
)

QSU = Proof(
    "sqnl_qsu_proof",
    lemma="sqnl_qsu_lemma",
    reduction=lambda c: "diagram" if c["R"] + c["CW"] <= OPERATOR_BITS else "sweep",
    probes=lambda c: _probes(c, "phase", "product"),
    also=ONE_STAGE,
)


def _law(c: Config) -> Params:
    """The further parameters of a cell's proof: with TANH=1, the terms of the true curve."""
    return {"TANH": 1, **shaped.proof_parameters(shaped.SHAPED.config(R=c["R"]))} if c["TANH"] else {}


def _in_rounds(name: str, cuts: Sequence[str], *own: str) -> Proof:
    """A cell whose counter is built on sqnl_cell_steps."""

    def probes(c: Config) -> list[str]:
        unit = "g_tanh.curve.g_counter.core" if c["TANH"] else "g_square.curve"
        inner = ["round", "gating", "scaling", "curved", f"{unit}.phase", "scale.phase", f"{unit}.sum", "y", "held"]
        steps = [f"steps.{wire}" for wire in (*inner, "scale.product")]
        return _probes(c, *steps, *own, control="g_pipe.core.control")

    return Proof(
        f"sqnl_{name}_proof",
        lemma=f"sqnl_{name}_lemma",
        reduction=lambda c: "both" if c["PIPELINED"] else "diagram",
        probes=probes,
        cuts=_in_cell("netsum", *cuts),
        widest=8,
        parameters=_law,
        slow=sizes.staged([1, 3], R=4, N=2),
    )


GRU_CELL = _in_rounds("gru_cell", ["gate_r", "late_gate_z", "gap"])
_TANH_CELL = _in_rounds("lstm_cell_tanh", ["gate_i", "gate_f", "late_gate_o", "candidate", "squashed"], "out_state")

LSTM_CELL = Proof(
    "sqnl_lstm_cell_proof",
    lemma="sqnl_lstm_cell_lemma",
    reduction=lambda c: ["diagram", "sweep"] if c["PIPELINED"] else "diagram",
    probes=lambda c: _probes(c, "phase", "stage", "gate", "state", "sum", control="g_pipe.core.control"),
    taps=_in_cell("fresh", "kept"),
    cuts=_in_cell("gate_i", "gate_f", "gate_o", "netsum"),
    instead=lambda c: _TANH_CELL if c["TANH"] else None,
    also=[{"R": 6, "TANH": 1}],
    slow=[{"R": 8, "PIPELINED": 1, "DEEP": 1}, *sizes.staged([1, 3], R=4, N=2)],
)
