"""A sweep as a table."""

from __future__ import annotations

from adversary.formats.values import printable
from adversary.report.text import words
from adversary.results.swept import EXHAUSTIVE, STRATEGY, Row, Swept, game_of

_HEADER = ("scheduler", "K", "online", "W", "paper's input", "best found", "within caps", "paper's bound", "witness")
_LEFT = [_HEADER.index(name) for name in ("scheduler", "best found", "within caps", "witness")]
_BOUNDS_HEADER = ("K", "online", "every deterministic scheduler, at least", "strategy")
_REASONS_SHOWN = 3


def summary(swept: Swept) -> str:
    found = {game_of(row): row for row in swept.best()}
    exhaustive = {game_of(row): row for row in swept.best(EXHAUSTIVE)}
    paper = {game_of(row): words.down(row["ratio"]) for row in swept.rows if row["agent"] == "paper"}
    labels = list(swept.families)
    lines = []
    for row in sorted((exhaustive | found).values(), key=lambda row: (labels.index(row["scheduler"]), game_of(row))):
        game = game_of(row)
        bound = words.up(row["paper_bound"], 1) if row["paper_bound"] else ""
        ratios = paper.get(game, ""), _found(found.get(game)), _exhaustive(exhaustive.get(game))
        lines.append((*game, *ratios, bound, row["witness"]))
    notes = [f"{len(swept.skipped)} cells do not apply; their files say why."] if swept.skipped else []
    notes += [f"skipped: {printable(reason)}" for reason in swept.skipped[:_REASONS_SHOWN] if not swept.rows]
    notes += [f"failed: {printable(failure)}" for failure in swept.failures]
    bounds = [(*game_of(row)[1:3], words.down(row["ratio"]), row["witness"]) for row in swept.best(STRATEGY)]
    tables = [words.table(_HEADER, lines, _LEFT)] * bool(lines or not bounds)
    tables += [words.table(_BOUNDS_HEADER, bounds, (2, 3))] * bool(bounds)
    return "\n".join([*tables, *notes])


def _found(row: Row | None) -> str:
    if row is None:
        return ""
    cell = f"{words.down(row['ratio'])} {row['agent']}"
    if row["sampled"]:
        return f"{cell} (mean; 95%: {words.span(*row['confidence_interval'])})"
    return cell if row["repeatable"] else f"{cell} (one run)"


def _exhaustive(row: Row | None) -> str:
    if row is None:
        return ""
    caps = f"({row['offline_backlog']}, {row['online_backlog']})"
    return f"{'at least ' * row['set_by_cap']}{words.down(row['ratio'])} {caps}"
