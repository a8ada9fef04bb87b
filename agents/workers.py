"""Worker processes that inherit their task, and that die with their parent."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

_task: Callable[..., Any]


def can_fork() -> bool:
    """Forking is the one way to start a worker that needs neither a picklable scheduler nor a guarded script."""
    return sys.platform == "linux" and not multiprocessing.current_process().daemon


def forked_pool(workers: int, task: Callable[..., Any]) -> ProcessPoolExecutor:
    """A pool in which `run_task` calls `task`."""
    return ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), initializer=_adopt, initargs=(task,))


def run_task(*arguments: Any) -> Any:
    return _task(*arguments)


def _adopt(task: Callable[..., Any]) -> None:
    global _task
    _task = task
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    parent = os.getppid()
    while os.getppid() == parent:
        threading.Event().wait(0.5)
    os._exit(1)
