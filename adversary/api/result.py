"""`Result`: the public face of a score."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from adversary.formats import witness
from adversary.formats.files import PathLike
from adversary.report import output
from adversary.report.text import score
from adversary.results.scored import Scored
from envs.model.jobs import Instance

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A scheduler's score on one input. `search`, `replay` and others return it; printing it gives a summary."""

    _scored: Scored

    @property
    def ratio(self) -> Fraction:
        """The online flow time over that of an offline schedule in hand, so it never overstates."""
        return self._scored.ratio

    @property
    def ratio_upper(self) -> Fraction:
        """The most that this input's ratio can be; equal to `ratio` if `exact`."""
        return self._scored.ratio_upper

    @property
    def exact(self) -> bool:
        """Whether the offline schedule is proved optimal."""
        return self._scored.offline.exact

    @property
    def online_flow(self) -> int | float:
        """The scheduler's flow time; for a randomized one, the mean over all outcomes or over fresh seeds."""
        return self._scored.online_flow

    @property
    def offline_flow(self) -> int:
        """The flow time of the best offline schedule found."""
        return self._scored.offline.flow

    @property
    def offline_bound(self) -> int:
        """No offline schedule has a lower flow time."""
        return self._scored.offline.bound

    @property
    def confidence_interval(self) -> tuple[float, float] | None:
        """For a randomized scheduler, 95% bounds on its expected ratio on this input.

        If its coins are drawn once, nothing is sampled, and the bounds are `ratio` and `ratio_upper`.
        """
        return self._scored.confidence_interval

    @property
    def repeatable(self) -> bool:
        """False if the scheduler answers the same input differently each time, so that `ratio` is of one run."""
        return self._scored.repeatable

    @property
    def scheduler(self) -> str:
        """The scheduler's name."""
        return self._scored.scheduler.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that the scheduler was configured with."""
        return dict(self._scored.scheduler.parameters)

    @property
    def instance(self) -> Instance:
        """The input."""
        return self._scored.instance

    @property
    def servers(self) -> int:
        """K, the offline schedule's number of servers."""
        return self.instance.servers

    @property
    def online_servers(self) -> int:
        """The scheduler's number of servers."""
        return self._scored.online_servers

    @property
    def paper_bound(self) -> float | None:
        """The paper's upper bound for this scheduler, if this input meets its assumptions."""
        return self._scored.paper_bound

    @property
    def found(self) -> dict[str, Any]:
        """How the input was found: agent, seed, budget, start."""
        return self._scored.found

    @property
    def interrupted(self) -> bool:
        """Whether a signal cut the work short."""
        return self._scored.interrupted

    @property
    def title(self) -> str:
        """The scheduler and its servers, in words."""
        return score.title(self._scored)

    @property
    def headline(self) -> str:
        """The ratio and whether it is proved for this input, in words."""
        return score.headline(self._scored)

    def to_dict(self) -> dict[str, Any]:
        """The figures, as `--json` prints them."""
        return witness.figures(self._scored)

    def to_witness(self) -> dict[str, Any]:
        """What `save` writes: the figures, the jobs and the offline schedule."""
        return witness.document(self._scored)

    def save(self, path: PathLike) -> None:
        """Write the witness.

        Args:
            path: The file, which is replaced atomically. A name ending in .gz is gzipped.
        """
        witness.save(self._scored, path)

    def plot(self) -> Figure:
        """The two schedules and both backlogs, as a matplotlib figure."""
        from adversary.report.plots import schedules

        return schedules.draw(self._scored)

    def report(self, path: PathLike) -> None:
        """Write a self-contained page, or the plot.

        Args:
            path: A name ending in .html for the page, or in .png, .svg or .pdf for the plot.
        """
        output.write_report(self._scored, path)

    def __str__(self) -> str:
        return score.summary(self._scored)

    def __repr__(self) -> str:
        return f"<Result: {self.title}, {self.headline}>"

    def _repr_html_(self) -> str:
        return output.notebook_html(str(self), self.plot())


def record_of(result: Result) -> Scored:
    return result._scored  # noqa: SLF001
