"""The registers of each counter core after every step, from the terms of equation 1.

A running sum is the terms so far, plus the rounding constant, plus the offsets that keep a term
unsigned and that come to nothing by the last step. Registers are given as signed or unsigned
integers of any size; a bench compares them modulo the register's width.
"""

from collections.abc import Iterator

from sqnl import functions
from sqnl.cycle.handshake import Registers, Words


def _scale(R: int, N: int) -> int:
    """Units of the sum in one LSB: 2 at N = M, where U(k) is a half-integer."""
    return 2 if N == 1 << (R - 1) else 1


def _sequence(R: int, N: int) -> range:
    """U(k), in units of the sum."""
    Q = _scale(R, N) << (R - 2)
    return range(-Q + Q // N, Q, 2 * Q // N)


def _start(R: int, N: int, halve: bool, ties_down: bool) -> int:
    """Half of the last place kept, less one to round ties down; for the logistic also N*Q."""
    one = N * _scale(R, N)
    return (one + (one << (R - 2)) if halve else one // 2) - ties_down


def _ports(total: int, R: int, N: int, halve: bool) -> Registers:
    return {"sum": total, "out_y": (total // (N * _scale(R, N)) % (1 << R)) >> halve}


def symmetric(operands: Words, *, R: int, N: int, LOGISTIC: int) -> Iterator[Registers]:
    """Takes U(k) from the top down. For n < 0 each term is M too high, and the start N*M too low."""
    n, Q = operands[0] * _scale(R, N), _scale(R, N) << (R - 2)
    lift = 2 * Q if n < 0 else 0
    total = _start(R, N, bool(LOGISTIC), n < 0) - N * lift
    for k, u in enumerate(reversed(_sequence(R, N))):
        total += max(-Q, min(n + u, Q)) - u + lift
        yield {"phase": (k + 1) % N, **_ports(total, R, N, bool(LOGISTIC))}


def rectifier(operands: Words, *, R: int, N: int, alpha: int) -> Iterator[Registers]:
    """Sums max(n + Q + alpha, U(k) + Q). Where n is past every bound, each term is M too low and the start N*M high."""
    scale, Q = _scale(R, N), _scale(R, N) << (R - 2)
    z = (operands[0] + alpha) * scale + Q
    drop = 2 * Q if z >= 2 * Q else 0
    total = _start(R, N, False, False) + N * (drop - Q - alpha * scale)
    for k, u in enumerate(_sequence(R, N)):
        total += max(z, u + Q) - drop
        yield {"phase": (k + 1) % N, **_ports(total, R, N, False)}


def _sums(n: int, level: int, open_top: bool, R: int, N: int) -> Iterator[int]:
    """Running sums of sat(n + U(k), level) + 2M."""
    scale, total = _scale(R, N), 0
    for u in _sequence(R, N):
        term = max(n * scale + u, -level * scale)
        total += (term if open_top else min(term, level * scale)) + (scale << R)
        yield total


def activation(operands: Words, *, R: int, N: int) -> Iterator[Registers]:
    mode, n, level = operands
    Q = 1 << (R - 2)
    halve, open_top = mode == functions.LOGISTIC, mode == functions.ASYMMETRIC
    start = _start(R, N, halve, n < 0 and not open_top)
    for k, total in enumerate(_sums(n, min(level, Q) if mode >= functions.ASYMMETRIC else Q, open_top, R, N)):
        yield {"phase": (k + 1) % N, **_ports(start + total, R, N, halve)}


def _partial_product(x: int, gate: int, bits: int, rounding: int) -> int:
    """x times the low `bits` bits of the gate, plus `rounding`, in units of the last of those bits."""
    return (x * (gate % (1 << bits)) + rounding) >> (bits - 1)


def qsu(operands: Words, *, R: int) -> Iterator[Registers]:
    Q = 1 << (R - 2)
    x, gate = operands[0], min(operands[1], Q)
    for bits in range(1, R):
        product = _partial_product(x, gate, bits, Q // 2 - (x < 0))
        yield {"phase": bits % (R - 1), "product": product, "out_y": product}


def cell_at_rest(*, R: int, N: int) -> Registers:
    total = _start(R, N, True, True)
    return {"stage": 0, "phase": 0, "gate": 1 << (R - 2), "sum": total, "out_h": total // (N * _scale(R, N))}


def lstm_cell(operands: Words, *, R: int, N: int, CW: int) -> Iterator[Registers]:
    i, f, g, o, old = operands
    Q, one = 1 << (R - 2), N * _scale(R, N)
    gate, state, total = Q, 0, 0

    def clipped(width: int) -> int:
        return max(-(1 << (width - 1)), min(state, (1 << (width - 1)) - 1))

    def registers(stage: int, phase: int) -> Registers:
        known = {"stage": stage, "phase": phase, "gate": gate, "state": state, "out_state": clipped(CW)}
        return known if stage == 1 else {**known, "sum": total, "out_h": total // one}

    for stage, netsum in enumerate((f, old, i, g, o, None)):
        start = total = _start(R, N, stage % 2 == 0, True)
        if stage:
            yield registers(stage, 0)
        if stage == 1:
            # The rounding constant comes in a bit a step, and the last halving waits for stage 3.
            for bits in range(1, R - 2):
                state = _partial_product(old, gate, bits, (Q // 2 - (old < 0)) % (1 << bits))
                yield registers(stage, bits)
            state, gate = (old * gate + Q // 2 - (old < 0)) >> (R - 3), Q
            continue
        n = clipped(R) if netsum is None else netsum
        for k, terms in enumerate(_sums(n, gate, False, R, N)):
            total = start + terms + (k == N - 1 and n >= 0)
            yield registers(stage, k + 1)
        result = total // one - (1 << R)
        if stage == 3:
            state = (state >> 1) + result
        gate = Q if stage % 2 else result >> 1
