"""The public face of a sweep's record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from adversary.report import output
from adversary.report.text.sweep import summary
from adversary.results.swept import FOUND, Row, Swept

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Sweep:
    """The sweep in `folder`. Printing it gives a table."""

    folder: Path
    _swept: Swept

    @property
    def rows(self) -> list[Row]:
        """One for each finished cell, with the columns of results.csv. `witness` is relative to `folder`."""
        return self._swept.rows

    @property
    def failures(self) -> list[str]:
        """The cells that failed, each with the cause. The same call tries them again."""
        return self._swept.failures

    @property
    def skipped(self) -> list[str]:
        """The cells whose agent does not apply, each with the reason."""
        return self._swept.skipped

    @property
    def interrupted(self) -> bool:
        """Whether a signal cut the work short."""
        return self._swept.interrupted

    def best(self, evidence: Sequence[str] = FOUND) -> list[Row]:
        """For each scheduler and game, the row with the highest ratio.

        Args:
            evidence: Which rows count: any of "search", "construction", "exhaustive" and "strategy".
        """
        return self._swept.best(evidence)

    def plot(self, x: str | None = None) -> Figure:
        """The ratios, as a matplotlib figure.

        Args:
            x: "servers", "max_size", "online_servers" or a parameter of the schedulers; by default what varies.
        """
        from adversary.report.plots import sweeps

        return sweeps.draw(self._swept, x)

    def to_dicts(self) -> list[Row]:
        """The rows, as `--json` prints them."""
        return self.rows

    def __str__(self) -> str:
        return summary(self._swept)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str | None:
        return output.notebook_html(str(self), self.plot()) if self.rows else None
