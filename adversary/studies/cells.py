"""One cell of a sweep: a scheduler, a game, an agent and a seed."""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import re
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from adversary.api.exact import exact
from adversary.api.search import search
from adversary.loading import MODULE_PREFIX
from envs.errors import AdversaryError, InputError
from envs.scheduler import Scheduler

EXACT = "exact"
_EXACT_MEMORY = 0.7


class Cell(NamedTuple):
    scheduler: str
    fingerprint: str
    """Of a user's source code, so that an edited scheduler is run again."""
    servers: int
    online_servers: int
    max_size: int
    agent: str
    seed: int

    @property
    def file(self) -> str:
        def slug(name: str) -> str:
            plain = re.sub(r"[^a-z0-9-]+", "-", name.rpartition(":")[2].lower()).strip("-")[-40:]
            return plain if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"

        name = slug(self.scheduler) + f"-{self.fingerprint}" * bool(self.fingerprint)
        return (
            f"cells/{name}_k{self.servers}_n{self.online_servers}_w{self.max_size}_{slug(self.agent)}_s{self.seed}.json"
        )


def fingerprint(scheduler: Scheduler) -> str:
    if scheduler.builtin:
        return ""
    try:
        code = Path(inspect.getfile(scheduler.source)).read_bytes()
    except (OSError, TypeError):
        code = _pickled(scheduler, None)
    return hashlib.sha256(code).hexdigest()[:6]


def pack(cell: Cell, scheduler: Scheduler, shared: dict[str, Any]) -> bytes:
    """A task that carries a user's scheduler itself, since a worker may not have its file."""
    return _pickled(scheduler, (cell, shared))


def _pickled(scheduler: Scheduler, rest: object) -> bytes:
    with contextlib.ExitStack() as stack:
        for module in () if scheduler.builtin else _users_modules(scheduler):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps((scheduler.name if scheduler.builtin else scheduler, rest))
        except Exception as error:
            raise InputError(f"scheduler {scheduler.name} cannot be sent to a worker: {error}") from error


def _users_modules(scheduler: Scheduler) -> Iterator[types.ModuleType]:
    """Every scheduler file loaded, the scheduler's own module, and the modules that lie beside those."""
    modules = {name: module for name, module in list(sys.modules.items()) if getattr(module, "__file__", None)}
    own = {name for name in modules if name.startswith(MODULE_PREFIX) or name == scheduler.source.__module__}
    own -= {name for name in own if name.partition(".")[0] in ("adversary", "agents", "envs", "functools")}
    folders = {Path(str(modules[name].__file__)).parent for name in own}
    for name, module in modules.items():
        beside = Path(str(module.__file__)).parent in folders and "site-packages" not in str(module.__file__)
        if (name in own or beside) and module.__name__ == name:
            yield module


def run(task: bytes) -> dict[str, Any]:
    """The cell's witness or certificate; or, under "skipped" or "failed", why there is none."""
    try:
        scheduler, (cell, shared) = cloudpickle.loads(task)
        common = {"needs": shared["needs"], "online_servers": cell.online_servers}
        if cell.agent != EXACT:
            budget = {key: shared[key] for key in ("horizon", "seconds", "evaluations")}
            return search(
                scheduler, cell.servers, agent=cell.agent, seed=cell.seed, max_size=cell.max_size, workers=1,
                **budget, **common,
            ).to_witness()  # fmt: skip
        result = exact(scheduler, cell.servers, memory=_EXACT_MEMORY, **common)
        if result.online_backlog < cell.servers:
            return {"skipped": "only an online cap below K fits a sweep's memory; use `adversary exact`"}
        return result.to_certificate()
    except InputError as error:  # the agent does not apply here, and trying again would not change that
        return {"skipped": str(error)}
    except Exception as error:
        return {"failed": str(error) if isinstance(error, AdversaryError) else repr(error)}
