"""Runs an agent's work on several cores, within the budget of its search. `agents.baseline` is a short example.

The agent works in *rounds*. A round is one call of `SearchPool.map`, which runs a few *tasks* and waits for them. A
task is one call of the agent's worker function. Between rounds the agent offers the results to its search.

A task that fails, or whose process dies, ends the search. What the other tasks and the earlier rounds found is kept.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from agents.budget import Budget
from agents.search import Agent, Progress, Search
from agents.workers.pool import WorkerDied, WorkerPool, may_start_processes
from agents.workers.worker_process import WorkerFunction
from envs.game.rules import Game
from envs.model.scheduler import Scheduler
from envs.schedulers.fcfs import fcfs
from envs.support.cancellation import Cancelled, CancelToken
from envs.support.errors import AdversaryError, SchedulerError
from envs.support.logger import log

TASKS_PER_ROUND = 4
"""The number of tasks in a round. It is fixed, so that results do not depend on the number of workers."""

_MIN_EVALUATIONS_FOR_PROCESSES = 2000
"""A smaller budget is usually spent in less time than processes take to start."""
_SECONDS_BEFORE_PROCESSES = 1.0
"""A search with a smaller budget gets processes too, once it has taken this long."""
_GRACE_SECONDS = 3.0
"""How long a task may take to return after it was cancelled. After that, what it found in this round is given up."""


class SearchPool:
    """The workers of one search. Close the pool, or use it in a `with`.

    Compiled work runs in threads. Other work starts in a single thread, and moves to processes once that is worth their
    start-up time. It stays in the thread if there is only one worker, or if processes cannot load the scheduler.

    Args:
        search: The search whose budget and token apply.
        agent: The agent that uses this pool. A new process runs it once on a tiny game, to load its compiled code.
            It is None if the workers need no compiled code.
        function: It is called as `function(token, *arguments)` for each task. Once the token is cancelled, it should
            return what it has: see `repeat_until_cancelled`.
        compiled: Whether the function spends its time in compiled code, and so runs no Python scheduler.
    """

    def __init__(self, search: Search, agent: Agent | None, function: WorkerFunction, compiled: bool = False) -> None:
        self._search = search
        self._function = _SearchWorkerFunction(function, search.game.scheduler, agent)
        self._worker_count = min(TASKS_PER_ROUND, search.budget.workers)
        self._may_move_to_processes = not compiled and self._worker_count > 1 and may_start_processes()
        self._pool = WorkerPool.of_threads(self._function, self._worker_count if compiled else 1)

    def __enter__(self) -> SearchPool:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._pool.close()

    def evaluations_per_task(self, per_task: int, max_total: int | None = None) -> list[int]:
        """Return the number of evaluations for each task of a round.

        Each gets `per_task`, unless the total would pass `max_total`, which is then divided as evenly as possible. By
        default `max_total` is what the search has left.
        """
        total = min(per_task * TASKS_PER_ROUND, self._search.evaluations_left if max_total is None else max_total)
        each, remainder = divmod(total, TASKS_PER_ROUND)
        return [each + 1 if task < remainder else each for task in range(TASKS_PER_ROUND)]

    def seconds_per_task(self, round_seconds: float | None) -> float | None:
        """Return the time limit for each task of a round. With fewer workers than tasks, some run after the others."""
        if round_seconds is None:
            return None
        return round_seconds / math.ceil(TASKS_PER_ROUND / self._worker_count)

    def map(self, calls: Iterable[tuple[Any, ...]]) -> list[Any]:
        """Run a round, with one task for each tuple of arguments, and return the results in the same order.

        A task that failed or was abandoned has no result. The search is then `done`, and `failure` has the first error.
        """
        search = self._search
        if self._may_move_to_processes and (
            search.evaluations_left >= _MIN_EVALUATIONS_FOR_PROCESSES
            or search.token.elapsed > _SECONDS_BEFORE_PROCESSES
        ):
            self._may_move_to_processes = False
            with search.token.paused():  # the start-up time is not charged to the budget
                self._start_processes()

        # The round has its own token. Until the search has counted an evaluation, a round runs to its end even if the
        # search is cancelled, so that there is a result.
        round_token = CancelToken(inherit=False)

        def on_poll() -> None:
            search.count_evaluations(0)
            if search.failure or (search.token.cancelled and search.evaluations):
                round_token.cancel()
                search.token.cancel()  # the workers cannot be used again, so the search must end too

        results = {}
        for index, result in self._pool.run(calls, round_token, _GRACE_SECONDS, on_poll):
            if isinstance(result, WorkerDied):
                result = SchedulerError(f"a worker process {result} while running {search.game.scheduler.name}")
            if not isinstance(result, Exception):
                results[index] = result
            elif search.failure is None:
                search.failure = result
        return [results[index] for index in sorted(results)]

    def _start_processes(self) -> None:
        """Replace the thread by processes that are ready to work. Keep it if they fail, or after an interrupt."""
        search = self._search
        token = CancelToken()

        def on_poll() -> None:
            search.report(Progress("starting the worker processes"))

        def run_in_every_process(step: _StartupStep) -> list[Exception]:
            results = self._pool.run([(step,)] * self._worker_count, token, on_poll=on_poll)
            return [result for _, result in results if isinstance(result, Exception)]

        # The processes are `self._pool` from the start, so that `close` ends them even if this method raises.
        thread_pool = self._pool
        self._pool = WorkerPool.of_processes(self._function, self._worker_count)
        # This process warms up first, while the others start. They then find the compiled code in the cache, instead
        # of each compiling it.
        with ThreadPoolExecutor(1) as background:
            background.submit(self._function.warm_up)
            errors = run_in_every_process(_StartupStep.LOAD_SCHEDULER)
        if not errors:
            errors = run_in_every_process(_StartupStep.WARM_UP)

        if errors or token.cancelled:
            process_pool, self._pool = self._pool, thread_pool
            process_pool.close()
        else:
            thread_pool.close()
        if errors:
            reason = errors[0] if isinstance(errors[0], AdversaryError) else repr(errors[0])
            log.warning(
                "%s runs on one core, since a worker process could not load it: %s.", search.game.scheduler.name, reason
            )


class _StartupStep(enum.Enum):
    """Sent to a new process in place of a task's arguments."""

    LOAD_SCHEDULER = enum.auto()
    WARM_UP = enum.auto()


class _SearchWorkerFunction:
    """Wraps the agent's function. It adds the start-up steps, and makes a simulation raise `Cancelled` when asked."""

    def __init__(self, function: WorkerFunction, scheduler: Scheduler, agent: Agent | None) -> None:
        self._function = function
        self._scheduler = scheduler
        self._agent = agent

    def __call__(self, token: CancelToken, *arguments: Any) -> Any:
        if arguments[0] is _StartupStep.LOAD_SCHEDULER:
            return self._scheduler.load()
        if arguments[0] is _StartupStep.WARM_UP:
            return self.warm_up()
        with token.aborting_simulations():
            return self._function(token, *arguments)

    def warm_up(self) -> None:
        """Run the agent on a tiny game, which compiles or loads the compiled code that it needs."""
        if self._agent is not None:
            self._agent(Search(Game(Scheduler("warm-up", fcfs), servers=2, horizon=4), Budget(evaluations=40)))


def repeat_until_cancelled(evaluate: Callable[[], object], times: int, token: CancelToken) -> int:
    """Call `evaluate` up to `times` times, and return the number of calls that were completed."""
    for completed in range(times):
        if token.cancelled:
            return completed
        try:
            evaluate()
        except Cancelled:
            return completed
    return times
