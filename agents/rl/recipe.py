"""How an adversary is trained, apart from the game."""

from __future__ import annotations

from dataclasses import dataclass

from envs.environment.env import SchedulerEnv
from envs.game.rules import Game
from envs.plumbing.errors import InputError, require_whole


@dataclass(frozen=True)
class Recipe:
    """`actions`, `hold` and `reward` are the environment's options; the defaults are those that measure best."""

    algorithm: str = "ppo"
    seed: int = 0
    actions: str = "ladder"
    hold: bool = True
    reward: str = "final"

    def __post_init__(self) -> None:
        if self.algorithm not in ("ppo", "a2c"):
            raise InputError(f"the algorithm must be 'ppo' or 'a2c', not {self.algorithm!r}")
        require_whole("the seed", self.seed, 0, 2**63 - 1)

    def environment(self, game: Game) -> SchedulerEnv:
        return SchedulerEnv([game], self.actions, self.hold, self.reward, oracle="quick")
