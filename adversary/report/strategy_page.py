"""The self-contained HTML page of a strategy."""

from __future__ import annotations

import base64
import string
from html import escape
from importlib import resources

from adversary.report.text import cases
from adversary.results.bounded import Bounded


def page(bounded: Bounded, svg: bytes) -> str:
    strategy, folder = bounded.strategy, resources.files(__package__)
    return string.Template(folder.joinpath("strategy_page.html").read_text("utf-8")).substitute(
        title=escape(cases.title(strategy)),
        headline=escape(cases.headline(strategy)),
        facts="".join(f"<dt>{escape(name)}</dt><dd>{escape(fact)}</dd>" for name, fact in cases.facts(bounded)),
        style=folder.joinpath("page.css").read_text("utf-8"),
        picture=base64.b64encode(svg).decode(),
        preamble=escape(cases.preamble(strategy)),
        cases="\n".join(_case(number, told) for number, told in enumerate(cases.told(strategy))),
    )


def _case(number: int, told: cases.Told) -> str:
    answers = "".join(f'<li>{escape(text)} <a href="#case{to}">case {to}</a>.</li>' for text, to in told.answers)
    text = f"<b>Case {number}.</b> {escape(told.holds)} {escape(told.does)}"
    return f'<div class="case" id="case{number}">{text}<ul>{answers}</ul></div>'
