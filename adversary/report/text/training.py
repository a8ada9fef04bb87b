"""A training run in words."""

from __future__ import annotations

import textwrap

from adversary.report.text import decisions, score, words
from adversary.results.scored import Scored
from adversary.results.trained import Against, Trained


def title(trained: Trained) -> str:
    first = trained.each[0].policy
    if len(trained.each) == 1:
        return score.title(first)
    return f"{len(trained.each)} schedulers at K = {first.instance.servers}"


def summary(trained: Trained) -> str:
    ratios = _alone(trained.hardest) if len(trained.each) == 1 else _side_by_side(trained)
    lines = [f"{title(trained)}: trained for {trained.steps:,} steps", *words.indented(ratios)]
    return "\n".join([*lines, *decisions.digest(trained.each), *_advice(trained)])


def _alone(against: Against) -> list[str]:
    lines = [f"trained policy    {score.headline(against.policy)}", f"luckiest episode  {score.headline(against.best)}"]
    if against.paper_ratio:
        lines.append(f"paper's input     ratio {words.down(against.paper_ratio)}")
    return lines


def _side_by_side(trained: Trained) -> list[str]:
    header = ("ratio at least, against", "the one policy", "luckiest episode", "one fixed input", "paper's input")
    rows = [
        (
            _seat(against.policy),
            *map(_cell, (against.policy, against.best, against.fixed)),
            words.down(against.paper_ratio) if against.paper_ratio else "",
        )
        for against in trained.each
    ]
    lines = words.table(header, rows).splitlines()
    return [*lines, "The fixed input is the same for all: the one found by search whose least ratio is greatest."]


def _seat(scored: Scored) -> str:
    return scored.scheduler.name if scored.online_servers == scored.instance.servers else score.title(scored)


def _cell(scored: Scored | None) -> str:
    if scored is None:
        return ""
    if not scored.repeatable:
        return f"in one run {words.down(scored.ratio)}"
    if scored.sampled:
        return f"estimated {words.down(scored.ratio)}"
    return "expected " * bool(scored.expected) + words.down(scored.ratio)


def _advice(trained: Trained) -> list[str]:
    untaught = [against for against in trained.each if not against.learnt]
    if not untaught:
        return []
    whom = f" against {decisions.listed(untaught)}" * (len(trained.each) > 1)
    more = "--resume --seconds 60" if len(trained.each) == 1 else "--resume --seconds 240"
    advice = (
        f"The policy has learnt nothing{whom}: it does hardly better than an untrained one. Train on with {more}, "
        "or start again with another --seed. If that does not help, `adversary assess` tells whether there is a flaw "
        "to find, and which horizon it takes."
    )
    return textwrap.wrap(advice, words.WIDTH, break_on_hyphens=False)
