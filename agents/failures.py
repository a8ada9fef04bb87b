"""What a search knows about a failure that it has confirmed. `adversary.findings` turns that into a finding."""

from __future__ import annotations

import enum
from typing import NamedTuple

from envs.model.periodic import PeriodicInput


class Kind(enum.StrEnum):
    UNSTABLE = "unstable"
    """The scheduler's waiting work grows in proportion to time."""
    STARVATION = "starvation"
    """The scheduler never finishes some job of the prefix."""


class LongRun(NamedTuple):
    """The outcome of a plain run on a periodic input. The field names are written to files."""

    cycles: int
    backlogs: tuple[int, ...]
    """The number of jobs that wait after each quarter of those cycles."""
    volumes: tuple[int, ...]
    """Their remaining volume at the same four times."""
    oldest_job: tuple[int, int, int] | None
    """The (arrival, need, size) of the oldest job that is unfinished at the end."""
    max_wait: int
    """The greatest wait of a job that was finished."""


class Failure(NamedTuple):
    kind: Kind
    periodic: PeriodicInput
    run: LongRun
    rival_run: LongRun | None = None

    @property
    def slots(self) -> int:
        """The length of the scheduler's run, and of the rival's."""
        prefix, cycle = self.periodic
        return len(prefix) + self.run.cycles * len(cycle)

    def longest_wait(self, run: LongRun) -> int:
        """How long any job has waited at most in one of this failure's runs, be it finished or not."""
        if run.oldest_job is None:
            return run.max_wait
        return max(run.max_wait, self.slots + 1 - run.oldest_job[0])
