"""Fill the HTML templates, in which every value is escaped."""

import os
import posixpath
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import jinja2

from .._core.words import count, span_of_time
from ..cleaning._names import KINDS


def printable(text: str) -> str:
    """Replace the bytes of a file name that are not valid in its encoding."""
    return text.encode(errors="replace").decode()


def link(path: str) -> str:
    """Spell a relative path as an address."""
    return quote(os.fsencode(path))


def render(template: str, **values: Any) -> str:
    """Fill one of the files in ``templates``."""
    return printable(_environment().get_template(f"{template}.html").render(values))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["link"] = link
    environment.filters["basename"] = posixpath.basename
    environment.filters["span_of_time"] = span_of_time
    environment.globals.update(kinds=KINDS, count=count, source=_source)
    return environment


def _source(name: str) -> str:
    """Return one of our scripts or styles as it is."""
    return (files(__package__) / "templates" / name).read_text("utf-8")
