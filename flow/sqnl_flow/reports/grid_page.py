"""The functional coverage of a grid, as one self-contained page."""

import time
from collections.abc import Sequence
from pathlib import Path

from sqnl_flow import parameters
from sqnl_flow.checks.functional import Measured, Totals
from sqnl_flow.reports import grid_text, templates, terminal
from sqnl_tb.files import write_text
from sqnl_tb.outcome import Outcome


def write(
    path: Path,
    title: str,
    outcomes: Sequence[Outcome],
    measured: Sequence[Measured],
    kinds: Sequence[Outcome] = (),
    warning: str = "",
) -> None:
    """Write the page. `outcomes` decide its verdict, and `kinds` are those of `checks.coverage`, if there are any."""
    page = templates.render(
        "grid_page.html",
        title=title,
        date=time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime()),
        tally=terminal.closing_line(outcomes),
        failures=[outcome for outcome in outcomes if not outcome.passed],
        warning=warning,
        measured=measured,
        kinds=[kind for kind in kinds if kind.data],
        totals_of=Totals.of,
        grid_text=grid_text,
        parameters=parameters,
    )
    write_text(path, page)
