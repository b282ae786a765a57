"""The importer of PyTorch state dicts, from memory or from a file."""
