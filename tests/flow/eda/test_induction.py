"""The solver's answers on small random circuits, against trying every state and input."""

import random
from itertools import product

import pytest

from sqnl_flow.eda import aig, induction
from sqnl_flow.eda.aig import Circuit, Latch

INPUTS, LATCHES = 2, 3


def circuit(seed):
    """Exclusive ors are frequent, for the simplifier looks for them."""
    rng, gates = random.Random(seed), []
    first = 1 + INPUTS + LATCHES

    def pick():
        return rng.randrange(2 * (first + len(gates)))

    def gate(a, b):
        gates.append((2 * (first + len(gates)), a, b))
        return gates[-1][0]

    def some():
        a, b = pick(), pick()
        return gate(gate(a, b) ^ 1, gate(a ^ 1, b ^ 1) ^ 1) ^ rng.randrange(2) if rng.random() < 0.5 else gate(a, b)

    for _ in range(3):
        some()
    events = [gate(gate(some(), some()), some()) for _ in range(2)]
    name = induction.CASES * (seed % 2)
    latches = [Latch(2 * (1 + INPUTS + k), pick(), rng.choice([0, 1, None]), name) for k in range(LATCHES)]
    return Circuit([2, 4], latches, events, [some() ^ 1], gates)


def clocks(made, state):
    """The events and the next state, for every input that the assumption allows."""
    for inputs in product((0, 1), repeat=INPUTS):
        values = [0, *inputs, *state]
        for _, a, b in made.gates:
            values.append((values[a // 2] ^ a % 2) & (values[b // 2] ^ b % 2))
        signal = [value ^ inverted for value in values for inverted in (0, 1)]
        if all(signal[literal] for literal in made.assumptions):
            yield [signal[event] for event in made.events], tuple(signal[latch.next] for latch in made.latches)


def starts(made):
    return product(*((0, 1) if latch.start is None else (latch.start,) for latch in made.latches))


def test_a_proof_passes_only_if_it_is_true_and_fails_only_with_a_counterexample():
    seen = set()
    for seed in range(400):
        made = circuit(seed)
        firsts = [events for state in starts(made) for events, _ in clocks(made, state)]
        broken = [k for k in range(2) if any(events[k] for events in firsts)]
        reached = set(starts(made))
        for _ in range(2**LATCHES):
            reached |= {after for state in reached for _, after in clocks(made, state)}
        true = not any(any(events) for state in reached for events, _ in clocks(made, state))
        status, events = induction.answer(made)
        assert (events, status == "FAIL") == (broken, bool(broken)), seed
        assert true or status != "PASS", seed
        seen.add((status, true))
    assert {("PASS", True), ("FAIL", False), ("UNKNOWN", False)} <= seen


def test_a_cover_is_reached_just_when_some_run_reaches_it():
    for seed in range(200):
        made = circuit(seed)
        runs = [(a, b) for state in starts(made) for a, after in clocks(made, state) for b, _ in clocks(made, after)]
        assert induction.unreached(made, 2) == [k for k in range(2) if not any(a[k] or b[k] for a, b in runs)], seed


def test_two_copies_of_a_circuit_on_inputs_said_to_be_equal_need_no_solver():
    formula = aig.Formula()
    a, b, c = (formula.free() for _ in range(3))

    def differ(x, y):
        return formula.both(formula.both(x, y) ^ 1, formula.both(x ^ 1, y ^ 1) ^ 1)

    claim = formula.both(differ(a, b) ^ 1, differ(formula.both(a, c), formula.both(b, c)))
    assert formula.simplified(claim) == aig.FALSE


@pytest.mark.parametrize("clocks", [None, 3])
def test_a_design_that_asserts_nothing_does_not_pass(clocks):
    assert induction.answer(aig.parse("aag 1 1 0 0 0\n2\n"), clocks)[0] == "FAIL"


def test_a_latch_starts_as_the_file_says():
    read = aig.parse("aag 3 0 3 0 0 1\n2 2\n4 4 1\n6 6 6\n6\nl1 name\nc\nlast words\n")
    assert [(latch.start, latch.name) for latch in read.latches] == [(0, ""), (1, "name"), (None, "")]


def test_an_event_is_possible_after_a_cycle_just_when_it_can_follow_some_state():
    for seed in range(200):
        made = circuit(seed)
        seconds = [after for state in product((0, 1), repeat=LATCHES) for _, after in clocks(made, state)]
        runs = [events for state in seconds for events, _ in clocks(made, state)]
        assert induction.possible_after(made, 1) == [k for k in range(2) if any(events[k] for events in runs)], seed
