"""Runs a search's tasks on several cores, and gives back their results in order."""

from __future__ import annotations

import mmap
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, Executor, ProcessPoolExecutor, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import numpy as np

from agents.search import Search
from envs.errors import SchedulerError

TASKS = 4
"""Tasks in a round. It is fixed, so that results do not depend on the number of workers."""

_inherited: Callable[..., Any]


class Crew:
    """Calls `task(stop, *arguments)`; a task should return soon after `stop[0]` is set.

    Compiled tasks run in threads. Others run in forked processes, the one kind that needs neither a picklable
    scheduler nor a guarded script; where forking is not safe they take turns.
    """

    def __init__(self, search: Search, task: Callable[..., Any], compiled: bool = False) -> None:
        self._search = search
        self.stop = stop = np.frombuffer(mmap.mmap(-1, 8), np.int64)
        self._call: Callable[..., Any] = lambda *arguments: task(stop, *arguments)
        count = min(TASKS, search.workers)
        self._pool: Executor
        if not compiled and count > 1 and sys.platform == "linux" and not multiprocessing.current_process().daemon:
            self._pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _adopt, (self._call,))
            self._call = _call_inherited
        else:
            self._pool = ThreadPoolExecutor(count if compiled else 1)

    def __enter__(self) -> Crew:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = 1
        self._pool.shutdown(cancel_futures=True)

    def shares(self, size: int) -> list[int]:
        """The evaluations of each task in a round: `size`, or what the budget leaves."""
        total = min(size * TASKS, self._search.left)
        return [total // TASKS + (number < total % TASKS) for number in range(TASKS)]

    def map(self, calls: Iterable[tuple[Any, ...]]) -> list[Any]:
        search = self._search
        try:
            futures = [self._pool.submit(self._call, *arguments) for arguments in calls]
            while wait(futures, min(0.1, search.deadline.left) or 0.01, FIRST_EXCEPTION).not_done:
                if search.deadline.passed or any(future.done() and future.exception() for future in futures):
                    self.stop[0] = 1
                    break
                search.count(0)
            return [future.result() for future in futures]
        except BrokenProcessPool as error:
            raise SchedulerError(f"a worker process died while running {search.game.scheduler.name}") from error


def exit_with_parent() -> None:
    """In a worker process: leave Ctrl-C to the parent, and do not outlive it."""
    parent = os.getppid()

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


def _adopt(call: Callable[..., Any]) -> None:
    global _inherited
    _inherited = call
    exit_with_parent()


def _call_inherited(*arguments: Any) -> Any:
    return _inherited(*arguments)
