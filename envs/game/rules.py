"""The rules of one game: the scheduler, and what the adversary may release."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from envs.model.jobs import Instance, is_power_of_two
from envs.model.plans import by_slot
from envs.model.scheduler import Scheduler, Setting
from envs.oracle.estimate import estimate
from envs.plumbing.errors import InputError, require_whole
from envs.plumbing.native.records import Array
from envs.simulation.python import Simulation
from envs.simulation.twins import engine
from envs.simulation.twins.catalog import Twin, twin_of

MAX_GAME_SERVERS = 65_536
MAX_HORIZON = 1_000_000
MAX_GAME_SIZE = 1024
NO_CEILING = 2**52
BEAM_WIDTH = 3
_SEEDS_PER_DRAW = 6


@dataclass(frozen=True)
class Game:
    """`servers` is the offline schedule's K, and `horizon` the number of slots with arrivals.

    `needs` is "powers" (the powers of two below K, and K) or "any". `online_servers` defaults to the scheduler's own.
    """

    scheduler: Scheduler
    servers: int
    horizon: int = 64
    needs: str = "powers"
    max_size: int = 1
    online_servers: int | None = None

    def __post_init__(self) -> None:
        for field, name, most in (
            ("servers", "K", MAX_GAME_SERVERS),
            ("horizon", "the horizon", MAX_HORIZON),
            ("max_size", "the greatest size", MAX_GAME_SIZE),
        ):
            object.__setattr__(self, field, require_whole(name, getattr(self, field), 1, most))
        if self.needs not in ("powers", "any"):
            raise InputError(f"needs must be 'powers' or 'any', not {self.needs!r}")
        require_whole("the number of online servers", self.online, self.servers, 16 * self.servers)

    @functools.cached_property
    def online(self) -> int:
        """The scheduler's number of servers."""
        return self.scheduler.online_servers(self.servers, self.online_servers)

    @functools.cached_property
    def twin(self) -> Twin | None:
        return twin_of(self.scheduler)

    @functools.cached_property
    def need_values(self) -> tuple[int, ...]:
        if self.needs == "any":
            return tuple(range(1, self.servers + 1))
        return (*(1 << power for power in range((self.servers - 1).bit_length())), self.servers)

    def most(self, need: int) -> int:
        """How many jobs of this need may arrive in one slot: enough to fill the scheduler's servers twice."""
        return -(-2 * self.online // need)

    @property
    def setting(self) -> Setting:
        powers = is_power_of_two(self.servers) and (self.needs == "powers" or self.servers <= 2)
        return Setting(self.servers, self.online, powers, self.max_size)

    def check(self, plan: Array) -> None:
        """Raise `ValueError` unless the plan is an input of this game. Compiled code takes that on trust."""
        slots, sizes = plan["slot"], plan["size"]
        for broken, rule in (
            ((slots < 1) | (slots > self.horizon), f"slots are from 1 to {self.horizon}"),
            (slots < np.maximum.accumulate(slots), "rows are sorted by slot"),
            (~np.isin(plan["need"], self.need_values), f"needs are those of K = {self.servers} and {self.needs!r}"),
            ((sizes < 1) | (sizes > self.max_size), f"sizes are from 1 to {self.max_size}"),
            (plan["count"] < 1, "counts are at least 1"),
        ):
            if broken.any():
                row = plan[broken.argmax()].item()
                raise ValueError(f"a plan has (slot, need, size, count) = {row}, but in this game {rule}")

    def simulation(self, seed: int = 0) -> Simulation:
        return Simulation(self.scheduler, self.servers, self.online, seed)

    def play(self, plan: Array, seed: int = 0) -> tuple[int, int]:
        """The scheduler's flow time on a non-empty plan, and the volume that it holds after the last arrivals' slot."""
        if self.twin is not None:
            return engine.play(self.twin, plan, self.servers, self.online)
        simulation = self.simulation(seed)
        left = simulation.play(by_slot(plan).items())
        return simulation.drain(), left

    def play_mean(self, plan: Array, draw: int = 0) -> tuple[float, float]:
        """`play`, averaged over the `draw`-th set of a few seeds if the scheduler is randomized."""
        runs = _SEEDS_PER_DRAW if self.scheduler.randomized else 1
        flows, lefts = zip(*(self.play(plan, draw * runs + run) for run in range(runs)), strict=True)
        return sum(flows) / runs, sum(lefts) / runs

    def quick_ratio(self, plan: Array, online_flow: float, above: float = 0.0) -> float:
        """A lower bound on the ratio, from a good offline schedule; 0 if that does not reach `above`."""
        if not len(plan):
            return 1.0
        ceiling = int(online_flow / above) + 2 if above > 0 else NO_CEILING
        offline = int(estimate(plan, self.servers, BEAM_WIDTH, ceiling))
        return online_flow / offline if offline < ceiling else 0.0

    def instance(self, plan: Array) -> Instance:
        return Instance.from_plan(self.servers, plan)
