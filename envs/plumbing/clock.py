"""Deadlines that leave out compile time and that Ctrl-C can bring forward."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")


class _Stopwatch:
    """Monotonic seconds that stand still while code is being compiled."""

    def __init__(self) -> None:
        self._depth = 0
        self._paused_at = 0.0
        self._lost = 0.0

    def pause(self) -> None:
        if self._depth == 0:
            self._paused_at = time.monotonic()
        self._depth += 1

    def resume(self) -> None:
        if self._depth == 1:
            self._lost += time.monotonic() - self._paused_at
        self._depth -= 1

    def now(self) -> float:
        return (self._paused_at if self._depth else time.monotonic()) - self._lost


STOPWATCH = _Stopwatch()
INTERRUPT = threading.Event()
"""Set to make every deadline pass at once."""


class Deadline:
    """A number of seconds from now; `None` for no limit."""

    def __init__(self, seconds: float | None = None) -> None:
        self._start = STOPWATCH.now()
        self.seconds = math.inf if seconds is None else seconds
        self._ended = False

    @property
    def elapsed(self) -> float:
        return STOPWATCH.now() - self._start

    @property
    def left(self) -> float:
        return 0.0 if self._ended or INTERRUPT.is_set() else max(0.0, self.seconds - self.elapsed)

    @property
    def share(self) -> float:
        """Of the time that is used."""
        return min(1.0, self.elapsed / self.seconds) if self.seconds else 1.0

    @property
    def passed(self) -> bool:
        return self.left == 0.0

    def end(self) -> None:
        """Make this deadline pass, and no other."""
        self._ended = True

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """The time spent in the block does not count."""
        before = STOPWATCH.now()
        try:
            yield
        finally:
            self._start += STOPWATCH.now() - before

    def supervise(self, work: Callable[[], T], stop: Callable[[], object]) -> T:
        """Run native `work` in a thread, and call `stop` once the deadline passes or this thread is interrupted."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            try:
                while not self.passed and not future.done():
                    wait([future], timeout=min(0.05, self.left))
            finally:
                while not future.done():
                    stop()
                    wait([future], timeout=0.01)
            return future.result()
