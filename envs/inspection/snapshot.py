"""Saves what a scheduler remembers as a few bytes, and puts that back."""

from __future__ import annotations

import collections
import functools
import io
import pickle
import random
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from envs.inspection.reach import Reach

_MOST_BYTES = 1024
_STATELESS = (types.FunctionType, types.MethodType, types.BuiltinMethodType, functools.partial, frozenset, np.dtype)


class Unsaved(Exception):
    """The state is too large, or holds something that cannot be saved."""


class _Holder(NamedTuple):
    """One object that can change in place."""

    read: Callable[[], Any]
    write: Callable[[Any], object]


class Snapshots:
    """Of all that a copy of `function` owns. Equal states mostly give equal bytes, and different ones never do.

    A state that holds an instance of `forbidden` is not saved.
    """

    def __init__(self, function: Any, forbidden: type) -> None:
        reach = Reach(function, private=True)
        if reach.unseen:
            raise Unsaved
        owned = [node.value for node in reach.nodes.values()]
        self._holders = [_holder(value) for value in owned if not isinstance(value, _STATELESS)]
        self._known = [*owned, *reach.leaves.values()]
        """These are saved by their place here, and so stay the objects that they are."""
        self._places = {id(value): place for place, value in enumerate(self._known)}
        self._forbidden = forbidden
        self._live: bytes | None = None

    def save(self) -> bytes:
        if not self._holders:
            return b""
        buffer = io.BytesIO()
        pickler = pickle.Pickler(buffer)
        pickler.persistent_id = self._place_of  # type: ignore[method-assign]
        try:
            pickler.dump([holder.read() for holder in self._holders])
        except Exception as error:
            raise Unsaved from error
        if buffer.tell() > _MOST_BYTES:
            raise Unsaved
        self._live = buffer.getvalue()
        return self._live

    def restore(self, state: bytes) -> None:
        """Put back a state that `save` gave. The caller may then change it."""
        if self._holders and state != self._live:
            unpickler = pickle.Unpickler(io.BytesIO(state))
            unpickler.persistent_load = self._known.__getitem__  # type: ignore[method-assign]
            for holder, contents in zip(self._holders, unpickler.load(), strict=True):
                holder.write(contents)
        self._live = None

    def _place_of(self, value: Any) -> int | None:
        if type(value) is self._forbidden:
            raise Unsaved
        return self._places.get(id(value))


def _holder(value: Any) -> _Holder:
    if isinstance(value, types.CellType):
        return _Holder(lambda: value.cell_contents, functools.partial(setattr, value, "cell_contents"))
    if isinstance(value, np.ndarray):
        return _Holder(value.tolist, functools.partial(value.__setitem__, ...))
    if isinstance(value, list | collections.deque):
        return _refilled(value, list, value.extend)
    if isinstance(value, set):
        return _refilled(value, list, value.update)
    if isinstance(value, dict):
        return _refilled(value, dict, value.update)
    if hasattr(value, "__dict__") and not getattr(value, "__slots__", ()) and not isinstance(value, random.Random):
        return _holder(vars(value))
    raise Unsaved


def _refilled(container: Any, read: Callable[[Any], Any], fill: Callable[[Any], object]) -> _Holder:
    def write(contents: Any) -> None:
        container.clear()
        fill(contents)

    return _Holder(functools.partial(read, container), write)
