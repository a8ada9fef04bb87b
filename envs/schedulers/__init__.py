"""The built-in schedulers. A module of this package that defines `SCHEDULER` is one."""

from __future__ import annotations

import dataclasses
import functools
import importlib
import pkgutil

from envs.model.scheduler import Scheduler


@functools.cache
def builtins() -> dict[str, Scheduler]:
    """Every built-in scheduler by name."""
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    found = [module.SCHEDULER for module in modules if hasattr(module, "SCHEDULER")]
    return {scheduler.name: dataclasses.replace(scheduler, builtin=True) for scheduler in found}
