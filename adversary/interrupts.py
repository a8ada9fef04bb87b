"""Ctrl-C as a request to finish."""

from __future__ import annotations

import contextlib
import contextvars
import signal
import threading
from collections.abc import Iterator

from envs.clock import INTERRUPT

_ABRUPT = contextvars.ContextVar("abrupt", default=False)


@contextlib.contextmanager
def abrupt() -> Iterator[None]:
    """Within the block Ctrl-C raises at once: for a study, to which a search cut short would be a wrong answer."""
    token = _ABRUPT.set(True)
    try:
        yield
    finally:
        _ABRUPT.reset(token)


@contextlib.contextmanager
def graceful() -> Iterator[threading.Event]:
    """Within the block the first Ctrl-C makes every deadline pass and sets the event; a second raises as usual."""
    pressed = threading.Event()
    if _ABRUPT.get() or threading.current_thread() is not threading.main_thread():
        yield pressed
        return

    def handle(*_: object) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        pressed.set()
        INTERRUPT.set()

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, previous or signal.SIG_DFL)
        INTERRUPT.clear()
