"""A training run in words."""

from __future__ import annotations

import textwrap

from adversary.formats.values import printable
from adversary.report.text import decisions, score, words
from adversary.results.scored import Scored
from adversary.results.trained import Against, Trained
from agents.rl import tuning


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
            *map(least_ratio, (against.policy, against.best, against.fixed)),
            words.down(against.paper_ratio) if against.paper_ratio else "",
        )
        for against in trained.each
    ]
    lines = words.table(header, rows).splitlines()
    return [*lines, "The fixed input is the same for all: the one found by search whose least ratio is greatest."]


def _seat(scored: Scored) -> str:
    return scored.scheduler.name if scored.online_servers == scored.instance.servers else score.title(scored)


def least_ratio(scored: Scored | None) -> str:
    if scored is None:
        return ""
    if not scored.repeatable:
        return f"in one run {words.down(scored.ratio)}"
    if scored.sampled and scored.confidence_interval:
        return f"95% sure {words.down(scored.confidence_interval[0])}"
    return "expected " * bool(scored.expected) + words.down(scored.ratio)


def _advice(trained: Trained) -> list[str]:
    family = len(trained.each) > 1
    resume = f"--resume --seconds {240 if family else 60}"
    said = []
    if trained.sole_opponent:
        said.append(
            f"So far the policy has practised only against {printable(trained.sole_opponent)}. The others join after "
            f"{tuning.FIRST_STAGE_STEPS:,} steps: go on with {resume}."
        )
    if untaught := [against for against in trained.each if not against.learnt]:
        whom = f" against {decisions.listed(untaught)}" * family
        untrained = ", ".join(words.down(against.untrained, 2) for against in untaught)
        said.append(f"The policy has learnt nothing{whom}: it does hardly better than untrained play ({untrained}).")
        if all(against.best.ratio <= 1 for against in untaught):
            said.append("No episode had a ratio above 1, so this game may hold no flaw to find.")
        elif not trained.sole_opponent:
            said.append(f"Train on with {resume}, or start again with another --seed.")
        said.append("`adversary assess` tells whether there is a flaw, and which horizon it takes.")
    return textwrap.wrap(" ".join(said), words.WIDTH, break_on_hyphens=False)
