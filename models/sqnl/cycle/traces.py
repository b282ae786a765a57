"""The registers of each counter core after every step, from the terms of equation 1.

A running sum is the terms so far, plus the rounding constant, plus the offsets that keep a term
unsigned and that come to nothing by the last step. Registers are given as signed or unsigned
integers of any size; a test compares them modulo the register's width.
"""

from collections.abc import Iterator
from functools import cache

from sqnl import functions
from sqnl.cycle.handshake import Registers, Words
from sqnl.params import signed_range, unit


@cache
def _scale(R: int, N: int) -> int:
    """Units of the sum in one LSB: 2 at N = M, where U(k) is a half-integer."""
    M = 2 * unit(R)
    return 2 if N == M else 1


@cache
def _sequence(R: int, N: int) -> range:
    """U(k), in units of the sum."""
    Q = _scale(R, N) * unit(R)
    return range(-Q + Q // N, Q, 2 * Q // N)


@cache
def _start(R: int, N: int, *, halve: bool, ties_down: bool) -> int:
    """Half of the last place kept, less one to round ties down; for the logistic also N*Q."""
    one = N * _scale(R, N)
    start = one + one * unit(R) if halve else one // 2
    return start - 1 if ties_down else start


def _ports(total: int, R: int, N: int, *, halve: bool) -> Registers:
    mean = total // (N * _scale(R, N)) % 2**R
    return {"sum": total, "out_y": mean // 2 if halve else mean}


def clip(x: int, width: int) -> int:
    """Saturate a Python integer to `width` bits."""
    low, high = signed_range(width)
    return max(low, min(x, high))


def symmetric(operands: Words, *, R: int, N: int, LOGISTIC: int) -> Iterator[Registers]:
    """Takes U(k) from the top down. For n < 0 each term is M too high, and the start N*M too low."""
    n, Q = operands[0] * _scale(R, N), _scale(R, N) * unit(R)
    lift = 2 * Q if n < 0 else 0
    total = _start(R, N, halve=bool(LOGISTIC), ties_down=n < 0) - N * lift
    for k, u in enumerate(reversed(_sequence(R, N))):
        total += max(-Q, min(n + u, Q)) - u + lift
        yield {"phase": (k + 1) % N, **_ports(total, R, N, halve=bool(LOGISTIC))}


def rectifier(operands: Words, *, R: int, N: int, alpha: int) -> Iterator[Registers]:
    """Sums max(n + Q + alpha, U(k) + Q). Where n is past every bound, each term is M too low and the start N*M high."""
    scale, Q = _scale(R, N), _scale(R, N) * unit(R)
    z = (operands[0] + alpha) * scale + Q
    drop = 2 * Q if z >= 2 * Q else 0
    total = _start(R, N, halve=False, ties_down=False) + N * (drop - Q - alpha * scale)
    for k, u in enumerate(_sequence(R, N)):
        total += max(z, u + Q) - drop
        yield {"phase": (k + 1) % N, **_ports(total, R, N, halve=False)}


def _sums(n: int, level: int, open_top: bool, R: int, N: int) -> Iterator[int]:
    """Running sums of sat(n + U(k), level) + 2M."""
    scale, total = _scale(R, N), 0
    for u in _sequence(R, N):
        term = max(n * scale + u, -level * scale)
        total += (term if open_top else min(term, level * scale)) + (scale << R)
        yield total


def activation(operands: Words, *, R: int, N: int) -> Iterator[Registers]:
    """The registers of sqnl_activation, for the operands (mode, n, level)."""
    mode, n, level = operands
    Q = unit(R)
    halve, open_top = mode == functions.LOGISTIC, mode == functions.ASYMMETRIC
    start = _start(R, N, halve=halve, ties_down=n < 0 and not open_top)
    bound = min(level, Q) if mode in (functions.ASYMMETRIC, functions.GATED) else Q
    for k, total in enumerate(_sums(n, bound, open_top, R, N)):
        yield {"phase": (k + 1) % N, **_ports(start + total, R, N, halve=halve)}


def _partial_product(x: int, gate: int, bits: int, rounding: int) -> int:
    """x times the low `bits` bits of the gate, plus `rounding`, in units of the last of those bits."""
    return (x * (gate % (1 << bits)) + rounding) >> (bits - 1)


def _half(x: int, R: int) -> int:
    """The constant that rounds x * gate / Q with ties away from zero."""
    return unit(R) // 2 - 1 if x < 0 else unit(R) // 2


def qsu(operands: Words, *, R: int) -> Iterator[Registers]:
    """The registers of sqnl_qsu, for the operands (x, gate). It takes a bit of the gate in each step."""
    Q = unit(R)
    x, gate = operands[0], min(operands[1], Q)
    for bits in range(1, R):
        product = _partial_product(x, gate, bits, _half(x, R))
        yield {"phase": bits % (R - 1), "product": product, "out_y": product}


def cell_at_rest(*, R: int, N: int) -> Registers:
    """The registers of the square-law sqnl_lstm_cell between operands."""
    total = _start(R, N, halve=True, ties_down=True)
    return {"stage": 0, "phase": 0, "gate": unit(R), "sum": total, "out_h": total // (N * _scale(R, N))}


# The stages of the square-law cell. Those that make a gate take the logistic; SCALE_STATE is the QSU.
_FORGET_GATE, _SCALE_STATE, _INPUT_GATE, _CANDIDATE, _OUTPUT_GATE, _OUTPUT = range(6)


def lstm_cell(operands: Words, *, R: int, N: int, CW: int) -> Iterator[Registers]:
    """The registers of the square-law sqnl_lstm_cell, for the operands (i, f, g, o, old state)."""
    i, f, g, o, old = operands
    netsums = {_FORGET_GATE: f, _INPUT_GATE: i, _CANDIDATE: g, _OUTPUT_GATE: o}
    Q, one = unit(R), N * _scale(R, N)
    gate, state, total = Q, 0, 0

    def registers(stage: int, phase: int) -> Registers:
        known = {"stage": stage, "phase": phase, "gate": gate, "state": state, "out_state": clip(state, CW)}
        return known if stage == _SCALE_STATE else {**known, "sum": total, "out_h": total // one}

    for stage in range(_OUTPUT + 1):
        makes_a_gate = stage in (_FORGET_GATE, _INPUT_GATE, _OUTPUT_GATE)
        start = total = _start(R, N, halve=makes_a_gate, ties_down=True)
        if stage != _FORGET_GATE:
            yield registers(stage, 0)
        if stage == _SCALE_STATE:
            # The rounding constant comes in a bit a step, and the last halving waits for the candidate.
            for bits in range(1, R - 2):
                state = _partial_product(old, gate, bits, _half(old, R) % 2**bits)
                yield registers(stage, bits)
            state = (old * gate + _half(old, R)) >> (R - 3)
            gate = Q
            continue
        n = clip(state, R) if stage == _OUTPUT else netsums[stage]
        for step, terms in enumerate(_sums(n, gate, False, R, N), start=1):
            total = start + terms
            if step == N and n >= 0:
                total += 1  # the start rounds ties down, and the last step turns that round
            yield registers(stage, step)
        result = total // one - 2**R  # less the offsets that kept each term unsigned
        if stage == _CANDIDATE:
            state = state // 2 + result
        gate = result // 2 if makes_a_gate else Q
