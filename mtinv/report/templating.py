"""The template engine of the HTML pages, set up so that users' text stays text."""

from typing import TYPE_CHECKING

from mtinv.formats.base.text import printable

if TYPE_CHECKING:
    from jinja2 import Environment


def templates() -> "Environment":
    """A fresh environment for the files in `templates`."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=PackageLoader("mtinv.report"),
        autoescape=True,
        optimized=False,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
