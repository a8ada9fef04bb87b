"""The cells of a sweep."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

COLUMNS = (
    "scheduler", "servers", "online_servers", "max_size", "agent", "seed", "evidence", "ratio", "exact", "job_count",
    "online_flow", "offline_flow", "offline_bound", "offline_backlog", "online_backlog", "paper_bound", "witness",
    "parameters", "evaluations", "repeatable", "confidence_interval", "sampled", "set_by_cap",
)  # fmt: skip
FOUND, EXHAUSTIVE, STRATEGY = ("search", "construction"), ("exhaustive",), ("strategy",)
"""The kinds of evidence."""
EVERY_SCHEDULER = "every scheduler"
"""The label of a row with a strategy."""

Row = dict[str, Any]
"""A finished cell, with the COLUMNS."""


class Swept(NamedTuple):
    rows: list[Row]
    failures: list[str]
    skipped: list[str]
    interrupted: bool
    families: dict[str, str]
    """Each scheduler's function or class, by its label and in the order given."""

    def best(self, evidence: Sequence[str] = FOUND) -> list[Row]:
        """For each scheduler and game, the row of this kind of evidence with the highest ratio."""
        rows = sorted((row for row in self.rows if row["evidence"] in evidence), key=lambda row: -row["ratio"])
        return sorted({game_of(row): row for row in reversed(rows)}.values(), key=game_of)


def game_of(row: Row) -> tuple[str, int, int, int]:
    return row["scheduler"], row["servers"], row["online_servers"], row["max_size"]
