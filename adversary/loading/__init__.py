"""From what a user calls a scheduler to the scheduler. Only names given by the caller lead to code, never a file's."""

from __future__ import annotations

import copy
import difflib
import functools
import hashlib
import importlib
import os
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from envs.errors import InputError
from envs.scheduler import Scheduler
from envs.schedulers import builtins, wait

SchedulerLike = str | Callable[..., Any] | Scheduler
MODULE_PREFIX = "adversary_user_"


def builtin(name: object) -> Scheduler | None:
    """The built-in scheduler of this name, if there is one. Safe for names that come from files."""
    if not isinstance(name, str):
        return None
    if match := wait.NAME.fullmatch(name.lower()):
        return wait.wait(int(match[1]))
    return builtins().get(name.lower())


def resolve(scheduler: SchedulerLike) -> Scheduler:
    """A built-in name, `path/to/file.py:name`, `package.module:name`, or a function or class."""
    if isinstance(scheduler, Scheduler):
        return scheduler
    if not isinstance(scheduler, str):
        if not hasattr(scheduler, "__qualname__") and not isinstance(scheduler, functools.partial):
            return _from_object(scheduler)
        inner = getattr(scheduler, "func", scheduler)
        return Scheduler(f"{inner.__module__}:{getattr(inner, '__qualname__', 'partial')}", scheduler)
    if found := builtin(scheduler):
        return found
    place, _, name = scheduler.rpartition(":")
    if not place or not name:
        close = difflib.get_close_matches(scheduler, builtins(), 1)
        raise InputError(
            f"unknown scheduler {scheduler!r}. {f'Did you mean {close[0]}? ' if close else ''}The built-in ones are "
            f"{', '.join(builtins())}; name your own as path/to/file.py:name or package.module:name"
        )
    module = _load(place)
    try:
        source = functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise InputError(f"{place} has no {name!r}; it defines {', '.join(own) or 'no function or class'}") from None
    if hasattr(source, "__qualname__") or isinstance(source, functools.partial):
        return Scheduler(scheduler, source)  # type: ignore[arg-type]
    return _from_object(source, scheduler)


def named_in(document: dict[str, Any], path: object, given: SchedulerLike | None) -> Scheduler:
    """The caller's scheduler, or else the built-in one that a file names."""
    if given is not None:
        return resolve(given)
    if found := builtin(document.get("scheduler")):
        return found
    raise InputError(
        f"{path} is about the scheduler {document.get('scheduler')!r}, which is not built in. A file never runs code: "
        "name the scheduler yourself with --scheduler"
    )


def _from_object(template: Any, name: str | None = None) -> Scheduler:
    """An object that is already built may have state, so each run gets a copy of it."""
    if isinstance(template, Scheduler):
        return template
    if not callable(template):
        raise InputError(f"a scheduler must be a name, a function or a class, not {template!r}")

    class Copy:
        def __new__(cls) -> Any:
            return copy.deepcopy(template)

    return Scheduler(name or f"{type(template).__module__}:{type(template).__qualname__}", Copy)


def _load(place: str) -> types.ModuleType:
    is_file = place.endswith(".py") or os.sep in place or "/" in place
    if is_file and not os.path.isfile(place):
        raise InputError(f"cannot load a scheduler from {place}: no such file")
    folder = str(Path(place).resolve().parent) if is_file else os.getcwd()
    if folder not in sys.path:
        sys.path.append(folder)  # for the file's own neighbours, without shadowing anything
    try:
        if not is_file:
            return importlib.import_module(place)
        code = Path(place).read_bytes()
        module = types.ModuleType(MODULE_PREFIX + hashlib.sha256(folder.encode() + code).hexdigest()[:12])
        module.__file__ = str(Path(place).resolve())
        sys.modules[module.__name__] = module
        exec(compile(code, place, "exec", dont_inherit=True), vars(module))
        return module
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load a scheduler from {place}: {type(error).__name__}: {error}") from error
