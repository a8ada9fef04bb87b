"""The registered environment: `SchedulerEnv`, with its game given by keywords."""

from __future__ import annotations

from adversary.loading import SchedulerLike, resolve
from envs.environment import SchedulerEnv
from envs.game import Game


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
