"""Proofs of the board's serial link, one part at a time. The files in tb/formal/board state the claims."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from sqnl.link.protocol import GREETING_BYTES, REPORT_BYTES
from sqnl_flow.checks import proofs
from sqnl_flow.eda import proof_design, prover, yosys
from sqnl_flow.eda.proof_design import Design
from sqnl_flow.reports import terminal
from sqnl_tb.cores.icebreaker import ICEBREAKER
from sqnl_tb.outcome import Outcome


@dataclass(frozen=True)
class Part:
    """One proof of the link."""

    name: str  # its file is sqnl_NAME_proof.sv
    parameters: Mapping[str, int]
    cycles: int  # enough to reach its covers from reset

    @property
    def label(self) -> str:
        settings = " ".join(f"{name}={value}" for name, value in self.parameters.items())
        return f"icebreaker {self.name} {settings}: protocol"


def _uart(divider: int) -> Part:
    return Part("uart", {"DIVIDER": divider}, cycles=11 * divider + 6)


def _queue(address_bits: int) -> Part:
    return Part("link_queue", {"A": address_bits}, cycles=(1 << address_bits) + 6)


def _reader(word_bytes: int) -> Part:
    return Part("link_reader", {"BYTES": word_bytes}, cycles=12)


def _writer(word_bytes: int) -> Part:
    return Part("link_writer", {"BYTES": word_bytes}, cycles=2 * (GREETING_BYTES + REPORT_BYTES) + 6)


NARROW_READER = _reader(1)
USUAL = [_writer(2), _uart(3), _queue(2), NARROW_READER, _reader(2)]
SLOW = [_uart(4), _uart(ICEBREAKER.config()["DIVIDER"]), _queue(3), _writer(1)]


def _design(part: Part, leave_out: str) -> Design:
    """The part under its proof, without its assertions or without its covers."""
    top = f"sqnl_{part.name}_proof"
    files = proof_design.sources(top)
    link = [path for path in ICEBREAKER.config().sources if path.parent.name == "board" or path.stem == "sqnl_memory"]
    script = [
        f"read_verilog -defer {' '.join(path.name for path in link)}",
        proof_design.read(files),
        *yosys.as_top(top, part.parameters),
        f"proc; flatten; chformal -{leave_out} -remove; opt_clean; memory_collect; memory_map",
        "techmap t:$shiftx; opt_expr -keepdc; opt_clean",  # or choosing a byte of a long word builds a huge shifter
        "setundef -undriven -anyseq",
    ]
    return Design(files | {path.name: path.read_text(encoding="utf-8") for path in link}, script)


def prove(part: Part, timeout: int) -> Outcome:
    """Prove the part's claims for all time, and then reach its covers."""
    config = ICEBREAKER.config()
    run = prover.by_reachability(config, _design(part, "cover"), timeout)
    if run.status == "PASS":
        run = prover.run(config, _design(part, "assert"), timeout, part.cycles)
    return proofs.outcome(part.label, run)


def check(full: bool = False, timeout: int = proofs.TIMEOUT) -> list[Outcome]:
    """One proof for each part. `full` adds larger sizes."""
    parts = USUAL + SLOW if full else USUAL
    return terminal.run_checks([(part.label, partial(prove, part, timeout)) for part in parts])
