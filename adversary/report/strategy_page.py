"""The self-contained HTML page of a strategy."""

from __future__ import annotations

import base64
from html import escape

from adversary.report import frame
from adversary.report.text import cases
from adversary.results.bounded import Bounded


def page(bounded: Bounded, svg: bytes) -> str:
    strategy = bounded.strategy
    body = frame.filled(
        "strategy_page.html",
        picture=base64.b64encode(svg).decode(),
        preamble=escape(cases.preamble(strategy)),
        cases="\n".join(_case(number, told) for number, told in enumerate(cases.told(strategy))),
    )
    return frame.framed(cases.title(strategy), cases.headline(strategy), cases.facts(bounded), body)


def _case(number: int, told: cases.Told) -> str:
    answers = "".join(f'<li>{escape(text)} <a href="#case{to}">case {to}</a>.</li>' for text, to in told.answers)
    text = f"<b>Case {number}.</b> {escape(told.holds)} {escape(told.does)}"
    return f'<div class="case" id="case{number}">{text}<ul>{answers}</ul></div>'
