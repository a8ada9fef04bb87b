"""A scheduler's flow time beside the offline optimum's."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Score:
    online_flow: int
    offline_flow: int
    """The flow time of an offline schedule in hand."""
    offline_bound: int
    """No offline schedule has a lower flow time."""

    @property
    def ratio(self) -> Fraction:
        """A true lower bound on the input's ratio; 1 for the empty input."""
        return Fraction(self.online_flow, self.offline_flow) if self.offline_flow else Fraction(1)

    @property
    def exact(self) -> bool:
        """Whether the offline schedule is proved optimal, so that `ratio` is the input's ratio."""
        return self.offline_flow == self.offline_bound
