"""Filling the HTML templates that stand beside this file."""

from pathlib import Path

import jinja2


def render(name: str, **values: object) -> str:
    """The page made from the template `name`. Every value is escaped, so a user's text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template(name).render(values)
