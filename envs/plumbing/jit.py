"""numba compilation with a cache that never goes stale and needs no writable install."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import os
import sys
import tempfile
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from envs.plumbing.clock import STOPWATCH
from envs.plumbing.origins import is_ours, is_users

F = TypeVar("F", bound=Callable[..., Any])

_fingerprints: dict[str, str] = {}


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def leaf(function: F) -> F:
    """Compile a function that allocates nothing, without the reference counting that dominates small calls."""
    return _compile(function, _nrt=False)


def _compile(function: F, **options: bool) -> F:
    root, fingerprint = _cache_root(), _fingerprint(function.__globals__)
    previous = numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / fingerprint)
    try:
        compiled = numba.njit(cache=root is not None, nogil=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
    if template := getattr(compiled, "get_call_template", None):
        # Left to itself, numba compiles a callee anew for every constant that is passed to it.
        compiled.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    if cache := getattr(compiled, "_cache", None):
        cache.save_overload = _optional(cache.save_overload, cache)
        cache.load_overload = _optional(cache.load_overload, cache)
    return compiled


def _optional(access: Callable[..., Any], cache: Any) -> Callable[..., Any]:
    """A cache that is full or damaged costs a compilation, and no more."""

    def attempt(*arguments: Any) -> Any:
        try:
            return access(*arguments)
        except Exception:
            _warn_of_the_cache()
            with contextlib.suppress(OSError):
                cache.flush()
            return None

    return attempt


@functools.cache
def _warn_of_the_cache() -> None:
    logging.getLogger("adversary").warning(
        "The compile cache in %s is full or damaged; carrying on without it. NUMBA_CACHE_DIR moves it.", _cache_root()
    )


def _fingerprint(namespace: dict[str, Any]) -> str:
    """Hash a module's source, and all that it imports which compiled code could hold: numba alone misses those."""
    module = namespace["__name__"]
    if module not in _fingerprints:
        _fingerprints[module] = ""  # for modules that import each other
        digest = hashlib.sha256(Path(namespace["__file__"]).read_bytes())
        for name, value in list(namespace.items()):
            if not name.startswith("__"):
                digest.update(repr((name, _frozen(value))).encode())
        _fingerprints[module] = digest.hexdigest()[:16]
    return _fingerprints[module]


def _frozen(value: Any) -> Any:
    """What compiled code would keep of a global: a constant's value, a record's fields, a callee's code."""
    if isinstance(value, int | float | str | np.generic | np.dtype):
        return value
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return [_frozen(item) for item in value]
    if isinstance(value, type) and issubclass(value, tuple):
        return getattr(value, "_fields", None)
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        return _fingerprint(value.py_func.__globals__)
    if isinstance(value, types.ModuleType) and not hasattr(value, "__path__") and hasattr(value, "__file__"):
        return _fingerprint(vars(value)) if is_ours(value.__name__) or is_users(value.__name__) else None
    return None


@functools.cache
def _cache_root() -> Path | None:
    """The first writable folder of ours. The cache holds pickles, so another user's folder will not do."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    places = [os.environ.get("NUMBA_CACHE_DIR"), os.path.join(home, "adversary")]
    with contextlib.suppress(OSError):
        places.append(os.path.join(tempfile.gettempdir(), f"adversary-{user}"))
    for place in filter(None, places):
        with contextlib.suppress(OSError):
            os.makedirs(place, mode=0o700, exist_ok=True)
            if sys.platform == "win32" or os.stat(place).st_uid == user:
                tempfile.TemporaryFile(dir=place).close()
                return Path(place)
    return None


class _Announcer(event.Listener):
    """Says once that our code is being compiled, and keeps that time out of every budget."""

    said = False

    def on_start(self, compilation: Any) -> None:
        STOPWATCH.pause()
        if not self.said and compilation.data["dispatcher"].py_func.__module__ in _fingerprints:
            self.said = True
            later = "later runs reuse it" if _cache_root() else "set NUMBA_CACHE_DIR to a writable folder to keep it"
            logging.getLogger("adversary").info("Compiling native code, which takes up to a minute; %s.", later)

    def on_end(self, compilation: Any) -> None:
        STOPWATCH.resume()


event.register("numba:compile", _Announcer())
