"""What every HTML page has: its head, its style, and a title, a headline and facts."""

from __future__ import annotations

import base64
import hashlib
import string
from collections.abc import Iterable
from html import escape
from importlib import resources


def resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def filled(template: str, **fields: str) -> str:
    """The fields must be HTML already."""
    return string.Template(resource(template)).substitute(fields)


def framed(title: str, headline: str, facts: Iterable[tuple[str, str]], body: str, script: str = "") -> str:
    """A whole page around `body`, which is HTML. No script may run in it but the one given."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return filled(
        "frame.html",
        title=escape(title),
        headline=escape(headline),
        facts="".join(f"<dt>{escape(name)}</dt><dd>{escape(fact)}</dd>" for name, fact in facts),
        style=resource("page.css"),
        scripts=f"; script-src 'sha256-{digest}'" if script else "",
        body=body,
    )
