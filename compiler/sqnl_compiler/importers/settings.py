"""A layer's settings, which refuse the layer if it has one that its reader does not know."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sqnl.errors import InputError

_LONGEST_VALUE = 60  # characters of a setting that a message quotes


class Unsupported(InputError):
    """A layer or a setting that sqnl does not have, whatever the shape of its input."""


class Settings:
    """The settings of one layer. Each one that is asked for counts as known; `check_all_read` refuses any other.

    `owner` names the layer in messages.
    """

    def __init__(self, owner: str, values: Mapping[str, Any]) -> None:
        self.owner = owner
        self._values = dict(values)
        self._unread = set(self._values)

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __getitem__(self, key: str) -> Any:
        if key not in self._values:
            raise Unsupported(f"{self.owner} is malformed: it lacks the setting {key!r}")
        return self.get(key)

    def get(self, key: str, default: Any = None) -> Any:
        """Return a setting, or `default` if the file does not have it."""
        self._unread.discard(key)
        return self._values.get(key, default)

    def ignore(self, *keys: str) -> None:
        """Accept any value of these settings, which do not change what the layer computes."""
        self._unread.difference_update(keys)

    def require(self, **usual: Any) -> None:
        """Raise Unsupported unless each of these settings is absent, or has the value given."""
        for key, value in usual.items():
            if self.get(key, value) != value:
                raise self.refusal_of(key)

    def check_all_read(self) -> None:
        """Raise Unsupported if the layer has a setting that was never asked for."""
        if self._unread:
            raise self.refusal(f"with {self._quoted(min(self._unread))}, a setting that sqnl does not know")

    def refusal(self, how: str = "") -> Unsupported:
        """Return the error that says that the layer is not supported, and `how`."""
        return Unsupported(f"{self.owner} is not supported {how}".rstrip())

    def refusal_of(self, key: str) -> Unsupported:
        """Return the error that refuses the value of one setting."""
        return self.refusal(f"with {self._quoted(key)}")

    def _quoted(self, key: str) -> str:
        value = str(self._values.get(key))
        if len(value) > _LONGEST_VALUE:
            value = value[:_LONGEST_VALUE] + "..."
        return f"{key}={value}"


@contextmanager
def malformed(what: str) -> Iterator[None]:
    """Turn the errors that a missing or ill-typed entry of a file causes into an InputError about `what`."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RuntimeError) as error:
        raise InputError(f"{what} has a missing or malformed entry: {type(error).__name__}: {error}") from error
