"""The `random` agent: Poisson arrivals in every slot, at a load and with a mix of jobs drawn anew for each input."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from agents.search import Search
from agents.workers.crew import Crew
from agents.workers.stopping import Stop, repeat
from envs.game.rules import Game
from envs.model.plans import plan_of, plan_of_columns
from envs.plumbing.native.records import Array

_MOST_KINDS = 12


def random_search(search: Search) -> None:
    search.consider(random_plan(search.game, np.random.default_rng(search.seed)))
    numbers = itertools.count()
    with Crew(search, random_search, functools.partial(_sample, search.game, search.seed)) as crew:
        while not search.done:
            for ratio, plan, made in crew.map((next(numbers), share, search.best) for share in crew.shares(128)):
                search.offer(ratio, search.game.instance(plan))
                search.count(made)


def random_plan(game: Game, rng: np.random.Generator) -> Array:
    needs = rng.permutation(game.need_values)[:_MOST_KINDS]
    sizes = rng.integers(1, game.max_size + 1, (game.horizon, len(needs)))
    volumes = rng.dirichlet(np.full(len(needs), 0.7)) * rng.uniform(0.5, 1.5) * (game.max_load or 1) * game.online
    counts = rng.poisson(volumes / needs / (game.max_size + 1) * 2, sizes.shape)
    counts[0, 0] = max(1, counts[0, 0])
    counts = np.minimum(counts, [game.most(need) for need in needs.tolist()])
    slots, kinds = np.nonzero(counts)
    return game.admitted(plan_of_columns(slots + 1, needs[kinds], sizes[slots, kinds], counts[slots, kinds]))


def _sample(game: Game, seed: int, stop: Stop, number: int, count: int, best: float) -> tuple[float, Array, int]:
    """The best ratio so far, the plan if one of these had it, and the evaluations made."""
    rng = np.random.default_rng([seed, 1, number])
    kept = plan_of([])

    def evaluate() -> None:
        nonlocal best, kept
        plan = random_plan(game, rng)
        if len(plan) and (ratio := game.quick_ratio(plan, game.play_mean(plan, number)[0], best)) > best:
            best, kept = ratio, plan

    made = repeat(evaluate, count, stop)
    return best, kept, made
