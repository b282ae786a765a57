"""The cycle-accurate models: what each port of each core shows on every cycle."""
