"""numba compilation with a cache that never goes stale and needs no writable install."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from envs.clock import STOPWATCH

F = TypeVar("F", bound=Callable[..., Any])

_fingerprints: dict[str, str] = {}


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def leaf(function: F) -> F:
    """Compile a function that allocates nothing, without the reference counting that dominates small calls."""
    return _compile(function, _nrt=False)


def _compile(function: F, **options: bool) -> F:
    root = _cache_root()
    previous = numba.config.CACHE_DIR
    if root is not None:
        numba.config.CACHE_DIR = str(root / _fingerprint(function))
    try:
        compiled = numba.njit(cache=root is not None, nogil=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = previous
    if template := getattr(compiled, "get_call_template", None):
        # Left to itself, numba compiles a callee anew for every constant that is passed to it.
        compiled.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    return compiled


def _fingerprint(function: Callable[..., Any]) -> str:
    """Hash a module with the compiled modules that it imports from: numba alone misses a callee's change."""
    module = function.__module__
    if module not in _fingerprints:
        callees = {getattr(value, "py_func", function).__module__ for value in function.__globals__.values()}
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for callee in sorted(callees - {module}):
            digest.update(_fingerprints.get(callee, "").encode())
        _fingerprints[module] = digest.hexdigest()[:16]
    return _fingerprints[module]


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
