"""Builds a Stable-Baselines3 model for a game, and plays it."""

from __future__ import annotations

import contextlib
import dataclasses
import io
import math
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from agents.rl.recipe import Recipe
from agents.search import Search
from envs.environment.actions import Actions
from envs.environment.observation import length
from envs.game.menu import as_option
from envs.game.rules import Game
from envs.plumbing.errors import InputError

Model = PPO | A2C
ENVIRONMENTS = 32
ROLLOUT = 512
"""Steps between two looks at the policy."""
_NO_LIMIT = np.float32(1)


@contextlib.contextmanager
def tuned_torch() -> Iterator[None]:
    """One thread and no argument checks: for networks this small, both are faster."""
    threads, checks = torch.get_num_threads(), torch.distributions.Distribution._validate_args  # noqa: SLF001
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
        torch.distributions.Distribution.set_default_validate_args(checks)


def build(game: Game, recipe: Recipe, *stream: int) -> Model:
    """A new model. Runs with different seeds or `stream`s share no random numbers."""
    seed = int(np.random.SeedSequence([recipe.seed, *stream]).generate_state(1)[0] >> 1)
    envs = VecNormalize(DummyVecEnv([lambda: recipe.environment(game)] * ENVIRONMENTS), norm_obs=False, gamma=1.0)
    shared: dict[str, Any] = {"gamma": 1.0, "ent_coef": 0.003, "seed": seed, "device": "cpu"}
    steps = ROLLOUT // ENVIRONMENTS
    model: Model
    if recipe.algorithm == "ppo":
        model = PPO("MlpPolicy", envs, n_steps=steps, batch_size=128, n_epochs=4, learning_rate=1.5e-3, **shared)
    else:
        model = A2C("MlpPolicy", envs, n_steps=steps // 2, learning_rate=3e-3, normalize_advantage=True, **shared)
    model.set_logger(Logger(None, []))
    with torch.no_grad():
        model.policy.action_net.bias.copy_(torch.tensor(_prior(recipe.environment(game).actions, seed)))
    return model


def _prior(actions: Actions, seed: int) -> list[float]:
    """Start by releasing about one kind of job at a time: uniform counts would flood the servers in every episode."""
    logits = []
    for menu in actions.menus:
        logits += [0.0] + [-math.log(len(actions.menus) * (len(menu) - 1))] * (len(menu) - 1)
    logits += [0.0] * (sum(actions.choices) - len(logits))
    if actions.durations:
        # A single slot is the finest tool, so it is tried most. Attempts differ in the other durations they favour.
        others = np.random.default_rng(seed).normal(-0.5, 1.0, len(actions.durations) - 2)
        logits[-len(actions.durations) :] = [1.0, *others.tolist(), 0.0]
    return logits


def dump(model: Model) -> bytes:
    buffer = io.BytesIO()
    model.save(buffer)
    return buffer.getvalue()


def restore(model: Model, saved: bytes) -> None:
    """Load the weights and the optimiser's state.

    The archive is opened here, since some versions of Stable-Baselines3 run the pickles in one that they are handed.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(saved)) as archive:
            parts = {name: io.BytesIO(archive.read(f"{name}.pth")) for name in ("policy", "policy.optimizer")}
        model.set_parameters({name: torch.load(part, "cpu", weights_only=True) for name, part in parts.items()})
    except Exception as error:
        raise InputError(f"the saved model is damaged or belongs to another game: {error}") from error


def play(
    model: Model, trained: Game, recipe: Recipe, game: Game, seed: int = 0, sample: bool = False
) -> dict[str, Any]:
    """One episode of `game` by a model trained on `trained`, with its likeliest actions or not; the last `info`."""
    actions = Actions(dataclasses.replace(trained, horizon=game.horizon), recipe.actions, recipe.hold)
    env = dataclasses.replace(recipe, reward="final").environment(game)
    observation, info = env.reset(options={"scheduler_seed": seed})
    while "instance" not in info:
        seen = np.append(observation, _NO_LIMIT)[: length(trained, False)]  # only one of the games may limit the load
        batches, slots = actions.decode(model.predict(seen, deterministic=not sample)[0])
        allowed = [(need, size, min(count, game.most(need))) for need, size, count in batches]
        observation, *_, info = env.release(allowed, slots)
    return info


def search_with(saved: bytes, trained: Game, recipe: Recipe, search: Search) -> None:
    """A trained adversary as an agent: its own input first, then samples of its policy while the budget lasts."""
    game = search.game
    if (game.need_values, game.max_size) != (trained.need_values, trained.max_size):
        raise InputError(
            f"this adversary was trained with -K {trained.servers} --needs {as_option(trained.needs)} "
            f"--max-size {trained.max_size}; those cannot change"
        )
    with tuned_torch():
        model = build(trained, recipe, search.seed)
        restore(model, saved)
        search.strategy = lambda seed: play(model, trained, recipe, game, seed)["instance"]
        search.consider(search.strategy(0).plan())
        while not search.done:
            search.consider(play(model, trained, recipe, game, sample=True)["instance"].plan())
