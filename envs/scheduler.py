"""A scheduler as the rest of the program sees it: a name, and a way to start a fresh run."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from envs.errors import InputError, SchedulerError, require_whole
from envs.jobs import MAX_SERVERS, Job

Policy = Callable[[Sequence[Job], int], Iterable[Job]]


@dataclass(frozen=True)
class Setting:
    """What the assumptions of a known bound speak of."""

    servers: int
    online_servers: int
    powers_of_two: bool
    max_size: int

    @property
    def main(self) -> bool:
        """The paper's main setting: size 1, powers of two, no extra servers."""
        return self.powers_of_two and self.max_size == 1 and self.online_servers == self.servers


@dataclass(frozen=True)
class Scheduler:
    """A function `(queue, servers) -> jobs`, or a class of such callables, and what is known of it.

    The function, or the class's constructor, is given `rng` and `offline_servers` if it has such parameters.
    """

    name: str
    source: Callable[..., Any]
    summary: str = ""
    known: str = "open"
    paper_bound: Callable[[Setting], float | None] = lambda setting: None
    server_factor: int = 1
    builtin: bool = False

    def __post_init__(self) -> None:
        if not callable(self.source):
            raise InputError(f"scheduler {self.name} must be a function or a class, not {type(self.source).__name__}")

    @functools.cached_property
    def _parameters(self) -> frozenset[str]:
        try:
            return frozenset(inspect.signature(self.source).parameters)
        except (TypeError, ValueError):
            return frozenset()

    @property
    def randomized(self) -> bool:
        return "rng" in self._parameters

    def online_servers(self, servers: int, requested: int | None = None) -> int:
        """How many servers the scheduler gets when the offline schedule has `servers`."""
        if requested is None:
            return servers * self.server_factor
        require_whole("the number of online servers", requested, servers, 2 * MAX_SERVERS)
        return int(requested)

    def start(self, offline_servers: int, seed: int = 0) -> Policy:
        """A policy that remembers nothing of earlier runs."""
        extras: dict[str, Any] = {}
        if self.randomized:
            extras["rng"] = np.random.default_rng(seed)
        if "offline_servers" in self._parameters:
            extras["offline_servers"] = offline_servers
        source: Any = self.source
        if not inspect.isclass(self.source):
            return functools.partial(source, **extras) if extras else source
        try:
            return source(**extras)
        except (Exception, SystemExit) as error:
            raise SchedulerError(f"scheduler {self.name} could not be built: {error!r}") from error
