"""An explanation in words."""

from __future__ import annotations

from adversary.report.text import score, words
from adversary.results.departure import Departure
from adversary.results.explained import Explained


def summary(explained: Explained) -> str:
    before, after, stretch = explained.original, explained.simplest, explained.stretch
    lines = [f"{score.title(after)}: {score.headline(after)}"]
    if not after.repeatable:
        lines.append(f"The input is left as it is, with {len(before.instance):,} jobs: no two runs can be compared.")
    elif after.instance == before.instance:
        lines.append(f"No simpler input was found than the original's {len(before.instance):,} jobs:")
    else:
        sizes = f"{len(before.instance):,} jobs at ratio {words.down(before.ratio)} to {len(after.instance):,}"
        lines.append(f"Simplified from {sizes}:")
    lines += words.indented(words.describe(after.instance, most=20))
    if stretch.ratios:
        lines.append(f"Stretching the block that starts in slot {stretch.first_slot}:")
        rows = [(slots, words.down(ratio)) for slots, ratio in stretch.ratios]
        lines += words.indented(words.table(("its slots", "ratio at least"), rows, ()).split("\n"))
    return "\n".join([*lines, departure(explained.departure)])


def departure(first: Departure | None) -> str:
    if first is None:
        return "The scheduler never differs from the offline schedule."
    waiting, online, offline = (
        words.row_text(row, "remaining") for row in (first.waiting, first.online, first.offline)
    )
    return (
        f"First difference, in slot {first.slot}:\n  both hold         {waiting}\n"
        f"  scheduler serves  {online}\n  offline serves    {offline}"
    )
