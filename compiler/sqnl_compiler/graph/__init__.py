"""The float graph that every importer gives and the quantiser starts from, and the passes over it."""
