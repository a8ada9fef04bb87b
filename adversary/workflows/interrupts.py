"""Ctrl-C, SIGTERM and their like as a request to finish."""

from __future__ import annotations

import contextlib
import contextvars
import signal
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from envs.plumbing.clock import INTERRUPT

SIGPIPE = 13
_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_ABRUPT = contextvars.ContextVar("abrupt", default=False)


@dataclass
class _Process:
    pressed: threading.Event | None = None
    """That of the `graceful` block in progress."""
    cause: int = signal.SIGINT
    is_command: bool = False


_process = _Process()


def exit_status() -> int:
    """What an interrupted command exits with: 128 plus the number of the signal, as a shell would report it."""
    return 128 + _process.cause


@contextlib.contextmanager
def command() -> Iterator[None]:
    """Within the block SIGTERM does what Ctrl-C does, and the caller ends the process with `exit_status`."""

    def handle(number: int, _: object) -> None:
        if _process.cause != number:  # a supervisor may send it twice: to the process, and to its group
            _process.cause = number
            raise KeyboardInterrupt

    _process.is_command, _process.cause = True, signal.SIGINT
    try:
        with _handling(handle, _TERMINATING):
            yield
    finally:
        _process.is_command = False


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
    """Within the block a signal makes every deadline pass and sets the event; a second Ctrl-C raises as usual.

    In a program of the user's, SIGTERM then takes its course when the block has ended and its results are saved.
    """
    pressed = threading.Event()
    if _ABRUPT.get() or threading.current_thread() is not threading.main_thread():
        yield pressed
        return

    def handle(number: int, _: object) -> None:
        if pressed.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        request(number)

    outer, _process.pressed = _process.pressed, pressed
    try:
        with _handling(handle, [signal.SIGINT, *_TERMINATING]):
            yield pressed
    finally:
        _process.pressed = outer
        INTERRUPT.clear()
        if pressed.is_set() and _process.cause in _TERMINATING and not _process.is_command:
            signal.raise_signal(_process.cause)


def request(number: int) -> None:
    """Ask the `graceful` block in progress, if there is one, to finish because of this signal."""
    pressed = _process.pressed
    if pressed is None:
        return
    if not pressed.is_set():
        _process.cause = number
        pressed.set()
        INTERRUPT.set()
    elif number in _TERMINATING:
        _process.cause = number


@contextlib.contextmanager
def _handling(handler: Callable[[int, object], None], numbers: list[int]) -> Iterator[None]:
    """A terminating signal that is ignored, as under `nohup`, stays so."""
    heeded = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    in_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in heeded if in_main}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier or signal.SIG_DFL)
