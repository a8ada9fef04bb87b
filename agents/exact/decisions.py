"""A scheduler as a function of the needs in its queue, with checks that it is one."""

from __future__ import annotations

import random
from collections.abc import Sequence

from envs.errors import InputError, SchedulerError
from envs.game import Game
from envs.jobs import Job
from envs.simulation import Simulation

Queue = tuple[int, ...]
"""The needs of the waiting jobs, oldest first."""

_TRIAL_SLOTS = 1500


class OrderMatters(Exception):
    """The needs that the scheduler serves depend on the order of its queue."""


class Decisions:
    """What the scheduler leaves of each queue. Unless `ordered`, queues are sorted and stand for every order."""

    def __init__(self, game: Game, ordered: bool) -> None:
        if game.scheduler.randomized:
            raise InputError(_refusal(game, "takes a random generator"))
        self.game, self.ordered = game, ordered
        self._left: dict[Queue, Queue] = {}
        self._veteran = game.simulation()
        self._random = random.Random(0)

    def after_arrival(self, queue: Queue, need: int) -> Queue:
        return (*queue, need) if self.ordered else tuple(sorted((*queue, need)))

    def left(self, queue: Queue) -> Queue:
        if queue not in self._left:
            self._left[queue] = self._examine(queue) if queue else ()
        return self._left[queue]

    def _examine(self, queue: Queue) -> Queue:
        """Ask a fresh scheduler, and compare with one that has seen every earlier queue, at other arrival times."""
        left = self._fresh(queue)
        if len(left) == len(queue):
            name = self.game.scheduler.name
            raise SchedulerError(f"in slot 1, scheduler {name} serves nothing of the queue of needs {queue}: it either "
                                 "stalls for ever or has a memory, and `exact` handles neither")  # fmt: skip
        gap = self._random.choice((1, 1, 3, 1000))
        arrivals = [self._veteran.slot + 1 + gap * place for place in range(len(queue))]
        if _ask(self._veteran, queue, arrivals) != left:
            raise InputError(self._diagnosis(queue, arrivals))
        if not self.ordered and queue[0] != queue[-1]:
            for other in (queue[::-1], tuple(self._random.sample(queue, len(queue)))):
                if tuple(sorted(self._fresh(other))) != left:
                    raise OrderMatters
        return left

    def _fresh(self, queue: Queue, arrivals: Sequence[int] | None = None) -> Queue:
        return _ask(self.game.simulation(), queue, arrivals or [1] * len(queue))

    def _diagnosis(self, queue: Queue, arrivals: Sequence[int]) -> str:
        answers = {self._fresh(queue) for _ in range(64)}
        timed = {self._fresh(queue, arrivals) for _ in range(64)}
        if len(answers) > 1 or len(timed) > 1:
            cause = "is random, or keeps a memory outside itself"
        else:
            cause = "has a memory of earlier slots" if timed == answers else "depends on arrival times"
        return _refusal(self.game, f"{cause}: it gave different answers for the queue of needs {queue}")

    def try_real_runs(self) -> None:
        """Compare with real runs on random inputs and on long steady ones, where timers and budgets show."""
        game = self.game
        for steady in (False, True, False, True):
            run = game.simulation()
            for slot in range(_TRIAL_SLOTS):
                needs = self._random.choices(game.need_values, k=self._random.randrange(4) * (len(run.queue) < 8))
                if steady and slot > 3:
                    needs = [game.servers] * (len(run.queue) < 16)
                queue = (*(job.need for job in run.queue), *needs)
                arrivals = [*(job.arrival for job in run.queue), *[run.slot + 1] * len(needs)]
                run.step([(need, 1, 1) for need in needs])
                if queue and tuple(job.need for job in run.queue) != self._fresh(queue):
                    raise InputError(self._diagnosis(queue, arrivals))
                if not self.ordered and sorted(job.need for job in run.queue) != list(self.left(tuple(sorted(queue)))):
                    raise OrderMatters


def _ask(run: Simulation, queue: Queue, arrivals: Sequence[int]) -> Queue:
    jobs = tuple(Job(arrival, need, 1, 1) for arrival, need in zip(arrivals, queue, strict=True))
    run.queue, run.slot = dict.fromkeys(jobs, 0), arrivals[-1]
    served = set(run.decide(jobs))
    return tuple(job.need for job in jobs if job not in served)


def _refusal(game: Game, reason: str) -> str:
    return (
        f"scheduler {game.scheduler.name} {reason}. An exact ratio needs a scheduler that depends on the needs in its "
        "queue alone; `adversary search` takes any"
    )
