"""Stimuli for the engine and the board: seeded trial networks, directed worst cases, and images that are bad."""
