"""A strategy for the adversary, and the ratio that it forces.

A *line* is one way through the cases, with one offline schedule along it. With ratio p/q, its *lead* is
q·(online flow time) − p·(offline flow time). The strategy forces that ratio if every line that ends does so with a lead
of at least 0, and every cycle raises the lead: the adversary can then stop once it is far enough ahead.
"""

from __future__ import annotations

import graphlib
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from agents.bound.backlogs import Backlog, drain


class Answer(NamedTuple):
    case: int
    """The next one."""
    sources: tuple[int, ...]
    """For each offline backlog of the next case, the place of the present one that leads to it."""


class Case(NamedTuple):
    online: Backlog
    """The scheduler holds this, or something harder."""
    offline: tuple[Backlog, ...]
    """Some offline schedule holds each of these."""
    arrive: Backlog | None = None
    """None if the input ends here. There is then one offline backlog."""
    answers: tuple[Answer, ...] = ()


Spot = tuple[int, int]
"""A case, and the place of one of its offline backlogs."""


@dataclass(frozen=True)
class Strategy:
    """Case 0 is the start. There is no case if the ratio is 1."""

    servers: int
    online_servers: int
    ratio: Fraction = Fraction(1)
    cases: tuple[Case, ...] = ()

    @property
    def needs(self) -> tuple[int, ...]:
        """Those that it uses, rising."""
        return tuple(sorted({need for case in self.cases for need in case.arrive or ()}))

    def spots(self) -> Iterator[Spot]:
        return ((number, place) for number, case in enumerate(self.cases) for place in range(len(case.offline)))

    def steps(self) -> Iterator[tuple[Spot, Spot]]:
        """Each slot of each line, from where to where."""
        for number, case in enumerate(self.cases):
            for following, sources in case.answers:
                yield from (((number, source), (following, place)) for place, source in enumerate(sources))

    def costs(self, case: Case, offline: Backlog) -> tuple[int, int]:
        """What the case adds to the online and the offline flow time."""
        if case.arrive is None:
            return drain(case.online, self.online_servers), drain(offline, self.servers)
        return len(case.online) + len(case.arrive), len(offline) + len(case.arrive)

    def gain(self, case: Case, offline: Backlog) -> int:
        """What it adds to the lead."""
        online_cost, offline_cost = self.costs(case, offline)
        return self.ratio.denominator * online_cost - self.ratio.numerator * offline_cost

    @property
    def repeats(self) -> bool:
        """Whether a case can come again."""
        waiting = {number: {answer.case for answer in case.answers} for number, case in enumerate(self.cases)}
        try:
            graphlib.TopologicalSorter(waiting).prepare()
        except graphlib.CycleError:
            return True
        return False
