"""The integer network that `sqnl compile` makes, and its stored form."""

from typing import TYPE_CHECKING

from sqnl import moved

if not TYPE_CHECKING:
    __getattr__ = moved.names_of(__name__)
