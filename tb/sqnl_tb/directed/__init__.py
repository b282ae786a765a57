"""Directed stimulus for the engine and the board: the cases that random stimulus seldom or never draws.

Nothing here needs a simulator. The expected results always come from the reference model.
"""
