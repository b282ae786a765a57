"""NumPy's .npy and .npz files, read without ever unpickling."""

from sqnl_compiler.importers.numpy_files import read_npy, read_npz

__all__ = ["read_npy", "read_npz"]
