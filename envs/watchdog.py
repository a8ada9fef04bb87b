"""Interrupts a scheduler whose call does not return."""

from __future__ import annotations

import ctypes
import os
import threading
import time

CALL_SECONDS = float(os.environ.get("ADVERSARY_CALL_SECONDS", 10))
_TICKS = 10


class Hung(BaseException):
    """Raised inside the call. It is no `Exception`, so that the scheduler's own handlers let it through."""


class Watch:
    """One thread's calls. `calls` is odd during a call: the caller adds 1 before and after."""

    __slots__ = ("calls", "thread")

    def __init__(self) -> None:
        self.calls = 0
        self.thread = threading.current_thread()


_local = threading.local()


def watch() -> Watch:
    """The calling thread's watch, guarded from the first use on (and anew after a fork)."""
    if getattr(_local, "process", None) != os.getpid():
        _local.process, _local.watch = os.getpid(), Watch()
        threading.Thread(target=_guard, args=(_local.watch,), daemon=True, name="scheduler-watchdog").start()
    return _local.watch


def _guard(watched: Watch) -> None:
    seen = ticks = 0
    while watched.thread.is_alive():
        time.sleep(CALL_SECONDS / _TICKS)
        ticks = ticks + 1 if watched.calls == seen and seen % 2 else 0
        seen = watched.calls
        if ticks >= _TICKS:
            ticks = 0
            thread = ctypes.c_ulong(watched.thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Hung))
