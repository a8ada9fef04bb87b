"""Loads the file or the module that holds a user's scheduler."""

from __future__ import annotations

import functools
import hashlib
import importlib
import os
import sys
import threading
import types
from pathlib import Path
from typing import Any

from envs.errors import InputError
from envs.inspection.origins import is_users

_PREFIX = "adversary_user_"
_loading = threading.RLock()
_added_folders: list[str] = []
_neighbours: set[str] = set()
"""The modules that the last scheduler's file imported from its own folder."""


def member(place: str, name: str) -> Any:
    """What `name` stands for in the file or module `place`. A file is read afresh each time."""
    is_file = place.endswith(".py") or os.sep in place or "/" in place
    if is_file and not os.path.isfile(place):
        raise InputError(f"cannot load a scheduler from {place}: no such file")
    try:
        with _loading:
            module = _run_file(place) if is_file else _import(place)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load a scheduler from {place}: {type(error).__name__}: {error}") from error
    try:
        return functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise InputError(f"{place} has no {name!r}; it defines {', '.join(own) or 'no function or class'}") from None


def _import(name: str) -> types.ModuleType:
    _look_in(os.getcwd())
    return importlib.import_module(name)


def _run_file(place: str) -> types.ModuleType:
    """Its neighbours are imported afresh too: they may have been edited, or another folder's may bear their names."""
    path = Path(place).resolve()
    _look_in(str(path.parent))
    while _neighbours:
        sys.modules.pop(_neighbours.pop(), None)
    code = path.read_bytes()
    module = types.ModuleType(_PREFIX + hashlib.sha256(bytes(path.parent) + code).hexdigest()[:12])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    before = set(sys.modules)
    try:
        exec(compile(code, place, "exec", dont_inherit=True), vars(module))
    finally:
        for name in set(sys.modules) - before:
            source = Path(getattr(sys.modules[name], "__dict__", {}).get("__file__") or "")
            if source.suffix == ".py" and source.is_relative_to(path.parent) and is_users(name):
                _neighbours.add(name)
    return module


def _look_in(folder: str) -> None:
    """Put the folder on the path: behind all that was there, so that it shadows nothing, and before earlier ones."""
    importlib.invalidate_caches()
    others = [entry for entry in sys.path if entry not in _added_folders]
    if folder not in others:
        _added_folders[:] = [folder, *(entry for entry in _added_folders if entry != folder)]
        sys.path[:] = [*others, *_added_folders]
