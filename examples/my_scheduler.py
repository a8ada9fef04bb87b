"""Some schedulers of one's own. Try: adversary search examples/my_scheduler.py:widest_first -K 8"""

from collections.abc import Iterable, Sequence

import numpy as np

from adversary import Job


def pack(jobs: Iterable[Job], servers: int) -> list[Job]:
    """Take the jobs that fit, in the order given."""
    taken = []
    for job in jobs:
        if job.need <= servers:
            taken.append(job)
            servers -= job.need
    return taken


def widest_first(queue: Sequence[Job], servers: int) -> list[Job]:
    """A function gets the waiting jobs, oldest first, and returns those to serve in this slot."""
    return pack(sorted(queue, key=lambda job: -job.need), servers)


class TakeTurns:
    """A class is built afresh for each run, so it may remember things. This one favours wide and narrow in turn."""

    def __init__(self) -> None:
        self.wide = False

    def __call__(self, queue: Sequence[Job], servers: int) -> list[Job]:
        self.wide = not self.wide
        return pack(sorted(queue, key=lambda job: job.need, reverse=self.wide), servers)


class CoinFlip:
    """A constructor that takes `rng` makes the scheduler randomized: it is scored by its expected flow time."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def __call__(self, queue: Sequence[Job], servers: int) -> list[Job]:
        return pack(sorted(queue, key=lambda job: job.need, reverse=self.rng.random() < 0.8), servers)


class Aging:
    """Parameters go to the constructor, and `now` is the slot. Narrow jobs go first, but waiting makes up for width."""

    def __init__(self, alpha: float = 1.0) -> None:
        self.alpha = alpha

    def __call__(self, queue: Sequence[Job], servers: int, now: int) -> list[Job]:
        return pack(sorted(queue, key=lambda job: job.need - self.alpha * (now - job.arrival)), servers)


class ModeSwitch:
    """Narrow jobs first, until four jobs wait; then wide ones, until at most one does."""

    def __init__(self) -> None:
        self.crowded = False

    def __call__(self, queue: Sequence[Job], servers: int) -> list[Job]:
        self.crowded = len(queue) > (1 if self.crowded else 3)
        return pack(sorted(queue, key=lambda job: job.need, reverse=self.crowded), servers)


def overdue_first(queue: Sequence[Job], servers: int, now: int) -> list[Job]:
    """Jobs that have waited three slots go first, oldest first; then the narrow ones."""
    overdue = [job for job in queue if now - job.arrival >= 3]
    return pack(overdue + sorted(queue[len(overdue) :], key=lambda job: job.need), servers)


def most_jobs(queue: Sequence[Job], servers: int) -> list[Job]:
    """As many jobs as fit, and of such packings the fullest. It shows how small caps can mislead."""
    groups = [[job for job in queue if job.need == need] for need in sorted({job.need for job in queue})]
    packings: list[list[Job]] = [[]]
    for group in groups:
        heads = [group[:count] for count in range(min(len(group), servers // group[0].need) + 1)]
        grown = (packing + head for packing in packings for head in heads)
        packings = [packing for packing in grown if sum(job.need for job in packing) <= servers]
    return max(packings, key=lambda packing: (len(packing), sum(job.need for job in packing)))
