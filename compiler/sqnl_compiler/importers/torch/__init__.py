"""The importer of PyTorch modules. Needs PyTorch."""
