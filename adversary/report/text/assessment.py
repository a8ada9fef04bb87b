"""An assessment in words."""

from __future__ import annotations

import itertools
import textwrap

import numpy as np

from adversary.formats.values import printable
from adversary.report.text import score, words
from adversary.results import names
from adversary.results.assessed import Assessed
from adversary.results.departure import first_departure
from adversary.results.scored import Scored
from envs.model.blocks import Block, compress

_VERDICTS = {
    "grows": "It grows with the horizon, so it may have no bound",
    "levels": "It levels off, for the inputs found",
    "unclear": "Whether it grows with the horizon is unclear",
}
_WIDTH, _LABEL = 116, 15
_MOST_PARTS, _MOST_BUSY_ROWS = 8, 300


def summary(assessed: Assessed) -> str:
    scored, growth = assessed.scored, assessed.growth
    evidence = "" if growth.word == "unclear" else " That is evidence, not proof."
    lines = [
        f"{score.title(scored)}: {score.headline(scored)}",
        *textwrap.wrap(f"{_VERDICTS[growth.word]}: {growth.reason}.{evidence}", _WIDTH),
        *words.indented(_ladder(assessed)),
    ]
    for label, fact in [*score.facts(scored), _ceiling(assessed)]:
        if label != "paper's input":
            indents = {"initial_indent": f"  {label:<{_LABEL}}", "subsequent_indent": " " * (_LABEL + 2)}
            lines += textwrap.wrap(fact, _WIDTH, **indents)  # type: ignore[arg-type]
    return "\n".join([*lines, *_flaw(scored), *_story(scored)])


def _ladder(assessed: Assessed) -> list[str]:
    label = "mean ratio" if assessed.scored.expected else "ratio at least"
    horizons = ["horizon", *(f"{step.horizon:,}" for step in assessed.ladder)]
    return words.table(horizons, [[label, *(words.down(step.ratio, 2) for step in assessed.ladder)]]).split("\n")


def _ceiling(assessed: Assessed) -> score.Fact:
    analysis = assessed.ceiling
    if analysis is None:
        return "upper bound", f"none: {printable(assessed.no_ceiling)}"
    caps = analysis.caps
    within = f"inputs on which the optimum holds at most {caps.offline} after a slot, and the scheduler {caps.online}"
    if analysis.ratio < assessed.scored.ratio:
        return "upper bound", f"none: exhaustive search gives {analysis.ratio} for {within}, but this one is not such"
    assumed = "".join(f"; assumes that {assumption}" for assumption in analysis.assumptions)
    return "upper bound", f"{analysis.ratio}, exhaustive within caps: for {within}{assumed}"


def _flaw(scored: Scored) -> list[str]:
    first = first_departure(scored)
    if first is None or scored.ratio <= 1:
        return []
    other = names.short(scored.rival.name) if scored.rival else "offline"
    waiting, online, offline = (words.row_text(row, "remaining") for row in first[1:])
    rows = [("the scheduler serves", online), (f"{other} serves", offline)]
    return [
        f"The schedules first differ in slot {first.slot:,}:",
        *words.indented(words.table(("both hold", waiting), rows, (0, 1)).split("\n")),
    ]


def _story(scored: Scored) -> list[str]:
    """Each part of the input with what it does, which is read off the jobs that wait."""
    blocks = compress(scored.instance, most_busy_rows=_MOST_BUSY_ROWS)
    ends = list(itertools.accumulate(block.length for block in blocks))
    parts = list(zip(blocks, ends, strict=True))
    if len(parts) <= _MOST_PARTS + 1:
        rows = [_part(scored, *part) for part in parts]
    else:
        first, last = ([_part(scored, *part) for part in some] for some in (parts[: _MOST_PARTS - 3], parts[-3:]))
        rows = [*first, ("", "", "", f"… {len(parts) - _MOST_PARTS:,} more parts …"), *last]
    head = ("", "", "then waiting", "arrivals")
    return [f"Input, {len(scored.instance):,} jobs:", *words.indented(words.table(head, rows, range(4)).split("\n"))]


def _part(scored: Scored, block: Block, end: int) -> tuple[str, str, str, str]:
    turn = len(block.rows)
    moments = np.array([end - block.length // 2 // turn * turn, end])  # at the same point of the pattern
    online, offline = (schedule.left_after(moments) for schedule in (scored.online, scored.offline.schedule))
    behind_halfway, behind = online - offline
    if not any(block.rows):
        role = "pause"
    elif block.length < 4 * turn:
        role = "set up" if end < 0.9 * scored.instance.horizon else "finish"
    elif behind > 1.1 * behind_halfway and behind > 0:
        role = "build up"
    else:
        role = "cash in" if behind > 0 else "repeat"
    waiting = f"{online[-1]:,} against {offline[-1]:,}"
    return role, words.slots(end - block.length + 1, block.length), waiting, words.pattern(block.rows)
