"""Runs a search's rounds on several cores, and loses nothing that was found when one of them fails."""

from __future__ import annotations

import enum
import functools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from agents.budget import Budget
from agents.search import Agent, Progress, Search
from agents.workers.pool import Pool, WorkerDied, may_start_processes
from agents.workers.stopping import Stop
from envs.game.rules import Game
from envs.model.scheduler import Scheduler
from envs.plumbing import heartbeat
from envs.plumbing.clock import INTERRUPT
from envs.plumbing.errors import AdversaryError, SchedulerError
from envs.plumbing.notes import log
from envs.schedulers.fcfs import fcfs

TASKS = 4
"""Tasks in a round. It is fixed, so that results do not depend on the number of workers."""

_WORTH_PROCESSES = 2000
"""A smaller budget of evaluations is mostly spent before processes could start. It gets them once it proves slow."""
_SLOW_SECONDS = 1.0
_GRACE_SECONDS = 3.0
"""How long a call may take to heed the request to stop, before its round's finds are given up."""


class Crew:
    """Calls `task(stop, *arguments)`, which should return what it has when asked to: see `stopping.repeat`.

    Compiled tasks run in threads. Others run in processes; with one worker, or a scheduler that cannot travel, they
    take turns in one thread.
    """

    def __init__(self, search: Search, agent: Agent, task: Callable[..., Any], compiled: bool = False) -> None:
        self._search = search
        self._task = _Stoppable(task, search.game.scheduler, agent)
        self._count = min(TASKS, search.budget.workers)
        self._wants_processes = not compiled and self._count > 1 and may_start_processes()
        self._pool = Pool.of_threads(self._task, self._count if compiled else 1)

    def __enter__(self) -> Crew:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._pool.close()

    def shares(self, size: int, most: int | None = None) -> list[int]:
        """The evaluations of each task in a round: `size`, or what the budget leaves, or the `most` for all."""
        total = min(size * TASKS, self._search.left if most is None else most)
        return [total // TASKS + (number < total % TASKS) for number in range(TASKS)]

    def seconds_each(self, seconds: float | None) -> float | None:
        """The time for each task of a round that is to take so long."""
        return seconds and seconds / -(-TASKS // self._count)

    def map(self, calls: Iterable[tuple[Any, ...]]) -> list[Any]:
        """The results in order. Some are missing only if the search is `done`, with its `failure` set if one failed."""
        search = self._search
        if self._wants_processes and (search.left >= _WORTH_PROCESSES or search.deadline.elapsed > _SLOW_SECONDS):
            self._wants_processes = False
            with search.deadline.paused():
                self._start_processes()

        def going_on() -> bool:
            search.count(0)
            if search.failure or (search.deadline.passed and search.evaluations):  # one input is always tried
                search.deadline.end()  # since the workers stop for good
                return False
            return True

        results = {}
        for place, outcome in self._pool.run(calls, going_on, _GRACE_SECONDS):
            if isinstance(outcome, WorkerDied):
                outcome = SchedulerError(f"a worker process {outcome} while running {search.game.scheduler.name}")
            if isinstance(outcome, Exception):
                search.failure = search.failure or outcome
            else:
                results[place] = outcome
        return [results[place] for place in sorted(results)]

    def _start_processes(self) -> None:
        """Have them load the scheduler and the compiled code. If they cannot, the thread stays."""
        search = self._search

        def going_on() -> bool:
            search.report(Progress("starting the worker processes"))
            return not INTERRUPT.is_set()

        def faults_in(step: _Step) -> list[Exception]:
            return [fault for _, fault in self._pool.run([(step,)] * self._count, going_on) if fault]

        threads, self._pool = self._pool, Pool.of_processes(self._task, self._count)
        with ThreadPoolExecutor(1) as meanwhile:  # here first, so that whatever must be compiled is compiled once
            meanwhile.submit(self._task.rehearse)
            faults = faults_in(_Step.LOAD)
        faults = faults or faults_in(_Step.REHEARSE)
        if faults or INTERRUPT.is_set():
            threads, self._pool = self._pool, threads
        threads.close()
        if faults:
            reason = faults[0] if isinstance(faults[0], AdversaryError) else repr(faults[0])
            log.warning(
                "%s runs on one core, since a worker process could not load it: %s.", search.game.scheduler.name, reason
            )


class _Step(enum.Enum):
    """What a new process does before the budget starts."""

    LOAD = enum.auto()
    REHEARSE = enum.auto()


class _Stoppable:
    """The task, whose simulations end with `Stopped` once `stop.requested` is set."""

    def __init__(self, task: Callable[..., Any], scheduler: Scheduler, agent: Agent) -> None:
        self._task, self._scheduler, self._agent = task, scheduler, agent

    def __call__(self, stop: Stop, *arguments: Any) -> Any:
        if arguments[0] is _Step.LOAD:
            return self._scheduler.load()
        if arguments[0] is _Step.REHEARSE:
            return self.rehearse()
        with heartbeat.listening(functools.partial(_heed, stop)):
            return self._task(stop, *arguments)

    def rehearse(self) -> None:
        """Run the agent on a tiny game, which loads all the compiled code that it needs."""
        self._agent(Search(Game(Scheduler("rehearsal", fcfs), 2, 4), Budget(evaluations=40)))


def _heed(stop: Stop, _: int) -> None:
    if stop.requested:
        raise heartbeat.Stopped
