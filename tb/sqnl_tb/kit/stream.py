"""The wiring of a valid/ready stream, and how its values lie in its ports."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

from cocotb.handle import LogicArrayObject, LogicObject, PackedObject

from sqnl_tb.kit.signals import Handle, child
from sqnl_tb.ports import Field, port_widths

Word: TypeAlias = tuple[str, ...]  # one transfer, as the digits of each data port
Row: TypeAlias = Sequence[int]  # one transfer, as the value of each field


class Packing:
    """Turns the values of some fields into the digits of the ports that hold them, and back."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.fields = list(fields)
        self.widths = port_widths(fields)
        # For each port, whether it is one signed value, which a message should show as such.
        self.signed = [[part.kind for part in fields if part.port == port] == ["signed"] for port in self.widths]

    def encode(self, rows: Sequence[Row]) -> list[Word]:
        """A word for each row. A value that does not fit its field is cut to its low bits."""
        ports = {port: [0] * len(rows) for port in self.widths}
        for index, part in enumerate(self.fields):
            mask = (1 << part.width) - 1
            so_far = zip(ports[part.port], rows, strict=True)
            ports[part.port] = [value | (row[index] & mask) << part.offset for value, row in so_far]
        columns = [[f"{value:b}".zfill(width) for value in ports[port]] for port, width in self.widths.items()]
        return list(zip(*columns, strict=True))

    def decode(self, words: Sequence[Word]) -> list[tuple[int, ...]]:
        """A row for each word. Raises ValueError if a digit is X or Z."""
        ports = {port: [int(word[index], 2) for word in words] for index, port in enumerate(self.widths)}
        columns = [[part.value_in(value >> part.offset) for value in ports[part.port]] for part in self.fields]
        return list(zip(*columns, strict=True))

    def row(self, values: Mapping[str, int]) -> Row:
        """The row with these values, by name. Raises ValueError if one is missing, unknown or out of range."""
        names = [part.name for part in self.fields]
        if set(values) != set(names):
            raise ValueError(f"give a value for each of {', '.join(names)}, not for {', '.join(values) or 'none'}")
        for part in self.fields:
            low, high = part.limits
            if not low <= values[part.name] <= high:
                raise ValueError(f"{part.name}={values[part.name]} does not fit: that field holds {low} to {high}")
        return [int(values[name]) for name in names]

    def named(self, row: Row) -> Any:
        """A row as a test sees it: a number if there is one field, and otherwise a dict of them by name."""
        if len(self.fields) == 1:
            return row[0]
        return {part.name: value for part, value in zip(self.fields, row, strict=True)}

    def describe(self, row: Row) -> str:
        """Such as "in_n=40 in_c=3"."""
        return " ".join(f"{part.name}={value}" for part, value in zip(self.fields, row, strict=True))


class Stream:
    """The ports of one stream below `scope`, which is a top or any instance in it. It drives and reads nothing.

    `valid` and `ready` are port names. `data` is a map from the names that the test will use to port names; the
    values are unsigned, but for those whose names are in `signed`. For several values in one port, give `data` as
    a list of `Field`.
    """

    def __init__(
        self,
        scope: Handle,
        *,
        valid: str,
        ready: str,
        data: Mapping[str, str] | Sequence[Field],
        signed: Collection[str] = (),
    ) -> None:
        if isinstance(data, Mapping):
            if unknown := set(signed) - set(data):
                raise ValueError(f"signed names {', '.join(sorted(unknown))}, but the data are {', '.join(data)}")
            data = [
                Field(name, len(child(scope, port)), "signed" if name in signed else "unsigned", port)
                for name, port in data.items()
            ]
        if not data:
            raise ValueError(f"the stream of {scope._path}.{valid} has no data port")
        self.packing = Packing(data)
        self.valid = child(scope, valid)
        self.ready = child(scope, ready)
        self.data = [child(scope, port) for port in self.packing.widths]
        for handle, width in zip(self.data, self.packing.widths.values(), strict=True):
            if len(handle) != width:
                raise ValueError(f"{handle._path} has {len(handle)} bits, not {width}")

    @staticmethod
    def from_prefix(
        scope: Handle, prefix: str, *, data: Sequence[str] | None = None, signed: Collection[str] = ()
    ) -> "Stream":
        """The stream whose ports are `<prefix>_valid` and `_ready`, or `_tvalid` and `_tready`.

        Its data are all the other signals that start with the prefix, or else those named in `data`. They are known
        by the rest of their names: `s_axis_tdata` as `tdata`.
        """
        axi = "t" if hasattr(scope, f"{prefix}_tvalid") else ""
        valid, ready = f"{prefix}_{axi}valid", f"{prefix}_{axi}ready"
        if data is None:
            signals = [name for name, handle in scope._items() if isinstance(handle, _SIGNALS)]
            ports = [name for name in signals if name.startswith(f"{prefix}_") and name not in (valid, ready)]
            data = sorted(port.removeprefix(f"{prefix}_") for port in ports)
        names = {name: f"{prefix}_{name}" for name in data}
        return Stream(scope, valid=valid, ready=ready, data=names, signed=signed)


_SIGNALS = (LogicObject, LogicArrayObject, PackedObject)
