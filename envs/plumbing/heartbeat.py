"""Lets a caller follow a long simulation, and end it."""

from __future__ import annotations

import contextlib
import contextvars
from collections.abc import Callable, Iterator

Listener = Callable[[int], None]
"""Is told the slot that a simulation has reached. It may raise `Stopped`."""

_listener = contextvars.ContextVar[Listener | None]("listener", default=None)


class Stopped(Exception):
    """A listener has ended the simulation."""


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Follow the simulations that this thread runs within the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def beat(slot: int) -> None:
    if listener := _listener.get():
        listener(slot)
