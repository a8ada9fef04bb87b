"""The registered environment: `SchedulerEnv`, with its game given by keywords."""

from __future__ import annotations

import dataclasses
from typing import Any

from adversary.loading import SchedulerLike, resolve
from envs.environment.env import SchedulerEnv
from envs.game.rules import Game


class AdversaryEnv(SchedulerEnv):
    def __init__(
        self,
        scheduler: SchedulerLike = "ra",
        servers: int = 8,
        horizon: int = 64,
        *,
        needs: str = "powers",
        max_size: int = 1,
        online_servers: int | None = None,
        actions: str = "counts",
        hold: bool = False,
        reward: str = "final",
        oracle: str = "exact",
        render_mode: str | None = None,
    ) -> None:
        game = Game(resolve(scheduler), servers, horizon, needs, max_size, online_servers)
        super().__init__(game, actions, hold, reward, oracle, render_mode)

    def __getstate__(self) -> dict[str, Any]:
        """The spec that Gymnasium attaches holds the scheduler as it was given, which plain pickling may refuse."""
        state = dict(vars(self))
        if self.spec is not None and not isinstance(self.spec.kwargs.get("scheduler", ""), str):
            state["spec"] = dataclasses.replace(self.spec, kwargs=self.spec.kwargs | {"scheduler": self.game.scheduler})
        return state
