"""Mutation of the Verilog source.

`edits` finds the faults that a file can have, and `mutants` draws some of them. `trials` picks the simulations for
each, `rounds` runs them, and `verdicts` judges the whole draw.
"""
