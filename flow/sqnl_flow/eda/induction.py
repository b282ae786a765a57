"""Induction over one clock, and the search for covers, with the SAT solvers Kissat and CaDiCaL.

It runs as a program, so that a time limit can stop it: it prints its answer as JSON.

    induction FILE induct | covers CYCLES | possible CYCLES
"""

import json
import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from pysat.solvers import Solver

from sqnl_flow.eda import aig
from sqnl_flow.eda.aig import Circuit, Formula, dimacs

CASES = "handshake.waited"  # a counter's step is far easier for one value of these flip-flops at a time


def _possible(formula: Formula, literal: int) -> bool:
    if literal in (aig.FALSE, aig.TRUE):
        return bool(literal)
    with Solver("kissat404") as solver:
        for clause in (*formula.clauses([literal]), [dimacs(literal)]):
            solver.add_clause(clause)
        return bool(solver.solve())


def _possible_in_a_case(formula: Formula, given: int, events: Sequence[int], bits: Sequence[int]) -> bool:
    with Solver("cadical195", bootstrap_with=formula.clauses([given, *events, *bits])) as solver:
        solver.add_clause([dimacs(given)])
        cases = list(product(*((dimacs(bit), -dimacs(bit)) for bit in bits)))
        return any(solver.solve([dimacs(event), *case]) for event in events for case in cases)


def broken_at_start(circuit: Circuit) -> list[int]:
    """The assertions that can fail on the first clock."""
    formula = Formula()
    first = formula.clock(circuit, formula.start(circuit))
    events = [formula.simplified(formula.both(first.assumed, event)) for event in first.events]
    return [k for k, event in enumerate(events) if _possible(formula, event)]


def step_holds(circuit: Circuit) -> bool:
    """Whether, from any state at all, a clock on which every assertion holds is followed by another."""
    formula = Formula()
    state = [formula.free() for _ in circuit.latches]
    now = formula.clock(circuit, state)
    then = formula.clock(circuit, now.next)
    # An assertion about constants alone cannot change, and would only burden the solver.
    changing = [(old, new) for old, new in zip(now.events, then.events, strict=True) if old != new]
    given = formula.all([now.assumed, then.assumed, *(old ^ 1 for old, _ in changing)])
    events = [new for _, new in changing]
    bits = [bit for latch, bit in zip(circuit.latches, state, strict=True) if CASES in latch.name]
    if len(bits) > 1:
        return not _possible_in_a_case(formula, given, events, bits)
    return not _possible(formula, formula.both(given, formula.any(events)))


def unreached(circuit: Circuit, clocks: int) -> list[int]:
    """The covers that no run of that many clocks reaches."""
    formula, frames = Formula(), []
    state = formula.start(circuit)
    for _ in range(clocks):
        frames.append(formula.clock(circuit, state))
        state = frames[-1].next
    given = formula.all(frame.assumed for frame in frames)
    covers = [formula.any(frame.events[k] for frame in frames) for k in range(len(circuit.events))]
    with Solver("cadical195", bootstrap_with=formula.clauses([given, *covers])) as solver:
        solver.add_clause([dimacs(given)])
        return [k for k, cover in enumerate(covers) if not solver.solve([dimacs(cover)])]


def possible_after(circuit: Circuit, cycles: int) -> list[int]:
    """The events that can happen that many cycles after some state, whether or not a run from reset reaches it."""
    formula = Formula()
    frames = [formula.clock(circuit, [formula.free() for _ in circuit.latches])]
    for _ in range(cycles):
        frames.append(formula.clock(circuit, frames[-1].next))
    given = formula.all(frame.assumed for frame in frames)
    return [k for k, event in enumerate(frames[-1].events) if _possible(formula, formula.both(given, event))]


def answer(circuit: Circuit, clocks: int | None = None) -> tuple[str, list[int]]:
    """PASS, FAIL with the events at fault, or UNKNOWN if the induction did not close. `clocks` asks for covers."""
    if not circuit.events:
        return "FAIL", []
    if faults := broken_at_start(circuit) if clocks is None else unreached(circuit, clocks):
        return "FAIL", faults
    return "PASS" if clocks is not None or step_holds(circuit) else "UNKNOWN", []


def main(path: str, question: str, cycles: str = "0") -> None:
    circuit = aig.parse(Path(path).read_text(encoding="utf-8"))
    if question == "possible":
        print(json.dumps(["", possible_after(circuit, int(cycles))]))
    else:
        print(json.dumps(answer(circuit, int(cycles) if question == "covers" else None)))


if __name__ == "__main__":
    main(*sys.argv[1:])
