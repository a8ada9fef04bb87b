"""The training loop: attempts from fresh weights, of which the best policy is kept.

A policy settles within seconds, often on a locally worst input. So an attempt ends once neither its own ratio nor
its episodes' mean has risen for a while, and later attempts are given more patience.
"""

from __future__ import annotations

import statistics
from typing import Any

from agents.rl import model as models
from agents.rl.recipe import Recipe
from agents.rl.state import Point, State
from envs.game.rules import Game
from envs.model.jobs import Instance

_PATIENCE = 5


class Trainer:
    def __init__(self, game: Game, recipe: Recipe, resume: tuple[State, bytes, bytes] | None = None) -> None:
        """`resume` is a state with its current model and its champion, the best policy so far."""
        self.game, self.recipe = game, recipe
        self.state, current, self.champion = resume or (State(), b"", b"")
        self.model = models.build(game, recipe, self.state.attempt, self.state.last.steps)
        if current:
            models.restore(self.model, current)
            returns = self._returns()
            returns.mean, returns.var, returns.count = self.state.reward_scale

    def _returns(self) -> Any:
        return self.model.get_vec_normalize_env().ret_rms  # type: ignore[union-attr]

    def advance(self) -> Point:
        """Train on one rollout, and look at the policy."""
        state, last = self.state, self.state.last
        if state.stalled >= _PATIENCE * ((state.attempt + 1) & -(state.attempt + 1)) ** 0.7:  # 1, 2, 1, 4, 1, 2, …
            state.attempt, state.stalled, state.peaks = state.attempt + 1, 0, (0.0, 0.0)
            self.model = models.build(self.game, self.recipe, state.attempt, last.steps)
        ratios: list[float] = []
        best_episode = last.best_episode

        def record(ratio: float, instance: Instance) -> None:
            nonlocal best_episode
            if ratio > best_episode and len(instance):
                best_episode, state.episode_jobs = ratio, instance.jobs

        def watch(variables: dict[str, Any], _: object) -> bool:
            for info in variables["infos"]:
                if "ratio" in info:
                    ratios.append(info["ratio"])
                    record(info["ratio"], info["instance"])
            return True

        self.model.learn(models.ROLLOUT, watch, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        seeds = range(8 if self.game.scheduler.randomized else 1)
        own = [models.play(self.model, self.game, self.recipe, self.game, seed) for seed in seeds]
        policy = statistics.fmean(info["ratio"] for info in own)
        record(own[0]["ratio"], own[0]["instance"])
        mean = statistics.fmean(ratios) if ratios else last.mean
        if (policy, mean) > (last.best_policy, state.champion_mean):  # of equal policies, the surer one
            self.champion, state.policy_jobs = models.dump(self.model), own[0]["instance"].jobs
            state.champion_mean = mean
        if mean > 1.02 * state.peaks[0] or policy > 1.002 * state.peaks[1] or mean < 1.15:
            state.stalled, state.peaks = 0, (max(mean, state.peaks[0]), max(policy, state.peaks[1]))
        elif ratios:
            state.stalled += 1
        returns = self._returns()
        state.reward_scale = float(returns.mean), float(returns.var), float(returns.count)
        steps = last.steps + models.ROLLOUT
        state.curve.append(Point(steps, state.attempt, mean, policy, max(policy, last.best_policy), best_episode))
        return state.last
