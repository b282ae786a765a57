"""The timing of sqnl_shaped, and its counter's registers after every step."""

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
    heaviest = min(term.shift for term in curve.terms)
    plan = []
    for shift in range(curve.fraction, heaviest - 1, -1):
        group = [term for term in reversed(curve.terms) if term.shift == shift]
        plan += group or [Term(bound=0, sign=0, shift=shift)]
    return plan


def steps(curve: str | Curve, R: int | None = None) -> int:
    """The counter's cycles per result."""
    return len(schedule(constants(curve, R)))


def trace(operands: Words, curve: str | Curve, R: int | None = None, halve: bool = False) -> Iterator[Registers]:
    """`sum` is c, half of the last place kept and the terms so far, rounded down to the weight of the latest."""
    (n,) = operands
    terms = constants(curve, R)
    halved = halve or curve == "sigmoid"
    plan, fraction = schedule(terms), terms.fraction
    last_place = 2 ** (fraction + 1) if halved else 2**fraction
    total = (terms.offset << terms.grid) + last_place // 2
    if terms.odd and n < 0:
        total -= 1  # so that ties go away from zero
    for step, (bound, sign, shift) in enumerate(plan, start=1):
        limited = max(-bound, min(n, bound)) if terms.odd else min(n, bound)
        total += sign * limited * 2 ** (fraction - shift)
        yield {"phase": step % len(plan), "sum": total >> (fraction - shift), "halved": int(halved)}
