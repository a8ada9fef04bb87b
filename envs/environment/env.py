"""The Gymnasium environment."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np

from envs.environment import observation, render
from envs.environment.actions import Actions
from envs.game.episode import Episode
from envs.game.rules import BEAM_WIDTH, NO_CEILING, Game
from envs.model import load
from envs.model.plans import Batch
from envs.model.score import Score
from envs.oracle import solve
from envs.oracle.estimate import estimate
from envs.plumbing.errors import InputError
from envs.plumbing.native.records import Array

ORACLE_WORK = 100_000_000
"""The exact oracle's budget for one score, about ten seconds. It is work, not time, so that episodes repeat."""


class SchedulerEnv(gymnasium.Env[Array, Array]):
    """The agent is the adversary: each step it releases one slot's jobs, and the scheduler serves that slot.

    Action: `MultiDiscrete`; see `Actions`. `env.actions.encode` builds one from jobs.

    Observation: numbers in [0, 1]. For each need, rising: the backlog's volume as a share of the servers (capped);
    its remaining work, squashed; the share of the servers that it got in the last slot; its last arrivals' volume,
    squashed. Then: the share of the horizon left; 1 / (1 + slots played); 1 / (1 + slots left); the volume that a
    schedule without waste would hold, squashed; the scheduler's volume beyond that, squashed. `info["backlog"]` and
    `info["served"]` give the plain counts for each need.

    With a limit on the load, an action's jobs arrive in turn, and those that would pass it are left out.
    `info["allowance"]` is then the volume that the next slot may release, and the observation ends with it, squashed.

    Reward: an episode's rewards add up to its ratio. `reward="final"` pays it at the end; "dense" pays the change in
    the ratio of the input so far. `oracle="quick"` scores with a good offline schedule in place of the optimum, which
    can only lower the ratio.

    Termination: after `horizon` slots, and the scheduler then drains. The last `info` holds `instance`, `score`,
    `ratio`, `exact` and `scheduler_seed`. Episodes are never truncated.
    """

    metadata: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        game: Game,
        actions: str = "counts",
        hold: bool = False,
        reward: str = "final",
        oracle: str = "exact",
        render_mode: str | None = None,
    ) -> None:
        for name, value, allowed in (
            ("reward", reward, ("final", "dense")),
            ("oracle", oracle, ("exact", "quick")),
            ("render_mode", render_mode, (None, *self.metadata["render_modes"])),
        ):
            if value not in allowed:
                raise InputError(f"{name} must be one of {allowed}, not {value!r}")
        self.game = game
        self.actions = Actions(game, actions, hold)
        self.render_mode = render_mode
        self.action_space = gymnasium.spaces.MultiDiscrete(self.actions.choices)
        self.observation_space = gymnasium.spaces.Box(0, 1, (observation.length(game),), np.float32)
        self._dense, self._exact = reward == "dense", oracle == "exact"
        self._frames: deque[render.Frame] = deque(maxlen=render.SHOWN)
        self._episode: Episode | None = None
        self._paid = 0.0

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """`options={"scheduler_seed": n}` fixes a randomized scheduler's coins; otherwise `seed` decides them."""
        super().reset(seed=seed)
        coins = int(self.np_random.integers(2**63)) if self.game.scheduler.randomized else 0
        self._episode = Episode(self.game, (options or {}).get("scheduler_seed", coins))
        self._frames.clear()
        self._paid = 0.0
        return self._observe(self._episode)

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        return self.release(*self.actions.decode(action))

    def release(self, batches: Sequence[Batch], slots: int = 1) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """`step`, for arrivals given as (need, size, count) in queueing order."""
        episode = self._episode
        if episode is None or episode.slot == self.game.horizon:
            raise gymnasium.error.ResetNeeded("call reset() to start an episode")
        episode.release(batches, min(slots, self.game.horizon - episode.slot))
        if self.render_mode:
            counts = episode.served.tolist(), episode.backlog.tolist()
            self._frames.append(render.Frame(episode.slot, episode.arrived, *counts))
        seen, info = self._observe(episode)
        over = episode.slot == self.game.horizon
        reward = 0.0
        if over or (self._dense and batches):
            score = self._score(episode, episode.drain() if over else episode.flow_so_far())
            ratio = float(score.ratio)
            reward, self._paid = ratio - self._paid, ratio
            if over:
                info.update(instance=episode.instance(), score=score, ratio=ratio, exact=score.exact)
                info.update(scheduler_seed=episode.seed)
        return seen, reward, over, False, info

    def render(self) -> Any:
        game = self.game
        title = f"{game.scheduler.name} on {game.online} servers"
        if self.render_mode == "rgb_array":
            return render.as_image(title, game.need_values, game.online, self._frames)
        return render.as_text(title, game.need_values, self._frames) if self.render_mode else None

    def _score(self, episode: Episode, online_flow: int) -> Score:
        plan = episode.plan
        if self._exact or not len(plan):
            solution = solve(episode.instance(), None, work=ORACLE_WORK)
            return Score(online_flow, solution.flow, solution.bound)
        offline_flow = int(estimate(plan, self.game.servers, BEAM_WIDTH, NO_CEILING))
        return Score(online_flow, offline_flow, int(plan["size"] @ plan["count"]))

    def _observe(self, episode: Episode) -> tuple[Array, dict[str, Any]]:
        info: dict[str, Any] = {"backlog": episode.backlog.copy(), "served": episode.served.copy()}
        if episode.bucket is not None:
            info["allowance"] = load.allowance(episode.bucket)
        return observation.of(episode), info
