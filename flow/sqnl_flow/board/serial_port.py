"""Opening a serial port with pySerial, and finding out who else has it open."""

import errno
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from sqnl.errors import InputError
from sqnl.link.protocol import LinkError

if TYPE_CHECKING:
    from serial import Serial

_READ_SECONDS = 0.05  # the longest that one read waits
_UNOPENED = {
    errno.ENOENT: "there is no such device. `python -m serial.tools.list_ports` lists the ports",
    errno.EACCES: "permission is denied. On Linux, join the group that owns it, which is often dialout",
    errno.EAGAIN: "another program is using it",
    errno.EBUSY: "another program is using it",
}
_NOT_PYSERIAL = (
    "the module serial is not pySerial: PyPI's unrelated package `serial` has the same module name. "
    "Run: pip uninstall -y serial && pip install --force-reinstall pyserial"
)


def _serial_class() -> "type[Serial]":
    try:
        from serial import Serial
    except Exception as error:  # the unrelated package fails in several ways, and may overwrite a part of pySerial
        if isinstance(error, ModuleNotFoundError) and error.name == "serial":
            raise
        raise LinkError(_NOT_PYSERIAL) from error
    return Serial


def open_port(device: Path | str, baud: int, timeout: float) -> "Serial":
    """A port of this program's own, whose writes give up after `timeout` seconds.

    Raises InputError if `device` is a plain file, and LinkError if it cannot be opened.
    """
    serial_class = _serial_class()
    if Path(device).exists() and not Path(device).is_char_device():
        raise InputError(f"{device} is not a serial port")
    try:
        port = serial_class(str(device), baud, timeout=_READ_SECONDS, write_timeout=timeout, exclusive=True)
    except (OSError, ValueError) as error:
        cause = _UNOPENED.get(getattr(error, "errno", 0), str(error))
        raise LinkError(f"{device} cannot be opened: {cause}") from error
    # This sets an FTDI chip's latency timer to 1 ms. Only Linux has it, and only for some drivers.
    with suppress(AttributeError, NotImplementedError, ValueError):
        port.set_low_latency_mode(True)
    return port


def _open_files(process: Path) -> set[str]:
    files = set()
    for descriptor in (process / "fd").iterdir():
        with suppress(OSError):  # it was closed meanwhile
            files.add(str(descriptor.readlink()))
    return files


def other_users(device: Path | str) -> list[str]:
    """The other programs that have `device` open. Only Linux shows them, and only the user's own."""
    path, users = str(Path(device).resolve()), []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            files = _open_files(process)
            is_far_end = path.startswith("/dev/pts/") and any(name.endswith("/ptmx") for name in files)
            if path in files and not is_far_end and int(process.name) != os.getpid():
                name = (process / "comm").read_text(errors="replace").strip()
                users.append(f"{name} (process {process.name})")
    return users
