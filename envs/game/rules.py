"""The rules of one game: the scheduler, and what the adversary may release."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from envs.game import needs_option
from envs.model import load_limit
from envs.model.jobs import Instance, is_power_of_two
from envs.model.scheduler import Scheduler, Setting
from envs.oracle.estimate import estimate_offline_flow
from envs.simulation.runner import Runner
from envs.support.errors import InputError, is_real_number, require_integer
from envs.support.native.records import Array

MAX_GAME_SERVERS = 65_536
MAX_HORIZON = 1_000_000
MAX_GAME_SIZE = 1024
NO_UPPER_BOUND = 2**52
"""The upper bound to give `estimate_offline_flow` when any flow time is of interest."""
BEAM_WIDTH = 3
"""The beam width of `estimate_offline_flow` in searches and in training. A wider beam is more accurate but slower."""
_MAX_AUGMENTATION = 16
"""The scheduler may have at most this many times K servers."""


@dataclass(frozen=True)
class Game:
    """A scheduler, and the limits on the inputs that an adversary may give it.

    The ratio of any input within the limits is a lower bound on the scheduler's competitive ratio. The constructor
    raises `InputError` for a bad value, and normalises `needs`, `max_load` and `burst`.

    Args:
        scheduler: The online algorithm.
        servers: K, the number of servers that the offline schedule has.
        horizon: The number of slots in which jobs may arrive.
        needs: Which needs a job may have. `need_values` lists them.
        max_size: The greatest size of a job.
        online_servers: The scheduler's number of servers, where more than K is resource augmentation. None means the
            scheduler's default, so read the number from `online`.
        max_load: If given, any t consecutive slots release a volume of at most max_load·K·t + `burst`.
        burst: Allowed only with `max_load`. The default is 2·K·`max_size`.
        rival: If given, the schedule that this scheduler makes on K servers takes the place of the offline optimum.
        others: The games of further schedulers. Hill climbing then seeks one input for all of them, and scores it by
            the least of their flow times.
    """

    scheduler: Scheduler
    servers: int
    horizon: int = 64
    needs: needs_option.NeedsOption = "powers"
    max_size: int = 1
    online_servers: int | None = None
    max_load: float | None = None
    burst: int | None = None
    rival: Scheduler | None = None
    others: tuple[Game, ...] = ()

    def __post_init__(self) -> None:
        # The dataclass is frozen, so normalised values are stored through `object.__setattr__`.
        for field, name, maximum in (
            ("servers", "K", MAX_GAME_SERVERS),
            ("horizon", "the horizon", MAX_HORIZON),
            ("max_size", "the greatest size", MAX_GAME_SIZE),
        ):
            object.__setattr__(self, field, require_integer(name, getattr(self, field), 1, maximum))
        object.__setattr__(self, "needs", needs_option.parse_needs(self.needs, self.servers))
        require_integer("the number of online servers", self.online, self.servers, _MAX_AUGMENTATION * self.servers)
        if self.max_load is not None:
            self._normalise_load_limit(self.max_load)
        elif self.burst is not None:
            raise InputError("a burst is part of a limit on the load: give --max-load too")

    def _normalise_load_limit(self, max_load: Any) -> None:
        """Check `max_load` and `burst`, fill in the default burst, and make sure that some job can be released."""
        if not is_real_number(max_load) or not 0 < max_load <= load_limit.MAX_LOAD:
            raise InputError(f"the load must be above 0 and at most {load_limit.MAX_LOAD:,}, not {max_load!r:.60}")
        burst = 2 * self.servers * self.max_size if self.burst is None else self.burst
        object.__setattr__(self, "max_load", float(max_load))
        object.__setattr__(self, "burst", require_integer("the burst", burst, 0, load_limit.MAX_BURST))
        if (bucket := self.bucket()) is not None and load_limit.allowance(bucket) < self.need_values[0]:
            raise InputError(
                f"no job of need {self.need_values[0]} or more fits a load of {max_load} with burst {burst}"
            )

    @functools.cached_property
    def online(self) -> int:
        """The scheduler's number of servers."""
        return self.scheduler.online_servers(self.servers, self.online_servers)

    @functools.cached_property
    def runner(self) -> Runner:
        return Runner(self.scheduler, self.servers, self.online)

    @property
    def fully_compiled(self) -> bool:
        """Whether the scheduler, the rival and all `others` have compiled implementations."""
        others = [game for game in (self.rival_game, *self.others) if game is not None]
        return self.runner.compiled_scheduler is not None and all(game.fully_compiled for game in others)

    @functools.cached_property
    def need_values(self) -> tuple[int, ...]:
        """The needs that a job may have, in rising order."""
        return needs_option.allowed_needs(self.needs, self.servers)

    @functools.cached_property
    def rival_game(self) -> Game | None:
        """The same game with the rival as its scheduler, on K servers. None if there is no rival."""
        if self.rival is None:
            return None
        return dataclasses.replace(self, scheduler=self.rival, online_servers=self.servers, rival=None)

    @property
    def rival_runner(self) -> Runner | None:
        return None if self.rival_game is None else self.rival_game.runner

    @property
    def rules(self) -> dict[str, Any]:
        """The limits on an input, under the keys that a JSON file stores them with."""
        limit = {} if self.max_load is None else {"max_load": self.max_load, "burst": self.burst}
        return {
            "horizon": self.horizon,
            "needs": needs_option.to_json_value(self.needs),
            "max_size": self.max_size,
            **limit,
        }

    def bucket(self) -> load_limit.TokenBucket | None:
        """Return a new, full token bucket for the load limit, or None if the load is not limited."""
        if self.max_load is None:
            return None
        return load_limit.full_bucket(self.servers, self.max_load, self.burst or 0)

    def admitted(self, releases: Array) -> Array:
        """Return `releases` without the jobs that would exceed the load limit. The argument is not changed."""
        if (bucket := self.bucket()) is None:
            return releases
        releases = releases.copy()
        return releases[: load_limit.admit(bucket, releases, 0)]

    def max_arrivals(self, need: int) -> int:
        """The number of jobs of this need that fill the scheduler's servers twice.

        Searches and the environment's actions use it as the greatest count of a batch. `check` does not enforce it.
        """
        return -(-2 * self.online // need)  # rounded up

    @property
    def setting(self) -> Setting:
        """The argument for `Scheduler.paper_bound` that describes this game."""
        powers = all(map(is_power_of_two, (self.servers, *self.need_values)))
        return Setting(self.servers, self.online, powers, self.max_size)

    def check(self, releases: Array) -> None:
        """Raise `ValueError` unless `releases` is sorted and has only slots, needs and sizes that the game allows.

        Compiled code assumes this without checking. The load limit is not checked here: `admitted` enforces it.
        """
        slots, sizes = releases["slot"], releases["size"]
        for broken, rule in (
            ((slots < 1) | (slots > self.horizon), f"slots are from 1 to {self.horizon}"),
            (slots < np.maximum.accumulate(slots), "rows are sorted by slot"),
            (~np.isin(releases["need"], self.need_values), f"needs are those of K = {self.servers} and {self.needs!r}"),
            ((sizes < 1) | (sizes > self.max_size), f"sizes are from 1 to {self.max_size}"),
            (releases["count"] < 1, "counts are at least 1"),
        ):
            if broken.any():
                row = releases[broken.argmax()].item()
                raise ValueError(f"an input has (slot, need, size, count) = {row}, but in this game {rule}")

    def estimate_ratio(self, releases: Array, online_flow: float, threshold: float = 0.0) -> float:
        """Return a quick lower bound on an input's ratio, given the scheduler's flow time on it.

        The denominator is the flow time of the rival, or else of an offline schedule from a narrow beam search. A
        caller that wants only ratios of at least `threshold` lets that search prune more. The result may then be 0 if
        the ratio is lower.
        """
        if not len(releases):
            return 1.0
        if self.rival_game is not None:
            return online_flow / self.rival_game.runner.cost(releases).flow
        # The bound is exclusive, so it needs + 1 to admit a ratio equal to the threshold, and has 1 more for rounding.
        upper_bound = int(online_flow / threshold) + 2 if threshold > 0 else NO_UPPER_BOUND
        offline_flow = int(estimate_offline_flow(releases, self.servers, BEAM_WIDTH, upper_bound))
        return online_flow / offline_flow if offline_flow < upper_bound else 0.0

    def instance(self, releases: Array) -> Instance:
        return Instance.from_releases(self.servers, releases)


def strictest_game(games: Sequence[Game]) -> Game:
    """Return the game of a family whose inputs all the others allow too.

    A *family* is a sequence of games that differ only in their scheduler, and perhaps in its number of servers. The
    strictest is the one with the fewest online servers, because `Game.max_arrivals` grows with their number.
    """
    return min(games, key=lambda game: game.online)
