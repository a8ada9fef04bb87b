"""A *lead* is a periodic input on which a short run suggests a failure. The `Archive` keeps the best leads.

The archive is that of MAP-Elites (J.-B. Mouret and J. Clune, "Illuminating search spaces by mapping elites", 2015): the
leads are sorted into *niches*, and each niche keeps only its best. That preserves unlike leads, which may rest on
different flaws, and two archives merge into one. There are two sorts of niche.

- *By load*: one for each degree of complexity keeps the lead with the least load. These are the leads to be confirmed.
- *By needs*: one for each set of needs keeps the unstable lead with the least throughput, whatever its load. The load
  can be lowered to just above the throughput later. But at such a load most changes make the input stable and show
  nothing, whereas under overload the throughput shows whether any change helped.
"""

from __future__ import annotations

import enum
import math
import random
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from agents.failures import Kind
from envs.model.periodic import JobType, PeriodicInput, jobs_in

_COMPLEXITY_POWER = 0.04
"""Loads are multiplied by the complexity to this power, so an input half as complex may have 2.8% more load."""
_OVERLOAD_WEIGHT = 0.25
_FREE_OVERLOAD = 0.06
"""The load that a lead may have above its throughput before that counts against it, with the weight above."""
_SLOW_SLOTS_PER_JOB = 64
"""A queue that grows more slowly than by one job in so many slots takes long to confirm, and counts as complex."""
_NICHES_PER_DOUBLING = 3
_COMPETITIVE_NICHES = 12
_RANK_POWER = 3
"""A parent's rank among the niches is a uniform random number to this power, so the best are drawn most often."""


class NicheSort(enum.Enum):
    BY_LOAD = enum.auto()
    BY_NEEDS = enum.auto()


_Niche = tuple[object, ...]
"""Its sort, the kind of failure, and then whatever tells the niches of that sort apart."""


class Lead(NamedTuple):
    kind: Kind
    periodic: PeriodicInput
    load: float
    first_slots: int
    """How long the first run was. Inputs that descend from this one get as long to show the failure."""
    complexity: int = 0
    """It is 0 until a run has shown something, because it takes time to compute."""
    waiting_job: JobType = (1, 1)
    """The starved job, or the commonest job in the growing queue."""
    drift: float = 0.0
    """The growth of the waiting volume per slot, divided by K. The load minus the drift is the throughput."""
    jobs_per_slot: float = 0.0
    """The growth of the queue."""
    age_per_slot: float = 1.0
    """The growth of the oldest job's age."""

    @property
    def cost(self) -> float:
        """What the search minimises: the load, with a small penalty for complexity."""
        slowness = 1.0
        if self.kind is Kind.UNSTABLE:
            slowness = max(1.0, 1 / (_SLOW_SLOTS_PER_JOB * self.jobs_per_slot))
        return self.load * (self.complexity * slowness**0.25) ** _COMPLEXITY_POWER

    def niches(self) -> Iterator[tuple[_Niche, float]]:
        """Yield each niche that this lead competes for, with its score there. Lower is better."""
        yield (NicheSort.BY_LOAD, self.kind, round(_NICHES_PER_DOUBLING * math.log2(self.complexity))), self.cost
        jobs = jobs_in(self.periodic.cycle)
        needs = frozenset(need.bit_length() for need, _ in jobs)
        if self.kind is Kind.STARVATION:
            yield (NicheSort.BY_NEEDS, self.kind, needs, self.waiting_job[0].bit_length()), self.cost
        else:
            score = self.load - self.drift + _OVERLOAD_WEIGHT * max(self.drift, _FREE_OVERLOAD)
            score *= self.complexity ** (_COMPLEXITY_POWER / 2)
            yield (NicheSort.BY_NEEDS, self.kind, needs, bool(self.periodic.prefix), len(jobs).bit_length() // 2), score


class Archive:
    def __init__(self, leads: Iterable[Lead] = ()) -> None:
        self._niches: dict[_Niche, tuple[float, Lead]] = {}
        for lead in leads:
            self.add(lead)

    def would_keep(self, lead: Lead, margin: float = 0.0) -> bool:
        """Whether the lead is worth the time that screening takes, if its scores were lower by the fraction `margin`.

        It must win a niche. It must also rank high in the niches by needs, or be simpler than all leads of less load.
        """
        for niche, score in lead.niches():
            score *= 1 - margin
            if niche in self._niches and score > self._niches[niche][0]:
                continue
            better = [other for key, (best, other) in self._niches.items() if key[:2] == niche[:2] and best < score]
            if niche[0] is NicheSort.BY_LOAD and all(lead.complexity < other.complexity for other in better):
                return True
            if niche[0] is NicheSort.BY_NEEDS and len(better) < _COMPETITIVE_NICHES:
                return True
        return False

    def add(self, lead: Lead) -> None:
        """A tie goes to the new lead, so that the search can cross a plateau."""
        for niche, score in lead.niches():
            if niche not in self._niches or score <= self._niches[niche][0]:
                self._niches[niche] = score, lead

    @property
    def leads(self) -> list[Lead]:
        return list(dict.fromkeys(lead for _, lead in self._niches.values()))

    def draw(self, kind: Kind, sort: NicheSort, rng: random.Random) -> Lead | None:
        """Draw a parent from the niches of one sort. The result is None if they are all empty."""
        entries = [entry for niche, entry in self._niches.items() if niche[:2] == (sort, kind)]
        if not entries:
            return None
        entries.sort(key=lambda entry: entry[0])
        return entries[int(len(entries) * rng.random() ** _RANK_POWER)][1]
