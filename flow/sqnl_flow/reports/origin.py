"""Whose RTL a run checks. An installed sqnl carries its own, which may not be the RTL that the user is editing."""

from pathlib import Path

from sqnl_tb.files import ROOT, RTL


def warning() -> str:
    """Not empty if the working folder is in a checkout other than the one in use."""
    here = Path.cwd().resolve()
    found = next((path for path in (here, *here.parents) if (path / "rtl" / "sqnl_symmetric.v").is_file()), None)
    is_checkout = found is not None and (found / "Makefile").is_file()  # a handoff bundle has no Makefile
    if not is_checkout or found == ROOT:
        return ""
    return (
        f"warning: the checkout {found} is NOT checked: this sqnl uses its own RTL, in {RTL}. "
        "Run make in the checkout to check that"
    )


def announce() -> None:
    """Print which RTL is in use, and any `warning`."""
    print(f"RTL: {RTL}", flush=True)
    if text := warning():
        print(text, flush=True)
