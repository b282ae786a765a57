"""The clocks of sqnl_shaped, and its counter's registers after every step."""

from collections.abc import Iterator

from sqnl.curves import Curve, Term, constants
from sqnl.curves.terms import check_width
from sqnl.cycle.handshake import Registers, Words


def stages(R: int) -> int:
    """The latency of every pipelined curve."""
    return check_width(R) // 3 + 2


def schedule(curve: Curve) -> list[Term]:
    """The counter's steps: the lightest terms first, each weight's from the highest bound down.

    The sum is halved from each weight to the next, so one that no term has takes a step with a sign of 0.
    """
    shifts = range(curve.fraction, min(term.shift for term in curve.terms) - 1, -1)
    groups = [
        [term for term in reversed(curve.terms) if term.shift == shift] or [Term(0, 0, shift)] for shift in shifts
    ]
    return [term for group in groups for term in group]


def steps(curve: str | Curve, R: int | None = None) -> int:
    """The counter's clocks a result."""
    return len(schedule(constants(curve, R)))


def trace(operands: Words, curve: str | Curve, R: int | None = None, halve: bool = False) -> Iterator[Registers]:
    """`sum` is c, half of the last place kept and the terms so far, rounded down to the weight of the latest."""
    terms, (n,), halved = constants(curve, R), operands, halve or curve == "sigmoid"
    plan, fraction = schedule(terms), terms.fraction
    total = (terms.offset << terms.grid) + (1 << (fraction - 1 + halved)) - (terms.odd and n < 0)
    for k, (bound, sign, shift) in enumerate(plan, 1):
        total += sign * (max(-bound, min(n, bound)) if terms.odd else min(n, bound)) << (fraction - shift)
        yield {"phase": k % len(plan), "sum": total >> (fraction - shift), "halved": int(halved)}
