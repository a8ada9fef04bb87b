"""The rules of one game: the scheduler, and what the adversary may release."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
import numbers
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from envs.game import menu
from envs.inspection.coins import Outcome, Unlisted
from envs.model import load
from envs.model.jobs import Instance, is_power_of_two
from envs.model.scheduler import Scheduler, Seed, Setting
from envs.oracle.estimate import estimate
from envs.plumbing.errors import InputError, require_whole
from envs.plumbing.native.records import Array
from envs.simulation.mixture import mixture_of
from envs.simulation.python import Played, Simulation
from envs.simulation.twins import engine
from envs.simulation.twins.catalog import Twin, twin_of, twin_of_outcome

MAX_GAME_SERVERS = 65_536
MAX_HORIZON = 1_000_000
MAX_GAME_SIZE = 1024
NO_CEILING = 2**52
BEAM_WIDTH = 3
_SEEDS_PER_DRAW, _MOST_OUTCOMES = 6, 64


@dataclass(frozen=True)
class Game:
    """`servers` is the offline schedule's K, and `horizon` the number of slots with arrivals.

    `online_servers` defaults to the scheduler's own. With `max_load`, any t consecutive
    slots release a volume of at most max_load·K·t + `burst`. With a `rival`, the offline schedule is the one that this
    scheduler makes on K servers. `others` are the games of more schedulers: hill climbing then seeks one input for all,
    and counts the least flow time.
    """

    scheduler: Scheduler
    servers: int
    horizon: int = 64
    needs: menu.Menu = "powers"
    max_size: int = 1
    online_servers: int | None = None
    max_load: float | None = None
    burst: int | None = None
    rival: Scheduler | None = None
    others: tuple[Game, ...] = ()

    def __post_init__(self) -> None:
        for field, name, most in (
            ("servers", "K", MAX_GAME_SERVERS),
            ("horizon", "the horizon", MAX_HORIZON),
            ("max_size", "the greatest size", MAX_GAME_SIZE),
        ):
            object.__setattr__(self, field, require_whole(name, getattr(self, field), 1, most))
        object.__setattr__(self, "needs", menu.menu_of(self.needs, self.servers))
        require_whole("the number of online servers", self.online, self.servers, 16 * self.servers)
        if self.max_load is not None:
            self._settle_the_limit(self.max_load)
        elif self.burst is not None:
            raise InputError("a burst is part of a limit on the load: give --max-load too")

    def _settle_the_limit(self, max_load: Any) -> None:
        if isinstance(max_load, bool) or not isinstance(max_load, numbers.Real) or not 0 < max_load <= load.MOST_LOAD:  # type: ignore[operator]
            raise InputError(f"the load must be above 0 and at most {load.MOST_LOAD:,}, not {max_load!r:.60}")
        burst = 2 * self.servers * self.max_size if self.burst is None else self.burst
        object.__setattr__(self, "max_load", float(max_load))
        object.__setattr__(self, "burst", require_whole("the burst", burst, 0, load.MOST_BURST))
        if (bucket := self.bucket()) is not None and load.allowance(bucket) < self.need_values[0]:
            raise InputError(
                f"no job of need {self.need_values[0]} or more fits a load of {max_load} with burst {burst}"
            )

    @functools.cached_property
    def online(self) -> int:
        """The scheduler's number of servers."""
        return self.scheduler.online_servers(self.servers, self.online_servers)

    @functools.cached_property
    def twin(self) -> Twin | None:
        return twin_of(self.scheduler)

    @property
    def compiled(self) -> bool:
        """Whether a search needs to run no Python scheduler."""
        return self.twin is not None and all(game.compiled for game in (self.rivals_game, *self.others) if game)

    @functools.cached_property
    def need_values(self) -> tuple[int, ...]:
        return menu.needs_on(self.needs, self.servers)

    @functools.cached_property
    def rivals_game(self) -> Game | None:
        """The game in which the rival is the scheduler."""
        if self.rival is None:
            return None
        return dataclasses.replace(self, scheduler=self.rival, online_servers=self.servers, rival=None)

    @property
    def rules(self) -> dict[str, Any]:
        """What the inputs keep to, as the keys of a file."""
        limit = {} if self.max_load is None else {"max_load": self.max_load, "burst": self.burst}
        return {"horizon": self.horizon, "needs": menu.as_key(self.needs), "max_size": self.max_size, **limit}

    def bucket(self) -> load.Bucket | None:
        """A full one, if the load is limited."""
        return None if self.max_load is None else load.full_bucket(self.servers, self.max_load, self.burst or 0)

    def admitted(self, plan: Array) -> Array:
        """The plan without the jobs that would pass the limit on the load."""
        if (bucket := self.bucket()) is None:
            return plan
        plan = plan.copy()
        return plan[: load.admit(bucket, plan, 0)]

    def most(self, need: int) -> int:
        """How many jobs of this need may arrive in one slot: enough to fill the scheduler's servers twice."""
        return -(-2 * self.online // need)

    @property
    def setting(self) -> Setting:
        powers = all(map(is_power_of_two, (self.servers, *self.need_values)))
        return Setting(self.servers, self.online, powers, self.max_size)

    def check(self, plan: Array) -> None:
        """Raise `ValueError` unless the game has the plan's slots and jobs. Compiled code takes that on trust."""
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

    def simulation(self, seed: Seed = 0) -> Simulation:
        return Simulation(self.scheduler, self.servers, self.online, seed)

    def play(self, plan: Array, seed: Seed = 0, most_flow: float = math.inf) -> Played:
        """Run the scheduler on a non-empty plan. In Python, the run is given up past `most_flow`."""
        if self.twin is not None:
            return Played(*engine.play(self.twin, plan, self.servers, self.online))
        return self.simulation(seed).run(plan, most_flow)

    @functools.cached_property
    def outcomes(self) -> tuple[Outcome, ...]:
        """Of the coins of a scheduler that draws them once, if those are few enough to steer a search by; else none."""
        outcomes = mixture_of(self.scheduler, self.servers, self.online).outcomes
        return outcomes if len(outcomes) <= _MOST_OUTCOMES else ()

    @functools.cached_property
    def twins_of_outcomes(self) -> list[Twin]:
        """One for each outcome, or none."""
        return [twin for _, script in self.outcomes if (twin := twin_of_outcome(self.scheduler, self.servers, script))]

    def play_mean(self, plan: Array, draw: int = 0, most_flow: float = math.inf) -> Played:
        """The mean of `play`: over all outcomes of the coins, or else over the `draw`-th set of a few seeds."""
        if twins := self.twins_of_outcomes:
            return self.mean_of([Played(*engine.play(twin, plan, self.servers, self.online)) for twin in twins])
        with contextlib.suppress(Unlisted):
            if self.outcomes:
                return self.mean_of([self.play(plan, script, most_flow) for _, script in self.outcomes])
        runs = _SEEDS_PER_DRAW if self.scheduler.randomized else 1
        flows, lefts = zip(*(self.play(plan, draw * runs + run, most_flow) for run in range(runs)), strict=True)
        return Played(sum(flows) / runs, sum(lefts) / runs)

    def mean_of(self, runs: Sequence[Played]) -> Played:
        """Of one run for each outcome, or of the one run of a deterministic scheduler."""
        return Played(*(sum(map(operator.mul, self._chances, values)) for values in zip(*runs, strict=True)))

    @functools.cached_property
    def _chances(self) -> list[float]:
        return [float(chance) for chance, _ in self.outcomes] or [1.0]

    def quick_ratio(self, plan: Array, online_flow: float, above: float = 0.0) -> float:
        """A lower bound on the ratio, from a good offline schedule; perhaps 0 if that does not reach `above`."""
        if not len(plan):
            return 1.0
        if self.rivals_game is not None:
            return online_flow / self.rivals_game.play(plan)[0]
        ceiling = int(online_flow / above) + 2 if above > 0 else NO_CEILING
        offline = int(estimate(plan, self.servers, BEAM_WIDTH, ceiling))
        return online_flow / offline if offline < ceiling else 0.0

    def instance(self, plan: Array) -> Instance:
        return Instance.from_plan(self.servers, plan)
