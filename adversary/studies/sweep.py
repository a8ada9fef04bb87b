"""The result of a sweep, as rows, a table and a plot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adversary import text
from adversary.formats.values import printable
from adversary.report import output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = (
    "scheduler", "servers", "online_servers", "max_size", "agent", "seed", "evidence", "ratio", "exact", "job_count",
    "online_flow", "offline_flow", "offline_bound", "offline_backlog", "online_backlog", "paper_bound", "witness",
    "parameters", "evaluations", "repeatable", "confidence_interval",
)  # fmt: skip
_GAME = COLUMNS[:4]
_HEADER = ("scheduler", "K", "online", "W", "paper's input", "best found", "exact (caps)", "paper's bound", "witness")
_REASONS_SHOWN = 3


@dataclass(frozen=True, repr=False)
class Sweep:
    folder: Path
    rows: list[dict[str, Any]]
    """One for each finished cell, with the columns of results.csv. `witness` is relative to `folder`."""
    failures: list[str]
    skipped: list[str]
    """Cells whose agent does not apply, each with the reason."""
    interrupted: bool
    _families: dict[str, str] = field(default_factory=dict)
    """Each scheduler's function or class, by its label and in the order given."""

    def best(self, evidence: Sequence[str] = ("search", "construction")) -> list[dict[str, Any]]:
        """For each scheduler and game, the row of this kind of evidence with the highest ratio."""
        rows = sorted((row for row in self.rows if row["evidence"] in evidence), key=lambda row: -row["ratio"])
        return sorted({_game(row): row for row in reversed(rows)}.values(), key=_game)

    def plot(self, x: str | None = None) -> Figure:
        """The ratio against `x`: "servers", "max_size", "online_servers" or a parameter; by default what varies."""
        from adversary.report.sweeps import draw

        return draw(self.best(), self.best(["exhaustive"]), self._families, x)

    def to_dicts(self) -> list[dict[str, Any]]:
        return self.rows

    def __str__(self) -> str:
        found, exhaustive = ({_game(row): row for row in rows} for rows in (self.best(), self.best(["exhaustive"])))
        paper = {_game(row): text.down(row["ratio"]) for row in self.rows if row["agent"] == "paper"}
        order = {label: place for place, label in enumerate(self._families)}
        lines = []
        for game in sorted(found | exhaustive, key=lambda game: (order[game[0]], game)):
            best, full = found.get(game), exhaustive.get(game)
            row = best or full or {}
            lines.append((
                *game,
                paper.get(game, ""),
                f"{text.down(best['ratio'])} {best['agent']}{_caveat(best)}" if best else "",
                f"{text.down(full['ratio'])} ({full['offline_backlog']}, {full['online_backlog']})" if full else "",
                text.up(row["paper_bound"], 1) if row["paper_bound"] else "",
                row["witness"],
            ))  # fmt: skip
        notes = [f"{len(self.skipped)} cells do not apply; their files say why."] * bool(self.skipped)
        notes += [f"skipped: {printable(reason)}" for reason in self.skipped[:_REASONS_SHOWN] if not self.rows]
        notes += [f"failed: {printable(failure)}" for failure in self.failures]
        return "\n".join([text.table(_HEADER, lines, (0, 5, 6, 8)), *notes])

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str | None:
        return output.notebook_html(str(self), self.plot()) if self.rows else None


def _caveat(row: dict[str, Any]) -> str:
    if row["confidence_interval"]:
        return f" (mean; 95%: {text.span(*row['confidence_interval'])})"
    return "" if row["repeatable"] else " (one run)"


def _game(row: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(row[key] for key in _GAME)
