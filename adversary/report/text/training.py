"""A training run in words."""

from __future__ import annotations

from adversary.report.text import score, words
from adversary.results.trained import Trained


def summary(trained: Trained) -> str:
    lines = [
        f"{score.title(trained.best)}: trained for {trained.steps:,} steps",
        f"  trained policy    {score.headline(trained.policy)}",
        f"  luckiest episode  {score.headline(trained.best)}",
    ]
    if trained.paper_ratio:
        lines.append(f"  paper's input     ratio {words.down(trained.paper_ratio)}")
    return "\n".join([*lines, "The policy's input:", *words.indented(words.describe(trained.policy.instance))])
