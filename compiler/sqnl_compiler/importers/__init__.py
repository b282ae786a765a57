"""Readers of trained models. Each loads only the packages that its own format needs."""

from sqnl_compiler.importers.entry import load
from sqnl_compiler.importers.reading import Options

__all__ = ["Options", "load"]
