"""A scheduler as a function of the needs in its queue. One that is seen to be more than that is refused."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence
from typing import Any

from envs.game.rules import Game
from envs.inspection.watched import NotCovered, Watched
from envs.model.jobs import Job
from envs.plumbing.errors import InputError, SchedulerError
from envs.simulation.python import Simulation

Queue = tuple[int, ...]
"""The needs of the waiting jobs, oldest first."""

_ALL_GROUPINGS_UP_TO = 4


class OrderMatters(Exception):
    """The needs that the scheduler serves depend on the order of its queue."""


class Refused(InputError):
    """The scheduler is more than a function of its queue."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(name, reason)
        self.reason = reason

    def __str__(self) -> str:
        return (
            f"scheduler {self.args[0]} {self.reason}. An exact ratio needs a scheduler that depends on the needs in "
            "its queue alone: take out what only counts, times or caches. `adversary assess` takes any"
        )


class Decisions:
    """What the scheduler leaves of each queue. Unless `ordered`, queues are sorted and stand for every order."""

    def __init__(self, game: Game, ordered: bool) -> None:
        self.game, self.ordered = game, ordered
        self._left: dict[Queue, Queue] = {}
        self._random = random.Random(0)
        if game.scheduler.randomized:
            raise self.refusal("takes a random generator")
        self._run = game.simulation()
        try:
            self._watched = Watched(self._run.policy.function, lambda: game.simulation().policy.function)
        except NotCovered as reason:
            raise self.refusal(str(reason)) from None

    @property
    def assumptions(self) -> list[str]:
        return self._watched.assumptions(self.ordered)

    def after_arrival(self, queue: Queue, need: int) -> Queue:
        return (*queue, need) if self.ordered else tuple(sorted((*queue, need)))

    def left(self, queue: Queue) -> Queue:
        if queue not in self._left:
            self._left[queue] = self._examine(queue) if queue else ()
        return self._left[queue]

    def unserved(self, queue: Queue, arrivals: Sequence[int]) -> list[int]:
        """The places of the jobs that the scheduler leaves waiting. Of their `arrivals` it may learn only the order."""
        try:
            return self._watched.ask(
                lambda arrival, now: _ask(self._run, queue, [arrival(slot) for slot in arrivals], now),
                plainly=lambda: _ask(self.game.simulation(), queue, arrivals, arrivals[-1]),
            )
        except NotCovered as reason:
            raise self.refusal(f"{reason} (on the queue of needs {queue})") from None

    def _examine(self, queue: Queue) -> Queue:
        """Ask, and try the assumptions: the answer must stand at other arrival times, and perhaps in other orders."""
        together = [1] * len(queue)
        left = self._needs_left(queue, together)
        if len(left) == len(queue):
            name = self.game.scheduler.name
            raise SchedulerError(
                f"scheduler {name} serves nothing of the queue of needs {queue}, so it stalls for ever"
            )
        for arrivals in self._groupings(len(queue)):
            if self._needs_left(queue, arrivals) != left:
                steady = all(self._needs_left(queue, together) == left for _ in range(64))
                cause = "depends on arrival times" if steady and self._watched.calendar.compared else "is random"
                raise self.refusal(f"{cause}: it gave different answers for the queue of needs {queue}")
        if not self.ordered and queue[0] != queue[-1]:
            apart = range(1, len(queue) + 1)
            for other in (queue[::-1], tuple(self._random.sample(queue, len(queue)))):
                if tuple(sorted(self._needs_left(other, apart))) != left:
                    raise OrderMatters
        return left

    def _groupings(self, jobs: int) -> Iterator[list[int]]:
        """Arrival times to try beside all alike: all different and, once they have been compared, mixed ones."""
        steps: list[Sequence[int]] = [[1] * (jobs - 1)] if self._watched.open_to_doubt else []
        if self._watched.calendar.compared and jobs <= _ALL_GROUPINGS_UP_TO:
            steps = list(itertools.product((0, 1), repeat=jobs - 1))
        elif self._watched.calendar.compared:
            steps += [self._random.choices((0, 1), k=jobs - 1) for _ in range(2)]
        return (list(itertools.accumulate(gaps, initial=1)) for gaps in steps)

    def _needs_left(self, queue: Queue, arrivals: Sequence[int]) -> Queue:
        return tuple(queue[place] for place in self.unserved(queue, arrivals))

    def refusal(self, reason: str) -> Refused:
        return Refused(self.game.scheduler.name, reason)


def _ask(run: Simulation, queue: Queue, arrivals: Sequence[Any], now: Any) -> list[int]:
    jobs = tuple(Job(arrival, need, 1, 1) for arrival, need in zip(arrivals, queue, strict=True))
    run.queue, run.slot = dict.fromkeys(jobs, 0), now
    served = set(run.decide(jobs))
    return [place for place, job in enumerate(jobs) if job not in served]
