"""The registered environment: `SchedulerEnv`, with its game given by keywords."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from adversary.loading import SchedulerLike, resolve_family
from envs.environment.env import SchedulerEnv
from envs.game.rules import Game


class AdversaryEnv(SchedulerEnv):
    """What `gymnasium.make(ENV_ID, ...)` builds. `SchedulerEnv` describes its actions, observations and rewards.

    Args:
        scheduler: A built-in name such as "ra", "file.py:name" or "package.module:name", or a function or class that
            takes `(queue, servers)` and returns the jobs to serve. Or a list of those, of which each episode draws one.
        servers: K, the number of servers that the offline schedule has.
        horizon: The number of slots in which jobs may arrive.
        needs: "powers" for the powers of two and K, "any" for every need from 1 to K, or a list such as [1, 8].
        max_size: The greatest size of a job, in slots.
        online_servers: The scheduler's number of servers; by default K, or 2K for "ra-e".
        max_load: Any t consecutive slots release a volume, need × size, of at most max_load·K·t + burst.
        burst: 2·K·max_size by default.
        actions: "counts" to choose each count itself, or "ladder" to choose among a few.
        hold: Let an action also say for how many slots it repeats.
        watch: End a held action early when the scheduler clears a need, or a schedule without waste runs empty.
        observation: "plain", or "rich" for more numbers, centred on 0.
        reward: "final" pays the ratio at the end; "dense" pays its changes; "projected" pays its logarithm, as early
            as the backlogs foretell it.
        oracle: "exact", or "quick" for a good offline schedule, which can only lower the ratio.
        render_mode: None, "ansi" or "rgb_array".
    """

    def __init__(
        self,
        scheduler: SchedulerLike | Sequence[SchedulerLike] = "ra",
        servers: int = 8,
        horizon: int = 64,
        *,
        needs: str | Sequence[int] = "powers",
        max_size: int = 1,
        online_servers: int | None = None,
        max_load: float | None = None,
        burst: int | None = None,
        actions: str = "counts",
        hold: bool = False,
        watch: bool = False,
        observation: str = "plain",
        reward: str = "final",
        oracle: str = "exact",
        render_mode: str | None = None,
    ) -> None:
        rules = (servers, horizon, needs, max_size, online_servers, max_load, burst)
        games = [Game(player, *rules) for player in resolve_family(scheduler)]
        super().__init__(games, actions, hold, reward, oracle, render_mode, watch, observation)

    def __getstate__(self) -> dict[str, Any]:
        """The spec that Gymnasium attaches holds the scheduler as it was given, which plain pickling may refuse."""
        state = dict(vars(self))
        if self.spec is not None and not isinstance(self.spec.kwargs.get("scheduler", ""), str):
            players = [game.scheduler for game in self.games]
            state["spec"] = dataclasses.replace(self.spec, kwargs=self.spec.kwargs | {"scheduler": players})
        return state
